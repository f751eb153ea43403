"""The manifest, which tells Excel where the service is. Light to import, for the command line."""

import html
import re
from pathlib import Path

from xlrisk import __version__
from xlrisk.errors import InputError

IDENTITY = "6f0c2f0e-8a4d-4b57-9d3b-52c1e7a90b14"
"""Workbooks name their add-in by this, so it is the same for every team and must never change."""

_ADDRESS = re.compile(r"https?://([a-z0-9_.-]+|\[[0-9a-f:.]+\])(:\d{1,5})?(/[\w.~%@/-]*)?", re.ASCII | re.I)


def web_address(text: str) -> str:
    """An address without its last slash, and with no letter that could break out of markup or a header."""
    if not _ADDRESS.fullmatch(text):
        raise InputError(f"'{text}' is not a plain web address. Write it as https://xlrisk.example.com:8000.")
    return text.rstrip("/")


def manifest(url: str) -> str:
    """For a service at `url`."""
    # Office takes no version below 1, and an update only if its version is higher.
    version = ".".join(["1", *re.findall(r"\d+", __version__)[:3]])
    template = Path(__file__).with_name("manifest.xml").read_text("utf-8")
    return template.format(identity=IDENTITY, version=version, url=html.escape(web_address(url)))

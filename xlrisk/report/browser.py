"""Printing with an installed Edge or Chrome, for machines without Pango."""

import contextlib
import html
import io
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import psutil

from xlrisk.report.assets import Assets
from xlrisk.report.weasy import attachment_name
from xlrisk.resources import folder
from xlrisk.solution import Source
from xlrisk.wording import listed

_SECONDS = 120
_COMMANDS = (
    "msedge",
    "microsoft-edge",
    "google-chrome",
    "google-chrome-stable",
    "chromium",
    "chromium-browser",
)
_ON_WINDOWS = ("Microsoft/Edge/Application/msedge.exe", "Google/Chrome/Application/chrome.exe")
_ON_MACOS = ("Microsoft Edge", "Google Chrome", "Chromium")
_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--edge-skip-compat-layer-relaunch",  # or Edge may start itself anew, and the first process end at once
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-extensions",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--no-pdf-header-footer",
    "--generate-pdf-document-outline",
)


class BrowserError(Exception):
    """The browser was found, but made no PDF."""


def find() -> str | None:
    """The browser that is tried first."""
    return next(iter(_installed()), None)


def _installed() -> list[str]:
    """The browser that `XLRISK_BROWSER` names, or else all that are installed."""
    if chosen := os.environ.get("XLRISK_BROWSER"):
        return list(filter(None, [shutil.which(chosen)]))
    roots = filter(None, map(os.environ.get, ("PROGRAMFILES(X86)", "PROGRAMFILES", "LOCALAPPDATA")))
    places = [Path(root, place) for root in roots for place in _ON_WINDOWS]
    places += [Path(f"/Applications/{name}.app/Contents/MacOS/{name}") for name in _ON_MACOS]
    found = [*(str(place) for place in places if place.is_file()), *map(shutil.which, _COMMANDS)]
    return list(dict.fromkeys(filter(None, found)))


def print_page(page: str, assets: Assets, sources: Sequence[Source]) -> tuple[bytes, list[str]]:
    """The PDF with `sources` attached, and any warnings, from the first browser that will print."""
    packed, failures = assets.packed(page), []
    for program in _installed():
        try:
            return _finished(_printed(program, packed), sources), _letter_warnings(page)
        except BrowserError as error:
            failures.append(str(error))
    raise BrowserError(". ".join(failures) or "No browser was found")


def _printed(program: str, page: str) -> bytes:
    with tempfile.TemporaryDirectory(prefix="xlrisk-", ignore_cleanup_errors=True) as scratch:
        source, target = Path(scratch, "proposal.html"), Path(scratch, "proposal.pdf")
        source.write_text(page, encoding="utf-8")
        # Chromium will not start as root with its sandbox on.
        as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
        profile, order = f"--user-data-dir={Path(scratch, 'profile')}", f"--print-to-pdf={target}"
        _wait(program, [_started([program, *_FLAGS, *as_root, profile, order, source.as_uri()])])
        if not _is_whole(target):
            # What was started may only have handed the order on to another process.
            _wait(program, [each for each in psutil.process_iter() if _was_given(each, order)])
        if not _is_whole(target):
            raise BrowserError(f"The browser {program} ran but printed nothing")
        return target.read_bytes()


def _was_given(process: psutil.Process, argument: str) -> bool:
    try:
        return argument in process.cmdline()
    except (psutil.Error, OSError):  # somebody else's, or just ending
        return False


def _is_whole(pdf: Path) -> bool:
    try:
        return b"%%EOF" in pdf.read_bytes()[-32:]
    except OSError:
        return False


def _started(command: list[str]) -> psutil.Process:
    try:
        return psutil.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
    except OSError as error:
        raise BrowserError(f"The browser {command[0]} would not start ({error.strerror})") from None


def _wait(program: str, processes: list[psutil.Process]) -> None:
    _, stuck = psutil.wait_procs(processes, _SECONDS)
    for process in stuck:
        with contextlib.suppress(psutil.NoSuchProcess):
            for member in [*process.children(recursive=True), process]:
                with contextlib.suppress(psutil.NoSuchProcess):
                    member.kill()
    if stuck:
        psutil.wait_procs(stuck, _SECONDS)
        raise BrowserError(f"The browser {program} had not printed after {_SECONDS} seconds")


def _finished(content: bytes, sources: Sequence[Source]) -> bytes:
    """The browser's PDF without the time of printing, and with the attachments."""
    from pypdf import PdfReader, PdfWriter

    reader = PdfReader(io.BytesIO(content))
    writer = PdfWriter(clone_from=reader)
    title = (reader.metadata.title if reader.metadata else None) or ""
    writer.metadata = {"/Title": title, "/Creator": "xlrisk"}
    for source in sources:
        writer.add_attachment(attachment_name(source), source.content)
    result = io.BytesIO()
    writer.write(result)
    return result.getvalue()


@cache
def _own_letters() -> frozenset[int]:
    from fontTools.ttLib import TTFont

    with TTFont(folder("report_templates") / "fonts" / "SourceSansPro-Regular.ttf") as font:
        return frozenset(font.getBestCmap())


def _letter_warnings(page: str) -> list[str]:
    """A browser does not say when it lacks a letter, so any that xlrisk's own font lacks are named."""
    text = html.unescape(re.sub("<[^>]*>", "", page))
    foreign = [
        c for c in dict.fromkeys(text) if not c.isascii() and c.isprintable() and ord(c) not in _own_letters()
    ]
    if not foreign:
        return []
    return [
        f"The letters {listed(foreign)} are not in xlrisk's own font, and the browser does not tell whether "
        "it found them in another. Look at them in the PDF; if they are boxes, install a font that has them."
    ]

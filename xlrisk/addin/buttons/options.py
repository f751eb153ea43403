"""The options of `xlrisk solve` that the buttons use, from the user's preferences."""

import math
from configparser import ConfigParser
from pathlib import Path

from xlrisk.batch.limits import Limits
from xlrisk.errors import InputError
from xlrisk.pipeline import Format, Options, Paper
from xlrisk.udfs import preferences
from xlrisk.wording import listed

_KNOWN = {
    "cells": ["time-limit"],
    "proposals": ["templates", "paper", "attach", "time-limit", "memory-limit"],
}


def proposal_options() -> tuple[Options, Limits]:
    try:
        parser = preferences.read()
    except ValueError as error:
        raise InputError(str(error)) from None
    # A misspelt `attach = no` would send a client the submission.
    for section in parser.sections():
        if section not in _KNOWN:
            raise _wrong(f"[{section}]", f"Use {listed([f'[{known}]' for known in _KNOWN], 'or')}")
        for key in parser[section].keys() - _KNOWN[section]:
            raise _wrong(key, f"Under [{section}], use {listed(_KNOWN[section], 'or')}")
    given = {key: text for key, text in parser.items("proposals") if text} if "proposals" in parser else {}
    templates = Path(given["templates"].strip('"')) if "templates" in given else None
    if templates and not (templates.is_absolute() and templates.is_dir()):
        raise _wrong("templates", f"There is no folder {templates}. Give the whole path of the house style")
    paper = {each.casefold(): each for each in Paper}.get(given.get("paper", Options.paper).casefold())
    if paper is None:
        raise _wrong("paper", f"Use {listed(list(Paper), 'or')}")
    attach = ConfigParser.BOOLEAN_STATES.get(given.get("attach", "yes").casefold())
    if attach is None:
        raise _wrong("attach", "Use yes or no")
    seconds = _above_zero("time-limit", given.get("time-limit", Limits.seconds))
    gigabytes = _above_zero("memory-limit", given.get("memory-limit", Limits.gigabytes))
    limits = Limits(min(seconds, 1e6), gigabytes, f"{preferences.file()}, under [proposals]")
    return Options((Format.XLSX, Format.PDF), templates, paper, attach), limits


def _above_zero(key: str, given: str | float) -> float:
    try:
        value = float(given)
    except ValueError:
        value = 0
    if not 0 < value < math.inf:
        raise _wrong(key, "Give a number above 0")
    return value


def _wrong(key: str, cure: str) -> InputError:
    return InputError(f"{preferences.file()}: {key} is not understood. {cure}.")

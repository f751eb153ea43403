"""Reading formulas as Calc's API spells them: `;` between arguments, `$Sheet.A1`, and `{1;2|3;4}`."""

from __future__ import annotations

import functools
import re
from typing import Any, NamedTuple

SERVICE = "org.xlrisk.Functions"

_TEXT = r'"(?:[^"]|"")*"'
_QUOTED = r"'(?:[^']|'')*'"
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TOKEN = re.compile(rf"{_TEXT}|{_QUOTED}|[\w.]*\(|\{{|[;)}}]")
_CELL = r"\$?([A-Z]{1,3})\$?(\d+)"
_REFERENCE = re.compile(rf"(?:\$?({_QUOTED}|\w+)\.)?{_CELL}(?::{_CELL})?")
_HANDING_ON = re.compile(
    r"(?:COM\.MICROSOFT\.)?(?:IF|IFS|IFERROR|IFNA|INDEX|OFFSET|INDIRECT|CHOOSE|SWITCH|[VHX]?LOOKUP)\(.*\)",
    re.DOTALL,
)


class Call(NamedTuple):
    function: str
    arguments: tuple[str, ...]
    whole: bool
    """The formula is this call and nothing else."""


class Reference(NamedTuple):
    sheet: str | None
    corners: tuple[int, int, int, int]
    """Left, top, right and bottom, from 0."""
    single: bool
    """Written as one cell. Calc hands `B4:B4` over as a range."""


@functools.lru_cache(maxsize=8192)
def calls(formula: str) -> tuple[Call, ...]:
    """The calls of xlrisk functions in a formula, innermost first."""
    body = (formula[1:-1] if formula.startswith("{") else formula)[1:].strip()
    found = []
    opened: list[tuple[re.Match[str], list[int]]] = []
    for token in _TOKEN.finditer(body):
        if token[0][-1] in "({":
            opened.append((token, [token.end() - 1]))
        elif token[0] == ";" and opened:
            opened[-1][1].append(token.start())
        elif token[0] in ")}" and opened:
            start, marks = opened.pop()
            service, _, function = start[0][:-1].upper().rpartition(".")
            if service == SERVICE.upper():
                marks.append(token.start())
                arguments = tuple(body[marks[n] + 1 : marks[n + 1]].strip() for n in range(len(marks) - 1))
                found.append(Call(function, arguments, start.start() == 0 and token.end() == len(body)))
    return tuple(found)


def bare(text: str) -> str:
    """A reference or a name without the plus signs and brackets that leave it one."""
    while (found := re.fullmatch(r"\+\s*(.*)|\((.*)\)", text, re.DOTALL)) is not None:
        text = (found[1] or found[2] or "").strip()
    return text


def hands_on(text: str) -> bool:
    """Whether an argument is a call that can give a cell's contents as they are, and so a blank."""
    return bool(_HANDING_ON.fullmatch(bare(text)))


@functools.lru_cache(maxsize=8192)
def reference(text: str) -> Reference | None:
    match = _REFERENCE.fullmatch(text)
    if not match:
        return None
    sheet, left, top, right, bottom = match.groups()
    if sheet and sheet.startswith("'"):
        sheet = sheet[1:-1].replace("''", "'")
    corners = _column(left), int(top) - 1, _column(right or left), int(bottom or top) - 1
    return Reference(sheet, corners, right is None)


def _column(letters: str) -> int:
    return functools.reduce(lambda number, letter: 26 * number + ord(letter) - 64, letters, 0) - 1


def constant(text: str) -> Any:
    """A typed number, text or array, or None for an omitted argument. ValueError for anything else."""
    if not text:
        return None
    if re.fullmatch(_TEXT, text):
        return text[1:-1].replace('""', '"')
    if re.fullmatch(_NUMBER, text):
        return float(text)
    item = f"(?:{_TEXT}|{_NUMBER})"
    if not re.fullmatch(rf"\{{{item}(?:[;|]{item})*\}}", text):
        raise ValueError(text)
    rows: list[list[Any]] = [[]]
    for part in re.findall(rf"{item}|\|", text):
        if part == "|":
            rows.append([])
        else:
            rows[-1].append(constant(part))
    return tuple(map(tuple, rows))


def relinked(formula: str, functions: frozenset[str]) -> str:
    """The formula with calls that Calc read from an Excel file, and did not know, tied to this add-in."""

    def tied(match: re.Match[str]) -> str:
        name = (match["name"] or "").upper()
        return f"{SERVICE}.{name}(" if name in functions else match[0]

    link = rf"(?:(?:{_QUOTED}|\[\d+\]|[\w.]+)[!#])?"
    return re.sub(rf"{_TEXT}|{link}(?<![\w.])(?:_xludf\.|_xldudf_)?(?P<name>\w+)\(|{_QUOTED}", tied, formula)

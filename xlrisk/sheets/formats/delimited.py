"""A CSV listing as a sheet of text, in whichever encoding and with whichever separator it was saved."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.dtypes import StringDType

from xlrisk.arrays import Indices
from xlrisk.errors import InputError
from xlrisk.sheets import bounds
from xlrisk.sheets.sheet import SPACE, Cells, Sheet

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = (
    "cp1252",
    "mac_roman",
    "cp850",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp932",
    "gbk",
    "cp949",
)
_SEPARATORS = ("\t", ";", "|", ",")
_NO_SEPARATOR = "\x1f"
_SAMPLE_BYTES, _SAMPLE_LINES, _BLOCK_ROWS = 2**18, 200, 500


def read_delimited(
    name: str, content: bytes, is_heading: Callable[[str], bool], names: Sequence[str] = ()
) -> Sheet:
    """`is_heading` helps to find the separator, and the parties' `names` to find a legacy code page."""
    bounds.check_file_size(len(content))
    encoding = _encoding(name, content, names)
    sample = content[:_SAMPLE_BYTES].decode(encoding, errors="ignore")
    if len(re.findall(r"[\x00-\x08]", sample.rstrip("\0"))) > 1 + len(
        sample
    ) / 200 or sample.lstrip().startswith(("%PDF", "<")):
        raise InputError("The file is not a table of text. Save the listing as CSV.", name)
    declared = re.match(r'"?sep=(.)', sample, re.IGNORECASE)
    separator = (
        declared[1] if declared else _separator(re.split(r"\r\n?|\n", sample)[:_SAMPLE_LINES], is_heading)
    )
    reader = csv.reader(
        _lines(content, encoding, separator),
        delimiter=separator,
        skipinitialspace=separator != "\t",
        strict=False,
    )
    try:
        cells, widths = _cells(name, reader)
    except (csv.Error, UnicodeError):
        raise InputError(
            f"The text cannot be read near line {reader.line_num:,}: a quotation mark is not closed, or the "
            "file is cut short. Save the listing again as CSV UTF-8.",
            name,
        ) from None
    if declared:
        cells[0] = ""
    sheet = Sheet(name, cells, separator=separator, widths=widths)
    if reader.line_num > len(cells):
        _refuse_swallowed_rows(sheet, separator)
    return sheet


def _encoding(name: str, content: bytes, names: Sequence[str]) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:2000]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if content.isascii():
        return "utf-8"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        sample, foreign = (
            content[:_SAMPLE_BYTES],
            [party.casefold() for party in names if not party.isascii()],
        )
        found = {
            page: sum(party in sample.decode(page, errors="replace").casefold() for party in foreign)
            for page in _CODE_PAGES
        }
        return max(found, key=found.__getitem__)
    return "utf-8"


def _lines(content: bytes, encoding: str, separator: str) -> Iterator[str]:
    # A byte that the code page lacks can only spoil a name or a number, and both are checked later.
    lines = io.TextIOWrapper(io.BytesIO(content), encoding, errors="replace", newline="")
    if separator == " ":
        return (line.strip() + "\n" for line in lines)
    return (line.rstrip("\x1a\0") for line in lines) if content.endswith((b"\x1a", b"\0\0")) else lines


def _separator(lines: list[str], is_heading: Callable[[str], bool]) -> str:
    """The one that splits a row into most known headings, and then the rows into most equal lengths."""

    def merit(separator: str) -> tuple[int, int]:
        rows = list(
            csv.reader(
                (line[:100_000].strip(" ") for line in lines), delimiter=separator, skipinitialspace=True
            )
        )
        known = [sum(map(is_heading, row)) for row in rows]
        best = max(known, default=0)
        if best:
            header = known.index(best)
            width = len(rows[header])
            return best, sum(len(row) == width for row in rows[header:]) if width > 1 else 0
        return 0, max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)

    try:
        merits = {separator: merit(separator) for separator in (_NO_SEPARATOR, *_SEPARATORS)}
        if not any(known for known, _ in merits.values()) and merit(" ")[0] > 1:
            return " "
    except csv.Error:
        return ","
    return max(merits, key=merits.__getitem__)


def _cells(name: str, rows: Iterator[list[str]]) -> tuple[Cells, Indices]:
    blocks: list[Cells] = []
    widths: list[int] = []
    count = width = 0
    while block := list(itertools.islice(rows, _BLOCK_ROWS)):
        widths += map(len, block)
        lengths = set(widths[count:])
        count, width = count + len(block), max(width, *lengths, 1)
        bounds.check_extent(name, count, width)
        if lengths != {width}:
            block = [row + [""] * (width - len(row)) for row in block]
        texts = list(map(str.strip, itertools.chain.from_iterable(block), itertools.repeat(SPACE)))
        blocks.append(np.array(texts, dtype=StringDType()).reshape(-1, width))
    cells = np.zeros((count, width), dtype=StringDType())
    for start in reversed(range(0, count, _BLOCK_ROWS)):
        last = blocks.pop()
        cells[start : start + len(last), : last.shape[1]] = last
    return cells, np.array(widths, dtype=np.intp)


def _refuse_swallowed_rows(sheet: Sheet, separator: str) -> None:
    """A quotation mark that is never closed takes the rows below it into one cell."""
    for row, column in np.argwhere(np.strings.find(sheet.cells, "\n") >= 0).tolist():
        lines = sheet.cells[row, column].splitlines()[1:]
        if all(
            line.count(separator) >= sheet.cells.shape[1] - 1 and re.search(r"\d", line) for line in lines[:2]
        ):
            raise InputError(
                "A quotation mark opens here and is not closed, so the rows below run into this cell. "
                "Close it or remove it.",
                sheet.place(row, column),
            )

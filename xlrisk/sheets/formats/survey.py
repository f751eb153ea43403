"""What the readers of values do not tell: errors, uncalculated formulas, hidden rows, a sheet's extent."""

import posixpath
import re
import struct
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import IO, NamedTuple
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from xlrisk.sheets.sheet import ERROR_TEXT, UNCALCULATED, Fault, error_cell
from xlrisk.sheets.spacing import Spacing

_CHUNK = 2**20
_SHEET_COLUMNS = 16_384
_CHEAP_CELLS = 100_000
_LETTERS = 26


@dataclass
class Survey:
    rows: int = 0
    columns: int = 0
    faults: dict[tuple[int, int], Fault] = field(default_factory=dict)
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[int] = field(default_factory=list)
    used_rows: set[range] = field(default_factory=set)
    used_columns: set[range] = field(default_factory=set)

    def note(self, rows: range, columns: range) -> None:
        self.rows, self.columns = max(self.rows, rows.stop), max(self.columns, columns.stop)
        self.used_rows.add(rows)
        self.used_columns.add(columns)

    @cached_property
    def spacings(self) -> tuple[Spacing, Spacing]:
        """For the rows and the columns. They close nothing up where that would gain little."""
        if self.rows * self.columns > _CHEAP_CELLS:
            rows, columns = Spacing.around(self.used_rows), Spacing.around(self.used_columns)
            if 2 * rows.near(self.rows) * columns.near(self.columns) < self.rows * self.columns:
                return rows, columns
        return Spacing(), Spacing()

    @property
    def sparse(self) -> bool:
        return self.spacings != (Spacing(), Spacing())

    @property
    def extent(self) -> tuple[int, int]:
        """The rows and columns to hold."""
        return self.spacings[0].near(self.rows), self.spacings[1].near(self.columns)


def _targets(archive: ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """The type and the file of each of a part's relationships, by id."""
    folder, name = posixpath.split(part)
    members = {member.replace("\\", "/").casefold(): member for member in archive.namelist()}
    found = {}
    for link in ElementTree.fromstring(
        archive.read(members[posixpath.join(folder, "_rels", f"{name}.rels").casefold()])
    ):
        path = posixpath.normpath(posixpath.join("/", folder, link.attrib["Target"])).lstrip("/")
        found[link.attrib["Id"]] = link.attrib["Type"], members.get(path.casefold(), path)
    return found


def main_part(archive: ZipFile) -> str:
    """The file at the head of an Office package, such as xl/workbook.xml."""
    return next(
        (path for kind, path in _targets(archive, "").values() if kind.endswith("/officeDocument")), ""
    )


_ROW_OR_CELL = re.compile(rb"<(?:\w+:)?(?:row\b([^>]*)>|c\b([^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>))", re.DOTALL)
_COLUMN = re.compile(rb"<(?:\w+:)?col\b([^>]*)>")
_ATTRIBUTE = re.compile(rb"""(\w+)\s*=\s*["']([^"']*)""")
_VALUE = re.compile(rb"<(?:\w+:)?v\b[^>/]*>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f\b")
_LAST_ROW = re.compile(rb'<row r="(\d+)"')
_WIDE = re.compile(rb'<c r="([A-Z]{2,3})\d+"[^>]*[^/>]>|<c r="([A-Z]{2,3})\d+">')
# Each with a letter of it that plain numbers lack, since one byte is found far faster than several.
_SIGNS = ((b"e", b't="e"'), (b"'", b"t='e'"), (b"d", b'hidden="1'), (b"d", b'hidden="t'), (b"'", b"hidden='"))
_NO_RESULT = re.compile(rb"</f>(?!<v>[^<])|<f\b[^>]*/>(?!<v>[^<])")


def xlsx_part(archive: ZipFile, sheet: str) -> str:
    part = main_part(archive)
    elements = ElementTree.fromstring(archive.read(part)).iter()
    entry = next(item for item in elements if item.tag.endswith("}sheet") and item.get("name") == sheet)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    return _targets(archive, part)[link][1]


def survey_xlsx(archive: ZipFile, sheet: str) -> Survey:
    elements = ElementTree.fromstring(archive.read(main_part(archive))).iter()
    # Programs that cannot calculate, such as XlsxWriter, store 0 and ask for a calculation on opening.
    stale = any(item.get("fullCalcOnLoad") in ("1", "true") for item in elements)
    survey, row = Survey(), 0
    with archive.open(xlsx_part(archive, sheet)) as stream:
        for chunk in _whole_rows(stream):
            row = _skim(chunk, survey, stale) or _walk(chunk, survey, stale, row)
    return survey


def _whole_rows(stream: IO[bytes]) -> Iterator[bytes]:
    pending: list[bytes] = []
    while block := stream.read(_CHUNK):
        end = max(block.rfind(b"</row>"), block.rfind(b"</x:row>"))
        if end < 0:
            pending.append(block)
        else:
            yield b"".join([*pending, block[:end]])
            pending = [block[end:]]
    yield b"".join(pending)


def _skim(chunk: bytes, survey: Survey, stale: bool) -> int:
    """The chunk's last row if a few searches show that it holds only plain cells, else 0."""
    last = _LAST_ROW.match(chunk, max(chunk.rfind(b"<row "), 0))
    if (
        not last
        or any(letter in chunk and sign in chunk for letter, sign in _SIGNS)
        or b"<c>" in chunk
        or chunk.count(b"<c ") != chunk.count(b'<c r="')
        or (b"f" in chunk and b"<f" in chunk and (stale or _NO_RESULT.search(chunk)))
    ):
        return 0
    if (end := max(chunk.rfind(b"</v>"), chunk.rfind(b"</is>"))) >= 0:
        used = _LAST_ROW.match(chunk, max(chunk.rfind(b"<row ", 0, end), 0)) or last
        first = _LAST_ROW.search(chunk) or last
        rows = range(int(first[1]) - 1, int(used[1]))
        if len(rows) > 2 * chunk.count(b"<row "):  # only a look at each row shows where the gaps are
            return 0
        survey.note(rows, range(_LETTERS))
        for letters in set(_WIDE.findall(chunk)):
            column = _column_number(b"".join(letters))
            survey.note(rows, range(column - 1, column))
    return int(last[1])


def _walk(chunk: bytes, survey: Survey, stale: bool, above: int) -> int:
    for found in _COLUMN.findall(chunk):
        span = dict(_ATTRIBUTE.findall(found))
        if span.get(b"hidden") in (b"1", b"true"):
            survey.hidden_columns += range(int(span[b"min"]) - 1, min(int(span[b"max"]), _SHEET_COLUMNS))
    row = above
    for match, attributes, row, column in rows_and_cells(chunk, above):
        if not column and attributes.get(b"hidden") in (b"1", b"true"):
            survey.hidden_rows.append(row - 1)
        elif match[3]:
            survey.note(range(row - 1, row), range(column - 1, column))
            if fault := _fault(attributes.get(b"t"), match[3], stale):
                survey.faults[row - 1, column - 1] = fault
    return row


def rows_and_cells(xml: bytes, row: int) -> Iterator[tuple[re.Match[bytes], dict[bytes, bytes], int, int]]:
    """Each with its attributes, row and column, counted from 1. The start of a row has column 0."""
    column = 0
    for match in _ROW_OR_CELL.finditer(xml):
        attributes = dict(_ATTRIBUTE.findall(match[1] or match[2] or b""))
        if match[1] is not None:
            row, column = int(attributes.get(b"r", row + 1)), 0
        else:
            column = _column_number(attributes.get(b"r", b"").rstrip(b"0123456789")) or column + 1
        yield match, attributes, row, column


def _fault(kind: bytes | None, body: bytes, stale: bool) -> Fault | None:
    if kind != b"e" and not _FORMULA.search(body):
        return None
    value = _VALUE.search(body)
    if kind == b"e":
        return error_cell(value[1][:20].decode(errors="replace") if value else "#N/A")
    if value is None:
        empty_text = kind in (b"str", b"inlineStr") and re.search(rb"<(?:\w+:)?(?:v|is)\b", body)
        return None if empty_text and not stale else UNCALCULATED
    return UNCALCULATED if stale and value[1] == b"0" else None


@lru_cache(maxsize=_SHEET_COLUMNS)
def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters.upper())))


_ERROR_CODES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
ROW_RECORD, _COLUMN_RECORD, _SHEET_RECORD, VALUE_RECORDS, _ERROR_RECORDS = 0, 60, 156, range(2, 12), (3, 11)


def xlsb_records(data: bytes) -> Iterator[tuple[int, int]]:
    """The type of each record of an xlsb part and where its body starts ([MS-XLSB] 2.1.4)."""
    at = 0
    while at < len(data):
        numbers = [0, 0]
        for which in (0, 1):
            shift = 0
            while data[at] & 0x80 and shift < 21:
                numbers[which] |= (data[at] & 0x7F) << shift
                at, shift = at + 1, shift + 7
            numbers[which] |= data[at] << shift
            at += 1
        yield numbers[0], at
        at += numbers[1]


def _wide_text(data: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * max(struct.unpack_from("<i", data, at)[0], 0)
    return data[at + 4 : end].decode("utf-16-le"), end


def xlsb_part(archive: ZipFile, sheet: str) -> str:
    part = main_part(archive)
    data, links = archive.read(part), {}
    for kind, at in xlsb_records(data):
        if kind == _SHEET_RECORD:
            link, at = _wide_text(data, at + 8)
            links[_wide_text(data, at)[0]] = link
    return _targets(archive, part)[links[sheet]][1]


def survey_xlsb(archive: ZipFile, sheet: str) -> Survey:
    data, survey, row = archive.read(xlsb_part(archive, sheet)), Survey(), 0
    for kind, at in xlsb_records(data):
        if kind == ROW_RECORD:
            (row,) = struct.unpack_from("<I", data, at)
            if data[at + 11] & 0x10:
                survey.hidden_rows.append(row)
        elif kind == _COLUMN_RECORD and data[at + 16] & 1:
            first, last = struct.unpack_from("<II", data, at)
            survey.hidden_columns += range(first, min(last + 1, _SHEET_COLUMNS))
        elif kind in VALUE_RECORDS:
            (column,) = struct.unpack_from("<I", data, at)
            survey.note(range(row, row + 1), range(column, column + 1))
            if kind in _ERROR_RECORDS:
                survey.faults[row, column] = error_cell(_ERROR_CODES.get(data[at + 8], "#N/A"))
    return survey


class _OpenDocument:
    """Surveys every sheet of content.xml in one pass. Rows and cells may stand for many alike."""

    def __init__(self) -> None:
        self.surveys: dict[str, Survey] = {}
        self.survey = Survey()
        self.rows = self.columns = range(0)
        self.cell: dict[str, str] = {}
        self.shown: list[str] | None = None
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.start, self.end
        self.parser.CharacterDataHandler = self.text

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in ("table:table-cell", "table:covered-table-cell"):
            self.columns = self._next(self.columns, attributes.get("table:number-columns-repeated"))
            self.cell, self.shown = attributes, None
        elif tag == "text:p":
            self.shown = []
        elif tag == "table:table-row":
            self.rows = self._next(self.rows, attributes.get("table:number-rows-repeated"))
            self.columns = range(0)
            if attributes.get("table:visibility", "visible") != "visible":
                self.survey.hidden_rows += self.rows[:_CHUNK]
        elif tag == "table:table-column":
            self.columns = self._next(self.columns, attributes.get("table:number-columns-repeated"))
            if attributes.get("table:visibility", "visible") != "visible":
                self.survey.hidden_columns += self.columns[:_SHEET_COLUMNS]
        elif tag == "table:table":
            self.survey = self.surveys[attributes.get("table:name", "")] = Survey()
            self.rows = self.columns = range(0)

    def text(self, text: str) -> None:
        if self.shown is not None:
            self.shown.append(text)

    def end(self, tag: str) -> None:
        if not tag.endswith("table-cell"):
            return
        typed, formula = "office:value-type" in self.cell, "table:formula" in self.cell
        shown = "".join(self.shown or ()).strip()
        # Excel and older versions of LibreOffice store an error as the number 0, and only show it as text.
        if self.cell.get("calcext:value-type") == "error" or (formula and ERROR_TEXT.fullmatch(shown)):
            self._mark(error_cell(shown[:20]))
        elif typed:
            self.survey.note(self.rows, self.columns)
        elif formula and self.shown is None:  # a result of empty text has a paragraph but no type
            self._mark(UNCALCULATED)

    @staticmethod
    def _next(previous: range, repeated: str | None) -> range:
        return range(previous.stop, previous.stop + int(repeated or 1))

    def _mark(self, fault: Fault) -> None:
        self.survey.note(self.rows, self.columns)
        self.survey.faults |= {
            (row, column): fault for row in self.rows[:100] for column in self.columns[:100]
        }


def survey_ods(archive: ZipFile) -> dict[str, Survey]:
    document = _OpenDocument()
    with archive.open("content.xml") as stream:
        document.parser.ParseFile(stream)
    return document.surveys


class OdsCell(NamedTuple):
    rows: range
    columns: range
    start: int
    end: int


@dataclass
class OdsTable:
    """A table and its cells with values. Each `start` and `end` is the first byte of a tag."""

    start: int
    end: int = 0
    cells: list[OdsCell] = field(default_factory=list)


def ods_tables(xml: bytes, names: Collection[str]) -> dict[str, OdsTable]:
    tables: dict[str, OdsTable] = {}

    class Locating(_OpenDocument):
        table: OdsTable | None = None

        def start(self, tag: str, attributes: dict[str, str]) -> None:
            super().start(tag, attributes)
            if tag.endswith("table-cell"):
                self.opened = self.parser.CurrentByteIndex
            elif tag == "table:table" and (name := attributes.get("table:name", "")) in names:
                self.table = tables[name] = OdsTable(self.parser.CurrentByteIndex)

        def end(self, tag: str) -> None:
            at = self.parser.CurrentByteIndex
            if self.table and tag == "table:table":
                self.table.end, self.table = at, None
            elif self.table and tag.endswith("table-cell") and "office:value-type" in self.cell:
                self.table.cells.append(OdsCell(self.rows, self.columns, self.opened, at))

    Locating().parser.Parse(xml, True)
    return tables

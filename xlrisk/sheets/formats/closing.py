"""A copy of a workbook in which a sparse sheet's cells are moved together, for calamine to read.

calamine fills in the whole rectangle round a sheet's cells, and in xls and ods files does so for every
sheet on opening. One cell in the last row would cost a gigabyte.
"""

import io
import itertools
import re
import struct
from collections.abc import Iterator, Mapping
from zipfile import ZipFile

from xlrisk.sheets.formats import survey as surveys
from xlrisk.sheets.formats.survey import Survey
from xlrisk.sheets.sheet import column_letters

_ADDRESS = re.compile(rb"""\sr\s*=\s*["'][^"']*["']""")
_TAG = re.compile(rb"""<(?:"[^"]*"|'[^']*'|[^>"'])*>""")


def _replaced(archive: ZipFile, part: str, content: bytes) -> bytes:
    with ZipFile(copy := io.BytesIO(), "w") as target:
        for name in dict.fromkeys(archive.namelist()):
            target.writestr(name, content if name == part else archive.read(name))
    return copy.getvalue()


def closed_xlsx(archive: ZipFile, sheet: str, survey: Survey) -> bytes:
    rows, columns = survey.spacings
    part = surveys.xlsx_part(archive, sheet)
    xml, moved, end = archive.read(part), io.BytesIO(), 0
    for match, _, row, column in surveys.rows_and_cells(xml, 0):
        held = rows.near(row - 1) + 1, columns.near(column - 1) + 1 if column else 0
        if held != (row, column):
            address = f"{column_letters(held[1] - 1) if column else ''}{held[0]}"
            start, stop = match.span(2 if column else 1)
            moved.write(xml[end:start] + f' r="{address}"'.encode() + _ADDRESS.sub(b"", xml[start:stop]))
            end = stop
    return _replaced(archive, part, moved.getvalue() + xml[end:])


def closed_xlsb(archive: ZipFile, sheet: str, survey: Survey) -> bytes:
    rows, columns = survey.spacings
    part = surveys.xlsb_part(archive, sheet)
    data = bytearray(original := archive.read(part))
    for kind, at in surveys.xlsb_records(original):
        if kind == surveys.ROW_RECORD or kind in surveys.VALUE_RECORDS:
            spacing = rows if kind == surveys.ROW_RECORD else columns
            struct.pack_into("<I", data, at, spacing.near(*struct.unpack_from("<I", data, at)))
    return _replaced(archive, part, bytes(data))


def closed_ods(archive: ZipFile, sparse: Mapping[str, Survey]) -> bytes:
    """Each sparse table is written afresh, with the cells that hold values just as they were."""
    xml, pieces, end = archive.read("content.xml"), [], 0

    def past(tag: int) -> int:
        found = _TAG.match(xml, tag)
        assert found
        return found.end()

    for name, table in surveys.ods_tables(xml, sparse).items():
        rows, columns = sparse[name].spacings
        pieces.append(xml[end : past(table.start)])
        end, next_row = table.end, 0
        for span, cells in itertools.groupby(table.cells, key=lambda cell: cell.rows):
            if blank := rows.near(span.start) - next_row:
                pieces.append(_ods_row(blank) + b"<table:table-cell/></table:table-row>")
            pieces.append(_ods_row(len(span)))
            next_row, next_column = rows.near(span.start) + len(span), 0
            for cell in cells:
                if blank := columns.near(cell.columns.start) - next_column:
                    pieces.append(b'<table:table-cell table:number-columns-repeated="%d"/>' % blank)
                opening = xml[cell.start : past(cell.start)]
                pieces.append(opening if opening.endswith(b"/>") else xml[cell.start : past(cell.end)])
                next_column = columns.near(cell.columns.start) + len(cell.columns)
            pieces.append(b"</table:table-row>")
    return _replaced(archive, "content.xml", b"".join([*pieces, xml[end:]]))


def _ods_row(repeated: int) -> bytes:
    return b'<table:table-row table:number-rows-repeated="%d">' % repeated


_END, _SHEET, _SEVERAL, _DIMENSIONS = 0x0A, 0x85, 0xBD, 0x200
_CELLS = {0x06, _SEVERAL, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E}
"""The records that hold values. Each starts with its row and column ([MS-XLS] 2.5.19)."""


def _xls_records(stream: bytes, at: int) -> Iterator[tuple[int, int, int]]:
    """The type of each record of one part of the stream, and where its body starts and ends."""
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        if kind == _END:
            return
        yield kind, at + 4, at + 4 + size
        at += 4 + size


def closed_xls(content: bytes) -> tuple[bytes, list[Survey]]:
    """The file, and the survey of each sheet in order."""
    from pyopenvba.cfb import CFB

    package = CFB.from_bytes(content)
    name = "Workbook" if "workbook" in map(str.casefold, package.list_streams()) else "Book"
    data, found = bytearray(stream := package.get_stream(name)), []
    for start in (at for kind, at, _ in _xls_records(stream, 0) if kind == _SHEET):
        (first,) = struct.unpack_from("<I", stream, start)
        found.append(survey := Survey())
        for kind, at, end in _xls_records(stream, first):
            if kind in _CELLS:
                row, column = struct.unpack_from("<HH", stream, at)
                last = struct.unpack_from("<H", stream, end - 2)[0] if kind == _SEVERAL else column
                survey.note(range(row, row + 1), range(column, last + 1))
        if not survey.sparse:
            continue
        rows, columns = survey.spacings
        for kind, at, end in _xls_records(stream, first):
            if kind == _DIMENSIONS:
                data[at:end] = bytes(end - at)
            elif kind in _CELLS:
                for place, spacing in [(at, rows), (at + 2, columns), (end - 2, columns)][
                    : 2 + (kind == _SEVERAL)
                ]:
                    struct.pack_into(
                        "<H", data, place, spacing.near(*struct.unpack_from("<H", stream, place))
                    )
    if data == stream:
        return content, found
    package.write_stream(name, bytes(data))
    return package.to_bytes(), found

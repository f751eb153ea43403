"""A workbook's bytes as sheets of cells. The content decides the format, whatever the file is called.

openpyxl reads an ordinary xlsx. python-calamine reads the large ones and the other formats. Either way a
survey of the file adds what the reader would hide.
"""

import io
import re
import struct
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any
from zipfile import ZipFile

import numpy as np
from python_calamine import CalamineWorkbook

from xlrisk.errors import InputError
from xlrisk.sheets import bounds
from xlrisk.sheets.formats import closing
from xlrisk.sheets.formats.survey import Survey, main_part, survey_ods, survey_xlsb, survey_xlsx
from xlrisk.sheets.sheet import SPACE, Cells, Sheet, too_long

SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
ZIP_SIGNATURE, OLE_SIGNATURE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_LARGE_BYTES, _LARGE_CELLS = 500_000, 500_000
_PASSWORD = "The workbook is protected by a password. Save a copy without one, and send that."
# In an xls file, the FILEPASS record follows the one that opens the workbook, or a WRITEPROT after it.
_XLS_PASSWORD = re.compile(rb"\x09\x08\x10\x00\x00\x06\x05\x00.{12}(\x86\x00\x00\x00)?\x2f\x00", re.DOTALL)
_ESCAPE = re.compile(r"_x(00[01][0-9A-F])_")


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl's remarks on styles and extensions
            yield
    except (InputError, MemoryError, TimeoutError):
        raise
    except BaseException as error:
        # Damage surfaces as any exception of zipfile, zlib or the XML parsers, or as a panic of calamine.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            "The file is damaged or incomplete, or is no workbook. Open it in a spreadsheet program and save "
            "it again as .xlsx."
        ) from error


class Workbook:
    def __init__(self, content: bytes) -> None:
        bounds.check_file_size(len(content))
        self._content = content
        with _refusing_damage():
            self.format = self._format()
            self._ordinary = self._open_ordinary()
            self.names: list[str] = (
                self._ordinary.sheetnames if self._ordinary else self._calamine.sheet_names
            )

    def sheet(self, name: str) -> Sheet:
        with _refusing_damage():
            survey = self._survey(name)
            bounds.check_extent(name, *survey.extent)
            small = self._ordinary and survey.rows * survey.columns <= _LARGE_CELLS and not survey.sparse
            values = self._ordinary_rows(name, survey) if small else self._calamine_rows(name, survey)
        rows, columns = survey.spacings
        hidden = list(map(rows.near, survey.hidden_rows)), list(map(columns.near, survey.hidden_columns))
        return Sheet(name, _cells(values, survey), *hidden, spacings=survey.spacings)

    def _format(self) -> str:
        content = self._content
        if content.startswith(OLE_SIGNATURE):
            if "EncryptedPackage".encode("utf-16-le") in content or _XLS_PASSWORD.search(content):
                raise InputError(_PASSWORD)
            return "xls"
        if not content.startswith(ZIP_SIGNATURE):
            raise InputError(
                f"{_what_it_is(content)} Save the submission from a spreadsheet program as .xlsx."
            )
        if self._unpacked > bounds.MAX_UNPACKED_BYTES:
            raise InputError(
                f"The workbook unpacks to {self._unpacked / 2**20:,.0f} MB, and xlrisk reads up to "
                f"{bounds.MAX_UNPACKED_BYTES // 2**20:,} MB. Leave out the sheets that it does not need."
            )
        members = self._archive.namelist()
        if "META-INF/manifest.xml" in members and b"encryption-data" in self._archive.read(
            "META-INF/manifest.xml"
        ):
            raise InputError(_PASSWORD)
        if "mimetype" in members and b"spreadsheet" in self._archive.read("mimetype"):
            for name, survey in self._ods_surveys.items():  # calamine loads every sheet of an ods at once
                bounds.check_extent(name, *survey.extent)
            return "ods"
        part = main_part(self._archive) if "[Content_Types].xml" in members else ""
        if "workbook" not in part.casefold():
            raise InputError(
                "The file is a zip archive or another kind of document, and no workbook. Save the submission "
                "from a spreadsheet program as .xlsx."
            )
        return "xlsb" if part.endswith(".bin") else "xlsx"

    @cached_property
    def _archive(self) -> ZipFile:
        return ZipFile(io.BytesIO(self._content))

    @cached_property
    def _unpacked(self) -> int:
        return sum(member.file_size for member in self._archive.infolist())

    @cached_property
    def _ods_surveys(self) -> dict[str, Survey]:
        return survey_ods(self._archive)

    @cached_property
    def _xls(self) -> tuple[bytes, list[Survey]]:
        from pyopenvba.exceptions import CFBError

        # Some programs write packages with flaws that calamine overlooks.
        with suppress(CFBError, LookupError, struct.error):
            return closing.closed_xls(self._content)
        return self._content, []

    @cached_property
    def _calamine(self) -> CalamineWorkbook:
        content = self._xls[0] if self.format == "xls" else self._content
        if self.format == "ods" and (
            sparse := {name: survey for name, survey in self._ods_surveys.items() if survey.sparse}
        ):
            content = closing.closed_ods(self._archive, sparse)
        return CalamineWorkbook.from_filelike(io.BytesIO(content))

    def _open_ordinary(self) -> Any:
        """openpyxl's workbook, or None where the file is large, strict, or has styles that it rejects."""
        if self.format == "xlsx" and self._unpacked <= _LARGE_BYTES:
            from openpyxl import load_workbook

            with suppress(ValueError, TypeError, LookupError, OSError):
                book = load_workbook(
                    io.BytesIO(self._content), read_only=True, data_only=True, keep_links=False
                )
                return book if book.sheetnames else None
        return None

    def _survey(self, name: str) -> Survey:
        if self.format == "xls":
            return dict(zip(self.names, self._xls[1], strict=False)).get(name, Survey())
        if self.format == "ods":
            return self._ods_surveys[name]
        return (survey_xlsb if self.format == "xlsb" else survey_xlsx)(self._archive, name)

    def _ordinary_rows(self, name: str, survey: Survey) -> list[list[Any]]:
        if not survey.rows:
            return []
        # The survey's extent replaces the sheet's own dimension tag, which some programs get wrong.
        rows = self._ordinary[name].iter_rows(1, survey.rows, 1, survey.columns, values_only=True)
        return [[_from_openpyxl(cell) for cell in row] for row in rows]

    def _calamine_rows(self, name: str, survey: Survey) -> list[list[Any]]:
        if survey.sparse and self.format in ("xlsx", "xlsb"):
            close = closing.closed_xlsx if self.format == "xlsx" else closing.closed_xlsb
            book = CalamineWorkbook.from_filelike(io.BytesIO(close(self._archive, name, survey)))
        else:
            book = self._calamine
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)


def _from_openpyxl(cell: Any) -> Any:
    if isinstance(cell, str):
        return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), cell)
    return "" if cell is None else cell


def _cells(rows: Sequence[Sequence[Any]], survey: Survey) -> Cells:
    cells = np.array(rows, dtype=object).reshape(len(rows), len(rows[0]) if rows else 0)
    for column in cells.T:
        column[:] = [_text(cell) if type(cell) is str else cell for cell in column]
    down, across = survey.spacings
    if faults := {(down.near(row), across.near(at)): fault for (row, at), fault in survey.faults.items()}:
        short = np.maximum(np.max(list(faults), axis=0) + 1 - cells.shape, 0)
        cells = np.pad(cells, [(0, short[0]), (0, short[1])], constant_values="")
        for position, fault in faults.items():
            cells[position] = fault
    return cells[:, : np.flatnonzero((cells != "").any(axis=0)).max(initial=-1) + 1]


def _text(cell: str) -> Any:
    return too_long(cell) if len(cell) > bounds.MAX_TEXT else cell.strip(SPACE)


def _what_it_is(content: bytes) -> str:
    start = content[:2000].lstrip(b"\xef\xbb\xbf \r\n\t").lower()
    if not content:
        return "The file is empty."
    if start.startswith(b"%pdf"):
        return "The file is a PDF, and no workbook."
    if start.startswith(b"<"):
        return "The file is a web page or XML, and no workbook."
    if b"\0" not in start:
        return "The file is plain text, and no workbook. A CSV listing is named beside Losses file in one."
    return "The file is no workbook."

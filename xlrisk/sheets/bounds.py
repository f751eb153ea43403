"""How much a file may hold. Each bound is checked before the memory for it is taken."""

from xlrisk.errors import InputError

MAX_FILE_BYTES = 500 * 2**20
MAX_UNPACKED_BYTES = 2 * 2**30
MAX_ROWS = 5_000_000
MAX_CELLS = 30_000_000
MAX_TEXT = 32_767
"""The characters of one cell: as many as Excel holds."""


def check_file_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"The file has {size / 2**20:,.0f} MB, and xlrisk reads up to {MAX_FILE_BYTES // 2**20:,} MB. "
            "Leave out the sheets and columns that it does not need."
        )


def check_extent(sheet: str, rows: int, columns: int) -> None:
    """The readers hold a whole rectangle, blanks and all."""
    if rows > MAX_ROWS or rows * columns > MAX_CELLS:
        raise InputError(
            f"The cells in use take {rows:,} rows and {columns:,} columns, and xlrisk reads up to "
            f"{MAX_ROWS:,} rows and {MAX_CELLS:,} cells. Delete stray cells and the columns that it does not "
            "need, or sum the losses by year.",
            sheet,
        )

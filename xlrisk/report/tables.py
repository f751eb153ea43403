"""A table made to fit the page: as it is, turned on its side, or split into blocks of columns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from xlrisk.report.facts import infinity_note
from xlrisk.report.formats import (
    NOTHING,
    Precision,
    column_precisions,
    is_whole,
    line_decimals,
    slip_lines,
)
from xlrisk.report.text import text_width, wrapped
from xlrisk.solution import Kind, Table, Value

PAGE_WIDTH = 493.0
MOST_ROWS, _MOST_CELLS = 400, 8000
"""Beyond this a table is data rather than reading matter, and its rest is left to the workbook."""

_SIZES = {False: 8.5, True: 7.5}
_PADDING = {False: 10.0, True: 7.0}
_INDENT = 10.0
"""Parts a column of text from the right-aligned figures before it."""
_SHORT_TABLE = 14


@dataclass(frozen=True)
class Block:
    """Text that is ready to print, in columns whose `widths` are percentages of the page's."""

    head: list[list[str]]
    body: list[list[str]]
    foot: list[list[str]]
    numeric: list[bool]
    widths: Sequence[float] = ()
    dense: bool = False

    @property
    def short(self) -> bool:
        """Whether it is better moved whole to the next page than broken."""
        columns = [width / 100 * PAGE_WIDTH - _PADDING[self.dense] for width in self.widths]
        lines = (
            max(
                len(wrapped(text, width, _SIZES[self.dense]))
                for text, width in zip(row, columns, strict=True)
            )
            for row in self.body
        )
        return len(self.body) <= _SHORT_TABLE and sum(lines) <= _SHORT_TABLE + 2

    def columns(self, positions: Sequence[int]) -> "Block":
        head, body, foot = (
            [[row[n] for n in positions] for row in rows] for rows in (self.head, self.body, self.foot)
        )
        return Block(head, body, foot, [self.numeric[n] for n in positions])


@dataclass(frozen=True)
class Layout:
    table: Table
    blocks: list[Block]
    remark: str = ""
    """What the layout did to the table, if the reader needs to know."""


def lay_out(table: Table) -> Layout:
    table = _without_empty_columns(table)
    parties = [n for n, column in enumerate(table.columns) if column.party]
    block, remark = _printed(table, parties)
    if whole := _fitted(block):
        return Layout(table, [whole], remark)
    keys = parties[0] if parties and 0 < parties[0] <= 3 else 1
    blocks = _split(block, keys)
    if parties and not block.foot:
        turned = _split(_turned(block, parties[0], len(block.numeric) - len(table.columns)), 1)
        # A name reads better at the head of a row than of a column.
        if _lines(turned) <= 1.5 * _lines(blocks) or len(turned) == 1:
            blocks = turned
    if len(blocks) > 1:
        remark += f" The table is in {len(blocks)} parts."
    if len({len(part.body) for part in blocks}) > 1:
        remark += " A row with nothing in a part is left out of it."
    return Layout(table, blocks, remark.strip())


def _without_empty_columns(table: Table) -> Table:
    """Without measures that apply to no row. A party's column stays, lest the party seem forgotten."""
    kept = [
        n
        for n, column in enumerate(table.columns)
        if n == 0 or column.party or any(row[n] is not None for row in table.rows)
    ]
    return replace(
        table, columns=[table.columns[n] for n in kept], rows=[[row[n] for n in kept] for row in table.rows]
    )


def _printed(table: Table, parties: Sequence[int]) -> tuple[Block, str]:
    styles = column_precisions(table)
    rows = table.rows[: max(1, min(MOST_ROWS, _MOST_CELLS // len(table.columns)))]
    head = [column.name for column in table.columns]
    numeric = [column.kind is not Kind.TEXT for column in table.columns]
    body = [list(map(_show, row, styles)) for row in rows]
    foot, remarks = [""] * len(head), []
    for n, column in enumerate(table.columns):
        values = [row[n] for row in table.rows]
        if column.party and column.kind in (Kind.SHARE, Kind.CASH):
            for row, value in zip(body, values, strict=False):
                row[n] = NOTHING if value == 0 else row[n]
        if column.total and column.kind is Kind.SHARE and is_whole(values):
            lines, foot[n] = _slip(values, line_decimals(values))
            for row, line in zip(body, lines, strict=False):
                row[n] = line
        elif column.total:
            foot[n] = _show(styles[n].total(values), styles[n])
    shares = [[row[n] for n in parties] for row in rows]
    if (
        len(parties) > 1
        and all(table.columns[n].kind is Kind.SHARE for n in parties)
        and all(map(is_whole, shares))
    ):
        decimals = line_decimals(share for row in shares for share in row)
        for row, parts in zip(body, shares, strict=True):
            lines, whole = _slip(parts, decimals)
            for n, line in zip(parties, lines, strict=True):
                row[n] = line
            row.append(whole)
        head, numeric, foot = [*head, "Total"], [*numeric, True], [*foot, ""]
    if len(rows) < len(table.rows):
        remarks.append(
            f"The first {len(rows):,} of {len(table.rows):,} rows; the solved workbook has them all."
        )
    remarks += filter(None, [infinity_note(table)])
    if any(foot):
        foot[0] = foot[0] or "Total"
    # A row's number is its name, and stands at the left with the other names.
    numeric[0] = numeric[0] and table.columns[0].kind is not Kind.COUNT
    return Block([head], body, [foot] if any(foot) else [], numeric), " ".join(remarks)


def _show(value: Value, style: Precision) -> str:
    text = style.show(value)
    return text if isinstance(value, str) else text.replace("-", "−")


def _slip(values: Sequence[Value], decimals: int) -> tuple[list[str], str]:
    return slip_lines([float(value or 0) for value in values], decimals), f"{100:.{decimals}f}%"


def _turned(block: Block, keys: int, totals: int) -> Block:
    """Parties down the side. The columns before them become the heading's rows."""
    rows = [list(column) for column in zip(*block.head, *block.body, strict=True)]
    end = len(rows) - totals
    return Block(rows[:keys], rows[keys:end], rows[end:], [False, *[True] * len(block.body)])


def _lines(blocks: Sequence[Block]) -> int:
    return sum(len(block.body) + len(block.head) + 4 for block in blocks)


def _needs(block: Block, dense: bool) -> tuple[list[float], list[float]]:
    """Each column's least width, and the width beyond which it gains nothing."""
    size = _SIZES[dense]
    least, most = [], []
    for n, numeric in enumerate(block.numeric):
        cells = {row[n] for row in (*block.head[1:], *block.body, *block.foot)}
        heading = block.head[0][n] if block.head else ""
        full = max((text_width(cell, size) for cell in cells), default=0)
        words = [text_width(word, size) for text in (heading, *cells) for word in text.split()]
        narrow = max(
            min(max(words, default=0), 85),
            min(full, 75 if numeric else max(90 if dense else 115, min(full / 2, 150))),
        )
        while len(wrapped(heading, narrow, size - 0.5)) > 3 and narrow < 110:
            narrow += 5
        # A figure has no spaces to break at, however long it is.
        if numeric:
            narrow = max(
                [narrow, *(text_width(cell, size) for cell in cells if " " not in cell and len(cell) < 30)]
            )
        padding = _PADDING[dense] + _INDENT * (n > 0 and block.numeric[n - 1] and not numeric)
        least.append(narrow + padding)
        most.append(
            max(narrow, min(full, 380 if sum(block.numeric) < 3 else 210), min(text_width(heading, size), 55))
            + padding
        )
    return least, most


def _fitted(block: Block) -> Block | None:
    """The block with its widths, in smaller type if need be. None if it is too wide even so."""
    for dense in (False, True):
        least, most = _needs(block, dense)
        if sum(least) <= PAGE_WIDTH:
            return replace(block, widths=_widths(least, most, block.numeric), dense=dense)
    return None


def _widths(least: list[float], most: list[float], numeric: Sequence[bool]) -> list[float]:
    widths = list(least)
    # Names are served first: a heading wraps once, but a name on every row.
    for turn in (False, True):
        wants = [
            high - low if kind is turn else 0 for low, high, kind in zip(least, most, numeric, strict=True)
        ]
        part = min(1, max(0, PAGE_WIDTH - sum(widths)) / (sum(wants) or 1))
        widths = [width + part * want for width, want in zip(widths, wants, strict=True)]
    # What is left goes to the narrowest columns, which evens them out.
    for _ in range(int(PAGE_WIDTH - sum(widths))):
        widths[widths.index(min(widths))] += 1
    return [round(100 * width / sum(widths), 2) for width in widths]


def _split(block: Block, keys: int) -> list[Block]:
    """Blocks that each repeat the first `keys` columns."""
    least, most = _needs(block, True)
    room = PAGE_WIDTH - sum(min(high, max(low, 130)) for low, high in zip(least[:keys], most, strict=False))
    columns = range(keys, len(least))

    def packed(at_most: int) -> list[list[int]]:
        groups: list[list[int]] = []
        for n in columns:
            if not groups or len(groups[-1]) == at_most or sum(least[m] for m in (*groups[-1], n)) > room:
                groups.append([])
            groups[-1].append(n)
        return groups

    fewest = packed(len(columns))
    even = packed(math.ceil(len(columns) / len(fewest)))
    blocks = []
    for group in even if len(even) == len(fewest) else fewest:
        part = block.columns([*range(keys), *group])
        if len(fewest) > 1:
            part = replace(part, body=[row for row in part.body if set(row[keys:]) != {NOTHING}])
        low, high = _needs(part, True)
        roomy = len(fewest) == 1 and _fitted(part)
        blocks.append(roomy or replace(part, widths=_widths(low, high, part.numeric), dense=True))
    return blocks

"""The function reference, docs/functions.md."""

import itertools
from collections.abc import Sequence
from typing import Any

from xlrisk.addin.examples import Example, Rows
from xlrisk.addin.tour import ABSOLUTE
from xlrisk.udfs import messages
from xlrisk.udfs.declare import Parameter

_MOST_ROWS = 12
_HEAD = """# Cell functions

<!-- Made from xlrisk/udfs by `python workbooks/tour/build.py`. Edit the declarations, not this page. -->

These work in [Excel and LibreOffice Calc](excel.md), and in Python from `xlrisk.udfs`. Each example is live
in `workbooks/tour/functions.xlsx`. Its figures are made up or come from the published papers.

- An argument in brackets may be left out, or point at a blank cell.
- A list may be a row or a column. Trailing blanks are dropped. A blank, text or error among numbers is
  refused.
- A loss is [model text](losses.md), one column of equally likely outcomes, or two columns: amount and
  probability.
- A table comes with its headings. A layer table is `Layer, From, To`, then each party's share; an open top is
  `Unlimited`.
- In the examples, a comma separates columns and a semicolon separates rows, as in Excel's `{1,2;3,4}`.
"""


def _table(rows: Sequence[Sequence[str]], rules: Sequence[str] = ()) -> str:
    head, *body = ([cell.replace("|", "\\|") for cell in row] for row in rows)
    return "".join(f"| {' | '.join(row)} |\n" for row in (head, rules or ["---"] * len(head), *body))


def _typed(value: Any) -> str:
    if isinstance(value, str | None):
        return f'"{value or ""}"'
    return str(value).upper() if isinstance(value, bool) else f"{value:.12G}"


def _input(block: Rows) -> str:
    if len(block) == len(block[0]) == 1:
        return f"`{_typed(block[0][0])}`"
    rows = [", ".join(map(_typed, row)) for row in block[:_MOST_ROWS]]
    more = f" ({len(block)} rows)" if len(block) > _MOST_ROWS else ""
    return f"`{{{'; '.join(rows)}{'; ...' if more else ''}}}`{more}"


def _result(example: Example) -> str:
    def shown(row: Sequence[Any]) -> list[str]:
        # What is left of a zero differs from one processor to the next.
        clean = (0 if isinstance(cell, float) and abs(cell) < ABSOLUTE else cell for cell in row)
        return [precision.show(cell) for cell, precision in zip(clean, example.precisions, strict=True)]

    rows = [shown(row) for row in example.rows]
    if not example.headed:
        return f"The example gives {'; '.join(', '.join(f'`{cell}`' for cell in row) for row in rows)}.\n"
    rules = ["---" if precision.kind == "text" else "---:" for precision in example.precisions]
    more = f"\nThe table has {len(rows) - 1} rows in all.\n" if len(rows) > _MOST_ROWS + 1 else ""
    return f"The example gives:\n\n{_table(rows[: _MOST_ROWS + 1], rules)}{more}"


def _entry(example: Example) -> str:
    function = example.function
    # These two read the sheet, so their examples make sense only in the tour.
    worked = function.family != messages.FAMILY

    def row(parameter: Parameter) -> list[str]:
        block = example.inputs.get(parameter.name)
        return [f"`{parameter.name}`", parameter.arg.help, _input(block) if block and worked else ""]

    parts = [
        f"### {function.name}\n",
        f"`{function.usage}`\n",
        f"{function.help}\n",
        function.details and f"{function.details}\n",
        _table([["Argument", "Meaning", "Example"], *map(row, function.parameters)]),
        _result(example) if worked else "",
        *(f"It warns: *{warning}*\n" for warning in example.warnings),
    ]
    return "\n".join(filter(None, parts))


def write_reference(examples: Sequence[Example]) -> str:
    families = list(dict.fromkeys(example.function.family for example in examples))
    ordered = sorted(examples, key=lambda example: families.index(example.function.family))
    index, sections = [["Family", "Functions"]], []
    for family, group in itertools.groupby(ordered, lambda example: example.function.family):
        members = list(group)
        names = (example.function.name for example in members)
        index.append([family, ", ".join(f"[{name}](#{name.lower()})" for name in names)])
        sections += [f"## {family}\n", *map(_entry, members)]
    return "\n".join([_HEAD, _table(index), *sections])

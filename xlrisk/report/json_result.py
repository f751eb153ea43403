"""The result as JSON, format 1. Keys may be added to a format, but never changed or taken away."""

import json
import math
from dataclasses import asdict
from typing import Any

from xlrisk import __version__
from xlrisk.solution import Figure, Kind, Proposal, Source, Table, Value, infinity_text

FORMAT = 1


def to_json(proposal: Proposal) -> bytes:
    """Strict JSON in UTF-8, with every figure at full precision."""
    solution = proposal.solution
    document = {
        "format": FORMAT,
        "version": __version__,
        "model": solution.model,
        "title": solution.title,
        "source": _source(proposal.source),
        "listing": proposal.listing and _source(proposal.listing),
        "cover": asdict(proposal.cover),
        "answer": list(solution.answer),
        "recommendation": list(solution.recommendation),
        "figures": [_figure(figure) for figure in solution.figures],
        "terms": [_figure(figure) for figure in solution.terms],
        "tables": {name: _table(table) for name, table in solution.tables.items()},
        "assumptions": [_figure(figure) for figure in solution.assumptions],
        "checks": [
            {"name": check.name, "residual": check.residual, "tolerance": _value(check.tolerance)}
            for check in solution.checks
        ],
        "warnings": list(solution.warnings),
    }
    # Half a surrogate pair, from a damaged file or file name, has no UTF-8; its backslash form is JSON's own.
    return (_laid_out(document) + "\n").encode(errors="backslashreplace")


def _source(source: Source) -> dict[str, str]:
    return {"file": source.file, "sha256": source.sha256}


def _value(value: Value, kind: Kind = Kind.NUMBER) -> Value:
    if isinstance(value, float) and math.isinf(value):
        return None if kind is Kind.LIMIT and value > 0 else infinity_text(kind, value)
    return value


def _figure(figure: Figure) -> dict[str, Value]:
    value = _value(figure.value, figure.kind)
    return {"label": figure.label, "value": value, "kind": figure.kind, "note": figure.note}


def _table(table: Table) -> dict[str, Any]:
    kinds = [column.kind for column in table.columns]
    return {
        "title": table.title,
        "note": table.note,
        "columns": [column.name for column in table.columns],
        "kinds": kinds,
        "rows": [list(map(_value, row, kinds)) for row in table.rows],
    }


def _laid_out(item: Any, indent: str = "") -> str:
    """A line for each row of a table, so that two results can be read and compared."""
    inner = indent + "  "
    if isinstance(item, dict) and any(isinstance(value, dict | list) for value in item.values()):
        lines = [f"{inner}{_laid_out(key)}: {_laid_out(value, inner)}" for key, value in item.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(item, list) and item and isinstance(item[0], dict | list):
        return "[\n" + ",\n".join(inner + _laid_out(value, inner) for value in item) + f"\n{indent}]"
    return json.dumps(item, ensure_ascii=False, allow_nan=False)

"""How an answer moves when its inputs are a little wrong, or its listing is drawn again."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from xlrisk.errors import InputError, caution, collecting_warnings, warn
from xlrisk.losses import LossData
from xlrisk.solution import Column, Kind, Section, Table, Value

SHOCK = 0.1
_FEWEST_SAMPLES, _MOST_SAMPLES = 40, 200
_CELLS_RESAMPLED = 2e7
_MOST_ATTACHMENTS = 5
_SEED = 1979
_PERCENTILES = {"5th percentile": 0.05, "Median": 0.5, "95th percentile": 0.95}


def shocks(what: str) -> dict[str, float]:
    """The two cases of an input being off, by label, with the factor on the input."""
    return {f"{what} {SHOCK:.0%} lower": 1 - SHOCK, f"{what} {SHOCK:.0%} higher": 1 + SHOCK}


def sensitivity_table(
    columns: Sequence[Column], cases: Mapping[str, Callable[[], Sequence[Value]]], note: str
) -> Table:
    """A row for each case, which is solved afresh and gives a value for each of `columns`."""
    rows = []
    for label, solve in cases.items():
        try:
            # The proposal carries the real deal's warnings; a variant's would only repeat or mislead.
            with collecting_warnings():
                rows.append([label, *solve()])
        except InputError as error:
            warn(f"The case '{label}' has no answer. {error.problems[0].reason}")
    columns = [Column("Case", Kind.TEXT), *columns]
    return Table("If the inputs are off", columns, rows, Section.SENSITIVITY, note)


def sample_count(cells: float) -> int:
    """A long listing is resampled fewer times: each solve is dearer, and the spread is smaller."""
    return int(np.clip(_CELLS_RESAMPLED / cells, _FEWEST_SAMPLES, _MOST_SAMPLES))


def bootstrap_table(
    columns: Sequence[Column],
    losses: LossData,
    solve: Callable[[LossData], Sequence[float]],
    note: str,
    samples: int,
) -> Table | None:
    """Percentiles of each of `columns` over seeded resamples; None unless the losses are a listing."""
    if losses.resample is None:
        return None
    rng, results, reason = np.random.default_rng(_SEED), [], ""
    for _ in range(samples):
        try:
            with collecting_warnings():
                results.append(solve(losses.resample(rng)))
        except InputError as error:
            reason = error.problems[0].reason
    if reason:
        warn(
            caution(
                f"{samples - len(results)} of the {samples} resampled listings have no answer, so the "
                f"listing is less certain than any percentiles show. {reason}",
                "The loss record is thin: a slightly different one would often have given no answer.",
            )
        )
    if len(results) < samples / 2:
        return None
    # Order statistics, not interpolation: a result may be infinite.
    levels = np.quantile(results, list(_PERCENTILES.values()), axis=0, method="inverted_cdf")
    return Table(
        "If the listing had come out differently",
        [Column("Over the samples", Kind.TEXT), *columns],
        [[label, *row] for label, row in zip(_PERCENTILES, levels, strict=True)],
        Section.SENSITIVITY,
        f"The listing was drawn again {samples} times, from a fixed seed, and solved each "
        f"time. Each column is ranked on its own. {note}",
    )


def narrowed(name: str, table: Table, count: int) -> dict[str, Table]:
    """A table whose `count` boundaries follow its first column. Of many, only a spread is printed."""
    if count <= _MOST_ATTACHMENTS:
        return {name: table}
    spread = np.linspace(1, count, _MOST_ATTACHMENTS).round().astype(int).tolist()
    kept = [0, *spread, *range(count + 1, len(table.columns))]
    shown = replace(
        table,
        columns=[table.columns[i] for i in kept],
        rows=[[row[i] for i in kept] for row in table.rows],
        note=f"{table.note} {_MOST_ATTACHMENTS} of the {count} boundaries are shown; the workbook has all.",
    )
    return {name: replace(table, title=f"{table.title}, in full", printed=False), f"{name}_brief": shown}

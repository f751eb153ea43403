"""What a proposal says about itself, in the same words in the PDF and in the workbook."""

import math
import re

from xlrisk import __version__
from xlrisk.report.formats import AMOUNTS
from xlrisk.solution import (
    Bars,
    Chart,
    Column,
    Cover,
    Curves,
    Figure,
    Kind,
    Proposal,
    Section,
    Table,
    Tower,
    Value,
)

CHECKS_NOTE = (
    "Each condition was recomputed from the answer, not taken from the solver. The residual is how "
    "far the answer is from meeting it. An answer that fails a check is never issued."
)
LIMITS = (
    "The figures follow from the data and assumptions as submitted, which were not audited. Actual losses "
    "will differ from modelled ones, and may do so widely.",
    "This is a proposal for discussion. It binds no cover, and is not a contract wording or a statement of "
    "actuarial opinion.",
)
_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)


def internal_notice(attached: bool) -> str:
    carried = (
        ", and the whole submission is attached to it, with any sheets that were not read" if attached else ""
    )
    return f"Not for sending: this record states every party's loads or tolerance{carried}."


def money_unit(cover: Cover) -> str:
    """Such as "USD thousands", or nothing if the submission names neither."""
    return f"{cover.currency} {cover.units}".strip()


def unit_note(table: Table, cover: Cover) -> str:
    has_money = any(column.kind in AMOUNTS for column in table.columns)
    return f"Amounts in {money_unit(cover)}" if has_money and money_unit(cover) else ""


def shows_money(chart: Chart) -> bool:
    match chart:
        case Curves(x=x, y=y):
            return x.kind in AMOUNTS or y.kind in AMOUNTS
        case Bars(axis=axis):
            return axis.kind in AMOUNTS
    return isinstance(chart, Tower)


def infinity_note(table: Table) -> str:
    money = [n for n, column in enumerate(table.columns) if column.kind is Kind.MONEY]
    if any(row[n] in (math.inf, -math.inf) for row in table.rows for n in money):
        return "Infinite: the largest losses weigh too heavily for the figure to have a finite value."
    return ""


def particulars(cover: Cover) -> list[Figure]:
    """Whom and what period the proposal is for."""
    start, end = _in_words(cover.period_from), _in_words(cover.period_to)
    period = f"{start} to {end}" if start and end else (start and f"From {start}") or (end and f"To {end}")
    return _given(
        {
            "Client": cover.client,
            "Period": period,
            "Currency" if not cover.units else "Amounts in": money_unit(cover),
            "Prepared by": cover.prepared_by,
        }
    )


def reliances(cover: Cover) -> list[Figure]:
    """The purpose, the data relied on, and who set the assumptions, as far as the submission says."""
    return _given(
        {
            "Purpose": cover.purpose,
            "Data relied on": cover.data_source,
            "Date of the data": _in_words(cover.data_date),
            "Assumptions set by": cover.assumptions_by,
            "Notes": cover.notes,
        }
    )


def audit_trail(proposal: Proposal) -> list[Figure]:
    """What someone needs to get this answer again."""
    trail = [Figure("Computed by", f"xlrisk {__version__}, model {proposal.solution.model}")]
    for label, source in (("Submission", proposal.source), ("Loss listing", proposal.listing)):
        if source:
            fingerprint = f"SHA-256 {source.sha256}"
            trail.append(
                Figure(label, source.file, note=fingerprint) if source.file else Figure(label, fingerprint)
            )
    return trail


def checks_table(proposal: Proposal) -> Table:
    columns = [
        Column("Condition", Kind.TEXT),
        Column("Residual", Kind.NUMBER),
        Column("Allowed", Kind.NUMBER),
        Column("Result", Kind.TEXT),
    ]
    # A Solution cannot be made with a failed check.
    rows: list[list[Value]] = [
        [check.name, float(f"{check.residual:.2g}"), float(f"{check.tolerance:.2g}"), "Passed"]
        for check in proposal.solution.checks
    ]
    return Table("Checks", columns, rows, Section.DATA, CHECKS_NOTE)


def _in_words(text: str) -> str:
    """2027-01-31 as 31 January 2027, whatever the machine's language. Other text is left alone."""
    match = re.fullmatch(r"(\d{4})-(0[1-9]|1[0-2])-(\d\d)", text)
    return f"{int(match[3])} {_MONTHS[int(match[2]) - 1]} {match[1]}" if match else text


def _given(values: dict[str, str]) -> list[Figure]:
    return [Figure(label, value) for label, value in values.items() if value]

"""What a proposal says about itself, in the same words in the PDF and in the workbook."""

from xlrisk import __version__
from xlrisk.report.formats import AMOUNTS
from xlrisk.solution import Column, Cover, Figure, Kind, Proposal, Section, Table

CHECKS_NOTE = (
    "Each condition was recomputed from the answer, apart from the method that found it. The residual is how "
    "far the answer is from meeting it. An answer that fails a check is never issued."
)


def money_unit(cover: Cover) -> str:
    """Such as "USD thousands", or nothing if the submission names neither."""
    return f"{cover.currency} {cover.units}".strip()


def unit_note(table: Table, cover: Cover) -> str:
    has_money = any(column.kind in AMOUNTS for column in table.columns)
    return f"Amounts in {money_unit(cover)}" if has_money and money_unit(cover) else ""


def particulars(cover: Cover) -> list[Figure]:
    """Whom and what period the proposal is for."""
    if cover.period_from and cover.period_to:
        period = f"{cover.period_from} to {cover.period_to}"
    elif cover.period_to:
        period = f"To {cover.period_to}"
    else:
        period = cover.period_from and f"From {cover.period_from}"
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
            "Date of the data": cover.data_date,
            "Assumptions set by": cover.assumptions_by,
            "Notes": cover.notes,
        }
    )


def audit_trail(proposal: Proposal) -> list[Figure]:
    """What someone needs to get this answer again."""
    trail = [Figure("Computed by", f"xlrisk {__version__}, model {proposal.solution.model}")]
    for label, source in (("Submission", proposal.source), ("Loss listing", proposal.listing)):
        if source:
            trail.append(Figure(label, source.file, note=f"SHA-256 {source.sha256}"))
    return trail


def checks_table(proposal: Proposal) -> Table:
    columns = [
        Column("Condition", Kind.TEXT),
        Column("Residual", Kind.NUMBER),
        Column("Allowed", Kind.NUMBER),
        Column("Result", Kind.TEXT),
    ]
    # A Solution cannot be made with a failed check.
    rows = [[check.name, check.residual, check.tolerance, "Passed"] for check in proposal.solution.checks]
    return Table("Checks", columns, rows, Section.DATA, CHECKS_NOTE)


def _given(values: dict[str, str]) -> list[Figure]:
    return [Figure(label, value) for label, value in values.items() if value]

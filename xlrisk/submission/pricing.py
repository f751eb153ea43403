"""Layers with annual terms, priced on a submission's losses beside whatever its model answers."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from xlrisk.errors import InputError, Problems, blaming
from xlrisk.losses import Binomial, claim_count
from xlrisk.solution import Section, Solution
from xlrisk.submission import fields
from xlrisk.submission.form import Deal
from xlrisk.submission.schedules import placing, read_schedule
from xlrisk.submission.sheet import Sheet
from xlrisk.submission.sources import LossSource
from xlrisk.treaty.exposure import Exposure
from xlrisk.wording import amount

if TYPE_CHECKING:
    from xlrisk.treaty.annual import AnnualLayer


@dataclass(frozen=True)
class Pricing:
    sheet: str
    names: list[str]
    layers: list["AnnualLayer"]
    losses: LossSource

    def exposure(self, deal: Deal) -> Exposure:
        """What the layers apply to. A deal that has its own view of the claims, with trend and limit, gives it."""
        data, listed = self.losses.data, self.losses.listed
        if data is None:
            raise InputError(
                "Layers can only be priced on losses. Give some, or empty this sheet.", self.sheet
            )
        exposure: Exposure | None = getattr(deal, "claim_exposure", None)
        if exposure is not None:
            if (
                exposure.expected_claims is not None
                and data.expected_claims is None
                and getattr(deal, "expected_claims", None) is None
            ):
                raise InputError(
                    "Annual terms need the number of claims. Enter Expected claims on Submission.", self.sheet
                )
            return exposure
        if listed and listed.claims:
            return listed.claims()
        return Exposure(data.total, data.per, data.expected_claims, data.variance_to_mean or 1.0)

    def added_to(self, solution: Solution, deal: Deal) -> Solution:
        from xlrisk.treaty.annual import price_table

        exposure = self.exposure(deal)
        with blaming(self.sheet):
            if exposure.expected_claims is None:
                count: Any = Binomial(1, 1.0)
                basis = f"The layers apply to the whole loss of one {exposure.per}."
            else:
                count = claim_count(exposure.expected_claims, exposure.variance_to_mean)
                basis = (
                    f"The layers apply to each {exposure.per}. There are {amount(exposure.expected_claims)} a year, "
                    f"with a variance to mean of {amount(exposure.variance_to_mean)}."
                )
            table = price_table(self.layers, count, exposure.loss)
        table = replace(table, note=f"{basis} {table.note}".strip(), section=Section.COMPARISON)
        return replace(solution, tables={**solution.tables, "priced_layers": table})


def read_pricing(sheet: Sheet, losses: LossSource, problems: Problems) -> Pricing | None:
    from xlrisk.treaty.annual import AnnualLayer, parse_reinstatements

    before = len(problems.found)
    schedule = read_schedule(sheet, fields.PRICING, problems)
    if len(problems.found) > before:
        return None
    layers = []
    for index, row in enumerate(zip(*schedule.columns.values(), strict=True)):
        terms = dict(zip(schedule.columns, row, strict=True))
        with placing(schedule.grid, "reinstatements", index):
            typed = terms["reinstatements"]
            reinstatements = None if typed is None else parse_reinstatements(typed)
            with placing(schedule.grid, "limit", index):
                deductible, annual_limit = terms["annual_deductible"] or 0.0, terms["annual_limit"]
                layers.append(
                    AnnualLayer(terms["limit"], terms["attachment"], deductible, annual_limit, reinstatements)
                )
    return Pricing(sheet.name, schedule.columns["name"], layers, losses) if layers else None

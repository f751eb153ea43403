"""Layers with annual terms, priced on a submission's losses beside whatever its model answers."""

from dataclasses import dataclass, replace

from xlrisk.errors import InputError, Problems, placed
from xlrisk.losses import Binomial, Count, claim_count
from xlrisk.sheets.sheet import Sheet
from xlrisk.solution import Solution
from xlrisk.submission.forms import common
from xlrisk.submission.forms.form import Deal
from xlrisk.submission.loss_source import LossSource
from xlrisk.submission.readers.schedules import placing, read_schedule
from xlrisk.treaty.annual import AnnualLayer, parse_reinstatements, price_table
from xlrisk.treaty.exposure import Exposure
from xlrisk.wording import amount


@dataclass(frozen=True)
class LayersToPrice:
    sheet: str
    names: list[str | None]
    layers: list[AnnualLayer]

    def exposure(self, deal: Deal, losses: LossSource) -> Exposure:
        """What the layers apply to. A deal that trends and limits its claims gives them itself."""
        data = losses.data
        if data is None:
            raise InputError(
                "Layers can only be priced on losses. Give some, or empty the sheet.", self.sheet
            )
        own: Exposure | None = getattr(deal, "claim_exposure", None)
        if own is None and losses.listed and losses.listed.claims:
            return losses.listed.claims()
        if own is None:
            return Exposure(data.total, data.per, data.expected_claims, data.variance_to_mean or 1.0)
        if own.expected_claims and not (data.expected_claims or getattr(deal, "expected_claims", None)):
            raise InputError(
                "Annual terms need the number of claims. Enter Expected claims on Submission.", self.sheet
            )
        return own

    def added_to(self, solution: Solution, exposure: Exposure) -> Solution:
        with placed(self.sheet):
            count: Count = Binomial(1, 1.0)
            basis = f"The layers apply to the whole loss of one {exposure.per}."
            if exposure.expected_claims is not None:
                count = claim_count(exposure.expected_claims, exposure.variance_to_mean)
                basis = (
                    f"The layers apply to each {exposure.per}. There are "
                    f"{amount(exposure.expected_claims)} a "
                    f"year, with a variance to mean of {amount(exposure.variance_to_mean)}."
                )
            table = price_table(self.layers, count, exposure.loss)
        rows = [
            [f"{name}: {terms}" if name else terms, *figures]
            for name, (terms, *figures) in zip(self.names, table.rows, strict=True)
        ]
        table = replace(table, rows=rows, note=f"{basis} {table.note}")
        return replace(solution, tables={**solution.tables, "priced_layers": table})


def read_pricing(sheet: Sheet, problems: Problems) -> LayersToPrice | None:
    before = len(problems.found)
    schedule = read_schedule(sheet, common.PRICING, problems)
    if len(problems.found) > before:
        return None
    layers = []
    for index in range(len(schedule.table.rows)):
        terms = {key: column[index] for key, column in schedule.columns.items() if key != "name"}
        with placing(schedule.table, "reinstatements", index):
            terms["reinstatements"] = terms["reinstatements"] and parse_reinstatements(
                terms["reinstatements"]
            )
            layers.append(AnnualLayer(**{key: value for key, value in terms.items() if value is not None}))
    return LayersToPrice(sheet.name, schedule.columns["name"], layers) if layers else None

"""The model held against what happened: each layer's burning cost, expected loss and exposure rate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from xlrisk.errors import caution, warn
from xlrisk.experience.adjust import warn_of_small_claims
from xlrisk.experience.claims import Experience
from xlrisk.experience.outcomes import has_several, year_totals
from xlrisk.experience.reading import Reading
from xlrisk.experience.reconciliation import as_if
from xlrisk.losses.history import History
from xlrisk.losses.numerics import binned
from xlrisk.solution import Axis, Bars, Column, Kind, Section, Table, Value
from xlrisk.treaty.exposure import Exposure
from xlrisk.treaty.metrics import cover_text
from xlrisk.wording import amount, listed

_UNLIKELY = 0.025  # on either side
_MATERIAL = 0.05
_MOSTLY_UNSEEN = 2.0
_MOST_PRINTED = 15
_CLAIMS_TO_SHOW_A_FLOOR = 20
_YEARS_TO_SHOW_A_SPREAD = 5
_ORDINARY_CLAIMS = 0.95
_WIDER = 1.5  # in standard deviation


@dataclass(frozen=True)
class Tested:
    """A layer, before any annual terms, and the model's losses that it applies to."""

    bottom: float
    top: float
    exposure: Exposure
    ceded: bool = True

    @property
    def per_claim(self) -> bool:
        return self.exposure.expected_claims is not None

    @property
    def name(self) -> str:
        return "All losses" if (self.bottom, self.top) == (0, math.inf) else cover_text(self.bottom, self.top)

    @property
    def expected(self) -> float:
        return self.exposure.frequency * float(self.exposure.loss.layer_moment(self.bottom, self.top))


def burning_by_year(history: History, bottom: float, top: float) -> np.ndarray:
    """Each year's developed losses to a layer on each claim."""
    losses = np.clip(history.amounts.sum(axis=1) - bottom, 0, top - bottom)
    totals = binned(history.years, losses, len(history.lengths))
    return totals * history.volumes.total().development[:, 0] if history.volumes else totals


def _years_seen(history: History) -> float:
    """How many years of the coming book the listing amounts to."""
    if history.volumes is None:
        return history.count
    volumes = history.volumes.total()
    return float(history.lengths @ volumes.exposures[:, 0] / volumes.coming[0])


@dataclass(frozen=True, eq=False)
class BackTest:
    experience: Experience | None
    reading: Reading

    def _burnt(self, layer: Tested) -> tuple[float, float, float] | None:
        """The burning cost, the years that it rests on and the largest outcome, if the listing tells."""
        if self.experience is None or self.experience.listing.rates is not None:
            return None
        listing, data = self.experience.listing, self.experience.data
        history = self.experience.record
        outcomes, chances = self.experience.paid.sum(axis=1), listing.probabilities
        if layer.per_claim and history:
            yearly, years = burning_by_year(history, layer.bottom, layer.top), _years_seen(history)
            cost = yearly.sum() / years if history.chances is None else yearly @ history.chances
            return float(cost), years, float(outcomes.max())
        seen, times = float(len(outcomes)), 1.0
        if layer.per_claim:
            times = data.expected_claims or layer.exposure.frequency
        elif history and layer.exposure.per == "year":
            outcomes, chances = year_totals(history, has_several(history)).sum(axis=1), history.chances
            seen = max(history.count, len(outcomes))
            if history.volumes:  # as they were, and not at the level that the model takes
                sizes = history.lengths * history.volumes.total().exposures[:, 0]
                outcomes, chances = as_if(history), sizes / sizes.sum()
        elif data.per == "claim" and layer.exposure.per == "year":
            return None
        losses = np.clip(outcomes - layer.bottom, 0, layer.top - layer.bottom)
        mean = losses.sum() / seen if chances is None else losses @ chances
        return times * float(mean), seen / times, float(outcomes.max())

    def _chance(self, layer: Tested, burnt: float, years: float) -> float:
        """That the model would burn as far from its mean, by the Poisson total with the same two moments."""
        exposure, expected = layer.exposure, layer.expected
        if abs(burnt - expected) <= _MATERIAL * min(burnt, expected):
            return 1.0
        if not expected:
            return 0.0
        mean = expected / exposure.frequency
        variance = float(exposure.loss.layer_moment(layer.bottom, layer.top, 2)) - mean**2
        # A count that is the listing's own cannot stray from it.
        if self.reading.expected_claims is not None or self.reading.exposure_history is not None:
            variance += exposure.dispersion * mean**2
        if not variance < math.inf:
            return 1.0
        unit = max(variance / mean, 1e-9 * mean)
        due, came = expected * years / unit, burnt * years / unit
        return float(special.gammainc(came, due) if came > due else special.gammaincc(came + 1, due))

    def _is_off(self, layer: Tested, burnt: float, years: float, largest: float) -> bool:
        """A heavy tail's variance can excuse any gap, so the part that the listing reaches is tested too."""
        reached = [replace(layer, top=largest)] if layer.bottom < largest < layer.top else []
        return any(self._chance(each, burnt, years) < _UNLIKELY for each in (layer, *reached))

    def _exposure_rated(self, layer: Tested) -> float | None:
        profile, factor = self.reading.profile, 1 + (self.reading.trend or 0)
        if profile is None or not (layer.per_claim or (layer.bottom, layer.top) == (0, math.inf)):
            return None
        top = min(layer.top, self.reading.policy_limit or math.inf)
        return factor * profile.layer_loss(min(layer.bottom, top) / factor, top / factor)

    def table(self, layers: Sequence[Tested]) -> Table | None:
        """Warns of each layer whose gap is beyond sampling error. None if there is nothing to compare."""
        rows: list[list[Value]] = []
        gaps = []
        for layer in layers:
            burnt, rated = self._burnt(layer), self._exposure_rated(layer)
            if burnt is None and rated is None:
                continue
            off = burnt is not None and self._is_off(layer, *burnt)
            basis = f"per {layer.exposure.per}" if layer.per_claim else "aggregate"
            verdict = None if burnt is None else "No" if off else "Yes"
            rows.append([layer.name, basis, burnt and burnt[0], layer.expected, verdict, rated])
            if burnt and off:
                gaps.append(f"{layer.name} burns at {amount(burnt[0])} against {amount(layer.expected)}")
            elif burnt and layer.name == "All losses" and layer.expected > _MOSTLY_UNSEEN * burnt[0]:
                warn(
                    caution(
                        f"The model's expected loss is {amount(layer.expected)}, and the listing burns at "
                        f"{amount(burnt[0])}. Most of the price is for losses larger than any listed, and "
                        "rests on the tail alone. Check the fit, and enter any Policy limit.",
                        f"The expected loss of {amount(layer.expected)} is mostly for claims larger than "
                        f"any so far. Past years averaged {amount(burnt[0])}.",
                        grave=True,
                    )
                )
        if gaps:
            warn(
                caution(
                    f"The model's expected loss is further from the burning cost than chance explains: "
                    f"{listed(gaps, most=4)}. Check the fit, the limits and the number of claims.",
                    f"The model does not agree with past experience: {listed(gaps, most=2)}.",
                    grave=True,
                )
            )
        if not rows:
            return None
        columns = [
            Column("Layer", Kind.TEXT),
            Column("Basis", Kind.TEXT),
            Column("Burning cost", Kind.MONEY),
            Column("Expected loss", Kind.MONEY),
            Column("Within sampling error", Kind.TEXT),
            Column("Exposure rated", Kind.MONEY),
        ]
        shown = [index for index in range(len(columns)) if any(row[index] is not None for row in rows)]
        note = f"Per {layers[0].exposure.period}, before any annual terms. The expected loss is the model's."
        if 2 in shown:
            note += (
                " The burning cost is what the listed losses would have cost the layer, brought to the same "
                "prices, limits and exposure. Sampling error is the range that holds 95% of such listings."
            )
        if 5 in shown:
            note += " Exposure rated is the expected loss by the risk profile."
        rows = [[row[index] for index in shown] for row in rows]
        return Table(
            "Back-test", [columns[i] for i in shown], rows, Section.DATA, note, len(rows) <= _MOST_PRINTED
        )

    def warn_of_unlisted(self, layers: Sequence[Tested]) -> None:
        """Warn of a boundary among claims so small that the listing does not hold them."""
        if self.experience is None:
            return
        listing = self.experience.listing
        if self.reading.per_claim and not all(layer.per_claim for layer in layers):
            warn_of_small_claims(listing, self.reading)
        floor, what = listing.complete_from, "the reporting threshold"
        if not floor and len(listing) >= _CLAIMS_TO_SHOW_A_FLOOR and listing.calendar:
            floor, what = float(listing.amounts.sum(axis=1).min()), "the smallest listed claim"
        floor *= 1 + (self.reading.trend or 0)
        edges = {edge for layer in layers if layer.per_claim for edge in (layer.bottom, layer.top)}
        ground = [0.0] * any(each.per_claim and each.ceded and not each.bottom for each in layers)
        if low := ground * bool(listing.complete_from) + sorted(edge for edge in edges if 0 < edge < floor):
            warn(
                caution(
                    f"The boundary at {listed(list(map(amount, low)))} lies below {what}, {amount(floor)}. "
                    "Smaller claims are not in the listing, so the layers below that amount are not priced: "
                    "they would be hit more often than shown. List the smaller claims too.",
                    f"Claims below {amount(floor)} are not in the data, so cover below that amount is "
                    "underpriced.",
                    grave=True,
                )
            )

    def warn_of_spread(self, claims: Exposure) -> None:
        """Warn if the years differ more than years of independent claims do, as when claims grow in size.

        Both sides are cut at a high claim, so that one great loss cannot pass for a difference between years.
        """
        history = self.experience and self.experience.record
        if not history or history.simulated or history.chances is not None or not has_several(history):
            return
        sizes = history.amounts.sum(axis=1)
        cut, whole = float(np.quantile(sizes, _ORDINARY_CLAIMS)), history.lengths == 1
        cuts = replace(history, amounts=np.minimum(sizes, cut)[:, None], owners=None)
        totals, weights = cuts.by_party()[:, 0], np.ones(len(whole))
        if history.volumes:
            volumes = history.volumes.total()
            totals, weights = (
                as_if(cuts),
                volumes.exposures[:, 0] / volumes.development[:, 0] / volumes.coming[0],
            )
        mean, square = (float(claims.loss.lev(cut, order)) for order in (1, 2))
        variance = claims.frequency * (square + (claims.dispersion - 1) * mean**2)
        totals, weights, freedom = totals[whole], weights[whole], int(whole.sum()) - 1
        if freedom < _YEARS_TO_SHOW_A_SPREAD - 1 or not variance > 0:
            return
        ratio = float(weights @ (totals - np.average(totals, weights=weights)) ** 2) / freedom / variance
        if ratio < _WIDER**2 or special.chdtrc(freedom, ratio * freedom) > _UNLIKELY / 5:
            return
        counts = np.bincount(history.years, minlength=len(whole))
        first, last = np.flatnonzero(counts)[[0, -1]]
        start, end = (
            f"{amount(sizes[history.years == year].mean())} in {history.names[year]}"
            for year in (first, last)
        )
        seen = (
            f"The listed years vary {math.sqrt(ratio):.1f} times as much as the model's, so a "
            "bad year may be much worse than shown."
        )
        warn(
            caution(
                f"{seen} The average claim was {start} and {end}. Check Claims inflation, and leave out or "
                "develop years that are not final.",
                seen,
                grave=True,
            )
        )


def comparison_chart(table: Table) -> Bars | None:
    """Of the layers above the ground, which the whole loss would dwarf."""
    rows = [row for row in table.rows if str(row[0]) != "All losses" and not str(row[0]).endswith(" xs 0")]
    values = {
        column.name: [float(row[index] or 0) for row in rows]
        for index, column in enumerate(table.columns)
        if column.kind is Kind.MONEY
    }
    if not 0 < len(rows) <= _MOST_PRINTED or not np.isfinite(list(values.values())).all():
        return None
    note = "The figures of the back-test, for the layers that attach above 0."
    names = [str(row[0]) for row in rows]
    return Bars(
        "What each layer costs, by each method", note, Section.DATA, Axis("Loss", Kind.MONEY), names, values
    )

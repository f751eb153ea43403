"""A per-claim layer with annual terms: an annual deductible, an annual limit and paid reinstatements."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, Problems, blaming, warn
from xlrisk.losses import Count, Loss, compound, layer
from xlrisk.losses.numerics import tidy
from xlrisk.losses.values import amounts_of, non_negative, positive
from xlrisk.solution import Column, Kind, Section, Table
from xlrisk.treaty.metrics import cover_text
from xlrisk.wording import amount, counted, percent

_MOST_REINSTATEMENTS = 1000
_LONGEST_TEXT = 10_000
_HIGHEST_RATE = 5.0
_TERM = re.compile(r"(?:(\d{1,9})\s*(?:@|at|x)\s*|(\d{1,9})\s+(?=free))?(free|\d+\.?\d*\s*%?|\.\d+)")


class Endless(tuple[float, ...]):
    """The prices of reinstatements that never run out: the last price holds for all the rest."""

    __hash__ = tuple.__hash__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Endless) and tuple(self) == tuple(other)

    def __ne__(self, other: object) -> bool:
        return not self == other


@dataclass(frozen=True)
class LayerPrice:
    """A year's figures, at cost: nothing is added for expenses or risk."""

    expected_loss: float
    sd: float
    premium: float
    """What is paid at the start, so that with the reinstatement premiums it meets the expected loss."""
    attachment_chance: float
    """That the layer pays anything in the year."""
    exhaustion_chance: float | None
    """That the annual limit is used up. None where there is no such limit."""

    @property
    def reinstatement_premium(self) -> float:
        """Expected in a year."""
        return self.expected_loss - self.premium


@dataclass(frozen=True, eq=False)
class Settlement:
    """One year's claims in order, with what each recovers and what reinstating it costs."""

    claims: Floats
    in_layer: Floats
    recoveries: Floats
    reinstatement_premiums: Floats
    cover_left: Floats

    @property
    def recovery(self) -> float:
        return float(self.recoveries.sum())

    @property
    def reinstatement_premium(self) -> float:
        return float(self.reinstatement_premiums.sum())

    def table(self) -> Table:
        amounts = self.claims, self.in_layer, self.recoveries, self.reinstatement_premiums
        names = "Claim", "In the layer", "Recovery", "Reinstatement premium"
        return Table(
            "Settlement",
            [*(Column(name, Kind.MONEY, total=True) for name in names), Column("Cover left", Kind.LIMIT)],
            np.column_stack([*amounts, self.cover_left]).tolist(),
            note="One year's claims in the order in which they occurred.",
        )


@dataclass(frozen=True)
class AnnualLayer:
    """`limit` xs `attachment` on each claim.

    The year's first `annual_deductible` of losses to the layer is not paid. `reinstatements` has the price of
    each, as a share of the premium, pro rata to amount: () is none, and None is free up to the annual limit.
    `Endless` ones go on at their last price.
    """

    limit: float
    attachment: float
    annual_deductible: float = 0.0
    annual_limit: float | None = None
    reinstatements: Sequence[float] | None = None

    def __post_init__(self) -> None:
        with Problems() as problems:
            for name in ("limit", "annual_limit"):
                with problems.noting(name):
                    if getattr(self, name) not in (None, math.inf):
                        positive(name, getattr(self, name))
            for name in ("attachment", "annual_deductible"):
                with problems.noting(name):
                    non_negative(name, getattr(self, name))
            if self.reinstatements is not None:
                kind = Endless if self._endless else tuple
                object.__setattr__(self, "reinstatements", kind(map(float, self.reinstatements)))
                self._check_reinstatements(self.reinstatements, problems)
        # Terms are often sums of cells, and a year can meet them exactly.
        for name in ("limit", "attachment", "annual_deductible", "annual_limit"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, tidy(getattr(self, name)))

    def _check_reinstatements(self, rates: Sequence[float], problems: Problems) -> None:
        for index, rate in enumerate(rates):
            if not 0 <= rate <= _HIGHEST_RATE:
                reason = f"A reinstatement costs {percent(rate)} of the premium. Write 100% or 1, not 100."
                problems.add(reason, "reinstatements", index)
        if rates and self.limit == math.inf:
            problems.add("An unlimited layer has nothing to reinstate. Give it a limit.", "reinstatements")
        most = math.inf if self._endless else (len(rates) + 1) * self.limit
        if self.annual_limit is not None and self.annual_limit > most * (1 + 1e-12) > 0:
            problems.add(
                f"The annual limit is {amount(self.annual_limit)}, but the limit and "
                f"{counted(len(rates), 'reinstatement')} give only {amount(most)}. Leave the annual limit "
                "blank, or list every reinstatement, with 0 for a free one.",
                "annual_limit",
            )

    @property
    def _endless(self) -> bool:
        return isinstance(self.reinstatements, Endless)

    @property
    def cover(self) -> float:
        """The most that the layer pays in a year."""
        if self.annual_limit is not None:
            return self.annual_limit
        if self.reinstatements is None or self._endless:
            return math.inf
        return tidy((len(self.reinstatements) + 1) * self.limit)

    @property
    def name(self) -> str:
        return cover_text(self.attachment, self.attachment + self.limit)

    def price(self, count: Count, severity: Loss) -> LayerPrice:
        total = self._before_terms(count, severity)
        paid = layer(total, self.cover, self.annual_deductible)
        if paid.mean == math.inf:
            raise InputError(
                "The layer's expected loss is infinite. Give it a limit or an annual limit.", "limit"
            )
        if not total.highest:
            warn(f"No claim reaches the layer {self.name}. Check that it is in the same unit as the claims.")
        edges, rates = self._reinstated()
        edges = edges + self.annual_deductible
        extra = float(rates @ total.layer_moment(edges[:-1], edges[1:])) / self.limit
        exhausted = float(paid.at_least(self.cover)) if self.cover < math.inf else None
        return LayerPrice(paid.mean, paid.sd, paid.mean / (1 + extra), float(paid.sf(0.0)), exhausted)

    def settle(self, claims: ArrayLike, premium: float = 0.0) -> Settlement:
        """What one year's claims, in order, recover. Reinstatements are priced on `premium`."""
        with blaming("claims"):
            claims = amounts_of(claims, "claim") if np.size(claims) else np.empty(0)
        with blaming("premium"):
            non_negative("premium", premium)
        in_layer = np.clip(claims - self.attachment, 0.0, self.limit)
        so_far = np.clip(np.cumsum(in_layer) - self.annual_deductible, 0.0, self.cover)
        cost = premium * self.reinstatement_share(so_far)
        return Settlement(
            claims, in_layer, np.diff(so_far, prepend=0.0), np.diff(cost, prepend=0.0), self.cover - so_far
        )

    def reinstatement_share(self, recovered: Floats) -> Floats:
        """What it costs to reinstate each of these yearly recoveries, as a share of the premium."""
        edges, rates = self._reinstated()
        return np.clip(recovered[:, None] - edges[:-1], 0, np.diff(edges)) @ rates / self.limit

    def _before_terms(self, count: Count, severity: Loss) -> Loss:
        return compound(count, layer(severity, self.limit, self.attachment))

    def _reinstated(self) -> tuple[Floats, Floats]:
        """The year's recoveries at which each reinstatement begins and ends, and its rate.

        The last limit's worth of cover is never reinstated.
        """
        if not self.reinstatements:
            return np.zeros(1), np.empty(0)
        edges = self.limit * np.arange(len(self.reinstatements) + 1.0)
        edges[-1] = math.inf if self._endless else edges[-1]
        return np.minimum(edges, max(self.cover - self.limit, 0.0)), np.array(self.reinstatements)


def parse_reinstatements(text: str) -> tuple[float, ...] | None:
    """The rates in text such as "2@100%, 1@50%", "100%; 50%" or "1 free". "none" is (), "unlimited" None.

    Text that ends in the likes of "unlimited @ 100%" gives `Endless` rates.
    """
    text = " ".join(text.casefold().split())
    if len(text) > _LONGEST_TEXT:
        raise InputError("The text is too long for reinstatements. Write them as in 2@100%, 1@50%.")
    if text in ("unlimited", "unlimited free"):
        return None
    if text == "free":
        warn("Reinstatements of 'free' were read as one free one. Write 1 free, or unlimited, to be sure.")
    if text in ("none", "nil"):
        return ()
    if re.fullmatch(r"\d+(\.0*)?", text):
        raise InputError(
            f"'{text[:40]}' could be a number of reinstatements or the price of one. Write both, as in "
            "2@100%, or write none."
        )
    rates: list[float] = []
    text, endless = re.subn(r"\bunlimited ?(?:@|at|x)? ?(?=(?:free|[\d.]+ ?%?)$)", "1@", text)
    # A comma between digits is a decimal one, which must not be read as two reinstatements.
    for item in re.split(r"\s*(?:(?:;|(?<!\d),|,(?!\d)|\+|\bthen\b|\band\b)\s*)+", text):
        if not (match := _TERM.fullmatch(item)):
            raise InputError(
                f"'{item[:40]}' is not a reinstatement. Write 1@100%, 2@50%, 1 free, unlimited@100% or none."
            )
        times, price = int(match[1] or match[2] or 1), match[3].replace("free", "0")
        if len(rates) + times > _MOST_REINSTATEMENTS:
            raise InputError(f"There are more than {_MOST_REINSTATEMENTS:,} reinstatements. Give fewer.")
        rates += [float(price.rstrip("% ")) / (100 if price.endswith("%") else 1)] * times
    return Endless(rates) if endless else tuple(rates)


def price_table(layers: Sequence[AnnualLayer], count: Count, severity: Loss) -> Table:
    """A row for each layer."""
    rows = []
    for terms in layers:
        price = terms.price(count, severity)
        on_line = price.premium / terms.limit if terms.limit < math.inf else None
        money = terms.cover, price.expected_loss, price.sd, price.premium, price.reinstatement_premium
        rows.append((terms.name, *money, on_line, price.attachment_chance, price.exhaustion_chance))
    return Table(
        "Layers with annual terms",
        [
            Column("Layer", Kind.TEXT),
            Column("Annual limit", Kind.LIMIT),
            Column("Expected loss", Kind.MONEY),
            Column("Standard deviation", Kind.MONEY),
            Column("Premium", Kind.MONEY),
            Column("Reinstatement premium", Kind.MONEY),
            Column("Rate on line", Kind.SHARE),
            Column("Chance of attaching", Kind.PROBABILITY),
            Column("Chance of exhausting", Kind.PROBABILITY),
        ],
        rows,
        Section.POSITIONS,
        "Per year, after any annual deductible and limit. The premium and the expected reinstatement premium "
        "together meet the expected loss, with nothing for expenses or risk. Reinstatements are pro rata to "
        "amount, not to time.",
    )

"""The size of a claim: as listed, or with a tail that is fitted or taken from a risk profile."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, caution, collecting_warnings, warn
from xlrisk.experience.listing import Listing, check_size
from xlrisk.experience.reading import Reading
from xlrisk.losses import Discrete, Loss, LossData, Scenarios, above, limit, mix, scale
from xlrisk.losses.fitting import Fit, compare, comparison_table, fit, tail_chart, with_fitted_tail
from xlrisk.losses.numerics import binned
from xlrisk.roots import solve_increasing
from xlrisk.solution import Figure, Kind, Section
from xlrisk.wording import amount, counted

FEW_YEARS = 30

_TAIL_FAMILY = "gpd"
_CLEARLY_BETTER = 10  # points of AIC
_MOST_RANKED = 50_000
_MOST_LIMITS = 40
_MOST_SCALE = 1e3
_SLICES, _RAREST_SLICE = 400, 1e-7


def as_listed(
    block: Floats, joint: bool = False, chances: Floats | None = None, widened: bool = False
) -> LossData:
    """Each row of `block` is an outcome. Equally likely ones can be drawn again.

    A resample of a few years varies less than a new run of years would. If `widened`, it has three rows
    fewer, which widens its percentiles about as Student's t widens the normal's.
    """
    data = (
        LossData(portfolio=Scenarios(block, chances)) if joint else LossData(Discrete(block[:, 0], chances))
    )
    if chances is not None:
        return data
    size = max(len(block) - 3, (len(block) + 1) // 2) if widened else len(block)
    return replace(data, resample=lambda rng: as_listed(block[rng.integers(len(block), size=size)], joint))


@dataclass(frozen=True, eq=False)
class Tail:
    threshold: float
    loss: Loss
    """A claim above the threshold, within the limits that such claims have."""
    ground_up: Loss
    fit: Fit | None


def tail_of(listing: Listing, reading: Reading, like: Fit | None = None) -> Tail:
    """A bootstrap sample is fitted `like` the listing that it was drawn from."""
    claims = listing.amounts[:, 0]
    key = "threshold" if reading.profile_above is None else "profile_above"
    threshold = getattr(reading, key)
    if threshold is None:
        threshold = listing.complete_from
    elif threshold < listing.complete_from:
        raise InputError(
            f"The threshold is below the reporting threshold of {amount(listing.complete_from)}. Raise "
            "it, or clear the cell.",
            reading.place(key),
        )
    large, found = claims > threshold, None
    if reading.profile and reading.profile_above is not None:
        size = reading.profile.claims()[1]
        if not large.any() or size.highest <= threshold:
            what = "sum insured in the risk profile" if large.any() else "listed claim"
            raise InputError(f"No {what} is above {amount(threshold)}. Lower it.", reading.place(key))
        loss = above(size, threshold)
    else:
        costly = claims > 0  # a loss of 0 stays as listed, and is no part of any fit
        sizes, limits = claims[costly], _censored_at(listing)[costly]
        own = listing.limits is not None and bool(np.isfinite(listing.limits[large]).all())
        limited = own or (reading.policy_limit or math.inf) < math.inf
        with _placed(reading):
            found = (
                like.again(sizes, limits)
                if like
                else fit(sizes, reading.fit or _TAIL_FAMILY, threshold, limits, limited=limited)
            )
        loss = found.loss
    return Tail(
        threshold, loss if listing.limits is None else _limited(loss, listing.limits[large]), loss, found
    )


def _censored_at(listing: Listing) -> Floats:
    claims = listing.amounts[:, 0]
    return np.where(False if listing.censored is None else listing.censored & (claims > 0), claims, np.inf)


def _limited(loss: Loss, limits: Floats) -> Loss:
    """The loss under each of the limits, as often as it is listed."""
    distinct, counts = np.unique(limits, return_counts=True)
    weights = counts.astype(float)
    if len(distinct) > _MOST_LIMITS:
        # Neighbouring limits are joined into the one that gives their mean loss. The highest stays.
        lower, logs = distinct[:-1], np.log(distinct[:-1])
        band = np.unique(
            ((logs - logs[0]) / np.ptp(logs) * (_MOST_LIMITS - 2)).astype(np.intp), return_inverse=True
        )[1]
        joined = binned(band, weights[:-1], 0)
        means = binned(band, weights[:-1] * loss.lev(lower), 0) / joined
        distinct = np.append(np.interp(means, loss.lev(lower), lower), distinct[-1])
        weights = np.append(joined, weights[-1])
    return mix(weights / weights.sum(), [limit(loss, at) for at in distinct.tolist()])


def _joined(listing: Listing, weights: Floats, tail: Tail, above_it: float) -> Loss:
    """The claims up to the threshold with their weights, and the tail with the weight `above_it`."""
    small = (listing.amounts[:, 0] <= tail.threshold) & (weights > 0)
    if not small.any():
        return tail.loss
    body, below = Discrete.weighted(listing.paid[small, 0], weights[small]), float(weights[small].sum())
    return mix(np.array([below, above_it]) / (below + above_it), [body, tail.loss])


def with_tail(listing: Listing, tail: Tail) -> Loss:
    """The size of any claim."""
    claims = listing.amounts[:, 0]
    if tail.fit is None:
        return _joined(listing, np.ones(len(listing)), tail, float((claims > tail.threshold).sum()))
    # A small claim that is censored at no stated limit passes its weight upwards.
    open_ended = _censored_at(listing)
    if listing.limits is not None:
        open_ended[np.isfinite(listing.limits)] = math.inf
    shown = np.where(claims > tail.threshold, claims, listing.paid[:, 0])
    return with_fitted_tail(shown, replace(tail.fit, loss=tail.loss), open_ended)


def by_owner(listing: Listing, weights: Floats, tail: Tail) -> list[tuple[float, Loss]]:
    """Each party's expected number of claims, and their size.

    Its small claims and its limits are its own. The large claims are too few to tell the parties apart, so
    they are shared out by the number of all claims. With no small claims, the tail is scaled to its mean
    claim.
    """
    claims = listing.amounts[:, 0]
    large = claims > tail.threshold
    share = float(weights[large].sum() / weights.sum())
    found: list[tuple[float, Loss]] = []
    for party in range(listing.parties):
        its = listing.owners == party
        own, size = weights * its, tail.ground_up
        above_it = share * float(own.sum())
        count = float(own[~large].sum()) + above_it
        if not count:
            found.append((0.0, Discrete([0.0])))
            continue
        if tail.fit and tail.threshold <= listing.complete_from and (its & large).any():
            size = scale(size, _own_scale(listing, tail, its & large))
        if listing.limits is not None:
            size = _limited(size, listing.limits[its & large if (its & large).any() else its])
        found.append((count, _joined(listing, own, replace(tail, loss=size), above_it)))
    return found


def _own_scale(listing: Listing, tail: Tail, own: np.ndarray) -> float:
    """The factor on the fit that gives these claims their mean, beside that of all, within their limits."""
    claims, paid = listing.amounts[:, 0], listing.paid[:, 0]
    large = claims > tail.threshold
    if listing.limits is None or math.isinf(tail.loss.mean):
        return float(claims[own].mean() / claims[large].mean())
    limits, counts = np.unique(listing.limits[own], return_counts=True)

    def mean(logs: Floats) -> Floats:
        return np.array([by * (counts @ tail.ground_up.lev(limits / by)) for by in np.exp(logs)]) / own.sum()

    wanted, reach = tail.loss.mean * paid[own].mean() / paid[large].mean(), math.log(_MOST_SCALE)
    return math.exp(solve_increasing(mean, [wanted], -reach, reach)[0])


def one_claim(parties: list[tuple[float, Loss]]) -> Scenarios:
    """Whose the next claim is, and its size. A tail is cut into slices, each at its mean."""
    sizes = [_sliced(loss) for _, loss in parties]
    check_size(sum(len(size.values) for size in sizes), len(parties))
    block = np.vstack(
        [np.outer(size.values, row) for size, row in zip(sizes, np.eye(len(parties)), strict=True)]
    )
    chances = np.concatenate(
        [count * size.probabilities for (count, _), size in zip(parties, sizes, strict=True)]
    )
    return Scenarios(block[chances > 0], chances[chances > 0] / chances.sum())


def _sliced(loss: Loss) -> Discrete:
    if isinstance(loss, Discrete):
        return loss
    if loss.mean == math.inf:
        raise InputError("The fitted tail has an infinite mean, so no premium. Enter a Policy limit.")
    chances = np.union1d(np.geomspace(_RAREST_SLICE, 1, _SLICES), np.linspace(0, 1, _SLICES)[1:])
    starts = loss.isf(chances)
    sums = np.append(0.0, loss.excess(starts) + starts * chances)
    widths = np.diff(chances, prepend=0.0)
    return Discrete.weighted(np.clip(np.diff(sums) / widths, 0, loss.highest), widths)


def with_evidence(data: LossData, listing: Listing, tail: Tail, reading: Reading) -> LossData:
    """The data with what a proposal shows for its tail."""
    if tail.fit is None:
        large = counted(int((listing.amounts[:, 0] > tail.threshold).sum()), "listed claim")
        fact = Figure(
            "Risk profile used above", tail.threshold, Kind.MONEY, f"for the size of the {large} there"
        )
        return replace(data, fitted=True, facts=[fact])
    claims, limits = listing.amounts[:, 0], _censored_at(listing)
    ranking = comparison_table(_ranked(claims, tail.fit, limits, reading))
    return replace(
        data,
        fitted=True,
        facts=_facts(tail.fit),
        tables=[("fits", replace(ranking, section=Section.DATA))],
        charts=[tail_chart(claims, tail.fit, limits)],
    )


@contextmanager
def _placed(reading: Reading) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        problem = error.problems[0]
        by_threshold = reading.fit is None or (problem.argument != "family" and reading.threshold)
        raise type(problem)(problem.reason, reading.place("threshold" if by_threshold else "fit")) from None


def _ranked(claims: Floats, tail: Fit, limits: Floats, reading: Reading) -> list[Fit]:
    if tail.count > _MOST_RANKED:
        return [tail]
    with collecting_warnings():  # the faults of families that were not chosen are no concern of the deal
        fits = compare(claims, tail.threshold, limits)
    if tail.aic - fits[0].aic > _CLEARLY_BETTER:
        warn(
            caution(
                f"{reading.place('fit')}: {fits[0].title} fits the losses clearly better than {tail.title}, "
                f"by {tail.aic - fits[0].aic:,.0f} points of AIC. See the table of families, and the chart "
                "of the fit.",
                "Another curve fits the large claims clearly better than the one used.",
            )
        )
    return fits


def _facts(tail: Fit) -> list[Figure]:
    above = f"above {amount(tail.threshold)}; losses up to that count as listed" if tail.threshold else ""
    return [
        Figure(
            "Fitted family",
            tail.title,
            Kind.TEXT,
            "no fit: taken at the edge of its range" if tail.at_edge else "by maximum likelihood",
        ),
        Figure("Losses fitted", tail.count, Kind.COUNT, above),
        *([Figure("Censored at their limit", tail.censored, Kind.COUNT)] if tail.censored else []),
        *(
            Figure(f"Fitted {name}", value, Kind.NUMBER)
            for name, value in tail.parameters.items()
            if name != "threshold" and not tail.at_edge
        ),
    ]

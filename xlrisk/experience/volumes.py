"""The size of the book in each year of a listing, and in the year to be covered."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats, Indices
from xlrisk.errors import EVERY_READER, Problems, caution, warn
from xlrisk.losses.history import Volumes
from xlrisk.wording import amount

_FACTORS = 0.5, 25.0  # outside these, a factor was typed as 5% or as 105
_MOST_GROWTH = 5.0  # in one year. More is likelier another unit.


def _argument(key: str, row: int | None = None) -> tuple[str, int | None]:
    return key, row


@dataclass(frozen=True, eq=False)
class ExposureHistory:
    """A row for each year, or for each party and year."""

    years: Indices
    exposures: Floats
    development: Floats
    coming: float | None = None
    """The whole book's exposure in the year to be covered."""
    premium: bool = False
    owners: Indices | None = None
    names: Sequence[str] = ()
    """Of the parties, where there are `owners`."""
    coming_by_party: Sequence[float | None] = ()
    place: Callable[..., tuple[str, int | None]] = _argument
    """Given "history_years", "exposures", "development" or "coming", and a row, where a refusal belongs."""

    def __post_init__(self) -> None:
        seen: set[tuple[int, int]] = set()
        with Problems() as problems:
            for row, key in enumerate(zip(self.years.tolist(), self._owners.tolist(), strict=True)):
                factor = self.development[row]
                if key in seen:
                    problems.add(
                        f"{key[0]} is listed twice. Keep one row.", *self.place("history_years", row)
                    )
                seen.add(key)
                if self.exposures[row] < 0:
                    problems.add(
                        "The exposure cannot be negative. Correct it.", *self.place("exposures", row)
                    )
                if not _FACTORS[0] <= factor <= _FACTORS[1]:
                    problems.add(
                        f"The development factor is {factor:.12g}. Enter what the year's reported losses are "
                        "to be multiplied by: 1.05 or 105% for 5% more, and 1 for a year that is final.",
                        *self.place("development", row),
                    )
            if self.coming is not None and not self.coming > 0:
                problems.add("The coming exposure must be above 0. Correct it.", *self.place("coming"))
        if (self.development < 1).any():
            warn(
                f"The development factor of {self.years[self.development.argmin()]} is below 1, which lowers "
                "its losses. If it is the share reported so far, enter 1 divided by it."
            )

    @property
    def _owners(self) -> Indices:
        return np.zeros(len(self.years), dtype=np.intp) if self.owners is None else self.owners

    def volumes(self, years: Indices, hit: np.ndarray) -> Volumes:
        """For these years. `hit` says which had claims, with a column for each party or just one."""
        shape = len(years), max(len(self.names), 1)
        inside = np.flatnonzero(np.isin(self.years, years))
        rows = np.full(shape, -1)
        rows[np.searchsorted(years, self.years[inside]), self._owners[inside]] = inside
        exposures = np.where(rows < 0, 0.0, self.exposures[rows])
        self._refuse_gaps(years, rows, exposures, hit)
        development = np.where(rows < 0, 1.0, self.development[rows])
        volumes = Volumes(exposures, development, self._coming(exposures), self.premium)
        return volumes if hit.shape[1] == shape[1] else volumes.total()

    def _refuse_gaps(self, years: Indices, rows: Indices, exposures: Floats, hit: np.ndarray) -> None:
        # A party that has left, or is yet to join, has neither exposure nor claims.
        lacking = ~exposures.any(axis=1, keepdims=True) & (np.arange(rows.shape[1]) == 0)
        by_party = hit.shape[1] == rows.shape[1] > 1
        with Problems() as problems:
            for year, party in np.argwhere(lacking | (hit & (exposures == 0) & by_party)).tolist():
                whose = f" for {self.names[party]}" if by_party and hit[year, party] else ""
                row = int(rows[year, party])
                problems.add(
                    f"There is no exposure{whose} in {years[year]}, which the listing covers. Enter it, or "
                    "leave that year's claims out.",
                    *(self.place("history_years") if row < 0 else self.place("exposures", row)),
                )

    def _coming(self, exposures: Floats) -> Floats:
        """Each party's own, or else its share of the whole in the last year listed."""
        last = np.zeros(exposures.shape[1])
        latest = self.years == self.years.max()
        last[self._owners[latest]] = self.exposures[latest]
        last = last if last.any() else exposures[-1]
        stated = np.array(self.coming_by_party or [None], dtype=float)
        given = ~np.isnan(stated)
        if self.owners is None:
            total = self.coming or (float(stated.sum()) if given.all() else None)
            coming = last if total is None else np.array([total])
        else:
            total, coming = self.coming, np.where(given, stated, last)
            if total and not given.all() and (rest := last[~np.broadcast_to(given, last.shape)].sum()):
                coming = np.where(given, stated, last * max(total - np.nansum(stated), 0) / rest)
            if total and abs(coming.sum() / total - 1) > 1e-3:
                warn(
                    f"The parties' coming exposures add up to {amount(coming.sum())}, which was used and "
                    f"not {amount(total)}."
                )
        if total is None and not given.all():
            warn(
                caution(
                    f"Where no coming exposure is given, that of {self.years.max()} was used. Enter Coming "
                    "exposure.",
                    f"The book is taken to stay at its size of {self.years.max()}.",
                    readers=EVERY_READER,
                )
            )
        if not 1 / _MOST_GROWTH < coming.sum() / last.sum() < _MOST_GROWTH:
            warn(
                f"The coming exposure is {amount(coming.sum())}, against {amount(last.sum())} in the last "
                "year. Check that both are in one unit."
            )
        return coming

"""Today's programme with what was paid for it, and which of its parties is the buyer."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import caution, warn
from xlrisk.parties import name_key
from xlrisk.treaty.annual import AnnualLayer
from xlrisk.treaty.layers import LayerTable
from xlrisk.wording import listed


@dataclass(frozen=True, eq=False)
class PaidLayers(LayerTable):
    """A layer table with an item for each layer in any of three further lists."""

    premiums: Sequence[float | None] = ()
    """What the reinsurers were paid for their lines, before any reinstatement."""
    rates_on_line: Sequence[float | None] = ()
    """In place of a premium."""
    terms: Sequence[AnnualLayer] = ()


def position_of(name: str | None, names: Sequence[str]) -> int | None:
    keys = [name_key(each) for each in names]
    return keys.index(name_key(name)) if name and name_key(name) in keys else None


def ceded_shares(layers: LayerTable, buyer: str | None) -> Floats:
    """The part of each layer that others took. A buyer who is not named holds most of the lowest layer."""
    own = position_of(buyer, layers.names)
    if own is None:
        own = int(layers.shares[0].argmax())
        if layers.shares[0, own] < 1:
            warn(
                f"{layers.names[own]} is taken as the buyer of the expiring programme. If it is not, enter "
                "the buyer's name beside Client, as it stands on Expiring."
            )
    return np.delete(layers.shares, own, axis=1).sum(axis=1)


def layer_terms(layers: LayerTable) -> Sequence[AnnualLayer]:
    if isinstance(layers, PaidLayers) and layers.terms:
        return layers.terms
    return [AnnualLayer(*span) for span in zip(layers.widths.tolist(), layers.bottoms.tolist(), strict=True)]


def premiums_paid(layers: LayerTable, ceded: Floats) -> Floats | None:
    """What was paid for each layer. None unless that is known for every layer that was `ceded` in part."""
    if not isinstance(layers, PaidLayers):
        return None
    blanks = [None] * len(ceded)
    prices = zip(layers.premiums or blanks, layers.rates_on_line or blanks, strict=True)
    paid = [
        premium if premium is not None or rate is None else rate * width * share
        for (premium, rate), width, share in zip(prices, layers.widths.tolist(), ceded.tolist(), strict=True)
    ]
    if all(premium is None for premium in paid):
        return None
    rows = list(zip((terms.name for terms in layer_terms(layers)), paid, ceded, strict=True))
    if lacking := [name for name, premium, share in rows if share and premium is None]:
        warn(
            caution(
                f"The expiring premiums are not used, since {listed(lacking)} has none. Enter it on "
                "Expiring.",
                "The expiring premiums are not all known, and are not compared.",
            )
        )
        return None
    if kept := [name for name, premium, share in rows if premium and not share]:
        warn(f"The expiring premium of {listed(kept)} is left out, since no reinsurer has a line on it.")
    return np.array([premium if share else 0.0 for _, premium, share in rows])

"""Means and covariances of layers, from which those of any party's position follow."""

from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.treaty.exposure import Exposure


def weighted(amounts: Floats, shares: Floats) -> Floats:
    """Each layer's amount times each share of it, where no share of an infinite amount is nothing."""
    return np.multiply(amounts, shares, out=np.zeros(shares.shape), where=shares > 0)


@dataclass(frozen=True, eq=False)
class LayerMoments:
    """The first two moments of one claim's part in each layer.

    The methods take `shares` with a row for each layer and a column for each position, such as a party's.
    They give figures for the exposure's period.
    """

    exposure: Exposure
    edges: Floats
    first: Floats
    second: Floats

    @classmethod
    def of(cls, exposure: Exposure, edges: Floats) -> "LayerMoments":
        moment, bottoms, tops = exposure.loss.layer_moment, edges[:-1], edges[1:]
        return cls(exposure, edges, moment(bottoms, tops), moment(bottoms, tops, 2))

    def means(self, shares: Floats) -> Floats:
        """Each position's expected loss in each layer."""
        return self.exposure.frequency * weighted(self.first[:, None], shares)

    def covariances(self, shares: Floats) -> Floats:
        """The covariance of a position's part in each layer with its whole. Columns sum to variances."""
        # Only an open top can have an infinite moment; it is set aside and put back.
        wild = np.isinf(self.second)
        first = np.where(wild & np.isinf(self.first), 0, self.first)[:, None] * shares
        widths = (self.edges[1:-1] - self.edges[:-2])[:, None] * shares[:-1]
        product = np.where(wild, 0, self.second)[:, None] * shares**2
        # A claim that reaches a layer has exhausted every layer below it.
        product[1:] += first[1:] * widths.cumsum(axis=0)
        product[:-1] += widths * first[:0:-1].cumsum(axis=0)[::-1]
        product += (self.exposure.dispersion - 1) * first * first.sum(axis=0)
        product[wild[:, None] & (shares > 0)] = np.inf
        return self.exposure.frequency * product

    def variances(self, shares: Floats) -> Floats:
        return np.maximum(self.covariances(shares).sum(axis=0), 0)

"""Weights in fixed point, so that their sums are exact in any order."""

import numpy as np

from ..._arrays import Segments
from ..._types import Array
from .fixed_point import scale_for

# Up to this many observations, each one's weight is rounded, just as for repeated rows. With more,
# that would keep too few digits, so the whole weight of each row is rounded instead.
_MOST_ROUNDED_SINGLY = 2**26


class Weights:
    """The weights of some cells' rows, in a scale where each cell's sum is below 2**62.

    Attributes
    ----------
    each : the weight of one observation of each row.
    whole : the weight of each row with its count, an integer.
    n, total, mean : for each cell, the observations, their weight, and its mean.
    largest : for each cell, the largest weight of an observation over that mean.
    """

    def __init__(
        self, rows: Segments, weights: Array | None, counts: Array | None, weighted: Array
    ) -> None:
        self.rows, self.counts, self.weighted = rows, counts, weighted
        self.n = rows.lengths if counts is None else rows.sum(counts)
        if weights is None:
            self.each = np.ones(rows.ends[-1])
            self.whole = np.ones(rows.ends[-1], np.int64) if counts is None else counts
        else:
            self.each, self.whole = self._rounded(weights, weighted)
        self.total = rows.sum(self.whole)
        self.mean = self.total / self.n
        self.largest = rows.max(self.each) / self.mean

    def positions(self) -> Array:
        """Return K after 0, 1, ..., all the rows of each cell."""
        thresholds, passed = self.rows.thresholds, self.rows.running_sum(self.whole)
        scaled = passed / thresholds.spread(self.total) * thresholds.spread(self.n)
        return np.where(thresholds.spread(self.weighted), scaled, passed)  # Equal ones are exact.

    def repeated(self, terms: Array) -> Array:
        """Multiply each row's term by its count."""
        return terms if self.counts is None else terms * self.counts

    def _rounded(self, weights: Array, weighted: Array) -> tuple[Array, Array]:
        rows = self.rows
        scaled = weights / rows.spread(rows.max(weights))
        scaled *= rows.spread(np.where(weighted, scale_for(rows.sum(self.repeated(scaled))), 1))
        rounded = np.rint(scaled).clip(1)
        whole = self.repeated(rounded.astype(np.int64))
        many = weighted & (self.n > _MOST_ROUNDED_SINGLY)
        if self.counts is None or not many.any():
            return rounded, whole
        by_row = np.rint(scaled * self.counts).clip(1).astype(np.int64)
        in_many = rows.spread(many)
        return np.where(in_many, by_row / self.counts, rounded), np.where(in_many, by_row, whole)


def rounding_error(n: Array, n_rows: Array) -> Array:
    """Return how far ``Weights`` can move a sum of weights of mean 1."""
    roundings = np.where(n > _MOST_ROUNDED_SINGLY, n_rows, n)
    return roundings * (n * 2.0**-60)

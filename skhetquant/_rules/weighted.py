"""What ``"auto"`` takes for L when fixed groups have weights.

The ``beta`` rule counts in units of L, and the paper's interval needs W >= 10 L**2. With the
largest weight w_max for L, one row decides both. But the error of the normal approximation depends
on the weights' third moments. So at a threshold with the tally K and the variance W,

    L_3 = sum of w**3 / sum of w**2
    L   = (W L_3 + w_max**3 / 4) / (W + w_max**2 / 4),  at least W / K and at most w_max

The second line adds one unseen row of the largest weight, with even odds of lying on either side.
Without it, a few heavy rows that all happened to fall on one side would go unnoticed. Where W is 0,
L is w_max, and with equal weights it is 1.

L_3 is over all the rows, so many light rows that lie far from the threshold dilute it. W may then
rest on a handful of heavy rows while L is small, and the paper's interval covered as little as 89%.
So in the choice of that interval, every *heavy* row, of over twice L_3, counts as unseen.
"""

from typing import NamedTuple

import numpy as np

from .._types import Array

HEAVY = 2


class WeightMoments(NamedTuple):
    """What L depends on, beside w_max. Each array is by cell, or by limit once selected."""

    typical: Array  # L_3
    heavy_squares: Array  # The sum of w**2 over the heavy rows.

    def select(self, index: Array) -> "WeightMoments":
        return WeightMoments(self.typical[index], self.heavy_squares[index])


def equal_weights(n_cells: int) -> WeightMoments:
    return WeightMoments(np.ones(n_cells), np.zeros(n_cells))


def local_weight(
    tallied: Array,
    variance: Array,
    typical: Array,
    largest: Array,
    heavy_squares: Array | float = 0,
) -> Array:
    """Return L. ``typical`` is L_3, and ``largest`` is w_max."""
    least = variance / np.where(tallied > 0, tallied, np.inf)
    L = with_unseen_rows(variance, typical, largest, heavy_squares)
    return np.minimum(np.maximum(L, least), largest)


def with_unseen_rows(
    variance: Array, typical: Array, largest: Array, heavy_squares: Array | float = 0
) -> Array:
    """Return L before it is clipped. It falls from w_max to L_3 as W grows."""
    unseen = np.maximum(largest**2, heavy_squares) / 4
    return largest - (largest - typical) * (1 - unseen / (variance + unseen))

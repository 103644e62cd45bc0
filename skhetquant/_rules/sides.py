"""The ``beta`` rule's view of the data, in which every limit is an upper limit.

A lower limit is the upper limit of the mirrored data. So here rows are counted from the bottom for
an upper limit, and from the top for a lower one.
"""

import numpy as np

from .._types import Array
from . import beta, weighted
from .estimate import Estimate
from .sample import Tally


class Sides:
    """The limits that are sought. A method answers for the limits ``i``.

    L is ``max_weight``, unless there is a ``typical_weight``. Then it varies with the threshold.
    """

    def __init__(
        self,
        estimate: Estimate,
        upper: Array,
        max_weight: Array,
        typical_weight: Array | None = None,
    ) -> None:
        self.estimate, self.upper = estimate, upper
        self.max_weight, self.typical_weight = max_weight, typical_weight
        self.sample, self.cell, self.n = estimate.sample, estimate.cell, estimate.n
        self.chance = estimate.chance(upper)
        self.expected = self.n * self.chance
        self.all = np.arange(len(upper))

    def mirror(self, i: Array, tally: Tally) -> Tally:
        """Turn tallies from the bottom into tallies from each limit's own end."""
        n, upper = self.n[i], self.upper[i]
        rows = np.where(upper, tally.rows, n - tally.rows)
        return Tally(rows, np.where(upper, tally.weight, n - tally.weight), tally.variance)

    def before(self, i: Array, rows: Array) -> Tally:
        """Tally the rows strictly before the value that follows ``rows`` rows."""
        infinite = rows == self.n[i]  # After all the rows comes infinity.
        return self._tally(i, np.where(infinite, rows, rows + 1), strict=~infinite)

    def through(self, i: Array, rows: Array) -> Tally:
        """Tally the rows at or before the value that follows ``rows`` rows."""
        return self._tally(i, np.minimum(rows + 1, self.n[i]), strict=False)

    def p_value(self, i: Array, tally: Tally) -> Array:
        K, W, L = tally.weight, tally.variance, self.max_weight[i]
        if self.typical_weight is not None:
            L = weighted.local_weight(K, W, self.typical_weight[i], L)
        return beta.p_value(K, W, self.n[i], self.chance[i], L)

    def rank_after(self, rows: Array) -> Array:
        """Return, for every entry, the usual rank of the value that follows ``rows`` rows."""
        return np.where(self.upper, rows + 1, self.n - rows)

    def _tally(self, i: Array, rank: Array, strict: Array | bool) -> Tally:
        upper = self.upper[i]
        from_bottom = np.where(upper, rank, self.n[i] + 1 - rank)
        strictly_below = np.where(upper, strict, np.logical_not(strict))
        return self.mirror(i, self.sample.tally(self.cell[i], from_bottom, strictly_below))

"""The differences between pairs of places in a grid, with their limits and their p-values."""

from functools import cached_property

import numpy as np

from .._input.options import Level
from .._types import Array, Places
from .difference import difference
from .grid import Grid
from .intervals import Intervals


class Pairs:
    """Differences between places of a grid. Pair i is place ``a[i]`` minus place ``b[i]``.

    Every array here has an entry for each pair. A pair is ``bounded`` if it is ``defined`` and both
    its cells are large enough for limits.
    """

    def __init__(
        self, grid: Grid, a: Places, b: Places, *, relative: bool, defined: Array | bool = True
    ) -> None:
        self.grid = grid
        self.a = a
        self.b = b
        self.relative = relative
        self.differences = difference(grid.values[a], grid.values[b], relative)
        self.differences[np.logical_not(defined)] = np.nan
        self.estimate_a = grid.estimate_of_place[a]
        self.estimate_b = grid.estimate_of_place[b]
        self.bounded = (self.estimate_a >= 0) & (self.estimate_b >= 0) & defined

    def sides(self, i: Array, level: Level, tail: Array | None = None) -> list[Intervals]:
        """Compute the intervals of a and of b that the differences' limits are made from.

        ``i`` chooses among the pairs, and must choose only bounded ones.
        """
        # An upper limit for a - b takes a's upper limit and b's lower one.
        grid = self.grid
        return [
            grid.statistic.intervals(grid.estimate.select(estimates[i]), grid.rule, side, tail)
            for estimates, side in ((self.estimate_a, level), (self.estimate_b, level.mirrored()))
        ]

    def limits_from(self, intervals: Intervals) -> Array:
        """Return each difference's limits, reusing intervals that are already computed.

        ``intervals`` must be two-sided, and be those of all the grid's estimates.
        """
        return self.limits(
            *(intervals.select(of[self.bounded]) for of in (self.estimate_a, self.estimate_b))
        )

    def limits(self, a: Intervals, b: Intervals) -> Array:
        """Return each difference's limits, shaped (2, pairs).

        ``a`` and ``b`` are the intervals of the bounded pairs. The others get limits that say
        nothing.
        """
        least_a, most_a = self.grid.widest(self.a)
        least_b, most_b = self.grid.widest(self.b)
        widest = np.array([least_a - most_b, most_a - least_b])
        if self.relative:
            widest[:] = [[-np.inf], [np.inf]]
        limits = widest.copy()
        if self.bounded.any():
            limits[:, self.bounded] = self.limits_of(np.flatnonzero(self.bounded), a, b)
        return limits.clip(*widest)

    def limits_of(self, i: Array, a: Intervals, b: Intervals) -> tuple[Array, Array]:
        """Return the limits of the bounded pairs at the positions ``i``, given their ``sides``."""
        among_bounded = np.cumsum(self.bounded)[i] - 1
        joint = self.joint[:, among_bounded]
        return self.grid.statistic.difference_limits(a, b, joint, self.relative)

    @cached_property
    def joint(self) -> Array:
        """What the statistic needs to know of both sides, with a column for each bounded pair."""
        a = self.estimate_a[self.bounded]
        b = self.estimate_b[self.bounded]
        return self.grid.statistic.joint(self.grid, a, b, self.relative)


# The p-value of a difference: the least 1 - level at which its interval excludes zero.
#
# It is found by bisection among the numbers of two significant digits. The bisection starts from
# the verdict at the call's own level, so the two always agree.

# 1.0e-10, 1.1e-10, ..., 0.98, 0.99 and 1. The first stands for anything less too.
_CANDIDATES = np.append([np.arange(10, 100) / 10.0**power for power in range(11, 1, -1)], 1)


def find_pvalues(pairs: Pairs, limits: Array, n_comparisons: int) -> Array:
    """Return each pair's p-value, with Bonferroni's correction for ``n_comparisons``.

    ``limits`` are the pairs' limits at the call's own level, with that same correction.
    """
    alpha = 1 - pairs.grid.level.confidence
    low, high = limits
    clear = (low > 0) | (high < 0)
    higher = np.where(clear, low > 0, pairs.differences > 0)
    lower = np.where(clear, high < 0, pairs.differences < 0)

    # For each pair, ``too_small`` points to a candidate that gives no verdict, and ``enough`` to
    # one that does, or else to the last. The bisection moves them until they are neighbours.
    first_from_alpha = _CANDIDATES.searchsorted(alpha * (1 - 1e-9))
    last_up_to_alpha = _CANDIDATES.searchsorted(alpha * (1 + 1e-9)) - 1
    too_small = np.where(clear, -1, last_up_to_alpha)
    enough = np.where(clear, first_from_alpha, len(_CANDIDATES) - 1)
    lower_limit = Level(0, lower=True, upper=False)  # The tail is given apart from the level.
    for side, chosen in (lower_limit, higher), (lower_limit.mirrored(), lower):
        while (i := np.flatnonzero(chosen & pairs.bounded & (enough - too_small > 1))).size:
            middle = (too_small[i] + enough[i]) // 2
            a, b = pairs.sides(i, side, tail=_CANDIDATES[middle] / (2 * n_comparisons))
            low, high = pairs.limits_of(i, a, b)
            excluded = (low > 0) | (high < 0)
            enough[i[excluded]] = middle[excluded]
            too_small[i[~excluded]] = middle[~excluded]
    return np.where(clear, np.minimum(_CANDIDATES[enough], alpha), _CANDIDATES[enough])

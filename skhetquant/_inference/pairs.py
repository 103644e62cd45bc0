"""The differences between pairs of a grid's places."""

from functools import cached_property

import numpy as np

from .._input.options import Level
from .._types import Array
from .correlation import correlations
from .difference import Compared, difference, difference_limits
from .grid import Grid
from .intervals import find_interval


class Pairs:
    """Pair i is place ``a[i]`` minus place ``b[i]``. Every array here is indexed by pair.

    A pair is ``bounded`` if it is ``defined`` and both its cells are large enough for limits.
    """

    def __init__(
        self, grid: Grid, a: Array, b: Array, relative: bool, defined: Array | bool = True
    ) -> None:
        self.grid, self.a, self.b, self.relative = grid, a, b, relative
        self.differences = difference(grid.values[a], grid.values[b], relative)
        self.differences[np.logical_not(defined)] = np.nan
        self._of_a, self._of_b = grid.estimate_of_place[a], grid.estimate_of_place[b]
        self.bounded = (self._of_a >= 0) & (self._of_b >= 0) & defined

    def limits(self, level: Level, interval: Array | None = None) -> Array:
        """Return the lower and upper limits, shaped (2, pairs). If not bounded, they are widest.

        ``interval`` has the two-sided limits of the grid's estimates at that level, if in hand.
        """
        grid = self.grid
        least, most = grid.estimate.WIDEST
        widest = (-np.inf, np.inf) if self.relative else (least - most, most - least)
        limits = np.tile(np.array(widest, float)[:, None], len(self.a))
        if not (i := np.flatnonzero(self.bounded)).size:
            return limits

        def one_side(estimates: Array, level: Level) -> Compared:
            estimate = grid.estimate.select(estimates)
            if interval is not None:
                return Compared(estimate, interval[estimates])
            return Compared(estimate, grid.analysis.interval(estimate, grid.naming, level))

        # An upper limit for a - b takes a's upper limit and b's lower one.
        sides = one_side(self._of_a[i], level), one_side(self._of_b[i], level.mirrored())
        limits[:, i] = self._combine(*sides, i, level, np.full(len(i), level.tail))
        return limits.clip(*widest)

    def exclude_zero(self, i: Array, side: Level, tail: Array) -> Array:
        """Tell whether the limit on that side does, for the bounded pairs ``i`` at their tails."""
        rule, sides = self.grid.analysis.rule, []
        for estimates, level in (self._of_a[i], side), (self._of_b[i], side.mirrored()):
            estimate = self.grid.estimate.select(estimates)
            sides.append(Compared(estimate, find_interval(estimate, rule, level, tail)))
        low, high = self._combine(sides[0], sides[1], i, side, tail)
        return (low > 0) | (high < 0)

    def _combine(
        self, a: Compared, b: Compared, i: Array, level: Level, tail: Array
    ) -> tuple[Array, Array]:
        rule = self.grid.analysis.rule
        return difference_limits(a, b, self._rho[:, i], rule, level, tail, self.relative)

    @cached_property
    def _rho(self) -> Array:
        """The correlation behind the lower and the upper limit, shaped (2, pairs)."""
        grid, i, rho = self.grid, self.bounded, np.zeros((2, len(self.a)))
        groups_recur = grid.analysis.options.sampled and not grid.rows.two_samples
        if grid.rows.n_paired > 1 or groups_recur:
            rho[:, i] = correlations(grid, self._of_a[i], self._of_b[i], grid.analysis.rule)
        return rho

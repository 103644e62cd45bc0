"""Bound the differences between pairs of a grid's places."""

import numpy as np

from .._input.options import Level
from .._types import Array
from .correlation import correlations
from .difference import Compared, difference_limits
from .grid import Grid


def bound_differences(
    grid: Grid, a: Array, b: Array, level: Level, relative: bool, interval: Array | None = None
) -> Array:
    """Return the lower and upper limits of a - b, which are places, shaped (2, differences).

    They tell nothing if a cell is too small. ``interval`` has the limits of the grid's estimates
    at that level, if it is two-sided and they are in hand.
    """
    analysis = grid.analysis
    least, most = grid.estimate.WIDEST
    widest = (-np.inf, np.inf) if relative else (least - most, most - least)
    limits = np.tile(np.array(widest, float)[:, None], len(a))

    known = grid.are_asked(a, b)
    if not known.any():
        return limits
    a, b = grid.entry[a[known]], grid.entry[b[known]]

    def one_side(i: Array, level: Level) -> Compared:
        estimate = grid.estimate.select(i)
        if interval is not None:
            return Compared(estimate, interval[i])
        return Compared(estimate, analysis.interval(estimate, grid.naming, level))

    # An upper limit for a - b takes a's upper limit and b's lower one.
    sides = one_side(a, level), one_side(b, level.mirrored())
    rho = np.zeros((2, len(a)))
    if grid.rows.n_paired > 1 or (analysis.options.sampled and not grid.rows.two_samples):
        rho = correlations(grid, a, b, analysis.rule)
    limits[:, known] = difference_limits(*sides, rho, analysis.rule, level, relative)
    return limits.clip(*widest)

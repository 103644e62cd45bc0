"""The one path of every comparison: set the mix, find rho, and bound each difference.

The *contenders* are the variants, or else the paired columns. A *contest* is among those of one
slice, metric and point.
"""

import numpy as np

from .._input.options import Level
from .._input.rows.common_mix import Mixing, set_common_mix
from .._input.rows.rows import Rows
from .._types import Array
from ..exceptions import _warn
from .analysis import Analysis
from .correlation import correlations
from .difference import Compared, difference_limits
from .grid import Grid


class Comparison:
    """Contenders on a grid. ``contests`` has their places, shaped (contests, contenders).

    With ``own_mixes``, each variant is a population of its own, and keeps its mix.
    """

    def __init__(
        self,
        analysis: Analysis,
        rows: Rows,
        points: Array,
        shares: bool = False,
        own_mixes: bool = False,
    ) -> None:
        options, analysis.log.compares = analysis.options, True
        if rows.origin.boolean and not shares:
            _warn(
                "The values are booleans, whose quantiles are 0 or 1 and hide most differences. "
                "To compare the shares that are true, use rank_shares.",
                UserWarning,
            )
        stratified = rows.grouped and options.group_effects != "random" and options.method != "iid"
        self.mixing: Mixing | None = None
        if rows.variants is not None and stratified:
            rows, self.mixing = set_common_mix(rows, rows.variants, options, own_mixes)
        self.grid = grid = Grid(analysis, rows, points, shares)

        paired, metric, own_slice, variant, point = range(5)
        metrics = rows.n_columns // rows.n_paired
        places = np.arange(grid.size).reshape(rows.n_paired, metrics, *grid.shape[1:])
        by_slice = places.transpose(own_slice, metric, point, paired, variant)
        self.contests = by_slice.reshape(-1, rows.n_paired * rows.n_variants)

    def limits(
        self, a: Array, b: Array, level: Level, relative: bool, interval: Array | None = None
    ) -> Array:
        """Return the lower and upper limits of a - b, which are places, shaped (2, entries).

        They tell nothing if a cell is too small. ``interval`` has the limits of the grid's
        estimates at that level, if it is two-sided and they are in hand.
        """
        grid, analysis = self.grid, self.grid.analysis
        least, most = grid.estimate.WIDEST
        widest = (-np.inf, np.inf) if relative else (least - most, most - least)
        limits = np.tile(np.array(widest, float)[:, None], len(a))

        entry = np.full(grid.size, -1)  # Of each place, among the estimates.
        entry[grid.asked_places] = np.arange(len(grid.asked_places))
        known = (entry[a] >= 0) & (entry[b] >= 0)
        if not known.any():
            return limits
        a, b = entry[a[known]], entry[b[known]]

        def one_side(i: Array, level: Level) -> Compared:
            own = grid.estimate.select(i)
            if interval is not None:
                return Compared(own, interval[i])
            return Compared(own, analysis.interval(own, grid.name, level))

        # An upper limit for a - b takes a's upper limit and b's lower one.
        sides = one_side(a, level), one_side(b, level.mirrored())
        rho = np.zeros((2, len(a)))
        if grid.rows.n_paired > 1 or analysis.options.sampled:
            rho = correlations(grid, a, b, analysis.rule)
        limits[:, known] = difference_limits(*sides, rho, analysis.rule, level, relative)
        return limits.clip(*widest)

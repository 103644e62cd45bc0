"""The one path of every comparison: set the mix, find rho, and bound each difference.

The *contenders* of a contest are its variants, or else the paired columns of one slice.
"""

import numpy as np

from .._design.cells import Cells
from .._design.common_mix import MixReport, set_common_mix
from .._input.options import Level
from .._types import Array
from .._warnings.findings import QuantilesOfBooleans
from .analysis import Analysis
from .correlation import correlations
from .difference import Compared, difference_limits
from .grid import Grid


class Comparison:
    """Contenders on a grid. ``contests`` has their places: a row for each contest and point."""

    def __init__(self, analysis: Analysis, cells: Cells, points: Array, shares: bool) -> None:
        options, rows = analysis.options, cells.rows
        if rows.origin.boolean and not shares:
            analysis.note([QuantilesOfBooleans()])
        stratified = rows.grouped and options.group_effects != "random" and options.method != "iid"
        self.mix_report: MixReport | None = None
        if rows.variants is not None and stratified:
            cells, self.mix_report = set_common_mix(cells)
            analysis.note(self.mix_report.findings)
        self.grid = grid = Grid(analysis, cells, points, shares)

        paired_axis, metric_axis, slice_axis, variant_axis, point_axis = range(5)
        metrics = rows.n_columns // rows.n_paired
        places = np.arange(grid.size).reshape(rows.n_paired, metrics, *grid.shape[1:])
        by_slice = places.transpose(slice_axis, metric_axis, point_axis, paired_axis, variant_axis)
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

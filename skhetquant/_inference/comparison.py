"""The one path of every comparison: set the mix, find rho, and bound each difference.

The *contenders* of a contest are its variants, or else the paired columns of one slice.
"""

import numpy as np

from .._design.cells import Cells
from .._design.common_mix import MixReport, set_common_mix
from .._design.crosstab import Crosstab
from .._design.signs import paired_groups
from .._input.options import Level
from .._types import Array
from .._warnings.findings import QuantilesOfBooleans
from .analysis import Analysis
from .grid import Grid
from .mix_check import check_mix
from .pairs import bound_differences


class Comparison:
    """Contenders on a grid. ``contests`` has their places: a row for each contest and point."""

    def __init__(self, analysis: Analysis, cells: Cells, points: Array, shares: bool) -> None:
        options, rows = analysis.options, cells.rows
        if rows.origin.boolean and not shares:
            analysis.note([QuantilesOfBooleans()])
        self._all_cells = cells
        self.mix_report: MixReport | None = None
        if rows.variants is not None and rows.grouped and options.method != "iid":
            if options.group_effects != "random":
                cells, self.mix_report = set_common_mix(cells)
                analysis.note(self.mix_report.findings)
            if options.sampled:  # Their gaps are not made up for by any mix.
                groups = Crosstab(cells, cells.groups)
                analysis.note(paired_groups(cells, groups, np.ones(groups.shape[0], bool)))
        self.grid = grid = Grid(analysis, cells, points, shares)

        paired_axis, metric_axis, slice_axis, variant_axis, point_axis = range(5)
        metrics = rows.n_columns // rows.n_paired
        places = np.arange(grid.size).reshape(rows.n_paired, metrics, *grid.shape[1:])
        by_slice = places.transpose(slice_axis, metric_axis, point_axis, paired_axis, variant_axis)
        self.contests = by_slice.reshape(-1, rows.n_paired * rows.n_variants)

    def limits(
        self, a: Array, b: Array, level: Level, relative: bool, interval: Array | None = None
    ) -> Array:
        """Return ``bound_differences``, and note if the mix decides any of those differences."""
        if self.mix_report is not None:
            found = check_mix(self.grid, self._all_cells, self.mix_report, a, b, relative)
            self.grid.analysis.note(found)
        return bound_differences(self.grid, a, b, level, relative, interval)

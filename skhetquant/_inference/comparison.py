"""The one path of every comparison: adjust it, bound each difference, and say what was done.

The *contenders* of a contest are its variants, or else the paired columns of one slice.
"""

import numpy as np

from .._design import mix_signs
from .._design.cells import Cells
from .._design.common_mix import DISJOINT, IGNORED, Adjustment, adjust
from .._design.crosstab import Crosstab
from .._design.signs import paired_groups
from .._input.rows.omissions import uneven_omissions
from .._types import Array
from .._warnings.findings import Finding, PairedWithAbsences, QuantilesOfBooleans, of_kind
from .analysis import Analysis
from .grid import Grid
from .mix_check import check_adjustment
from .pairs import Pairs


class Comparison:
    """Contenders on a grid. ``contests`` has their places: a row for each contest and point."""

    def __init__(self, analysis: Analysis, cells: Cells, points: Array, shares: bool) -> None:
        options, rows = analysis.options, cells.rows
        if rows.origin.boolean and not shares:
            analysis.note([QuantilesOfBooleans()])
        analysis.note(uneven_omissions(rows))
        self._given, self._confirmed = cells, options.common or options.has_shares
        self.adjustment: Adjustment | None = None
        if rows.variants is not None and rows.grouped and options.method != "iid":
            if options.group_effects != "random":
                self.adjustment = adjust(cells, insist=options.common)
                _check_shared(self.adjustment)
                analysis.note(self._strata_signs(self.adjustment))
                cells = self.adjustment.cells
            if options.sampled:  # No adjustment makes up for sampled groups that are absent.
                groups = Crosstab(cells, cells.groups)
                analysis.note(paired_groups(cells, groups, np.ones(groups.n_contests, bool)))
        self.grid = grid = Grid(analysis, cells, points, shares)

        paired_axis, metric_axis, slice_axis, variant_axis, point_axis = range(5)
        metrics = rows.n_columns // rows.n_paired
        places = np.arange(grid.size).reshape(rows.n_paired, metrics, *grid.shape[1:])
        by_slice = places.transpose(slice_axis, metric_axis, point_axis, paired_axis, variant_axis)
        self.contests = by_slice.reshape(-1, rows.n_paired * rows.n_variants)

    def pairs(self, a: Array, b: Array, relative: bool) -> Pairs:
        """Return the differences a - b of places, and note if their adjustment needs confirming."""
        if self.adjustment is None:
            return Pairs(self.grid, a, b, relative)
        defined = self.adjustment.case[self.grid.contest_of(a)] != DISJOINT
        pairs = Pairs(self.grid, a, b, relative, defined)
        if not self._confirmed:
            self.grid.analysis.note(check_adjustment(pairs, self._given, self.adjustment))
        return pairs

    def _strata_signs(self, adjustment: Adjustment) -> list[Finding]:
        """Find what the strata show by themselves. Of the reasons for no adjustment, give one."""
        findings: list[Finding] = []
        mixes, fixed = adjustment.mixes, not self._given.sampled
        if mixes is not None and fixed:
            unconfirmed = (adjustment.case == IGNORED) & (not self._confirmed)
            findings = paired_groups(mixes.cells, mixes.strata, unconfirmed)
        if self._confirmed or (of_kind(findings, PairedWithAbsences) and adjustment.absent is None):
            return findings
        if unadjusted := mix_signs.not_adjusted(adjustment):
            return findings + unadjusted
        return findings + (mix_signs.unshared_groups(self._given) if fixed else [])


def _check_shared(adjustment: Adjustment) -> None:
    """Only a slice may go without an adjusted difference."""
    cells = adjustment.cells
    if cells.rows.slices is None and (adjustment.case == DISJOINT).any():
        stratum = "stratum" if cells.nested else "group"
        without = 'use group_effects="random"' if cells.nested else "leave out groups"
        raise ValueError(
            f'group_weight="common" compares on the strata that are shared, but no {stratum} '
            f"occurs in every {'sample' if cells.rows.two_samples else 'variant'}. Pass coarser "
            f"labels, or drop group_weight and {without} for the unadjusted difference."
        )

"""The one path of every comparison: adjust it, pair its places, and order them with verdicts.

A *contest* is a set of cells that are compared with each other: the variants of one slice and
metric, or else the paired columns of one slice.
"""

import math

import numpy as np

from .._design.adjustment import DISJOINT, Adjustment, adjust
from .._design.cells import Cells
from .._input.options import Level, Options
from .._rules.estimate import Estimate
from .._types import Array
from .difference import Pairs, find_pvalues
from .grid import Answers, Grid


class Comparison:
    """Cells on a grid. ``contests`` has their places: a row for each contest and point."""

    def __init__(
        self, cells: Cells, points: Array, shares: bool, options: Options, level: Level
    ) -> None:
        rows, self.given = cells.rows, cells  # As they were before any adjustment.
        self.adjustment: Adjustment | None = None
        if rows.variants is not None and rows.grouped and options.has_strata:
            self.adjustment = adjust(cells, insist=options.common)
            _refuse_no_shared_stratum(self.adjustment)
            cells = self.adjustment.cells
        self.grid = grid = Grid(cells, points, shares, options, level)

        paired_axis, metric_axis, slice_axis, variant_axis, point_axis = range(5)
        metrics = rows.n_columns // rows.n_paired
        places = np.arange(grid.size).reshape(rows.n_paired, metrics, *grid.shape[1:])
        by_slice = places.transpose(slice_axis, metric_axis, point_axis, paired_axis, variant_axis)
        self.contests = by_slice.reshape(-1, rows.n_paired * rows.n_variants)

    def pairs(self, a: Array, b: Array, relative: bool) -> Pairs:
        """Return the differences a - b of places. Without a shared stratum, there are none."""
        if self.adjustment is None:
            return Pairs(self.grid, a, b, relative)
        defined = self.adjustment.case[self.grid.contest_of(a)] != DISJOINT
        return Pairs(self.grid, a, b, relative, defined)


class Ranking:
    """Each place against its contest's baseline, so that the verdicts hold at once.

    ``named`` is the baseline's position in every contest, or None for each one's best.
    """

    def __init__(
        self,
        comparison: Comparison,
        named: int | None,
        greater_is_better: bool,
        relative: bool,
        simultaneous: bool,
    ) -> None:
        self.grid, self.contests, self.named = comparison.grid, comparison.contests, named
        grid, contests = self.grid, self.contests
        self.shown = grid.intervals()
        self.answers = grid.answers(self.shown)
        keys = [-grid.values if greater_is_better else grid.values]
        if named is None and grid.rows.variants is not None:
            keys = _tie_breakers(grid, self.answers) + keys
        # The places of each contest, from the best estimate on.
        self.ordered = np.take_along_axis(contests, np.lexsort([k[contests] for k in keys]), axis=1)

        self.baseline = baseline = np.empty(
            grid.size, np.intp
        )  # By place: the one it is set against.
        baseline[contests] = (self.ordered[:, 0] if named is None else contests[:, named])[:, None]
        self._is_baseline = (baseline == np.arange(grid.size)) & ~np.isnan(grid.values)
        if relative and grid.rows.slices is None:  # Only a slice may go without a ratio.
            refuse_no_ratio(grid, baseline)
        self.no_ratio = relative & (grid.values[baseline] <= 0)
        compared = np.flatnonzero(~self._is_baseline & ~self.no_ratio)
        self.pairs = comparison.pairs(compared, baseline[compared], relative)

        # If the data chose the baseline, any two of a contest might have been compared.
        in_each = math.comb(contests.shape[1], 2) if named is None else contests.shape[1] - 1
        self.n_comparisons = max(in_each * len(contests), 1) if simultaneous else in_each
        self.level = grid.level.bonferroni(self.n_comparisons)  # Of each verdict.
        self.strict = self.shown if self.level == grid.level else grid.intervals(self.n_comparisons)
        self.limits = self.pairs.limits_from(self.strict)

        low, high = (
            self._by_place(self.limits[0], 0, -np.inf),
            self._by_place(self.limits[1], 0, np.inf),
        )
        verdicts = [self._is_baseline, low > 0, high < 0], ["baseline", "higher", "lower"]
        self.answers |= {
            "difference": self._by_place(self.pairs.differences, 0, np.nan),
            "difference_low": low,
            "difference_high": high,
            "verdict": np.select(*verdicts, "unclear"),
        }

    def pvalues(self, corrected: bool) -> Array:
        """Return one for each place."""
        if corrected:
            found = find_pvalues(self.pairs, self.limits, self.n_comparisons)
        else:
            found = find_pvalues(self.pairs, self.pairs.limits_from(self.shown), 1)
        return self._by_place(found, np.nan, 1)

    def _by_place(self, by_pair: Array, at_baseline: float, elsewhere: float) -> Array:
        column = np.where(self._is_baseline, at_baseline, elsewhere)
        column[self.pairs.a] = by_pair
        return column


def _tie_breakers(grid: Grid, answers: Answers) -> list[Array]:
    """Return keys by place, the last of which counts most, so that no label picks a baseline.

    Of variants with equal estimates, the first has the narrowest interval, then the most rows, and
    then the least sum of values.
    """
    sample, cell = grid.sample, grid.cell_of(np.arange(grid.size))
    with np.errstate(all="ignore"):
        counts, _ = sample.row_weights(np.arange(len(sample.n)))
        total = sample.by_cell.sum(sample.values * counts)
        width = answers["high"] - answers["low"]
    return [grid.by_number(total)[cell], -grid.by_number(sample.n)[cell], width]


def refuse_no_ratio(grid: Grid, baseline: Array) -> None:
    """Refuse to divide by the estimates at those places unless they are above 0."""
    if (bad := baseline[grid.values[baseline] <= 0]).size:
        where, remedy = "", "relative=False"
        if isinstance(grid.estimate, Estimate):
            where = f"at tau={grid.point_of(bad)[0]:.10g} "
            remedy += ", a higher tau,"
        other = "swap the samples" if grid.rows.two_samples else "another baseline"
        raise ValueError(
            f"relative=True divides by the baseline's estimate, but {where}that is "
            f"{grid.values[bad[0]]:g}. It must be above 0. Use {remedy} or {other}."
        )


def _refuse_no_shared_stratum(adjustment: Adjustment) -> None:
    """Only a slice may go without an adjusted difference."""
    cells = adjustment.cells
    if cells.rows.slices is None and (adjustment.case == DISJOINT).any():
        stratum = "stratum" if cells.nested else "group"
        raise ValueError(
            f'group_weight="common" compares on the strata that are shared, but no {stratum} '
            f"occurs in every {cells.rows.compared}. Pass coarser labels of one type, or drop "
            f"group_weight and {cells.how_to_drop_strata} for the unadjusted difference."
        )

"""The one path of every comparison: adjust it, pair its places, and order them with verdicts."""

import math

import numpy as np

from .._design.adjustment import DISJOINT, Adjustment, adjust
from .._design.cells import Cells
from .._input.options import Level, Options, RankingOptions
from .._types import Array, Places
from .grid import Answers, Grid
from .pairs import Pairs, find_pvalues
from .statistics import Statistic

_LEEWAY = 1 + 1e-9  # So that 105 / 100 - 1 is at a margin of 0.05, despite its rounding.


class Comparison:
    """The cells of a call that compares, adjusted for the strata and laid on a grid.

    *Rivals* are the places that are set against each other: the variants, or the paired columns, in
    one slice, for one metric and at one point. ``rivals`` has a row for each such set.
    """

    def __init__(self, cells: Cells, statistic: Statistic, options: Options, level: Level) -> None:
        rows = cells.rows
        self.given = cells  # As they were before any adjustment.
        self.adjustment: Adjustment | None = None
        if rows.variants is not None and rows.grouped and options.has_strata:
            self.adjustment = adjust(cells, insist=options.common)
            _refuse_no_shared_stratum(self.adjustment)
            cells = self.adjustment.cells
        self.grid = Grid(cells, statistic, options, level)

        paired_axis, metric_axis, slice_axis, variant_axis, point_axis = range(5)
        n_metrics = rows.n_columns // rows.n_paired
        places = np.arange(self.grid.size).reshape(rows.n_paired, n_metrics, *self.grid.shape[1:])
        by_slice = places.transpose(slice_axis, metric_axis, point_axis, paired_axis, variant_axis)
        self.rivals: Places = by_slice.reshape(-1, rows.n_paired * rows.n_variants)

    def pairs(self, a: Places, b: Places, *, relative: bool) -> Pairs:
        """Return the differences a - b. They are undefined where the variants share no stratum."""
        if self.adjustment is None:
            return Pairs(self.grid, a, b, relative=relative)
        defined = self.adjustment.case[self.grid.contest_of(a)] != DISJOINT
        return Pairs(self.grid, a, b, relative=relative, defined=defined)


class Ranking:
    """Each place set against the baseline among its rivals, so that the verdicts hold at once.

    ``named`` is the baseline's position in every row of rivals, or None to take the best of each.
    """

    def __init__(self, comparison: Comparison, named: int | None, how: RankingOptions) -> None:
        self.grid = grid = comparison.grid
        self.rivals = rivals = comparison.rivals
        self.named = named
        self.shown = grid.intervals()  # Each place's own interval, as the table shows it.
        self.answers = grid.answers(self.shown)
        self.ordered: Places = self._best_first(how.greater_is_better)

        self.baseline: Places = np.empty(grid.size, np.intp)  # The baseline of each place.
        self.baseline[rivals] = (self.ordered[:, 0] if named is None else rivals[:, named])[:, None]
        self._is_baseline = (self.baseline == np.arange(grid.size)) & ~np.isnan(grid.values)
        if how.relative and grid.rows.slices is None:  # Only a slice may go without a ratio.
            refuse_no_ratio(grid, self.baseline)
        self.no_ratio = how.relative & (grid.values[self.baseline] <= 0)
        compared = np.flatnonzero(~self._is_baseline & ~self.no_ratio)
        self.pairs = comparison.pairs(compared, self.baseline[compared], relative=how.relative)

        # If the data chose the baseline, any two rivals might have been compared.
        n_sets, n_rivals = rivals.shape
        n_comparisons = math.comb(n_rivals, 2) if named is None else n_rivals - 1
        if how.simultaneous:
            n_comparisons = max(n_comparisons * n_sets, 1)
        self.level = grid.level.bonferroni(n_comparisons)  # Of each verdict.
        self.strict = self.shown if self.level == grid.level else grid.intervals(n_comparisons)
        limits = self.pairs.limits_from(self.strict)

        low = self._by_place(limits[0], at_baseline=0, elsewhere=-np.inf)
        high = self._by_place(limits[1], at_baseline=0, elsewhere=np.inf)
        self.answers |= {
            "difference": self._by_place(self.pairs.differences, at_baseline=0, elsewhere=np.nan),
            "difference_low": low,
            "difference_high": high,
            "verdict": np.select(
                [self._is_baseline, low > 0, high < 0], ["baseline", "higher", "lower"], "unclear"
            ),
        }
        # The places that get a "yes", and the fraction of failures that each would survive.
        self.passed: Places = np.zeros(0, np.intp)
        self.tolerated = np.zeros(0)
        # The places that would get one with more clusters, and about how many each would need.
        self.held_back: Places = np.zeros(0, np.intp)
        self.clusters_needed = np.zeros(0)
        if how.margin is not None:
            least_loss, most_loss = (-high, -low) if how.greater_is_better else (low, high)
            self.answers["within_margin"] = self._within(how.margin, least_loss, most_loss)
            self._test_each_yes(how)
        if how.pvalues:
            if how.corrects_pvalues:
                pvalues = find_pvalues(self.pairs, limits, n_comparisons)
            else:
                pvalues = find_pvalues(self.pairs, self.pairs.limits_from(self.shown), 1)
            self.answers["pvalue"] = self._by_place(pvalues, at_baseline=np.nan, elsewhere=1)

    def _best_first(self, greater_is_better: bool | None) -> Places:
        """Sort each row of rivals. By default, the statistic says which way is better."""
        grid = self.grid
        if greater_is_better is None:
            greater_is_better = grid.statistic.higher_first
        values = grid.statistic.as_ranked(grid.values)
        keys = [-values if greater_is_better else values]
        if self.named is None and grid.rows.variants is not None:
            keys = _tie_breakers(grid, self.answers) + keys
        order = np.lexsort([key[self.rivals] for key in keys])
        return np.take_along_axis(self.rivals, order, axis=1)

    def _within(self, margin: float, least_loss: Array, most_loss: Array) -> Array:
        """Return ``within_margin`` from the limits of how much worse than its baseline each is."""
        margin *= _LEEWAY
        undefined = np.isnan(self.answers["difference"])
        cases = [self._is_baseline, undefined, most_loss <= margin, least_loss > margin]
        return np.select(cases, ["baseline", "unclear", "yes", "no"], "unclear")

    def _test_each_yes(self, how: RankingOptions) -> None:
        """Find what each "yes" would survive, and withdraw it if unsampled clusters could undo it.

        A sample of g' clusters lacks a kind that makes up the fraction 1 - t**(1 / g') with the
        chance t. Paired variants may agree on all the other kinds, so no interval shows that.
        """
        assert how.worst_allowed is not None
        grid = self.grid
        answers = self.answers["within_margin"]
        places = np.flatnonzero(answers == "yes")
        baseline = grid.values[self.baseline[places]]
        allowed = how.worst_allowed * _LEEWAY
        limit = baseline * (1 + allowed) if how.relative else baseline + allowed
        tolerated = grid.statistic.tolerated_failures(
            grid, places, limit, bool(how.greater_is_better)
        )
        fails = np.zeros(len(places), bool)
        if grid.cells.sampled and grid.rule.method == "auto":
            design = grid.sample.design
            cell = grid.estimate.cell[grid.estimate_of_place[places]]
            with np.errstate(divide="ignore"):
                needed = np.abs(np.log(self.level.tail) / np.log1p(-tolerated))  # As g'.
            growth = needed / design.effective_groups[cell]
            fails = growth > 1
            self.clusters_needed = np.ceil(design.n_groups[cell] * growth)[fails]
        self.held_back = places[fails]
        answers[self.held_back] = "unclear"
        self.passed = places[~fails]
        self.tolerated = tolerated[~fails]

    def _by_place(self, by_pair: Array, *, at_baseline: float, elsewhere: float) -> Array:
        """Spread a number for each pair over all the places, of which some are in no pair."""
        column = np.where(self._is_baseline, at_baseline, elsewhere)
        column[self.pairs.a] = by_pair
        return column


def _tie_breakers(grid: Grid, answers: Answers) -> list[Array]:
    """Return sort keys for places with equal estimates, so that no label decides the baseline.

    The first place has the narrowest interval, then the most rows, and then the least sum of
    values. As ``np.lexsort`` needs, the key that counts most comes last.
    """
    totals = grid.statistic.tie_breaker(grid.sample)
    cell = grid.cell_of(np.arange(grid.size))
    with np.errstate(all="ignore"):
        width = answers["high"] - answers["low"]
    return [grid.cells.by_number(totals)[cell], -grid.cells.by_number(grid.sample.n)[cell], width]


def refuse_no_ratio(grid: Grid, baseline: Places) -> None:
    """Refuse to divide by the estimates at those places unless they are above 0."""
    if (bad := baseline[grid.values[baseline] <= 0]).size:
        where = ""
        remedy = "relative=False"
        if grid.statistic.to_raise_the_baseline:
            where = f"at {grid.statistic.point}={grid.point_of(bad)[0]:.10g} "
            remedy += f", {grid.statistic.to_raise_the_baseline},"
        other = "swap the samples" if grid.rows.two_samples else "another baseline"
        raise ValueError(
            f"relative=True divides by the baseline's estimate, but {where}that is "
            f"{grid.values[bad[0]]:g}. It must be above 0. Use {remedy} or {other}."
        )


def _refuse_no_shared_stratum(adjustment: Adjustment) -> None:
    """Refuse to adjust variants that share no stratum, unless that concerns only some slices."""
    cells = adjustment.cells
    if cells.rows.slices is None and (adjustment.case == DISJOINT).any():
        stratum = "stratum" if cells.nested else "group"
        raise ValueError(
            f'group_weight="common" compares on the strata that are shared, but no {stratum} '
            f"occurs in every {cells.rows.compared}. Pass coarser labels of one type, or drop "
            f"group_weight and {cells.how_to_drop_strata} for the unadjusted difference."
        )

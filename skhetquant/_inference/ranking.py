"""Order the contenders, and compare each with a baseline so that the verdicts hold at once."""

import math

import numpy as np

from .._arrays import Segments
from .._rules.estimate import Share
from .._types import Array
from .._warnings.findings import Finding, NoRatio, StricterLevel, UnboundedBaseline
from .._wording import FEW, first_few
from .answers import Answers
from .comparison import Comparison
from .difference import check_ratio
from .grid import Grid
from .no_verdict import check_verdicts_possible
from .pvalues import find_pvalues


def rank_cells(
    comparison: Comparison,
    *,
    named: int | None,
    greater_is_better: bool,
    relative: bool,
    simultaneous: bool,
    pvalues: bool | str,
) -> tuple[Answers, Array]:
    """Return the answers at every place, and the order in which the table lists the places.

    ``named`` is the baseline's position among the contenders, or None for each contest's first.
    """
    grid, contests = comparison.grid, comparison.contests
    analysis = grid.analysis
    answers = grid.answers(analysis.level)
    keys = [-grid.values if greater_is_better else grid.values]
    if named is None and grid.rows.variants is not None:
        keys = _tie_breakers(grid, answers) + keys
    ordered = np.take_along_axis(contests, np.lexsort([key[contests] for key in keys]), axis=1)

    baseline = np.empty(grid.size, np.intp)  # By place: the place that it is compared with.
    baseline[contests] = (ordered[:, 0] if named is None else contests[:, named])[:, None]
    is_baseline = (baseline == np.arange(grid.size)) & ~np.isnan(grid.values)
    comparable = ~is_baseline & ~_without_ratio(grid, baseline) if relative else ~is_baseline
    (compared,) = comparable.nonzero()

    # If the data chose the baseline, any two contenders might have been compared.
    in_each = math.comb(contests.shape[1], 2) if named is None else contests.shape[1] - 1
    n_comparisons = max(in_each * len(contests), 1) if simultaneous else in_each
    level = analysis.level.bonferroni(n_comparisons)
    interval = shown = np.column_stack([answers["low"], answers["high"]])[grid.asked_places]
    if level != analysis.level:
        analysis.note([StricterLevel(level.confidence)])
        interval = analysis.interval(grid.estimate, grid.naming, level)
    pairs = comparison.pairs(compared, baseline[compared], relative)
    limits = pairs.limits(level, interval)

    if named is None:
        analysis.note(_unbounded_baselines(grid, contests, ordered[:, 0], interval))

    def by_place(by_pair: Array, at_baseline: float, elsewhere: float) -> Array:
        column = np.where(is_baseline, at_baseline, elsewhere)
        column[compared] = by_pair
        return column

    low, high = by_place(limits[0], 0, -np.inf), by_place(limits[1], 0, np.inf)
    verdict = np.select(
        [is_baseline, low > 0, high < 0], ["baseline", "higher", "lower"], "unclear"
    )
    if isinstance(grid.estimate, Share):
        analysis.note(check_verdicts_possible(pairs, verdict[compared] == "unclear", level))
    answers |= {
        "difference": by_place(pairs.differences, 0, np.nan),
        "difference_low": low,
        "difference_high": high,
        "verdict": verdict,
    }
    if pvalues == "uncorrected":
        limits, n_comparisons = pairs.limits(analysis.level, shown), 1
    if pvalues:
        found = find_pvalues(pairs, limits, analysis.level, n_comparisons)
        answers["pvalue"] = by_place(found, np.nan, 1)
    return answers, ordered.ravel()


def _unbounded_baselines(
    grid: Grid, contests: Array, best: Array, interval: Array
) -> list[Finding]:
    """Find chosen baselines that lack a limit, where another variant has both."""
    has_limits = np.zeros(grid.size, bool)
    has_limits[grid.asked_places] = np.isfinite(interval).all(axis=1)
    spoilt = ~has_limits[best] & np.isfinite(grid.values[best]) & has_limits[contests].any(axis=1)
    cells = np.unique(grid.cell_of(best[spoilt]))
    if not cells.size or grid.rows.variants is None:
        return []
    return [UnboundedBaseline(first_few([grid.cells.name(cells[0])], len(cells)))]


def _tie_breakers(grid: Grid, answers: Answers) -> list[Array]:
    """Return keys by place, the last of which counts most, so that no label picks a baseline.

    Of variants with equal estimates, the first has the narrowest interval, then the most rows, and
    then the least sum of values.
    """
    sample, cell = grid.sample, grid.cell_of(np.arange(grid.size))
    with np.errstate(all="ignore"):
        counts, _ = sample.row_weights(np.arange(len(sample.n)))
        total = Segments(sample.lengths).sum(sample.values * counts)
        width = answers["high"] - answers["low"]
    return [grid.by_number(total)[cell], -grid.by_number(sample.n)[cell], width]


def _without_ratio(grid: Grid, baseline: Array) -> Array:
    """Tell where the baseline's estimate is not above 0. Only a slice may go without."""
    if grid.rows.slices is None:
        check_ratio(grid, baseline)
    no_ratio = grid.values[baseline] <= 0
    if (cells := np.unique(grid.cell_of(baseline[no_ratio]))).size:
        names = first_few([grid.cells.name(cell) for cell in cells[:FEW]], len(cells))
        grid.analysis.note([NoRatio(names, grid.estimate.POINT)])
    return no_ratio

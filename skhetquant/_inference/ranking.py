"""Order the contenders, and compare each with a baseline so that the verdicts hold at once."""

import math

import numpy as np

from .._rules.estimate import Share
from .._types import Array
from .._warnings.findings import NoRatio, StricterLevel
from .._wording import FEW, first_few
from .answers import Answers
from .comparison import Comparison
from .difference import check_ratio, difference
from .grid import Grid
from .no_verdict import check_verdicts_possible


def rank_cells(
    comparison: Comparison,
    *,
    named: int | None,
    greater_is_better: bool,
    relative: bool,
    simultaneous: bool,
) -> tuple[Answers, Array]:
    """Return the answers at every place, and the order in which the table lists the places.

    ``named`` is the baseline's position among the contenders, or None for each contest's first.
    """
    grid, contests = comparison.grid, comparison.contests
    analysis, values = grid.analysis, grid.values
    answers = grid.answers(analysis.level)
    keys = -values[contests] if greater_is_better else values[contests]
    ordered = np.take_along_axis(contests, keys.argsort(kind="stable"), axis=1)

    baseline = np.empty(grid.size, np.intp)  # The place that each place is compared with.
    chosen = ordered[:, 0] if named is None else contests[:, named]
    baseline[contests] = chosen[:, None]
    is_baseline = (baseline == np.arange(grid.size)) & ~np.isnan(values)
    differences = difference(values, values[baseline], relative)
    comparable = ~is_baseline
    if relative:
        no_ratio = _without_ratio(grid, baseline)
        differences[no_ratio] = np.nan
        comparable &= ~no_ratio

    # If the data chose the baseline, any two contenders might have been compared.
    in_each = math.comb(contests.shape[1], 2) if named is None else contests.shape[1] - 1
    level = analysis.level.shared_by(in_each * len(contests) if simultaneous else in_each)
    if level == analysis.level:  # One comparison takes the intervals that are in hand.
        interval = np.column_stack([answers["low"], answers["high"]])[grid.asked_places]
    else:
        analysis.note([StricterLevel(level.confidence)])
        interval = analysis.interval(grid.estimate, grid.naming, level)
    low, high = np.full(grid.size, -np.inf), np.full(grid.size, np.inf)
    (i,) = comparable.nonzero()
    low[i], high[i] = comparison.limits(i, baseline[i], level, relative, interval)
    verdict = np.select(
        [is_baseline, low > 0, high < 0], ["baseline", "higher", "lower"], "unclear"
    )
    if isinstance(grid.estimate, Share):
        unclear = i[verdict[i] == "unclear"]
        analysis.note(check_verdicts_possible(grid, unclear, baseline[unclear], level, relative))
    answers |= {
        "difference": np.where(is_baseline, 0, differences),
        "difference_low": np.where(is_baseline, 0, low),
        "difference_high": np.where(is_baseline, 0, high),
        "verdict": verdict,
    }
    return answers, ordered.ravel()


def _without_ratio(grid: Grid, baseline: Array) -> Array:
    """Tell where the baseline's estimate is not above 0. Only a slice may go without."""
    if grid.rows.slices is None:
        check_ratio(grid, baseline)
    no_ratio = grid.values[baseline] <= 0
    if (cells := np.unique(baseline[no_ratio] // len(grid.points))).size:
        names = first_few([grid.cells.name(cell) for cell in cells[:FEW]], len(cells))
        grid.analysis.note([NoRatio(names, grid.estimate.POINT)])
    return no_ratio

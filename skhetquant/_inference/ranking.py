"""Order the contenders, and compare each with a baseline so that the verdicts hold at once.

The contenders are the variants, or else the paired columns. A *contest* is among those of one
slice, metric and tau.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._input.options import Level
from .._rules.estimate import Estimate
from .._sample.units import Units
from .._types import Array
from .._wording import FEW, first_few
from .answers import Answers
from .correlation import correlations
from .difference import Compared, check_ratio, difference, difference_limits
from .grid import Grid


@dataclass(frozen=True)
class Ranking:
    """How to rank."""

    baseline: int | None  # The contender's position, or None for each contest's first.
    greater_is_better: bool
    relative: bool
    simultaneous: bool
    share_units: bool  # Whether the contenders have rows or sampled groups in common.


def rank_cells(grid: Grid, ranking: Ranking) -> tuple[Answers, Array]:
    """Return the answers at every place, and the order in which the table lists the places."""
    answers, estimate = grid.quantiles(grid.analysis.level)
    values, contests = answers["estimate"], _contests(grid)
    keys = -values[contests] if ranking.greater_is_better else values[contests]
    ordered = np.take_along_axis(contests, keys.argsort(kind="stable"), axis=1)

    baseline = np.empty(grid.size, np.intp)  # The place that each place is compared with.
    chosen = ordered[:, 0] if ranking.baseline is None else contests[:, ranking.baseline]
    baseline[contests] = chosen[:, None]
    is_baseline = (baseline == np.arange(grid.size)) & ~np.isnan(values)
    differences = difference(values, values[baseline], ranking.relative)
    comparable = ~is_baseline
    if ranking.relative:
        no_ratio = _without_ratio(grid, values, baseline, answers["tau"])
        differences[no_ratio] = np.nan
        comparable &= ~no_ratio

    level = grid.analysis.level.shared_by(_n_comparisons(contests, ranking))
    if level == grid.analysis.level:  # One comparison takes the intervals that are in hand.
        interval = np.column_stack([answers["low"], answers["high"]])[grid.asked_places]
    else:
        interval = grid.analysis.interval(estimate, grid.name, level)
    low, high = _limits(grid, ranking, level, estimate, interval, baseline, comparable)
    verdict = np.select(
        [is_baseline, low > 0, high < 0], ["baseline", "higher", "lower"], "unclear"
    )
    answers |= {
        "difference": np.where(is_baseline, 0, differences),
        "difference_low": np.where(is_baseline, 0, low),
        "difference_high": np.where(is_baseline, 0, high),
        "verdict": verdict,
    }
    return answers, ordered.ravel()


def _contests(grid: Grid) -> Array:
    """Return the places as (contests, contenders), slice after slice."""
    column, own_slice, variant, tau = range(4)
    places = np.arange(grid.size).reshape(grid.shape)
    if grid.rows.variants is None:
        return places.transpose(own_slice, variant, tau, column).reshape(-1, grid.shape[column])
    return places.transpose(own_slice, column, tau, variant).reshape(-1, grid.shape[variant])


def _n_comparisons(contests: Array, ranking: Ranking) -> int:
    n_contests, k = contests.shape
    # If the data chose the baseline, any two contenders might have been compared.
    in_each = math.comb(k, 2) if ranking.baseline is None else k - 1
    return in_each * n_contests if ranking.simultaneous else in_each


def _without_ratio(grid: Grid, values: Array, baseline: Array, tau: Array) -> Array:
    """Tell where the baseline's estimate is not above 0. Only a slice may go without."""
    if grid.rows.slices is None:
        check_ratio(values[baseline], tau)
    no_ratio = values[baseline] <= 0
    if (cells := np.unique(baseline[no_ratio] // len(grid.points))).size:
        names = first_few([grid.cell_name(cell) for cell in cells[:FEW]], len(cells))
        grid.analysis.log.remark(
            f"The baseline's estimate is not above 0 for {names}, so there is no ratio and its "
            "limits are infinite. Use relative=False or a higher tau."
        )
    return no_ratio


def _limits(
    grid: Grid,
    ranking: Ranking,
    level: Level,
    estimate: Estimate,
    interval: Array,
    baseline: Array,
    comparable: Array,
) -> Array:
    """Return the lower and upper limit at every place. They are infinite if a cell is too small."""
    analysis = grid.analysis
    entry = np.full(grid.size, -1)  # Of each place, in ``estimate``.
    entry[grid.asked_places] = np.arange(len(grid.asked_places))
    places = np.flatnonzero(comparable & (entry >= 0) & (entry[baseline] >= 0))
    a, b = (
        Compared(estimate.select(i), interval[i]) for i in (entry[places], entry[baseline[places]])
    )

    rho = np.zeros((2, len(places)))
    if ranking.share_units:
        units = Units(grid.rows, analysis.options)
        rho = correlations(a.estimate, units, b.estimate, units, analysis.rule)
    limits = np.tile([[-np.inf], [np.inf]], grid.size)
    limits[:, places] = difference_limits(a, b, rho, analysis.rule, level, ranking.relative)
    return limits

"""Look up the limits that the rules choose, and run the test that agrees with them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._design.cells import Cells
from .._input.options import Level, Options
from .._rules.choice import Rule
from .._rules.estimate import CellSizes, Estimate, Proportion
from .._sample.sorted import SortedSample, sort_cells
from .._types import Array


def fit_sample(cells: Cells, options: Options, allow_small: bool = False) -> SortedSample:
    """Sort the cells, and refuse a sample that the options cannot be used on.

    A cell with fewer than two sampled groups is refused, unless it is a slice or a variant, or
    ``allow_small`` is set.
    """
    sample = sort_cells(cells)
    options.check_weighted(sample.design.any_weighted)
    if not cells.rows.is_cut and not allow_small:
        refuse_one_group(sample)
    return sample


def is_large_enough(sample: CellSizes) -> Array:
    """Tell which cells have the two units that it takes to see a variance."""
    return (sample.design.n_groups if sample.design.sampled else sample.n) >= 2


def refuse_one_group(sample: CellSizes) -> None:
    """Refuse a sample in which some cell has only one sampled group."""
    if not is_large_enough(sample).all():
        raise ValueError(
            f'group_effects="{sample.design.group_effects}" needs at least two groups to '
            "estimate how groups vary, but groups has 1. Pass more groups, or use "
            'group_effects="fixed" to ask about this one.'
        )


@dataclass(frozen=True)
class Intervals:
    """The confidence limits of some quantiles or proportions, with an entry for each estimate."""

    estimate: Any  # An ``Estimate`` or a ``Proportion``.
    rule: Rule
    level: Level
    tail: Array  # The chance that one limit may miss. It is less than the level's in a band.
    limits: Array  # Shaped (estimates, 2).
    beyond: Array  # Which of those are infinite because their rank lies beyond the data.

    def select(self, i: Array) -> "Intervals":
        arrays = self.tail[i], self.limits[i], self.beyond[i]
        return Intervals(self.estimate.select(i), self.rule, self.level, *arrays)


def find_intervals(
    estimate: Estimate, rule: Rule, level: Level, tail: Array | float | None = None
) -> Intervals:
    """Compute the limits of quantiles. A ``tail`` replaces that of the level, as in a band."""
    size = len(estimate.cell)
    tail = np.full(size, level.tail if tail is None else tail)
    sides, upper = _each_side(estimate, level)
    rank = rule.limit_rank(sides, upper, np.tile(tail, level.n_sides))
    limits = np.tile([-np.inf, np.inf], (size, 1))
    beyond = np.zeros((size, 2), bool)
    bounded = [level.lower, level.upper]
    shape = (level.n_sides, size)
    limits[:, bounded] = order_statistics(sides, rank).reshape(shape).T
    beyond[:, bounded] = ((rank < 1) | (rank > sides.n)).reshape(shape).T
    return Intervals(estimate, rule, level, tail, limits, beyond)


def proportion_intervals(
    proportion: Proportion, rule: Rule, level: Level, tail: Array | float | None = None
) -> Intervals:
    """Compute the limits of proportions. A ``tail`` replaces that of the level."""
    size = len(proportion.cell)
    tail = np.full(size, level.tail if tail is None else tail)
    limits = np.tile([0.0, 1.0], (size, 1))
    K = proportion.at_or_below.weight
    if level.lower:
        limits[:, 0] = rule.least_proportion(proportion, K, tail)
    if level.upper:  # The mirror image, for the rows above.
        limits[:, 1] = 1 - rule.least_proportion(proportion, proportion.n - K, tail)
    limits = np.maximum.accumulate(limits, axis=1).clip(0, 1)  # Rounding could cross them.
    return Intervals(proportion, rule, level, tail, limits, np.zeros((size, 2), bool))


def run_test(
    sample: SortedSample, estimate: Estimate, q: Array, rule: Rule, level: Level
) -> tuple[Array, Array]:
    """Test whether each estimate's quantile equals its q. Return the statistics and p-values."""
    sides, upper = _each_side(estimate, level)
    tally = sample.tally_at(sides.cell, np.tile(q, level.n_sides), strict=upper)
    p = rule.p_value(sides, upper, tally).reshape(level.n_sides, -1)
    tallied = tally.weight.reshape(level.n_sides, -1)
    statistic = np.where(p[-1] < p[0], tallied[-1], tallied[0])
    return statistic, np.minimum(level.n_sides * p.min(axis=0), 1)


def _each_side(estimate: Estimate, level: Level) -> tuple[Estimate, Array]:
    """Repeat the estimates for each limit that the level asks for, and tell which are upper."""
    size = len(estimate.tau)
    upper = np.repeat([False, True] if level.two_sided else [level.upper], size)
    return estimate.select(np.tile(np.arange(size), level.n_sides)), upper


def order_statistics(estimate: Estimate, rank: Array) -> Array:
    """Return the value of each rank in its estimate's cell, which is infinite beyond the data."""
    n = estimate.n
    values = estimate.sample.value(estimate.cell, np.clip(rank, 1, n))
    return np.where(rank < 1, -np.inf, np.where(rank > n, np.inf, values))


def shaped(result: Array, n_columns: int, shape: tuple[int, ...]) -> Array:
    """Reshape results that run column after column to the ``shape`` of tau or x.

    If there are several columns, an axis for them follows. Any further axis of the results stays
    last.
    """
    rest = result.shape[1:]
    by_tau = result.reshape(n_columns, len(result) // n_columns, *rest).swapaxes(0, 1)
    columns = (n_columns,) if n_columns > 1 else ()
    return np.ascontiguousarray(by_tau).reshape(shape + columns + rest)[()]

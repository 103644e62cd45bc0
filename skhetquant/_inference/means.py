"""The mean as a statistic: its bounds, its limits, and the limits of a difference.

A difference gets the rule of ``gamma`` itself, from the units' differences. Combining two intervals
by MOVER would count the skew of each side even where it cancels. A relative difference is the same
rule for log a - log b.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._design.cells import Cells
from .._input.options import Level, Options
from .._input.rows import Rows
from .._input.values import check_finite_and_within, round_thresholds
from .._rules import beta, paper
from .._rules.choice import Rule
from .._rules.estimate import Estimated
from .._rules.gamma import Steps, reaches
from .._sample.means import MeanSample, fit_means, spread_of_difference
from .._types import Array, CellIndexes, EstimateIndexes
from .difference import allow_for_negatives, difference
from .intervals import Intervals, refuse_one_group
from .statistics import Score, Statistic

if TYPE_CHECKING:
    from .grid import Grid


@dataclass(frozen=True)
class Mean(Estimated):
    """The estimated means of some cells."""

    sample: Any  # A ``MeanSample``.
    value: Array
    bounds: Array  # Shaped (estimates, 2). They are infinite if none are known.

    @property
    def point(self) -> Array:
        return np.zeros(len(self.cell))

    @property
    def has_bounds(self) -> Array:
        return np.isfinite(self.bounds[:, 0])

    def select(self, index: Array) -> Mean:
        return Mean(self.sample, self.cell[index], self.value[index], self.bounds[index])

    def steps(self, method: str) -> Steps:
        """Return what each mean's own limits depend on."""
        freedom = paper.freedom if method == "asymptotic" else beta.effective_freedom
        error, down, up = self.sample.spread[self.cell].T
        to_lower, to_upper = self.steps_to_bounds(self.design.max_weight[self.cell])
        return Steps(error, down, up, to_lower, to_upper, freedom(self.design, self.cell))

    def steps_to_bounds(self, weight: Array | float) -> Array:
        """Return how far a row of that weight at either bound would move each mean, or else 0."""
        distances = np.where(self.has_bounds, np.abs(self.bounds.T - self.value), 0)
        return weight / self.n * distances


@dataclass(frozen=True)
class Means(Statistic):
    """The mean. ``bounds`` has the least and the greatest value that a row can have, if known."""

    bounds: Array | None = None

    kind = "means"
    noun = "mean"
    subject = "means"
    of_buckets = "the mean is that of the edges"
    failure = "the worst value that a row can have"

    def caveat(self, rows: Rows | None) -> str:
        assert rows is not None
        if self.lacks_worst_case(rows):
            return "Without bounds, the limits cannot allow for extreme values that went unsampled."
        least, greatest = self.widest(rows)[0]
        return f"Every value is taken to lie between {least:g} and {greatest:g}."

    def prepare(self, rows: Rows) -> Rows:
        check_finite_and_within((rows.with_missing or rows).values, self.widest(rows))
        return rows

    def widest(self, rows: Rows) -> Array:
        if self.bounds is not None:
            return round_thresholds(self.bounds, rows.origin.float_bits)
        return np.where(rows.origin.booleans[:, None], [0.0, 1.0], [-np.inf, np.inf])

    def lacks_worst_case(self, rows: Rows) -> bool:
        return not np.isfinite(self.widest(rows)).all()

    def fit(self, cells: Cells, options: Options) -> Any:
        sample: Any = fit_means(cells)
        if not cells.rows.is_cut:
            refuse_one_group(sample)
        return sample

    def estimate(self, sample: MeanSample, cells: Cells) -> Mean:
        bounds = self.widest(cells.rows)[cells.column]
        return Mean(sample, np.arange(len(sample.n)), sample.mean, bounds)

    def intervals(
        self, mean: Mean, rule: Rule, level: Level, tail: Array | float | None = None
    ) -> Intervals:
        tail = np.full(len(mean.cell), level.tail if tail is None else tail)
        limits = _limits(mean.value, mean.steps(rule.method), rule, level, tail).T
        limits = limits.clip(mean.bounds[:, :1], mean.bounds[:, 1:])
        return Intervals(mean, rule, level, tail, limits, np.zeros(limits.shape, bool))

    def iid_limits(self, intervals: Intervals, tail: Array) -> Array:
        mean = intervals.estimate
        mean = replace(mean, value=mean.sample.iid_mean[mean.cell])
        error, down, up = mean.sample.iid_spread[mean.cell].T
        to_lower, to_upper = mean.steps_to_bounds(1)
        steps = Steps(error, down, up, to_lower, to_upper, mean.n - 1)
        limits = _limits(mean.value, steps, intervals.rule, intervals.level, tail).T
        return limits.clip(mean.bounds[:, :1], mean.bounds[:, 1:])

    def rule_names(self, intervals: Intervals) -> Array:
        name = "gamma" if intervals.rule.method == "auto" else "asymptotic"
        return np.full(len(intervals.tail), name, object)

    def joint(self, grid: Grid, a: EstimateIndexes, b: EstimateIndexes, relative: bool) -> Array:
        return np.array(
            _difference_steps(grid, grid.estimate.select(a), grid.estimate.select(b), relative)
        )

    def difference_limits(
        self, a: Intervals, b: Intervals, joint: Array, relative: bool
    ) -> tuple[Array, Array]:
        value_a = a.estimate.value
        value_b = b.estimate.value
        center = np.zeros(len(value_a)) if relative else value_a - value_b
        low, high = _limits(center, Steps(*joint), a.rule, a.level, a.tail)
        if not relative:
            return low, high

        # As for quantiles, a mean or a limit at or below 0 has the logarithm -inf.
        a_low, a_high = a.limits.T
        b_low = b.limits[:, 0]
        with np.errstate(all="ignore"):
            low, high = value_a / value_b * np.exp([low, high]) - 1
        low = np.where(a_low > 0, low, -1)
        low = allow_for_negatives(low, a.estimate.sample.least[a.estimate.cell], a_low, b_low)
        high = np.where(value_a > 0, high, difference(a_high.clip(0), b_low, relative=True))
        return low, np.where(b_low > 0, high, np.inf)

    def scores(self, cells: Cells, sample: MeanSample) -> list[Score]:
        """Return the one score of a mean: the value itself, in standard deviations."""
        deviation = sample.iid_spread[:, 0] * np.sqrt(sample.n)
        unit = np.where(deviation > 0, deviation, np.where(sample.mean, np.abs(sample.mean), 1))

        def of(values: Array, cell: CellIndexes) -> Array:
            return (values - sample.mean[cell]) / unit[cell]

        return [Score(of, np.zeros(len(unit)), sample.spread[:, 0] / unit, 1.0 * (deviation > 0))]

    def as_ranked(self, estimates: Array) -> Array:
        mantissa, exponent = np.frexp(estimates)
        return np.ldexp(mantissa.round(13), exponent)

    def tie_breaker(self, sample: MeanSample) -> Array:
        return sample.least  # Equal means of equally many rows have equal sums.


def _limits(center: Array, steps: Steps, rule: Rule, level: Level, tail: Array) -> Array:
    """Return the limits around some estimates, shaped (2, estimates), as far as the level asks."""
    below, above = reaches(steps, rule.method, tail)
    return np.array(
        [
            center - np.where(level.lower, below, np.inf),
            center + np.where(level.upper, above, np.inf),
        ]
    )


def _difference_steps(grid: Grid, a: Mean, b: Mean, relative: bool) -> Steps:
    """Return what the limits of each a - b depend on, or with ``relative`` of log a - log b."""
    values = np.array([a.value, b.value])
    divisors = np.where(relative & (values > 0), values, 1)
    spread, n_shared = spread_of_difference(
        grid.sample, a.cell, b.cell, divisors, paired=grid.rows.n_paired > 1
    )
    design = grid.sample.design
    are_paired = 2 * n_shared > design.n_groups[[a.cell, b.cell]].max(axis=0)
    of_a, of_b = (mean.steps(grid.rule.method) for mean in (a, b))

    # Each of these is shaped (2, pairs): a step down in the difference, and a step up.
    seen_a = np.array([of_a.down, of_a.up]) / divisors[0]
    seen_b = np.array([of_b.up, of_b.down]) / divisors[1]
    to_bounds_a = np.array([of_a.unseen_down, of_a.unseen_up]) / divisors[0]
    to_bounds_b = np.array([of_b.unseen_up, of_b.unseen_down]) / divisors[1]

    # A paired row may be at opposite bounds in the two. Otherwise one row moves only its own side,
    # but a small side may lack the tail that the other shows, where a step would be larger.
    b_over_a = design.effective_groups[b.cell] / design.effective_groups[a.cell]
    borrowed = np.maximum(seen_b[::-1] * b_over_a, seen_a[::-1] / b_over_a)
    apart = np.max([to_bounds_a, to_bounds_b, borrowed], axis=0)
    together = (to_bounds_a + to_bounds_b) * (a.has_bounds & b.has_bounds)
    unseen_down, unseen_up = np.where(are_paired, together, apart)

    errors = np.array([of_a.error, of_b.error]) / divisors
    freedoms = np.array([of_a.freedom, of_b.freedom])
    freedom = np.where(are_paired, freedoms.min(axis=0), _welch_freedom(errors, freedoms))
    error, down, up = spread.T
    return Steps(error, down, up, unseen_down, unseen_up, freedom)


def _welch_freedom(errors: Array, freedoms: Array) -> Array:
    """Return Welch and Satterthwaite's degrees of freedom, from arrays shaped (2, pairs)."""
    with np.errstate(invalid="ignore"):
        fractions = (errors / np.hypot(*errors)) ** 2
    return np.fmax(1 / np.sum(fractions**2 / freedoms, axis=0), freedoms.min(axis=0))

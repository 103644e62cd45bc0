"""What a table estimates. Each statistic knows its estimate, limits, difference and words.

The tables, rankings, checks, captions and plots ask the statistic, and are otherwise the same for
all of them.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from .._design.cells import Cells
from .._input.options import Level, Options
from .._input.rows import Names, Rows
from .._input.values import read_points, round_thresholds
from .._rules.choice import Rule
from .._rules.estimate import Estimate, Proportion, estimate_quantiles
from .._sample.sorted import SortedSample
from .._types import Array, CellIndexes, Data, EstimateIndexes, Places
from .difference import correlations, proportion_difference_limits, quantile_difference_limits
from .intervals import Intervals, find_intervals, fit_sample, proportion_intervals

if TYPE_CHECKING:
    from .grid import Grid

IID = Rule("iid", two_sided=True)
# Where the checks look at a distribution. The median alone would miss a change in its spread. They
# do not depend on the tau that is asked for, so that a fit warns of what a table would.
_CHECKED_TAUS = np.array([0.1, 0.5, 0.9])


class Score(NamedTuple):
    """A number for each value, by whose mean in each cell a check sees if an estimate would move.

    For a quantile or a proportion, it is whether the value lies below a threshold.
    """

    of: Callable[[Array, CellIndexes], Array]  # It takes some values, and the cell of each.
    mean: Array
    error: Array  # The standard error of that mean.
    variance: Array  # Of a single value's score.


@dataclass(frozen=True)
class Statistic(ABC):
    """Something that is estimated in every cell, at each of some points: the tau or the x.

    A statistic whose ``point`` is None has one point, which means nothing. The methods that are not
    abstract serve the statistics that are read from a sorted sample.
    """

    points: Array = field(default_factory=lambda: np.zeros(1))

    kind: ClassVar[str]  # As in the public names, such as "shares" in ``shares_by``.
    point: ClassVar[str | None] = None  # The argument that gives the points, and their heading.
    is_fraction: ClassVar = False  # Whether it lies between 0 and 1, and has no unit.
    higher_first: ClassVar = False  # Whether a ranking takes a higher one for better by default.

    # Words. In ``subject``, the braces stand for the name of the values.
    noun: ClassVar[str]  # On an axis.
    subject: ClassVar[str]  # What a caption says that the intervals are for.
    of_buckets: ClassVar = ""  # What it means if the values are the edges of a histogram.
    failure: ClassVar[str]  # The value with which to record a crash or a time-out.
    symbol: ClassVar = ""  # Of the point, in a plot.
    to_raise_the_baseline: ClassVar = ""  # Another point to try if an estimate is not above 0.

    @property
    def thresholds(self) -> Array | None:
        """The values at which the rows are cut in two, if they are known beforehand."""
        return None

    def caveat(self, rows: Rows | None) -> str:
        """Return a sentence for the caption on what the intervals of those rows assume, or ""."""
        return ""

    def names(self, call: str) -> Names:
        """Return what errors must know of a public function, given its name with braces."""
        point = "" if self.point is None else f"{self.point}={{}}"
        return Names(call=call.format(self.kind), point=point, takes_counts=True)

    def prepare(self, rows: Rows) -> Rows:
        """Check that the usable rows have this statistic, and return them as ``fit`` needs them."""
        return rows

    def widest(self, rows: Rows) -> Array:
        """Return the limits that say nothing, shaped (columns, 2)."""
        return np.tile([0.0, 1.0] if self.is_fraction else [-np.inf, np.inf], (rows.n_columns, 1))

    def lacks_worst_case(self, rows: Rows) -> bool:
        """Tell whether one row that the sample lacks could move an estimate without limit."""
        return False

    def fit(self, cells: Cells, options: Options) -> Any:
        """Return the sample from which the estimates and their limits are read."""
        return fit_sample(cells, options)

    @abstractmethod
    def estimate(self, sample: Any, cells: Cells) -> Any:
        """Return the estimate of every cell at every point, cell after cell."""

    @abstractmethod
    def intervals(
        self, estimate: Any, rule: Rule, level: Level, tail: Array | float | None = None, /
    ) -> Intervals:
        """Return the limits of some estimates. A ``tail`` replaces that of the level."""

    def iid_limits(self, intervals: Intervals, tail: Array) -> Array:
        """Return the limits that ignore the groups and the weights, shaped (estimates, 2)."""
        return self.intervals(intervals.estimate, IID, intervals.level, tail).limits

    def rule_names(self, intervals: Intervals) -> Array:
        """Return the name of the rule that chose each interval."""
        method = intervals.rule.method
        return np.full(len(intervals.tail), "beta" if method == "auto" else method, object)

    def joint(self, grid: Grid, a: EstimateIndexes, b: EstimateIndexes, relative: bool) -> Array:
        """Return what ``difference_limits`` needs beside the intervals, a column for each pair."""
        return correlations(grid, a, b)

    @abstractmethod
    def difference_limits(
        self, a: Intervals, b: Intervals, joint: Array, relative: bool, /
    ) -> tuple[Array, Array]:
        """Return the lower and upper limits of a - b, or of a / b - 1, as far as a's level asks."""

    def tolerated_failures(self, grid: Grid, places: Places, limit: Array, higher: bool) -> Array:
        """Return the greatest fraction of failures that would leave each estimate within a limit.

        The failures join the population, with the lowest possible value if ``higher`` is better and
        otherwise the highest. The fraction is NaN if there is no such value.
        """
        worst = grid.widest(places)[0 if higher else 1]
        estimate = grid.values[places]
        with np.errstate(all="ignore"):
            fraction = np.where(worst == estimate, 1, (limit - estimate) / (worst - estimate))
        return np.where(np.isfinite(worst), fraction.clip(0, 1), np.nan)

    def scores(self, cells: Cells, sample: Any) -> list[Score]:
        """Return scores that stand for the whole distribution of each cell.

        Values that equal a quantile count as below it, unless that would leave none above, as it
        does when most booleans are true.
        """
        estimate = estimate_quantiles(sample, _CHECKED_TAUS)
        at = estimate.value.reshape(len(sample.n), -1).T
        strict = (estimate.at_or_below.rows == estimate.n).reshape(len(sample.n), -1).T
        return [_lying_below(sample, *each) for each in zip(at, strict, strict=True)]

    def own_scores(self, cells: Cells, sample: Any) -> list[Score]:
        """Return the scores that are nearest to this statistic's own estimates."""
        return self.scores(cells, sample)

    def as_ranked(self, estimates: Array) -> Array:
        """Return the estimates without any digits that depend on the order of the rows."""
        return estimates

    def tie_breaker(self, sample: Any) -> Array:
        """Return a number for each cell that orders equal estimates: the sum of its values."""
        counts, _ = sample.row_weights(np.arange(len(sample.n)))
        with np.errstate(all="ignore"):
            return sample.by_cell.sum(sample.values * counts)


def _lying_below(sample: SortedSample, threshold: Array, strict: Array) -> Score:
    """Return the score of lying at or below each cell's threshold, or strictly below it."""

    def of(values: Array, cell: CellIndexes) -> Array:
        limit = threshold[cell]
        return np.where(strict[cell], values < limit, values <= limit)

    tally = sample.tally_at(np.arange(len(sample.n)), threshold, strict=strict)
    mean = tally.weight / sample.n
    return Score(of, mean, np.sqrt(tally.variance) / sample.n, mean * (1 - mean))


class Quantiles(Statistic):
    """The quantiles at some tau."""

    kind = "quantiles"
    point = "tau"
    noun = "quantile"
    subject = "quantiles"
    of_buckets = "a quantile is only its bucket's edge"
    failure = "np.inf (or -np.inf if higher is better)"
    symbol = "τ"
    to_raise_the_baseline = "a higher tau"

    def caveat(self, rows: Rows | None) -> str:
        return "These are not prediction intervals for a new row."

    def estimate(self, sample: SortedSample, cells: Cells) -> Estimate:
        return estimate_quantiles(sample, self.points)

    intervals = staticmethod(find_intervals)
    difference_limits = staticmethod(quantile_difference_limits)

    def rule_names(self, intervals: Intervals) -> Array:
        names = super().rule_names(intervals)
        names[intervals.rule.uses_paper(intervals.estimate, intervals.tail)] = "asymptotic"
        return names

    def tolerated_failures(self, grid: Grid, places: Places, limit: Array, higher: bool) -> Array:
        # With the fraction f of failures above all the rows, the quantile is read at tau / (1 - f).
        estimate = grid.estimate.select(grid.estimate_of_place[places])
        below = grid.sample.tally_at(estimate.cell, limit, strict=higher).weight / estimate.n
        needed, within = (1 - estimate.tau, 1 - below) if higher else (estimate.tau, below)
        return 1 - needed / np.maximum(within, needed)


class Proportions(Statistic):
    """The proportions of the rows at or below some thresholds x."""

    kind = "shares"
    point: ClassVar[str | None] = "x"
    is_fraction = True
    higher_first = True
    noun = "proportion at or below x"
    subject = "proportions of rows at or below x"
    of_buckets = "a proportion is known only at an edge"
    failure = "a value on the worse side of x"
    symbol = "x"

    @property
    def thresholds(self) -> Array:
        return self.points

    def estimate(self, sample: SortedSample, cells: Cells) -> Proportion:
        return sample.proportions(self.points, cells.rows.origin.float_bits[cells.column])

    def own_scores(self, cells: Cells, sample: SortedSample) -> list[Score]:
        at = round_thresholds(self.points, cells.rows.origin.float_bits[cells.column])
        return [_lying_below(sample, x, np.zeros(len(x), bool)) for x in at.T]

    intervals = staticmethod(proportion_intervals)
    difference_limits = staticmethod(proportion_difference_limits)


class TrueProportions(Proportions):
    """The proportion of true rows.

    They are recoded as 0 and the false ones as 1, so that it is the proportion at or below 0.
    """

    point = None
    noun = "proportion"
    subject = "the proportion of rows where {} is true"
    of_buckets = ""
    failure = "False (or True for an error rate)"

    def names(self, call: str) -> Names:
        return Proportions().names(call)

    def prepare(self, rows: Rows) -> Rows:
        values = rows.values
        if (others := values[(values != 0) & (values != 1) & ~np.isnan(values)]).size:
            remedy = (
                "Pass x for the proportion of rows at or below it, or pass a condition such as "
                "X <= limit. For the mean, use means_by or rank_means."
            )
            if ((others > 0) & (others < 1)).all():
                remedy = (
                    "If those are scores or success rates, use means_by or rank_means, with "
                    "bounds=(0, 1). If they are measurements, pass x for the proportion of rows at "
                    "or below x."
                )
            raise ValueError(
                f"Without x, X must hold booleans or 0 and 1, but it has {others[0]:g}. {remedy}"
            )
        given = rows.with_missing
        if given is not None:
            given = replace(given, values=1 - given.values)
        return replace(rows, values=1 - values, with_missing=given)


def read_proportions(x: Data) -> Proportions:
    """Return the statistic that the argument ``x`` asks for."""
    return TrueProportions() if x is None else Proportions(read_points(x, "x").ravel())

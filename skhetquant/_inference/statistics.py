"""What a table estimates. Each statistic knows its estimate, limits, difference and words.

The tables, rankings, checks, captions and plots ask the statistic, and are otherwise the same for
all of them.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from .._design.cells import Cells
from .._input.options import Level, Options
from .._input.rows import Names, Rows
from .._input.values import read_points
from .._rules.choice import Rule
from .._rules.estimate import Estimate, Proportion, estimate_quantiles
from .._sample.sorted import SortedSample
from .._types import Array, Data, EstimateIndexes
from .difference import correlations, proportion_difference_limits, quantile_difference_limits
from .intervals import Intervals, find_intervals, fit_sample, proportion_intervals

if TYPE_CHECKING:
    from .grid import Grid

IID = Rule("iid", two_sided=True)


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
    symbol: ClassVar = ""  # Of the point, in a plot.
    to_raise_the_baseline: ClassVar = ""  # Another point to try if an estimate is not above 0.

    @property
    def thresholds(self) -> Array | None:
        """The values at which the rows are cut in two, if they are known beforehand."""
        return None

    @property
    def caveat(self) -> str:
        """A sentence for the caption on what the intervals leave out or assume."""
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

    def as_ranked(self, estimates: Array) -> Array:
        """Return the estimates without any digits that depend on the order of the rows."""
        return estimates

    def tie_breaker(self, sample: Any) -> Array:
        """Return a number for each cell that orders equal estimates: the sum of its values."""
        counts, _ = sample.row_weights(np.arange(len(sample.n)))
        with np.errstate(all="ignore"):
            return sample.by_cell.sum(sample.values * counts)


class Quantiles(Statistic):
    """The quantiles at some tau."""

    kind = "quantiles"
    point = "tau"
    noun = "quantile"
    subject = "quantiles"
    of_buckets = "a quantile is only its bucket's edge"
    symbol = "τ"
    to_raise_the_baseline = "a higher tau"

    @property
    def caveat(self) -> str:
        return "These are not prediction intervals for a new row."

    def estimate(self, sample: SortedSample, cells: Cells) -> Estimate:
        return estimate_quantiles(sample, self.points)

    intervals = staticmethod(find_intervals)
    difference_limits = staticmethod(quantile_difference_limits)

    def rule_names(self, intervals: Intervals) -> Array:
        names = super().rule_names(intervals)
        names[intervals.rule.uses_paper(intervals.estimate, intervals.tail)] = "asymptotic"
        return names


class Proportions(Statistic):
    """The proportions of the rows at or below some thresholds x."""

    kind = "shares"
    point: ClassVar[str | None] = "x"
    is_fraction = True
    higher_first = True
    noun = "proportion at or below x"
    subject = "proportions of rows at or below x"
    of_buckets = "a proportion is known only at an edge"
    symbol = "x"

    @property
    def thresholds(self) -> Array:
        return self.points

    def estimate(self, sample: SortedSample, cells: Cells) -> Proportion:
        return sample.proportions(self.points, cells.rows.origin.float_bits[cells.column])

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

    def names(self, call: str) -> Names:
        return Proportions().names(call)

    def prepare(self, rows: Rows) -> Rows:
        values = rows.values
        if (others := values[(values != 0) & (values != 1) & ~np.isnan(values)]).size:
            remedy = (
                "Pass x for the proportion of rows at or below it, or pass a condition such as "
                "X <= limit."
            )
            if ((others > 0) & (others < 1)).all():
                remedy = (
                    "If those are success rates, pass a row for each attempt, or a true and a "
                    "false row with their counts. If they are measurements, pass x for the "
                    "proportion of rows at or below x."
                )
            raise ValueError(
                f"Without x, X must hold booleans or 0 and 1, but it has {others[0]:g}. {remedy}"
            )
        return replace(rows, values=1 - values)


def read_proportions(x: Data) -> Proportions:
    """Return the statistic that the argument ``x`` asks for."""
    return TrueProportions() if x is None else Proportions(read_points(x, "x").ravel())

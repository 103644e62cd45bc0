"""What the rules may ask of a sample, and the quantiles and proportions that they start from."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._types import Array, CellIndexes


@dataclass(frozen=True)
class Tally:
    """The rows at or below each of some thresholds, or strictly below it if the caller says so."""

    rows: Array  # Their number.
    weight: Array  # K: their total weight, with weights of mean 1. Without weights, their number.
    variance: Array  # W: the estimated variance of K.

    def select(self, index: Any) -> "Tally":
        return Tally(self.rows[index], self.weight[index], self.variance[index])


HEAVY = 2  # A row is heavy if it weighs over this many times L_3: see ``beta``.


class WeightMoments(NamedTuple):
    """The sums of weights that ``beta.local_weight`` needs, with an entry for each cell."""

    typical: Array  # L_3
    heavy_squares: Array  # The sum of w**2 over the heavy rows.

    def select(self, index: Array) -> "WeightMoments":
        return WeightMoments(self.typical[index], self.heavy_squares[index])


def equal_weights(n_cells: int) -> WeightMoments:
    return WeightMoments(np.ones(n_cells), np.zeros(n_cells))


def _empty() -> Array:
    return np.zeros(0)


@dataclass(frozen=True)
class Design:
    """How the rows were drawn. Each array has an entry for each cell, and weights have mean 1.

    These fields are part of the estimator's pickle format.
    """

    group_effects: str
    weighted: Array  # Whether the weights are unequal.
    max_weight: Array  # Of one row.

    # The rest are empty unless the groups are sampled. For a mean, rows may take their place.
    n_groups: Array = field(default_factory=_empty)  # g
    n_strata: Array = field(default_factory=_empty)  # H, pooled and scaled for a slice.
    effective_groups: Array = field(default_factory=_empty)  # g': Kish's effective number.
    max_group_weight: Array = field(default_factory=_empty)
    max_effect: Array = field(default_factory=_empty)  # The design effect, ignoring the strata.

    @property
    def sampled(self) -> bool:
        return self.group_effects != "fixed"

    @property
    def any_weighted(self) -> bool:
        return bool(self.weighted.any())

    @property
    def max_unit_weight(self) -> Array:
        """The weight of each cell's heaviest sampling unit: a sampled group, or else a row."""
        if not self.sampled:
            return self.max_weight
        return np.maximum(self.max_group_weight, self.max_weight)  # An unseen row may weigh more.

    def select(self, cells: CellIndexes) -> "Design":
        arrays = {name: value for name, value in vars(self).items() if name != "group_effects"}
        return replace(self, **{name: array[cells] for name, array in arrays.items() if array.size})

    def is_plain(self, cell: CellIndexes) -> Array:
        """Tell which cells have the paper's design: fixed groups and equal weights."""
        return np.zeros(cell.shape, bool) if self.sampled else ~self.weighted[cell]


def plain_design(n_cells: int) -> Design:
    return Design("fixed", np.zeros(n_cells, bool), np.ones(n_cells))


class CellSizes:
    """The sizes and the design of some cells, which is all that a proportion's limits need."""

    def __init__(self, n: Array, design: Design, moments: WeightMoments) -> None:
        self.n = n  # The number of rows in each cell.
        self.design = design
        self.moments = moments


def plain_sizes(n: Array) -> CellSizes:
    return CellSizes(n, plain_design(len(n)), equal_weights(len(n)))


class Sample(CellSizes, ABC):
    """One or more cells of values, whether sorted, selected from, or spread over partitions.

    The methods' arguments broadcast together. To the rules, a row with a count is that many rows.
    """

    # Whether each call of ``tally`` reads all the data, so that it pays to ask for much at once.
    tallies_by_pass: bool = False

    @abstractmethod
    def value(self, cell: CellIndexes, rank: Array) -> Array:
        """Return the order statistics of ranks between 1 and n."""

    @abstractmethod
    def tally(self, cell: CellIndexes, rank: Array, strict: Array | bool) -> Tally:
        """Return K and W of the rows at or below the value of each rank, or strictly below it."""

    def weight(self, cell: CellIndexes, rows: Array) -> Array:
        """Return the total weight of that many of the smallest rows."""
        return rows

    def rank(self, cell: CellIndexes, weight: Array) -> Array:
        """Return the least number of the smallest rows that reach each total weight."""
        return np.ceil(weight).astype(np.int64)

    def rounding(self, cell: CellIndexes) -> Array:
        """Return how far rounding can move a total weight."""
        # Forming n tau rounds tau, the product and a subtraction, by half an epsilon each.
        return 4 * np.finfo(np.float64).eps * self.n[cell]


@dataclass(frozen=True)
class Estimated:
    """Something that is estimated. Every array has an entry for each cell and each tau or x."""

    sample: CellSizes
    cell: CellIndexes

    @property
    def n(self) -> Array:
        return self.sample.n[self.cell]

    @property
    def design(self) -> Design:
        return self.sample.design


@dataclass(frozen=True)
class Proportion(Estimated):
    """The estimated proportions of the rows at or below some thresholds x."""

    x: Array
    at_or_below: Tally

    @property
    def point(self) -> Array:
        return self.x

    @property
    def value(self) -> Array:
        return self.at_or_below.weight / self.n

    @property
    def below_ties(self) -> Tally:
        """The same as ``at_or_below``, since both limits of a proportion use one tally."""
        return self.at_or_below

    def select(self, index: Array) -> "Proportion":
        return Proportion(
            self.sample, self.cell[index], self.x[index], self.at_or_below.select(index)
        )


@dataclass(frozen=True)
class Estimate(Estimated):
    """Sample quantiles."""

    sample: Sample
    tau: Array
    expected: Array  # n tau: the count that is expected at or below the true quantile.
    value: Array
    at_or_below: Tally
    below_ties: Tally  # The rows below the value if it is tied, and otherwise ``at_or_below``.

    @property
    def point(self) -> Array:
        return self.tau

    @property
    def tied(self) -> Array:
        """Whether another row equals the estimate."""
        return self.below_ties.rows < self.at_or_below.rows

    def chance(self, upper: Array) -> Array:
        """Return tau for an upper limit, which tests the rows below a value, and else 1 - tau."""
        return np.where(upper, self.tau, 1 - self.tau)

    def select(self, index: Array) -> "Estimate":
        return Estimate(
            self.sample,
            self.cell[index],
            self.tau[index],
            self.expected[index],
            self.value[index],
            self.at_or_below.select(index),
            self.below_ties.select(index),
        )


def estimate_quantiles(sample: Sample, taus: Array) -> Estimate:
    """Return X(ceil(n tau)) for every cell and tau, cell after cell."""
    cell = np.repeat(np.arange(len(sample.n)), taus.size)
    tau = np.tile(taus.ravel(), len(sample.n))
    n = sample.n[cell]
    rounding = sample.rounding(cell)
    rank = np.clip(sample.rank(cell, n * tau - rounding), 1, n)

    # An n tau that is within rounding error of a step of the distribution function is that step.
    step = sample.weight(cell, rank)
    expected = np.where(np.abs(step - n * tau) <= rounding, step, n * tau)

    before, value, after = sample.value(cell, np.clip([rank - 1, rank, rank + 1], 1, n))
    tied = ((before == value) & (rank > 1)) | ((after == value) & (rank < n))
    # Both tallies are asked for at once, since a sample may take a pass for each question.
    tallies = sample.tally(cell, rank, strict=np.stack([np.zeros_like(tied), tied]))
    return Estimate(sample, cell, tau, expected, value, tallies.select(0), tallies.select(1))

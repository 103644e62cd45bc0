"""All that the rules may ask of the data."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from .weighted import WeightMoments


class Tally(NamedTuple):
    """The rows on the low side of each of some thresholds."""

    rows: Array  # Their number.
    weight: Array  # K: their total weight, with weights of mean 1. Without weights, their number.
    variance: Array  # W: the estimated variance of K.

    def select(self, index: Any) -> "Tally":
        return Tally(self.rows[index], self.weight[index], self.variance[index])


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

    # The rest are empty unless the groups are sampled.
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
        """The weight of the heaviest thing that was drawn as a whole: a group, or else a row."""
        if not self.sampled:
            return self.max_weight
        return np.maximum(self.max_group_weight, self.max_weight)  # An unseen row may weigh more.

    def select(self, cells: Array) -> "Design":
        arrays = {name: value for name, value in vars(self).items() if name != "group_effects"}
        return replace(self, **{name: array[cells] for name, array in arrays.items() if array.size})

    def is_plain(self, cell: Array) -> Array:
        """Tell which cells have the paper's design: fixed groups and equal weights."""
        return np.zeros(cell.shape, bool) if self.sampled else ~self.weighted[cell]


def plain_design(n_cells: int) -> Design:
    return Design("fixed", np.zeros(n_cells, bool), np.ones(n_cells))


class CellSizes:
    """How large some cells are and how they were drawn, which is all that a share's limits need."""

    def __init__(self, n: Array, design: Design, moments: WeightMoments) -> None:
        self.n = n  # The number of rows in each cell.
        self.design = design
        self.moments = moments


class Sample(CellSizes, ABC):
    """One or more cells of values, whether sorted, selected from, or spread over partitions.

    The methods' arguments broadcast together. To the rules, a row with a count is that many rows.
    """

    # Whether each call of ``tally`` reads all the data, so that it pays to ask for much at once.
    tallies_by_pass: bool = False

    @abstractmethod
    def value(self, cell: Array, rank: Array) -> Array:
        """Return the order statistics of ranks between 1 and n."""

    @abstractmethod
    def tally(self, cell: Array, rank: Array, strict: Array | bool) -> Tally:
        """Return K and W of the rows at or below the value of each rank, or strictly below it."""

    def weight(self, cell: Array, rows: Array) -> Array:
        """Return the total weight of that many of the smallest rows."""
        return rows

    def rank(self, cell: Array, weight: Array) -> Array:
        """Return the least number of the smallest rows that reach each total weight."""
        return np.ceil(weight).astype(np.int64)

    def rounding(self, cell: Array) -> Array:
        """Return how far rounding can move a total weight."""
        return 4 * np.finfo(np.float64).eps * self.n[cell]

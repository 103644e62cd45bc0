"""All that the rules may ask of the data."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .._types import Array


class Count(NamedTuple):
    """The rows on the low side of each of some thresholds."""

    rows: Array  # Their number.
    weight: Array  # K: their total weight, with weights of mean 1. Without weights, their number.
    variance: Array  # W: the estimated variance of K.

    def select(self, index: Array | int) -> "Count":
        return Count(*(field[index] for field in self))


class Sample(ABC):
    """One or more columns of values, whether sorted, selected from, or spread over partitions.

    The attributes have an entry for each column. The methods' arguments broadcast together.
    """

    n: Array
    # L: the largest weight over the mean. A sampled group moves as one heavy row would, so for
    # sampled groups it is at least the largest design effect.
    max_weight: Array
    sampled_groups: Array | None = None  # The number of groups, if they are a sample.
    effective_groups: Array | None = None  # Kish's effective number of them.
    # Whether each call of ``count`` reads all the data, so that it pays to ask for much at once.
    counts_by_pass: bool = False

    @abstractmethod
    def value(self, column: Array, rank: Array) -> Array:
        """Return the order statistics of ranks between 1 and n."""

    @abstractmethod
    def count(self, column: Array, rank: Array, strict: Array | bool) -> Count:
        """Return K and W of the rows at or below the value of each rank, or strictly below it."""

    def weight(self, column: Array, rows: Array) -> Array:
        """Return the total weight of that many of the smallest rows."""
        return rows

    def rank(self, column: Array, weight: Array) -> Array:
        """Return the least number of the smallest rows that reach each total weight."""
        return np.ceil(weight).astype(np.int64)

    def rounding(self, column: Array) -> Array:
        """Return how far rounding can move a total weight."""
        return 4 * np.finfo(np.float64).eps * self.n[column]

    def running_count(self, column: Array, rows: Array) -> Count:
        """Return K and W of that many of the smallest rows. Only weighted samples are asked."""
        raise NotImplementedError

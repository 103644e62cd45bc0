"""Fully sorted samples, on which every tau is a look-up."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._rules.sample import Count, Sample
from .._types import Array
from .segments import Segments


@dataclass
class OrderedSample(Sample):
    """Columns of any lengths, laid end to end. A slice of a column counts as a column here.

    These fields are part of the estimator's pickle format.
    """

    values: Array  # Sorted within each column.
    codes: Array  # The group of each sorted value, singletons pooled.
    variance: Array  # W after 0, 1, ..., n rows of each column. Meaningless inside a run of ties.
    positions: Array | None  # The total weight of those rows, if there are weights.
    n: Array
    singletons: Array
    max_weight: Array
    sampled_groups: Array | None
    effective_groups: Array | None

    @cached_property
    def _rows(self) -> Segments:
        return Segments(self.n)

    @cached_property
    def _thresholds(self) -> Segments:
        return Segments(self.n + 1)

    def value(self, column: Array, rank: Array) -> Array:
        return self.values[self._rows.starts[column] + rank - 1]

    def count(self, column: Array, rank: Array, strict: Array | bool) -> Count:
        column, rank, strict = np.broadcast_arrays(column, rank, strict)
        # Only a value that equals its neighbour on that side needs a search.
        neighbor = np.where(strict, np.maximum(rank - 1, 1), np.minimum(rank + 1, self.n[column]))
        value, rows = self.value(column, rank), rank - strict
        if (tied := self.value(column, neighbor) == value).any():
            rows[tied] = self._search(column[tied], value[tied], strict[tied])
        return self.running_count(column, rows)

    def count_values(self, column: Array, value: Array, strict: Array | bool) -> Count:
        """Return K and W of the rows at or below each value, or strictly below it."""
        return self.running_count(column, self._search(column, value, strict))

    def running_count(self, column: Array, rows: Array) -> Count:
        variance = self.variance[self._thresholds.starts[column] + rows]
        return Count(rows, self.weight(column, rows), variance)

    def weight(self, column: Array, rows: Array) -> Array:
        if self.positions is None:
            return rows
        return self.positions[self._thresholds.starts[column] + rows]

    def rank(self, column: Array, weight: Array) -> Array:
        if self.positions is None:
            return super().rank(column, weight)
        return self._thresholds.search(self.positions, column, weight)

    def rounding(self, column: Array) -> Array:
        n, plain = self.n[column], super().rounding(column)
        return plain if self.positions is None else 2 * plain + n * (n * 2.0**-60)

    def column(self, index: int) -> tuple[Array, Array, Array | None]:
        """Return one column's sorted values, with their codes and weights."""
        rows = slice(self._rows.starts[index], self._rows.ends[index])
        if self.positions is None:
            return self.values[rows], self.codes[rows], None
        positions = self.positions[self._thresholds.starts[index] : self._thresholds.ends[index]]
        return self.values[rows], self.codes[rows], np.diff(positions)

    def matrix(self) -> Array:
        """Return the values with a row for each column, in which shorter ones end in NaN."""
        if self.n.min() == self.n.max():
            return self.values.reshape(len(self.n), -1)
        padded = np.full((len(self.n), self.n.max()), np.nan)
        padded[np.arange(self.n.max()) < self.n[:, None]] = self.values
        return padded

    def _search(self, column: Array, value: Array, strict: Array | bool) -> Array:
        with np.errstate(over="ignore"):
            bound = np.where(strict, value, np.nextafter(value, np.inf))
        below = self._rows.search(self.values, column, bound)
        return np.where((value == np.inf) & ~np.asarray(strict), self.n[column], below)

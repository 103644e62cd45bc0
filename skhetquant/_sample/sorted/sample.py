"""Fully sorted samples, on which every tau is a look-up."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._rules.estimate import Share
from ..._rules.sample import Count, Design, Sample
from ..._types import Array
from ..segments import Segments
from .weights import rounding_error


class Column(NamedTuple):
    """One column's sorted rows."""

    values: Array
    codes: Array
    weights: Array  # Of each row with its count. An observation's is 1 on average.
    counts: Array
    strata: Array  # Of each sampled group.


@dataclass
class SortedSample(Sample):
    """Columns of any lengths, laid end to end. Each cell of a table counts as a column here.

    With counts, one stored row stands for many of the rows that the rules see. Arrays "by
    threshold" have an entry after 0, 1, ..., all the stored rows of each column. These fields are
    part of the estimator's pickle format.
    """

    lengths: Array  # The stored rows of each column.
    values: Array  # Sorted within each column.
    codes: Array  # The group of each stored row, with fixed groups of one row pooled.
    strata: Array  # The stratum of each sampled group, column after column.
    variance: Array  # W by threshold. It is meaningless inside a run of ties.
    positions: Array | None  # K by threshold, if there are weights.
    ranks: Array | None  # The rows passed by threshold, if there are counts.
    singletons: Array  # The strata of one unit in each column.
    design: Design
    # What names a unit in every column: the label's code for each sampled group, or else the place
    # in its cell for each stored row. Rows that are not paired need none.
    units: Array

    def __post_init__(self) -> None:
        self._stored = Segments(self.lengths)
        self._thresholds = self._stored.thresholds
        self.n = self.lengths if self.ranks is None else self.ranks[self._thresholds.ends - 1]

    def value(self, column: Array, rank: Array) -> Array:
        return self._stored_value(column, self.stored_rank(column, rank))

    def count(self, column: Array, rank: Array, strict: Array | bool) -> Count:
        column, rank, strict = np.broadcast_arrays(column, rank, strict)
        rank = self.stored_rank(column, rank)
        value = self._stored_value(column, rank)
        passed = np.where(strict, rank - 1, rank)
        # Only a value that equals its neighbour on that side needs a search. On many untied
        # columns, that makes a query 1.4 times as fast.
        neighbor = np.where(strict, rank - 1, rank + 1)
        tied = self._stored_value(column, np.clip(neighbor, 1, self.lengths[column])) == value
        tied &= (neighbor >= 1) & (neighbor <= self.lengths[column])
        if tied.any():
            passed[tied] = self._search(column[tied], value[tied], strict[tied])
        return self._count_stored(column, passed)

    def count_values(self, column: Array, value: Array, strict: Array | bool) -> Count:
        """Return K and W of the rows at or below each value, or strictly below it."""
        return self._count_stored(column, self._search(column, value, strict))

    def shares(self, points: Array) -> Share:
        """Return the share at or below each point for every column, column after column."""
        column = np.repeat(np.arange(len(self.n)), points.size)
        x = np.tile(points.ravel(), len(self.n))
        return Share(self, column, x, self.count_values(column, x, strict=False))

    def weight(self, column: Array, rows: Array) -> Array:
        if self.positions is None:
            return rows
        if self.ranks is None:
            return self.positions[self._thresholds.starts[column] + rows]
        return self._interpolate(column, rows, self.ranks, self.positions)

    def rank(self, column: Array, weight: Array) -> Array:
        if self.positions is None:
            return super().rank(column, weight)
        if self.ranks is None:
            return self._thresholds.search(self.positions, column, weight)
        return super().rank(column, self._interpolate(column, weight, self.positions, self.ranks))

    def rounding(self, column: Array) -> Array:
        plain = super().rounding(column)
        weighted = 2 * plain + rounding_error(self.n[column], self.lengths[column])
        return np.where(self.design.weighted[column], weighted, plain)

    def row_weights(self, columns: Array) -> tuple[Array, Array]:
        """Return the count of each stored row of some columns, and its weight with that count."""
        counts = np.ones(self.lengths[columns].sum())
        if self.ranks is None and self.positions is None:
            return counts, counts
        before = self._stored.pick(columns) + np.repeat(columns, self.lengths[columns])
        if self.ranks is not None:
            counts = self.ranks[before + 1] - self.ranks[before]
        if self.positions is None:
            return counts, counts
        return counts, self.positions[before + 1] - self.positions[before]

    def column(self, index: int) -> Column:
        rows = slice(self._stored.starts[index], self._stored.ends[index])
        counts, weights = self.row_weights(np.array([index]))
        groups_before = int(self.design.n_groups[:index].sum())
        groups_through = int(self.design.n_groups[: index + 1].sum())
        strata = self.strata[groups_before:groups_through]
        return Column(self.values[rows], self.codes[rows], weights, counts, strata)

    def heaviest_group(self, index: int) -> int | None:
        """Return the code of the label of a column's heaviest sampled group, if that was kept."""
        column = self.column(index)
        own = (
            self.design.n_groups[:index].sum() + np.bincount(column.codes, column.weights).argmax()
        )
        return int(self.units[own]) if self.units.size else None

    def by_column(self, entries: Array, padding: float) -> Array:
        """Give an entry for each stored row the shape (rows,) or (rows, columns)."""
        longest = self.lengths.max()
        if self.lengths.min() == longest:
            matrix = entries.reshape(len(self.lengths), longest)
        else:
            matrix = np.full((len(self.lengths), longest), padding, entries.dtype)
            matrix[np.arange(longest) < self.lengths[:, None]] = entries
        return matrix[0] if len(matrix) == 1 else matrix.T

    def stored_rank(self, column: Array, rank: Array) -> Array:
        return rank if self.ranks is None else self._thresholds.search(self.ranks, column, rank)

    def _stored_value(self, column: Array, rank: Array) -> Array:
        return self.values[self._stored.starts[column] + rank - 1]

    def _count_stored(self, column: Array, passed: Array) -> Count:
        threshold = self._thresholds.starts[column] + passed
        rows = passed if self.ranks is None else self.ranks[threshold]
        weight = rows if self.positions is None else self.positions[threshold]
        return Count(rows, weight, self.variance[threshold])

    def _search(self, column: Array, value: Array, strict: Array | bool) -> Array:
        """Count the stored rows at or below each value, or strictly below it."""
        with np.errstate(over="ignore"):
            bound = np.where(strict, value, np.nextafter(value, np.inf))
        below = self._stored.search(self.values, column, bound)
        return np.where((value == np.inf) & ~np.asarray(strict), self.lengths[column], below)

    def _interpolate(self, column: Array, x: Array, xs: Array, ys: Array) -> Array:
        """Follow one array by threshold to another, straight through each stored row's count."""
        stored = np.clip(self._thresholds.search(xs, column, x), 1, self.lengths[column])
        end = self._thresholds.starts[column] + stored
        run, rise = xs[end] - xs[end - 1], ys[end] - ys[end - 1]
        y = ys[end] - rise * ((xs[end] - x) / np.where(run > 0, run, 1))
        # Rounding must not carry a point across the edge of its stored row.
        y = np.where(x > xs[end - 1], np.maximum(y, np.nextafter(ys[end - 1], np.inf)), y)
        return np.where(x > xs[end], ys[end] + 1, np.maximum(y, 0))

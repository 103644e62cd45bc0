"""A fully sorted sample, on which every tau is a look-up."""

from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np

from .._input.options import Options
from .._input.rows import Rows
from .._rules.sample import Count, Sample
from .._sorting import sort_with_order, take_rows
from .._types import Array
from .grouping import make_grouping, report_singletons, singleton_names
from .variance import running_variance
from .weighted import effective_groups, largest_effect, running_weighted, whole_weights

# Short columns are sorted in blocks of about this many values, which stay in the cache.
_BLOCK = 2**16


@dataclass
class OrderedSample(Sample):
    """The first four arrays have a row for each column of X, padded where values are missing.

    These fields are part of the estimator's pickle format.
    """

    values: Array  # Sorted.
    codes: Array  # The group of each sorted value, singletons pooled.
    variance: Array  # W after 0, 1, ..., n rows. Meaningless inside a run of ties.
    positions: Array | None  # The total weight of 0, 1, ..., n rows, if there are weights.
    n: Array
    singletons: Array
    max_weight: Array
    sampled_groups: Array | None
    effective_groups: Array | None

    def value(self, column: Array, rank: Array) -> Array:
        return self.values[column, rank - 1]

    def count(self, column: Array, rank: Array, strict: Array | bool) -> Count:
        return self.count_values(column, self.value(column, rank), strict)

    def count_values(self, column: Array, value: Array, strict: Array | bool) -> Count:
        """Return K and W of the rows at or below each value, or strictly below it."""
        with np.errstate(over="ignore"):
            bound = np.where(strict, value, np.nextafter(value, np.inf))
        n = self.n[column]
        rows = np.where(
            (value == np.inf) & ~np.asarray(strict), n, _search(self.values, column, n, bound)
        )
        return self.running_count(column, rows)

    def running_count(self, column: Array, rows: Array) -> Count:
        return Count(rows, self.weight(column, rows), self.variance[column, rows])

    def weight(self, column: Array, rows: Array) -> Array:
        return rows if self.positions is None else self.positions[column, rows]

    def rank(self, column: Array, weight: Array) -> Array:
        if self.positions is None:
            return super().rank(column, weight)
        return _search(self.positions, column, self.n[column] + 1, weight)

    def rounding(self, column: Array) -> Array:
        n, plain = self.n[column], super().rounding(column)
        return plain if self.positions is None else 2 * plain + n * (n * 2.0**-60)

    def column(self, index: int) -> tuple[Array, Array, Array | None]:
        """Return one column's sorted values, with their codes and weights."""
        n = self.n[index]
        weights = None if self.positions is None else np.diff(self.positions[index, : n + 1])
        return self.values[index, :n], self.codes[index, :n], weights


def sort_checked(rows: Rows, options: Options, counts: Array | None = None) -> OrderedSample:
    """Sort the rows, and refuse or report what the options say to."""
    options.check_weighted(rows.weights is not None)
    sample = sort_rows(rows, options.random, counts)
    names = partial(singleton_names, rows, sample.singletons)
    report_singletons(int(sample.singletons.max()), names, options)
    return sample


def sort_rows(rows: Rows, random: bool, counts: Array | None = None) -> OrderedSample:
    """Summarise checked rows. Pass the labels' ``counts`` if they are known already."""
    n, n_columns = rows.values.shape
    if rows.ragged:
        return _stack([sort_rows(rows.column(i), random) for i in range(n_columns)])
    counts = rows.labels.counts() if counts is None else counts
    grouping = make_grouping(rows.labels.codes, counts, random)
    weights = None if rows.weights is None else whole_weights(rows.weights)
    effective = effective_groups(grouping.codes, weights) if random else None

    def sort_block(block: Array) -> OrderedSample:
        values, order = sort_with_order(np.ascontiguousarray(block))
        codes = take_rows(grouping.codes[None], order)
        positions, max_weight = None, np.ones(len(block))
        if weights is None and not random:
            del order
            variance = running_variance(codes, grouping.sizes)
        else:
            ordered = np.ones_like(order) if weights is None else weights.take(order)
            positions, variance = running_weighted(codes, grouping.sizes, ordered, random)
            if weights is not None:
                max_weight *= weights.max() / weights.sum() * n
            if random:
                max_weight = np.maximum(max_weight, largest_effect(values, positions, variance))

        def each(value: float) -> Array:
            return np.full(len(block), value)

        return OrderedSample(
            values=values,
            codes=codes,
            variance=variance,
            n=each(n),
            singletons=each(grouping.singletons),
            max_weight=max_weight,
            positions=None if weights is None else positions,
            sampled_groups=each(len(grouping.sizes)) if random else None,
            effective_groups=None if effective is None else each(effective),
        )

    step = max(_BLOCK // n, 1)
    return _stack([sort_block(rows.values[:, i : i + step].T) for i in range(0, n_columns, step)])


def _stack(blocks: list[OrderedSample]) -> OrderedSample:
    """Join samples of different columns, padding the shorter ones."""
    if len(blocks) == 1:
        return blocks[0]
    parts = {f.name: [getattr(block, f.name) for block in blocks] for f in fields(OrderedSample)}
    if any(block.positions is not None for block in blocks):
        # Omitting a column's missing rows may have left it with equal weights.
        parts["positions"] = [
            np.arange(b.n.max() + 1.0)[None] if b.positions is None else b.positions for b in blocks
        ]
    joined: dict[str, Any] = {name: _pad(arrays) for name, arrays in parts.items()}
    return OrderedSample(**joined)


def _pad(arrays: list[Any]) -> Array | None:
    if arrays[0] is None:
        return None
    if arrays[0].ndim == 1:
        return np.concatenate(arrays)
    shape = sum(map(len, arrays)), max(array.shape[1] for array in arrays)
    dtype = np.result_type(*{array.dtype for array in arrays})
    out, row = np.full(shape, np.nan if dtype.kind == "f" else 0, dtype), 0
    for array in arrays:
        out[row : row + len(array), : array.shape[1]] = array
        row += len(array)
    return out


def _search(table: Array, row: Array, length: Array, value: Array) -> Array:
    """``np.searchsorted`` in the first ``length`` entries of many rows of a table at once."""
    if len(table) == 1:
        return table[0].searchsorted(value)
    count = np.zeros(value.shape, np.int64)
    for bit in reversed(range(table.shape[1].bit_length())):
        trial = np.minimum(count + (1 << bit), length)
        entry = table[row, trial - 1]
        count = np.where(entry < value, trial, count)
    return count

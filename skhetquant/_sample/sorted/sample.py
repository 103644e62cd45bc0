"""Fully sorted samples, on which every tau is a look-up."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._arrays import Segments
from ..._rules.estimate import HEAVY, Design, Sample, Share, Tally, WeightMoments, equal_weights
from ..._types import Array
from .weights import rounding_error


class SortedCell(NamedTuple):
    """One cell's sorted rows."""

    values: Array
    codes: Array
    weights: Array  # Of each row with its count. An observation's is 1 on average.
    counts: Array
    strata: Array  # Of each sampled group.


@dataclass
class SortedSample(Sample):
    """Cells of any lengths, laid end to end.

    With counts, one stored row stands for many of the rows that the rules see. Arrays "by
    threshold" have an entry after 0, 1, ..., all the stored rows of each cell. These fields are
    part of the estimator's pickle format.
    """

    lengths: Array  # The stored rows of each cell.
    values: Array  # Sorted within each cell.
    codes: Array  # The group of each stored row, with fixed groups of one row pooled.
    strata: Array  # The stratum of each sampled group, cell after cell.
    variance: Array  # W by threshold. It is meaningless inside a run of ties.
    positions: Array | None  # K by threshold, if there are weights.
    ranks: Array | None  # The rows passed by threshold, if there are counts.
    singletons: Array  # The strata of one unit in each cell.
    design: Design
    # What names a unit in every cell: the label's code for each sampled group, or else the position
    # in its cell for each stored row. Rows that are not paired need none.
    units: Array
    # g_h for each stratum, cell after cell, if the cells are domains. An estimator's never are.
    population: Array | None = None

    def __post_init__(self) -> None:
        self._stored = Segments(self.lengths)
        self._thresholds = self._stored.thresholds
        self.n = self.lengths if self.ranks is None else self.ranks[self._thresholds.ends - 1]

    @cached_property
    def moments(self) -> WeightMoments:  # type: ignore[override]
        """They are read from the positions when first needed, so that no pickle holds them."""
        if self.positions is None:
            return equal_weights(len(self.n))
        # These are by threshold. Each cell's first belongs to no row, and weighs 0.
        by_cell, weights = self._thresholds, np.diff(self.positions, prepend=0).clip(0)
        each = weights if self.ranks is None else weights / np.diff(self.ranks, prepend=0).clip(1)
        squares = weights * each
        # The last digits of those differences depend on the order of tied rows, so drop them.
        mantissa, exponent = np.frexp(by_cell.sum(squares * each) / by_cell.sum(squares))
        typical = np.minimum(np.ldexp(mantissa.round(9), exponent), self.design.max_weight)
        return WeightMoments(
            typical, by_cell.sum(squares * (each > by_cell.spread(HEAVY * typical)))
        )

    def value(self, cell: Array, rank: Array) -> Array:
        return self._stored_value(cell, self.stored_rank(cell, rank))

    def tally(self, cell: Array, rank: Array, strict: Array | bool) -> Tally:
        cell, rank, strict = np.broadcast_arrays(cell, rank, strict)
        rank = self.stored_rank(cell, rank)
        value = self._stored_value(cell, rank)
        passed = np.where(strict, rank - 1, rank)
        # Only a value that equals its neighbour on that side needs a search.
        neighbor = np.where(strict, rank - 1, rank + 1)
        tied = self._stored_value(cell, np.clip(neighbor, 1, self.lengths[cell])) == value
        tied &= (neighbor >= 1) & (neighbor <= self.lengths[cell])
        if tied.any():
            passed[tied] = self._search(cell[tied], value[tied], strict[tied])
        return self._tally_stored(cell, passed)

    def tally_at(self, cell: Array, value: Array, strict: Array | bool) -> Tally:
        """Return K and W of the rows at or below each value, or strictly below it."""
        return self._tally_stored(cell, self._search(cell, value, strict))

    def shares(self, points: Array) -> Share:
        """Return the share at or below each point for every cell, cell after cell."""
        cell = np.repeat(np.arange(len(self.n)), points.size)
        x = np.tile(points.ravel(), len(self.n))
        return Share(self, cell, x, self.tally_at(cell, x, strict=False))

    def weight(self, cell: Array, rows: Array) -> Array:
        if self.positions is None:
            return rows
        if self.ranks is None:
            return self.positions[self._thresholds.starts[cell] + rows]
        return self._interpolate(cell, rows, self.ranks, self.positions)

    def rank(self, cell: Array, weight: Array) -> Array:
        if self.positions is None:
            return super().rank(cell, weight)
        if self.ranks is None:
            return self._thresholds.search(self.positions, cell, weight)
        return super().rank(cell, self._interpolate(cell, weight, self.positions, self.ranks))

    def rounding(self, cell: Array) -> Array:
        plain = super().rounding(cell)
        weighted = 2 * plain + rounding_error(self.n[cell], self.lengths[cell])
        return np.where(self.design.weighted[cell], weighted, plain)

    def row_weights(self, cells: Array) -> tuple[Array, Array]:
        """Return the count of each stored row of some cells, and its weight with that count."""
        counts = np.ones(self.lengths[cells].sum())
        if self.ranks is None and self.positions is None:
            return counts, counts
        before = self._stored.pick(cells) + np.repeat(cells, self.lengths[cells])
        if self.ranks is not None:
            counts = self.ranks[before + 1] - self.ranks[before]
        if self.positions is None:
            return counts, counts
        return counts, self.positions[before + 1] - self.positions[before]

    @property
    def cuts_a_stratum(self) -> Array:
        """Tell which cells are domains that hold only some of a stratum's units."""
        if self.population is None:
            return np.zeros(len(self.n), bool)
        units = self.design.n_groups if self.design.sampled else self.n
        return self._strata.sum(self.population) > units

    def stratum_sizes(self, cells: Array, in_cells: Array) -> Array:
        """Return g_h for some cells' strata, given the units that those have ``in_cells``."""
        return in_cells if self.population is None else self.population[self._strata.pick(cells)]

    @cached_property
    def _strata(self) -> Segments:
        if self.design.sampled:
            return Segments(Segments(self.design.n_groups).max(self.strata).astype(np.intp) + 1)
        return Segments(self._stored.max(self.codes).astype(np.intp) + 1)

    def cell(self, index: int) -> SortedCell:
        rows = slice(self._stored.starts[index], self._stored.ends[index])
        counts, weights = self.row_weights(np.array([index]))
        groups_before = int(self.design.n_groups[:index].sum())
        groups_through = int(self.design.n_groups[: index + 1].sum())
        strata = self.strata[groups_before:groups_through]
        return SortedCell(self.values[rows], self.codes[rows], weights, counts, strata)

    def heaviest_group(self, index: int) -> int | None:
        """Return the code of the label of a cell's heaviest sampled group, if that was kept."""
        cell = self.cell(index)
        heaviest = np.bincount(cell.codes, cell.weights).argmax()
        groups_before = self.design.n_groups[:index].sum()
        return int(self.units[groups_before + heaviest]) if self.units.size else None

    def by_column(self, entries: Array, padding: float) -> Array:
        """Shape an entry for each stored row as (rows,) or (rows, columns): a cell is a column."""
        longest = self.lengths.max()
        if self.lengths.min() == longest:
            matrix = entries.reshape(len(self.lengths), longest)
        else:
            matrix = np.full((len(self.lengths), longest), padding, entries.dtype)
            matrix[np.arange(longest) < self.lengths[:, None]] = entries
        return matrix[0] if len(matrix) == 1 else matrix.T

    def stored_rank(self, cell: Array, rank: Array) -> Array:
        return rank if self.ranks is None else self._thresholds.search(self.ranks, cell, rank)

    def _stored_value(self, cell: Array, rank: Array) -> Array:
        return self.values[self._stored.starts[cell] + rank - 1]

    def _tally_stored(self, cell: Array, passed: Array) -> Tally:
        threshold = self._thresholds.starts[cell] + passed
        rows = passed if self.ranks is None else self.ranks[threshold]
        weight = rows if self.positions is None else self.positions[threshold]
        return Tally(rows, weight, self.variance[threshold])

    def _search(self, cell: Array, value: Array, strict: Array | bool) -> Array:
        """Tally the stored rows at or below each value, or strictly below it."""
        with np.errstate(over="ignore"):
            bound = np.where(strict, value, np.nextafter(value, np.inf))
        below = self._stored.search(self.values, cell, bound)
        return np.where((value == np.inf) & ~np.asarray(strict), self.lengths[cell], below)

    def _interpolate(self, cell: Array, x: Array, xs: Array, ys: Array) -> Array:
        """Follow one array by threshold to another, straight through each stored row's count."""
        stored = np.clip(self._thresholds.search(xs, cell, x), 1, self.lengths[cell])
        end = self._thresholds.starts[cell] + stored
        run, rise = xs[end] - xs[end - 1], ys[end] - ys[end - 1]
        y = ys[end] - rise * ((xs[end] - x) / np.where(run > 0, run, 1))
        # Rounding must not carry a point across the edge of its stored row.
        y = np.where(x > xs[end - 1], np.maximum(y, np.nextafter(ys[end - 1], np.inf)), y)
        return np.where(x > xs[end], ys[end] + 1, np.maximum(y, 0))

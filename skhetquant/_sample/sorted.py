"""Samples that are sorted once, with W at every threshold, so that every query is a look-up."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._arrays import Segments, distinct, join, sort_with_order, stable_order
from .._design.cells import Cells
from .._design.strata import (
    Grouping,
    SampledGroups,
    fixed_groups,
    fixed_groups_of_full_columns,
    one_stratum_each,
    sampled_groups,
)
from .._input.rows import are_equal
from .._input.values import round_thresholds
from .._rules.estimate import (
    HEAVY,
    Design,
    Proportion,
    Sample,
    Tally,
    WeightMoments,
    equal_weights,
    plain_design,
)
from .._types import Array, CellIndexes
from .fixed_point import Weights, rounding_error
from .variance import Running, Sets, full_column_variance, plain_variance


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
    # A number that identifies a unit from one cell to another. For each sampled group, it is its
    # label's position among those in use. For each paired row, it is its position in its cell
    # before sorting. Other designs need none, and leave this empty.
    units: Array
    # g_h for each stratum, cell after cell, if the cells are domains. An estimator's never are.
    population: Array | None = None

    def __post_init__(self) -> None:
        self.by_cell = Segments(self.lengths)
        self._thresholds = self.by_cell.thresholds
        self.n = self.lengths if self.ranks is None else self.ranks[self._thresholds.ends - 1]

    @cached_property
    def moments(self) -> WeightMoments:  # type: ignore[override]
        """The moments of each cell's weights. They are computed late, so no pickle has them."""
        if self.positions is None:
            return equal_weights(len(self.n))
        # These are by threshold. Each cell's first belongs to no row, and weighs 0.
        by_cell = self._thresholds
        weights = np.diff(self.positions, prepend=0).clip(0)
        each = weights if self.ranks is None else weights / np.diff(self.ranks, prepend=0).clip(1)
        squares = weights * each
        # The last digits of those differences depend on the order of tied rows, so drop them.
        mantissa, exponent = np.frexp(by_cell.sum(squares * each) / by_cell.sum(squares))
        typical = np.minimum(np.ldexp(mantissa.round(9), exponent), self.design.max_weight)
        return WeightMoments(
            typical, by_cell.sum(squares * (each > by_cell.spread(HEAVY * typical)))
        )

    def value(self, cell: CellIndexes, rank: Array) -> Array:
        return self._stored_value(cell, self.stored_rank(cell, rank))

    def tally(self, cell: CellIndexes, rank: Array, strict: Array | bool) -> Tally:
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

    def tally_at(self, cell: CellIndexes, value: Array, strict: Array | bool) -> Tally:
        """Return K and W of the rows at or below each value, or strictly below it."""
        return self._tally_stored(cell, self._search(cell, value, strict))

    def proportions(self, points: Array, float_bits: Array) -> Proportion:
        """Return the proportion at or below each point for every cell, cell after cell.

        ``float_bits`` has the precision that each cell's values came in.
        """
        cell = np.repeat(np.arange(len(self.n)), points.size)
        x = np.tile(points.ravel(), len(self.n))
        thresholds = round_thresholds(points, float_bits).ravel()
        return Proportion(self, cell, x, self.tally_at(cell, thresholds, strict=False))

    def weight(self, cell: CellIndexes, rows: Array) -> Array:
        if self.positions is None:
            return rows
        if self.ranks is None:
            return self.positions[self._thresholds.starts[cell] + rows]
        return self._interpolate(cell, rows, self.ranks, self.positions)

    def rank(self, cell: CellIndexes, weight: Array) -> Array:
        if self.positions is None:
            return super().rank(cell, weight)
        if self.ranks is None:
            return self._thresholds.search(self.positions, cell, weight)
        return super().rank(cell, self._interpolate(cell, weight, self.positions, self.ranks))

    def rounding(self, cell: CellIndexes) -> Array:
        plain = super().rounding(cell)
        weighted = 2 * plain + rounding_error(self.n[cell], self.lengths[cell])
        return np.where(self.design.weighted[cell], weighted, plain)

    def row_weights(self, cells: CellIndexes) -> tuple[Array, Array]:
        """Return the count of each stored row of some cells, and its weight with that count."""
        counts = np.ones(self.lengths[cells].sum())
        if self.ranks is None and self.positions is None:
            return counts, counts
        before = self.by_cell.pick(cells) + np.repeat(cells, self.lengths[cells])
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

    def stratum_sizes(self, cells: CellIndexes, in_cells: Array) -> Array:
        """Return g_h for the strata of some cells, given their numbers of units within those cells.

        The two differ only in a domain, where g_h counts the units in the other slices too.
        """
        return in_cells if self.population is None else self.population[self._strata.pick(cells)]

    @cached_property
    def _strata(self) -> Segments:
        """The strata of each cell, as ``population`` lays them out."""
        if self.design.sampled:
            return Segments(Segments(self.design.n_groups).max(self.strata).astype(np.intp) + 1)
        return Segments(self.by_cell.max(self.codes).astype(np.intp) + 1)

    def heaviest_group(self, cell: int) -> int | None:
        """Return the ``units`` entry of a cell's heaviest group, unless an old pickle lacks it."""
        cells = np.array([cell])
        weights = np.bincount(self.codes[self.by_cell.pick(cells)], self.row_weights(cells)[1])
        groups_before = self.design.n_groups[:cell].sum()
        return int(self.units[groups_before + weights.argmax()]) if self.units.size else None

    def by_column(self, entries: Array, padding: float) -> Array:
        """Shape an entry for each stored row as (rows,) or (rows, columns), for an estimator."""
        longest = self.lengths.max()
        if self.lengths.min() == longest:
            matrix = entries.reshape(len(self.lengths), longest)
        else:
            matrix = np.full((len(self.lengths), longest), padding, entries.dtype)
            matrix[np.arange(longest) < self.lengths[:, None]] = entries
        return matrix[0] if len(matrix) == 1 else matrix.T

    def stored_rank(self, cell: CellIndexes, rank: Array) -> Array:
        """Turn ranks among the observations into ranks among the stored rows, which have counts."""
        return rank if self.ranks is None else self._thresholds.search(self.ranks, cell, rank)

    def _stored_value(self, cell: CellIndexes, rank: Array) -> Array:
        return self.values[self.by_cell.starts[cell] + rank - 1]

    def _tally_stored(self, cell: CellIndexes, passed: Array) -> Tally:
        """Return the tally after that many of each cell's stored rows."""
        threshold = self._thresholds.starts[cell] + passed
        rows = passed if self.ranks is None else self.ranks[threshold]
        weight = rows if self.positions is None else self.positions[threshold]
        return Tally(rows, weight, self.variance[threshold])

    def _search(self, cell: CellIndexes, value: Array, strict: Array | bool) -> Array:
        """Count the stored rows at or below each value, or strictly below it."""
        with np.errstate(over="ignore"):
            bound = np.where(strict, value, np.nextafter(value, np.inf))
        below = self.by_cell.search(self.values, cell, bound)
        return np.where((value == np.inf) & ~np.asarray(strict), self.lengths[cell], below)

    def _interpolate(self, cell: CellIndexes, x: Array, xs: Array, ys: Array) -> Array:
        """Convert between ranks and weights, which are ``xs`` and ``ys`` in either order.

        Both arrays are by threshold. Within a stored row that has a count, the conversion is
        linear.
        """
        stored = np.clip(self._thresholds.search(xs, cell, x), 1, self.lengths[cell])
        end = self._thresholds.starts[cell] + stored
        run = xs[end] - xs[end - 1]
        rise = ys[end] - ys[end - 1]
        y = ys[end] - rise * ((xs[end] - x) / np.where(run > 0, run, 1))
        # Rounding must not carry a point across the edge of its stored row.
        y = np.where(x > xs[end - 1], np.maximum(y, np.nextafter(ys[end - 1], np.inf)), y)
        return np.where(x > xs[end], ys[end] + 1, np.maximum(y, 0))


# Sorting the cells.

_SORTED_AT_ONCE = 2**16  # About this many values, which stay in the cache and bound the memory.
_NONE = np.zeros(0, np.uint8)  # For the arrays that a design does not need.


def sort_cells(cells: Cells) -> SortedSample:
    """Sort each cell, and compute its design and its W at every threshold."""
    plain = not cells.sampled and cells.weights is None and cells.counts is None
    if plain and not cells.rows.is_cut and not cells.rows.has_missing:
        return _sort_full_columns(cells)
    sample = join([_sort_batch(batch) for batch in cells.batches(_SORTED_AT_ONCE)], Design)
    if cells.sampled:
        sample.units = distinct(sample.units)[0].astype(sample.units.dtype)
    return sample if sample.design.any_weighted else replace(sample, positions=None)


def _sort_full_columns(cells: Cells) -> SortedSample:
    """Sort cells that are whole columns with fixed groups, and no weights, counts or gaps.

    They all have the same groups, which therefore need numbering only once.
    """
    groups = fixed_groups_of_full_columns(cells)
    columns = cells.values.reshape(len(cells.segments), -1)
    n_columns, n = columns.shape
    batches = []
    step = max(_SORTED_AT_ONCE // n, 1)
    for first in range(0, n_columns, step):
        values, order = sort_with_order(columns[first : first + step])
        codes = groups.codes[order]
        units = order.ravel() if cells.rows.n_paired > 1 else _NONE
        del order
        batch = SortedSample(
            lengths=np.full(len(values), n),
            values=values.ravel(),
            codes=codes.ravel(),
            strata=_NONE,
            variance=full_column_variance(codes, groups.sizes).ravel(),
            positions=None,
            ranks=None,
            singletons=np.repeat(groups.singletons, len(values)),
            design=plain_design(len(values)),
            units=units,
        )
        batches.append(batch)
    return join(batches, Design)


def _sort_batch(cells: Cells) -> SortedSample:
    """Sort some cells of any design. A cell whose weights are equal is treated as having none."""
    rows = cells.segments
    values, order = _sort_each(cells.values, rows)
    counts = None if cells.counts is None else cells.counts[order]
    weighted = np.zeros(len(rows), bool)
    if cells.weights is not None:
        weighted = ~are_equal(rows.min(cells.weights), rows.max(cells.weights))
    given = cells.weights[order] if cells.weights is not None and weighted.any() else None
    weights = Weights(rows, given, counts, weighted)

    if cells.sampled:
        sampled = sampled_groups(cells)
        groups = sampled.groups
        codes = groups.codes[order]
        design, variance = _sampled_design(cells, weights, codes, sampled, values)
        singletons = sampled.strata.singletons
        units = sampled.labels
        population = sampled.strata.population
        strata = _from_zero(sampled.strata.codes, sampled.strata, groups.by_cell)
    else:
        groups = fixed_groups(cells)
        codes = groups.codes[order]
        design, variance = _fixed_design(weights, codes, groups, cells.unseen_factor)
        singletons = groups.singletons
        strata = _NONE
        population = groups.population
        units = order - rows.spread(rows.starts) if cells.rows.n_paired > 1 else _NONE
    return SortedSample(
        lengths=rows.lengths,
        values=values,
        codes=_from_zero(codes, groups, rows),
        strata=strata,
        variance=variance,
        positions=None if cells.weights is None else weights.positions(),
        ranks=None if counts is None else rows.running_sum(counts),
        singletons=singletons,
        design=design,
        units=units,
        population=None if cells.population is None else population,
    )


def _fixed_design(
    weights: Weights, codes: Array, groups: Grouping, unseen_factor: Array
) -> tuple[Design, Array]:
    """Return the design of cells with fixed groups, and their W at every threshold."""
    # A domain that cuts a stratum is weighted too: the rows in other slices weigh 0.
    rows = weights.rows
    weighted = weights.weighted | groups.cuts_a_set | (unseen_factor > 1)
    design = Design("fixed", weighted, weights.largest * unseen_factor)
    if not weighted.any():
        return design, plain_variance(codes, weights.counts, groups, rows)
    variance = Running(weights).fixed_variance(Sets(codes, groups, weights))
    if not weighted.all():
        plain = plain_variance(codes, weights.counts, groups, rows)
        variance = np.where(rows.thresholds.spread(weighted), variance, plain)
    return design, variance


def _sampled_design(
    cells: Cells, weights: Weights, codes: Array, sampled: SampledGroups, values: Array
) -> tuple[Design, Array]:
    """Return the design of cells with sampled groups, and their W at every threshold."""
    running = Running(weights)
    groups = Sets(codes, sampled.groups, weights)
    variance = ignoring_strata = running.sampled_variance(groups, sampled.strata)
    if cells.nested:
        ignoring_strata = running.sampled_variance(groups, one_stratum_each(sampled.groups))
    design = Design(
        cells.group_effects,
        weights.weighted,
        max_weight=weights.largest * cells.unseen_factor,
        n_groups=sampled.groups.per_cell,
        n_strata=sampled.strata.scaled_count,
        effective_groups=running.effective_groups(groups),
        max_group_weight=groups.by_cell.max(groups.weight),
        max_effect=running.largest_effect(values, ignoring_strata),
    )
    return design, variance


def _sort_each(values: Array, rows: Segments) -> tuple[Array, Array]:
    """Return the values sorted within each cell, and the order that sorts them."""
    (ordered,), (order,) = sort_with_order(values[None])
    cell = rows.spread(np.arange(len(rows), dtype=np.min_scalar_type(len(rows))))
    (by_cell,) = stable_order(cell[order][None], len(rows))
    return ordered[by_cell], order[by_cell]


def _from_zero(codes: Array, grouping: Grouping, members: Segments) -> Array:
    """Renumber the groups or strata, whose codes run on from cell to cell, from 0 in each cell."""
    from_zero = codes - members.spread(grouping.by_cell.starts.astype(codes.dtype))
    return from_zero.astype(np.min_scalar_type(grouping.per_cell.max()))

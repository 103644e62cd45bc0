"""Cut the rows into cells: one for each column, slice and variant that has any values."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arrays import Segments, stable_order
from .._input.labels import Labels, one_group
from .._input.rows import Rows
from .._types import Array, CellIndexes, CellNumbers
from .._wording import first_few

_BY_VALUE = "values", "groups", "strata", "weights", "counts", "population"


@dataclass(frozen=True)
class Cells:
    """The values of every cell, laid end to end. Within a cell they are in the rows' order.

    No value is missing, and a cell that would be empty is left out.
    """

    rows: Rows  # What they were cut from, which has the labels and the names.
    group_effects: str
    stratum_labels: Labels  # What the codes in ``strata`` stand for.
    numbers: CellNumbers  # Of each cell. They count through ``shape``, and skip the empty cells.
    segments: Segments  # The values of each cell.

    # These have an entry for each value.
    values: Array
    groups: Array  # The code of its label.
    strata: Array  # The code of its stratum. All are 0 in a cell whose strata are ignored.
    weights: Array | None = None
    counts: Array | None = None
    population: Array | None = None  # If slices are domains: its stratum's units in all of them.

    # If the slices are domains, this has for each cell number the singletons of all the slices.
    pool_size: Array | None = None

    # If the slices are weighted domains, these have an entry for each cell number. They describe
    # its unseen row: one of the heaviest stratum that gave the cell no rows but could have.
    unseen_weight: Array | None = None  # Its mean row weight, or 0 if there is no such stratum.
    unseen_stratum: Array | None = None  # Its code, as in ``pooled_strata``.

    @property
    def sampled(self) -> bool:
        """Whether the units are the groups, and not the observations."""
        return self.group_effects != "fixed"

    @property
    def nested(self) -> bool:
        return self.group_effects == "nested"

    @property
    def may_share_units(self) -> bool:
        """Whether compared cells may hold the same units: paired rows, or the same clusters."""
        return self.rows.n_paired > 1 or (self.sampled and not self.rows.two_samples)

    @property
    def how_to_drop_strata(self) -> str:
        """What a message advises for the same call without strata."""
        if self.nested:
            return 'pass the clusters as one column with group_effects="random"'
        return "leave out groups and groups_b" if self.rows.two_samples else "leave out groups"

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.rows.n_columns, self.rows.n_slices, self.rows.n_variants

    @property
    def column(self) -> Array:
        """The column of each cell."""
        return self.numbers // (self.rows.n_slices * self.rows.n_variants)

    @property
    def contest(self) -> Array:
        """The number of each cell's contest: the variants of one column and slice are one."""
        return self.numbers // self.rows.n_variants

    @property
    def variant(self) -> Array:
        """The variant of each cell."""
        return self.numbers % self.rows.n_variants

    @property
    def pooled_strata(self) -> Array:
        """Each value's stratum, with one further code for all the singletons of a population."""
        if self.population is None:
            return self.strata
        return np.where(
            self.population == 1, self.stratum_labels.n_codes, self.strata.astype(np.intp)
        )

    @property
    def unseen_factor(self) -> Array:
        """The weight of each cell's unseen row over that of its heaviest row, and at least 1."""
        if self.weights is None or self.unseen_weight is None:
            return np.ones(len(self.numbers))
        seen = self.segments.max(self.weights)
        unseen = self.unseen_weight[self.numbers]
        # Weights are summed to 60 bits, so a heavier row would change nothing but could overflow.
        factor = unseen / np.maximum(seen, unseen * 2.0**-60)
        return np.where(factor > 1 + 1e-9, factor, 1)  # A mean of equal weights is rounded.

    def name_unseen(self, indexes: CellIndexes) -> str | None:
        """Say which stratum gave no rows to those cells although it outweighs them, if any did."""
        numbers = self.numbers[indexes][self.unseen_factor[indexes] > 1]
        if self.unseen_stratum is None or not numbers.size:
            return None
        where = first_few([self.rows.name_cell(number) for number in numbers[:1]], len(numbers))
        if (code := self.unseen_stratum[numbers[0]]) == self.stratum_labels.n_codes:
            return f"The pool of singletons has no rows in {where}"
        stratum = self.stratum_labels.text(code)
        return f"{'Stratum' if self.nested else 'Group'} {stratum} has no rows in {where}"

    @property
    def population_of_cell(self) -> Array:
        """The number of each cell's population: the slices of one column and variant are one."""
        return self.column * self.rows.n_variants + self.variant

    def by_number(self, entries: Array) -> Array:
        """Turn an array by cell index into one by cell number, with 0 for an empty cell."""
        spread = np.zeros(np.prod(self.shape), entries.dtype)
        spread[self.numbers] = entries
        return spread

    def with_counts(self, by_value: Array) -> Array:
        """Multiply a number for each value by that value's count, if there are counts."""
        return by_value if self.counts is None else by_value * self.counts

    def select(self, keep: Array) -> "Cells":
        """Keep some of the values, and the cells that still have any."""
        lengths = self.segments.sum(keep)
        return self._with(lengths > 0, lengths[lengths > 0], keep)

    def span(self, cells: slice) -> "Cells":
        """Return some consecutive cells, without a copy."""
        values = slice(self.segments.starts[cells][0], self.segments.ends[cells][-1])
        return self._with(cells, self.segments.lengths[cells], values)

    def without_strata(self) -> "Cells":
        """Return the cells as the same call without strata would have them. Clusters stay."""
        effects = "random" if self.sampled else "fixed"
        strata = np.zeros(len(self.values), np.uint8)
        alone = replace(self, population=None, pool_size=None, unseen_weight=None)
        return replace(alone, group_effects=effects, stratum_labels=one_group(0), strata=strata)

    def batches(self, size: int) -> Iterator["Cells"]:
        """Yield runs of whole cells with about ``size`` values."""
        return map(self.span, self.segments.batches(size))

    def group_label(self, position: int) -> Any:
        """Return a group's label, by its position among those in use."""
        return self.rows.labels.label(np.unique(self.groups)[position])

    def _with(self, cells: Array | slice, lengths: Array, values: Array | slice) -> "Cells":
        """Return some of the cells, given their new lengths and which values they keep."""
        arrays = {name: getattr(self, name) for name in _BY_VALUE}
        kept = {name: array[values] for name, array in arrays.items() if array is not None}
        return replace(self, numbers=self.numbers[cells], segments=Segments(lengths), **kept)


def cut_into_cells(rows: Rows, group_effects: str) -> Cells:
    """Lay the usable rows out cell by cell, with each value's group, stratum and weight."""
    order, lengths = _order_by_cell(rows)

    def by_column(array: Array) -> Array:
        ordered = array if order is None else array.take(order, axis=0)
        return np.broadcast_to(ordered.reshape(len(ordered), -1), rows.values.shape).T

    values = by_column(rows.values)
    present = None
    lengths = np.tile(lengths, rows.n_columns)
    numbers = np.flatnonzero(lengths)
    lengths = lengths[numbers]
    if rows.has_missing:
        present = ~np.isnan(values)
        lengths = Segments(lengths).sum(present.ravel())

    def end_to_end(columns: Array) -> Array:
        return columns.ravel() if present is None else columns[present]

    def codes_of(labels: Labels) -> Array:
        return end_to_end(by_column(labels.codes.astype(np.min_scalar_type(labels.n_codes))))

    groups = codes_of(rows.labels)
    if group_effects == "fixed":
        stratum_labels = rows.labels
        strata = groups
    elif group_effects == "random":
        stratum_labels = one_group(0)
        strata = np.zeros(len(groups), np.uint8)
    else:
        stratum_labels = rows.labels.leading(len(rows.labels.levels) - 1)
        strata = codes_of(stratum_labels)
    return Cells(
        rows=rows,
        group_effects=group_effects,
        stratum_labels=stratum_labels,
        numbers=numbers[lengths > 0],
        segments=Segments(lengths[lengths > 0]),
        values=end_to_end(values),
        groups=groups,
        strata=strata,
        weights=None if rows.weights is None else end_to_end(by_column(rows.weights)),
        counts=None if rows.counts is None else end_to_end(by_column(rows.counts)),
    )


def _order_by_cell(rows: Rows) -> tuple[Array | None, Array]:
    """Return the order that sorts the rows by slice and variant, and the rows that each has."""
    n_cells = rows.n_slices * rows.n_variants  # In each column.
    if n_cells == 1:
        return None, np.array([len(rows.values)])
    cell = rows.cell_codes
    (order,) = stable_order(cell[None], n_cells)
    return order, np.bincount(cell, minlength=n_cells)

"""Number each cell's groups and strata for W, and pool its strata of one unit."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Segments, count_codes, distinct, encode_integers
from .._types import Array
from .cells import Cells


@dataclass(frozen=True)
class Grouping:
    """How members are divided into non-empty sets: rows into groups, or clusters into strata."""

    codes: Array  # The set of each member, in a narrow type. They rise from cell to cell.
    sizes: Array  # The members of each set. A row counts as often as its count says.
    population: Array  # g_h: the same, but with those in other slices if the slices are domains.
    per_cell: Array  # The number of sets.
    singletons: Array  # In each cell, how many sets of one member were pooled into its last.

    @property
    def by_cell(self) -> Segments:
        """The sets of each cell."""
        return Segments(self.per_cell)

    @property
    def scaled_count(self) -> Array:
        """H: each cell's number of sets, as its degrees of freedom count them.

        A domain has g of the G members of its sets, and H is scaled so that (g - H) / (g - 1) is
        the population's.
        """
        g = self.by_cell.sum(self.sizes)
        G = self.by_cell.sum(self.population)
        return 1 + (self.per_cell - 1) * (g - 1) / np.maximum(G - 1, 1)

    @property
    def cuts_a_set(self) -> Array:
        """Whether each cell is a domain that holds only some members of one of its sets."""
        return self.by_cell.max(self.population > self.sizes)


@dataclass(frozen=True)
class SampledGroups:
    """The two levels of a design with clusters."""

    groups: Grouping  # Of the rows.
    strata: Grouping  # Of those groups.
    labels: Array  # The code of each group's label, which is the same in every cell.


def fixed_groups(cells: Cells) -> Grouping:
    """Divide each cell's rows into its fixed groups, with the groups of one row pooled."""
    n_labels = cells.stratum_labels.n_codes
    codes, keys = encode_integers(_apart_by_cell(cells, cells.strata, n_labels))
    sizes = count_codes(codes, len(keys), cells.counts)
    return _pool_singletons(cells, codes, sizes, keys // n_labels, _population(cells, codes, sizes))


def fixed_groups_of_full_columns(cells: Cells) -> Grouping:
    """Return ``fixed_groups`` of the first cell alone, where every cell has all the rows."""
    sizes = cells.rows.group_sizes
    codes = cells.groups[: cells.segments.lengths[0]]
    return _pool_singletons(cells, codes, sizes, np.zeros(len(sizes), np.intp), sizes)


def sampled_groups(cells: Cells) -> SampledGroups:
    """Divide each cell's rows into its sampled groups, and those into their strata."""
    n_labels = cells.rows.labels.n_codes
    codes, keys = distinct(_apart_by_cell(cells, cells.groups, n_labels))
    cell, labels = np.divmod(keys, n_labels)
    sizes = count_codes(codes, len(keys), cells.counts)
    per_cell = np.bincount(cell)
    narrow = codes.astype(np.min_scalar_type(len(sizes)))
    groups = Grouping(narrow, sizes, sizes, per_cell, singletons=np.zeros_like(per_cell))
    strata = _nested_strata(cells, codes, cell) if cells.nested else one_stratum_each(groups)
    return SampledGroups(groups, strata, labels.astype(cells.groups.dtype))


def one_stratum_each(groups: Grouping) -> Grouping:
    """Put all the sampled groups of each cell in one stratum, as ``"random"`` does."""
    sizes = groups.per_cell
    codes = np.repeat(np.arange(len(sizes), dtype=np.min_scalar_type(len(sizes))), sizes)
    return Grouping(codes, sizes, sizes, np.ones_like(sizes), np.zeros_like(sizes))


def _nested_strata(cells: Cells, group_of_value: Array, cell_of_group: Array) -> Grouping:
    """Divide the sampled groups into their strata, with the strata of one group pooled."""
    label = np.empty(len(cell_of_group), np.intp)  # Of each group's stratum.
    label[group_of_value] = cells.strata
    # Labels are sorted, so the groups of one stratum are neighbours.
    starts = (np.diff(label, prepend=-1) != 0) | (np.diff(cell_of_group, prepend=-1) != 0)
    stratum = np.cumsum(starts) - 1
    sizes = np.bincount(stratum)
    population = _population(cells, stratum[group_of_value], sizes)
    return _pool_singletons(cells, stratum, sizes, cell_of_group[starts], population)


def _pool_singletons(
    cells: Cells, codes: Array, sizes: Array, cell: Array, population: Array
) -> Grouping:
    """Drop the empty sets, and pool each cell's sets whose population is one member.

    ``codes`` has the set of each member. The other arrays have an entry for each set, and ``cell``
    must ascend. A cell's pool becomes its last set. In a domain, the pool's population is the
    singletons of all the slices.
    """
    dtype = np.min_scalar_type(len(sizes))
    n_cells = cell[-1] + 1
    if n_cells == 1 and population.min() >= 2:  # With nothing to pool, skip the recoding.
        per_cell = np.array([len(sizes)])
        none = np.zeros(1, np.int64)
        return Grouping(codes.astype(dtype, copy=False), sizes, population, per_cell, none)
    kept = population >= 2
    singletons = np.bincount(cell[population == 1], minlength=n_cells)
    has_pool = singletons > 0
    per_cell = np.bincount(cell[kept], minlength=n_cells) + has_pool

    pools_before: Array = np.cumsum(has_pool) - has_pool
    kept_code = np.cumsum(kept) - 1 + pools_before[cell]
    pool_code = np.cumsum(per_cell) - 1
    pooled = np.empty((2, per_cell.sum()), np.int64)  # The new sizes and populations.
    pooled[:, kept_code[kept]] = sizes[kept], population[kept]
    pooled[:, pool_code[has_pool]] = singletons[has_pool]
    if cells.pool_size is not None:  # It is 0 in a cell that is no domain.
        in_all_slices = np.maximum(cells.pool_size[cells.numbers], singletons)
        pooled[1, pool_code[has_pool]] = in_all_slices[has_pool]
    recode = np.where(kept, kept_code, pool_code[cell]).astype(dtype)
    return Grouping(recode[codes], pooled[0], pooled[1], per_cell, singletons)


def _population(cells: Cells, stratum_of_value: Array, sizes: Array) -> Array:
    """Return each stratum's g_h: its units in all the slices for a domain, and else its size."""
    if cells.population is None:
        return sizes
    population = np.zeros_like(sizes)
    population[stratum_of_value] = cells.population
    return np.maximum(population, sizes)  # It is 0 in a cell that is no domain.


def _apart_by_cell(cells: Cells, labels: Array, n_labels: int) -> Array:
    """Return a key for each value that is equal only within one cell and one label."""
    return cells.segments.spread(np.arange(len(cells.segments)) * n_labels) + labels

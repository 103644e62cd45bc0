"""The strata of the cells: their weights, their units in other slices, and their codes for W."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._arrays import TINY, Segments, count_codes, distinct, encode_integers, sum_by_code
from .._input.rows import NamedMix, Rows, no_rows_message, unless_equal
from .._types import Array
from .cells import Cells, cut_into_cells
from .crosstab import Crosstab, miss_rare_groups

# ``group_weight``: turn each label's share of the population into weights for its values.
#
#     weight = the label's share * sample_weight / the label's total sample_weight
#
# The total is within one column and one variant, so that each of those gets the whole mix. It is
# over all the slices, since a slice is only some of the population.


def weighted_cells(rows: Rows, group_effects: str) -> Cells:
    """Cut usable rows into cells, with the weights that ``group_weight`` asks for."""
    cells = cut_into_cells(rows, group_effects)
    mix = rows.named_mix
    if mix is None:
        return cells
    label = rows.labels.leading_codes(mix.n_keyed)[cells.groups]
    table = Crosstab(cells, label, by_slice=False)
    _check_shares_match_rows(mix, table, rows)

    if cells.weights is None:
        sample_weight = np.ones(len(label))
        total = table.observations * 1.0
    else:
        sample_weight = cells.weights / cells.weights.max()
        total = sum_by_code(table.entry_of_value, cells.with_counts(sample_weight))
    if mix.balanced and rows.n_variants > 1:
        total = _pooled_if_groups_are_rare(table, total)
    total = np.where(total > 0, total, 1)[table.entry_of_value]
    return replace(cells, weights=unless_equal(mix.shares[label] * sample_weight / total))


def _pooled_if_groups_are_rare(table: Crosstab, total: Array) -> Array:
    """Replace each entry's total weight by its label's total in all the variants, where needed.

    Balanced alone, a variant that lacks the rare groups would lean toward the common ones. Before
    the totals are pooled, each variant's weights are scaled to a mean of 1. Otherwise a small
    variant with large weights would dominate the totals, and so be balanced alone after all.
    """
    variant_total = sum_by_code(table.contest_variant, total)[table.contest_variant]
    mean_weight = (variant_total / table.own_variant_sum(table.observations)).clip(TINY)
    pooled = (
        sum_by_code(table.contest_label, total / mean_weight)[table.contest_label] * mean_weight
    )
    return np.where(miss_rare_groups(table)[table.contest], pooled, total)


def _check_shares_match_rows(mix: NamedMix, table: Crosstab, rows: Rows) -> None:
    """Refuse a label that has no share, and a share that has no rows in some column or variant."""
    if (without_share := np.unique(table.label[np.isnan(mix.shares[table.label])])).size:
        listed = rows.labels.leading(mix.n_keyed).listed(without_share)
        raise ValueError(
            f"group_weight has no share for {listed}. Give every group a share; a share of 0 "
            "leaves it out."
        )
    wanted = np.flatnonzero(mix.shares > 0)
    lacking = np.argwhere(table.sum_by_variant() < len(wanted))
    if lacking.size and not mix.balanced:
        column, variant = lacking[0]
        present = table.label[(table.contest == column) & (table.variant == variant)]
        listed = rows.labels.leading(mix.n_keyed).listed(np.setdiff1d(wanted, present))
        whose = "" if rows.variants is None else f" of {rows.name_variant(variant)}"
        raise ValueError(no_rows_message(listed, whose))


# Make each slice a *domain*: some of one population, as in R's ``svyby``.
#
# Chance then decides how many of a stratum's units fall in the slice. W allows for that by counting
# the units in the other slices too, with totals of 0.
#
# If chance gave the slice no rows of a heavy stratum, W cannot show it. So the rules allow for one
# *unseen row*, from the heaviest stratum that gave the slice no rows but could have. Say that
# stratum A has rows in slices 1 and 2, and stratum B only in slice 2. Then A links B to slice 1, so
# B could have. Strata that each lie within one slice are never linked to another slice.


def as_domains(cells: Cells) -> Cells:
    """Make the slices domains, by noting what each cell's strata have in the other slices.

    That is each stratum's units in all the slices together, and the heaviest stratum that gave each
    cell no rows but could have. Each column of each variant is a population of its own.
    """
    n_labels = cells.stratum_labels.n_codes
    stratum, keys = distinct(
        cells.segments.spread(cells.population_of_cell * n_labels) + cells.strata
    )
    observations = units = count_codes(stratum, 0, cells.counts)
    if cells.sampled:
        n_groups = cells.rows.labels.n_codes
        units = np.bincount(distinct(stratum * n_groups + cells.groups)[1] // n_groups)
    cells = replace(cells, population=units[stratum])
    if cells.weights is None or cells.rows.n_slices == 1:
        return cells

    heaviest = cells.weights.max()  # Dividing by it keeps the sums finite.
    totals = sum_by_code(stratum, cells.with_counts(cells.weights / heaviest))
    mean_weight = totals / observations * heaviest
    unseen = _heaviest_unseen(cells.segments, stratum, mean_weight)
    weight = np.zeros(np.prod(cells.shape))
    label = np.zeros(np.prod(cells.shape), np.intp)
    weight[cells.numbers] = np.where(unseen < 0, 0, mean_weight[unseen])
    label[cells.numbers] = keys[unseen] % n_labels
    return replace(cells, unseen_weight=weight, unseen_stratum=label)


def _heaviest_unseen(by_cell: Segments, stratum_of_value: Array, weight: Array) -> Array:
    """Return, for each cell, the heaviest stratum that is linked to it but gave it no rows.

    It is -1 if there is none. Strata and cells are the nodes of a graph, in which a stratum is
    joined to each cell that has its rows. They are linked if they lie in one component.
    """
    n_strata = len(weight)
    n_nodes = len(weight) + len(by_cell)
    _, links = distinct(by_cell.owners() * n_strata + stratum_of_value)
    cell, stratum = np.divmod(links, n_strata)
    graph = sparse.coo_matrix((np.ones(len(cell)), (stratum, n_strata + cell)), (n_nodes, n_nodes))
    _, component = connected_components(graph, directed=False)
    component_of_stratum, component_of_cell = np.split(component, [n_strata])

    # List the strata component by component, and within each from the heaviest down.
    listed = np.lexsort([-weight, component_of_stratum])
    components = Segments(np.bincount(component_of_stratum))
    first = components.starts[component_of_cell]

    # Sort each cell's own strata by their positions in that list. Those positions run on without a
    # break from the first of the cell's component, up to the stratum that is sought.
    own = Segments(np.bincount(cell))
    positions = np.sort(cell * n_strata + listed.argsort()[stratum]) % n_strata
    sought = first + own.sum(positions == own.spread(first - own.starts) + np.arange(len(cell)))
    exists = sought < components.ends[component_of_cell]
    return np.where(exists, listed.take(sought, mode="clip"), -1)


# Number each cell's groups and strata for W, and pool its strata of one unit.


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
    return _pool_singletons(codes, sizes, keys // n_labels, _population(cells, codes, sizes))


def fixed_groups_of_full_columns(cells: Cells) -> Grouping:
    """Return ``fixed_groups`` of the first cell alone, where every cell has all the rows."""
    sizes = cells.rows.group_sizes
    codes = cells.groups[: cells.segments.lengths[0]]
    return _pool_singletons(codes, sizes, np.zeros(len(sizes), np.intp), sizes)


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
    return _pool_singletons(stratum, sizes, cell_of_group[starts], population)


def _pool_singletons(codes: Array, sizes: Array, cell: Array, population: Array) -> Grouping:
    """Drop the empty sets, and pool each cell's sets whose population is one member.

    ``codes`` has the set of each member. The other arrays have an entry for each set, and ``cell``
    must ascend. A cell's pool becomes its last set.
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

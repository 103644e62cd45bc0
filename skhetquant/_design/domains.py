"""Make each slice a *domain*: some of one population, as in R's ``svyby``.

Chance then decides how many of a stratum's units fall in the slice. W allows for that by counting
the units in the other slices too, with totals of 0.

If chance gave the slice no rows of a heavy stratum, W cannot show it. So the rules allow for one
unseen row of the heaviest stratum that gave the slice no rows but could have. It could have if a
chain of shared rows links it to the slice, so strata that are nested in the slices never count.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._arrays import Segments, count_codes, distinct, sum_by_code
from .._input.rows.rows import Rows
from .._types import Array
from .cells import Cells


def as_domains(cells: Cells) -> Cells:
    """Note each stratum's units in all the slices together, and the strata that a slice lacks.

    Each column of each variant is a population of its own.
    """
    n_labels = cells.stratum_labels.n_codes
    population = cells.column * cells.rows.n_variants + cells.variant  # By cell.
    stratum, keys = distinct(cells.segments.spread(population * n_labels) + cells.strata)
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
    weight, label = np.zeros(np.prod(cells.shape)), np.zeros(np.prod(cells.shape), np.intp)
    weight[cells.numbers] = np.where(unseen < 0, 0, mean_weight[unseen])
    label[cells.numbers] = keys[unseen] % n_labels
    return replace(cells, unseen_weight=weight, unseen_stratum=label)


def _heaviest_unseen(by_cell: Segments, stratum_of_value: Array, weight: Array) -> Array:
    """Return, by cell, the heaviest stratum that is linked to it but gave it no rows, or -1."""
    n_strata, n_nodes = len(weight), len(weight) + len(by_cell)
    _, links = distinct(by_cell.owners() * n_strata + stratum_of_value)
    cell, stratum = np.divmod(links, n_strata)
    graph = sparse.coo_matrix((np.ones(len(cell)), (stratum, n_strata + cell)), (n_nodes, n_nodes))
    of_stratum, of_cell = np.split(connected_components(graph, directed=False)[1], [n_strata])

    # List the strata component by component, from the heaviest down. A cell's own strata then
    # fill the first places of its component, up to the one that is sought.
    listed, components = np.lexsort([-weight, of_stratum]), Segments(np.bincount(of_stratum))
    first, own = components.starts[of_cell], Segments(np.bincount(cell))
    places = np.sort(cell * n_strata + listed.argsort()[stratum]) % n_strata
    sought = first + own.sum(places == own.spread(first - own.starts) + np.arange(len(cell)))
    return np.where(sought < components.ends[of_cell], listed.take(sought, mode="clip"), -1)


def slices_differ_in_mix(rows: Rows) -> bool:
    """Tell whether the slices cut across the groups, and have unlike shares of them."""
    if rows.slices is None:
        return False
    slices, groups, n_groups = rows.slices.codes, rows.labels.codes, rows.labels.n_codes
    a_slice = np.empty(n_groups, slices.dtype)  # One of those that each group lies in.
    a_slice[groups] = slices
    if (a_slice[groups] == slices).all():
        return False
    used = rows.group_sizes > 0
    n_used = int(used.sum())
    if n_used * rows.n_slices > len(groups):  # Then some slice lacks a group.
        return True
    group = (np.cumsum(used) - 1)[groups]
    sizes = count_codes(slices * n_used + group, rows.n_slices * n_used, rows.counts)
    sizes = sizes.reshape(rows.n_slices, n_used)
    return not np.allclose(sizes, np.outer(sizes.sum(axis=1), sizes.sum(axis=0) / sizes.sum()))

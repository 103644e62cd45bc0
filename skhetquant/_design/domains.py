"""Make each slice a *domain*: some of one population, as in R's ``svyby``.

Chance then decides how many of a stratum's units fall in the slice. W allows for that by counting
the units in the other slices too, with totals of 0.

If chance gave the slice no rows of a heavy stratum, W cannot show it. So the rules allow for one
*unseen row*, from the heaviest stratum that gave the slice no rows but could have. Say that
stratum A has rows in slices 1 and 2, and stratum B only in slice 2. Then A links B to slice 1, so
B could have. Strata that each lie within one slice are never linked to another slice.

The strata of one unit are pooled into one stratum of the whole population. Its g_h counts those of
all the slices, and it links slices as any stratum does.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._arrays import Segments, count_codes, distinct, sum_by_code
from .._types import Array
from .cells import Cells


def as_domains(cells: Cells) -> Cells:
    """Make the slices domains, by noting what each cell's strata have in the other slices.

    That is each stratum's units in all the slices together, and the heaviest stratum that gave each
    cell no rows but could have. Each column of each variant is a population of its own.
    """
    n_labels = cells.stratum_labels.n_codes + 1  # The last is that of the pool.
    first_key = cells.segments.spread(cells.population_of_cell * n_labels)
    stratum, keys = distinct(first_key + cells.strata)
    units = count_codes(stratum, 0, cells.counts)
    if cells.sampled:
        n_groups = cells.rows.labels.n_codes
        units = np.bincount(distinct(stratum * n_groups + cells.groups)[1] // n_groups)
    in_each_pool = np.bincount(keys // n_labels, units == 1)
    pool_size = cells.by_number(in_each_pool[cells.population_of_cell].astype(np.int64))
    cells = replace(cells, population=units[stratum], pool_size=pool_size)
    if cells.weights is None:
        return cells

    if in_each_pool.any():
        stratum, keys = distinct(first_key + cells.pooled_strata)
    heaviest = cells.weights.max()  # Dividing by it keeps the sums finite.
    totals = sum_by_code(stratum, cells.with_counts(cells.weights / heaviest))
    mean_weight = totals / count_codes(stratum, 0, cells.counts) * heaviest
    unseen = _heaviest_unseen(cells.segments, stratum, mean_weight)
    return replace(
        cells,
        unseen_weight=cells.by_number(np.where(unseen < 0, 0, mean_weight[unseen])),
        unseen_stratum=cells.by_number(keys[unseen] % n_labels),
    )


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

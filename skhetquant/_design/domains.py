"""Make each slice a *domain*: some of one population, as in R's ``svyby``.

Chance then decides how many of a stratum's units fall in the slice. W allows for that by counting
the units in the other slices too, with totals of 0.
"""

from dataclasses import replace

import numpy as np

from .._input.columns.encoding import count_codes, distinct
from .._input.rows.rows import Rows
from .cells import Cells


def as_domains(cells: Cells) -> Cells:
    """Note how many units each stratum has in all the slices together, column by column."""
    stratum = cells.segments.spread(cells.column * cells.stratum_labels.n_codes) + cells.strata
    if cells.sampled:
        n_labels = cells.rows.labels.n_codes
        _, groups = distinct(stratum * n_labels + cells.groups)
        units = np.bincount(groups // n_labels)
    else:
        units = count_codes(stratum, 0, cells.counts)
    return replace(cells, population=units[stratum])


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

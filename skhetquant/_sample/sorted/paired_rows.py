"""The covariance of K in two cells that have the same rows, in the same fixed groups.

It is W's sum with products in the place of squares. With primes for the other cell, and U_h the
sum of the rows' totals T_i in a group of g_h observations, it is

    sum over h of c_h (sum of T_i T'_i  -  U_h U'_h / g_h),   where c_h = g_h / (g_h - 1)
"""

import numpy as np

from ..._arrays import Segments
from ..._rules.estimate import Tally
from ..._types import Array
from ..variance import stratum_factor
from .products import BinnedRows, product_changes, sum_of_products
from .sample import SortedSample

_BATCH = 2**17  # About this many pairs of rows at a time, since a baseline is in many pairs.


def paired_row_covariance(
    sample: SortedSample, a: Array, at_a: Tally, b: Array, at_b: Tally, one_group: bool
) -> Array:
    """Return the covariance for each pair of cells a and b, shaped (pairs, thresholds).

    The tallies have that shape too, and rise from each threshold to the next.
    """
    F_a, F_b = at_a.weight / sample.n[a, None], at_b.weight / sample.n[b, None]
    covariance = np.empty(F_a.shape)
    for pairs in Segments(sample.lengths[a]).batches(_BATCH):
        rows_a = BinnedRows(sample, a[pairs], at_a.select(pairs))
        rows_b = BinnedRows(sample, b[pairs], at_b.select(pairs))
        changes = _changes(sample, rows_a, rows_b, one_group)
        covariance[pairs] = sum_of_products(changes, F_a[pairs], F_b[pairs])
    return covariance


def _changes(sample: SortedSample, a: BinnedRows, b: BinnedRows, one_group: bool) -> Array:
    # Give each pair's groups numbers of their own.
    code_a, code_b = (sample.codes[rows.stored] * (not one_group) for rows in (a, b))
    groups = Segments(a.by_cell.max(code_a).astype(np.intp) + 1)
    first_group = a.by_cell.spread(groups.starts)
    group_a, group_b = first_group + code_a, first_group + code_b

    g = np.bincount(group_a, a.counts)
    g = g if one_group else sample.stratum_sizes(a.cells, g)
    c = stratum_factor(g)
    U_a, U_b = a.totals(group_a), b.totals(group_b)
    over_groups = product_changes(U_a.times(c / g), U_b, groups.owners(), len(groups))
    return _over_rows(sample, a, b, c[group_a]) - over_groups


def _over_rows(sample: SortedSample, a: BinnedRows, b: BinnedRows, c: Array) -> Array:
    """Return ``product_changes`` of c T_i and T'_i. A row has one bin, so no sort is needed."""
    first_row = a.by_cell.spread(a.by_cell.starts)
    as_given = np.empty_like(b.bins)  # b's bins, in the order that the rows were given.
    as_given[first_row + sample.units[b.stored]] = b.bins
    bins_b = as_given[first_row + sample.units[a.stored]]  # And now in a's order.

    squares = c * a.weights * (a.weights / a.counts)
    n_pairs, first_bin = len(a.by_cell), a.by_cell.owners() * a.n_bins
    where_each_grows = np.maximum(a.bins, bins_b), a.bins, bins_b  # A A', A S' and S A'
    sums = [np.bincount(first_bin + bins, squares, n_pairs * a.n_bins) for bins in where_each_grows]
    return np.reshape(sums, (3, n_pairs, a.n_bins))

"""The covariance of two tallies K and K'.

It is the sum that defines W in ``variance``, with the product of two totals T T' in the place of
each square. A band needs it between two thresholds of one cell. A difference needs it between two
cells, over the sampling units that they share.

The thresholds cut a cell's sorted rows into *bins*: bin 0 holds the rows at or below the first
threshold, bin 1 those up to the second, and the last bin those above them all. Working with bins
makes many thresholds cost little more than one.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .._arrays import Segments, distinct, encode_integers
from .._rules.estimate import Tally
from .._types import Array, CellIndexes
from .sorted import SortedSample
from .variance import stratum_factor


def covariance_within(
    sample: SortedSample, cell: int, thresholds: Array, *, one_group: bool
) -> Array:
    """Return the covariance matrix of one cell's K at the thresholds.

    With ``one_group``, the groups are ignored. For fixed groups, equal weights and thresholds
    s <= t, the result is the sum over groups of M(s) (m - M(t)) / (m - 1).
    """
    cells = np.array([cell])
    stored = slice(sample.by_cell.starts[cell], sample.by_cell.ends[cell])
    group_of_row = sample.codes[stored] * (not one_group)
    counts, weights = sample.row_weights(cells)
    edges = np.unique(thresholds)
    bin_of_row = edges.searchsorted(sample.values[stored])
    n_bins = len(edges) + 1

    def weight_in_bins(code_of_row: Array) -> sparse.csr_array:
        """Return the weight that each group or stratum has in each bin."""
        shape = int(code_of_row.max()) + 1, n_bins
        return sparse.csr_array((weights, (code_of_row, bin_of_row)), shape=shape, dtype=np.float64)

    def sum_of_products(totals: sparse.csr_array, factor: Array) -> Array:
        """Return, for each two bins, the sum over sets of the factor times their two weights."""
        return (totals.T @ (sparse.diags_array(factor) @ totals)).toarray()

    # Multiplied out, the definition of W is a sum over the units less a sum over the strata.
    if sample.design.sampled and not one_group:
        stratum_of_group = sample.strata[Segments(sample.design.n_groups).pick(cells)]
        g = np.bincount(stratum_of_group)
        by_stratum = weight_in_bins(stratum_of_group[group_of_row])
        factor = stratum_factor(g)[stratum_of_group]
        over_units = sum_of_products(weight_in_bins(group_of_row), factor)
    else:  # The units are the rows, each of which lies in one bin.
        g = np.bincount(group_of_row, counts)
        by_stratum = weight_in_bins(group_of_row)
        squares = weights * (weights / counts) * stratum_factor(g)[group_of_row]
        over_units = np.diag(np.bincount(bin_of_row, squares, n_bins))
    between_bins = over_units - sum_of_products(by_stratum, 1 / np.maximum(g - 1, 1))

    # At a threshold, a bin's weight counts toward T with the factor 1 - F if it lies at or below,
    # and with -F if it lies above.
    is_below = np.arange(n_bins) <= edges.searchsorted(thresholds)[:, None]
    F = is_below @ by_stratum.sum(axis=0) / weights.sum()
    factors = is_below - F[:, None]
    return factors @ between_bins @ factors.T


# The covariance between two cells.
#
# A total belongs to a *key*, which is a unit or a stratum. It is T = A - F S, where S is the key's
# weight, A is the part of it at or below the threshold, and F is that proportion in the cell.
# With primes for the other cell,
#
#     sum of T T'  =  sum of A A'  -  F' sum of A S'  -  F sum of S A'  +  F F' sum of S S'
#
# From one threshold to the next, a key's A changes only if it has rows in the bin between them. So
# each design below works out what every bin adds to the first three sums, and a running total over
# the bins gives those sums at every threshold.

# Pairs of cells are taken in batches of about this many rows, since a baseline is in many pairs.
_PAIRED_AT_ONCE = 2**17


def covariance_between(
    sample: SortedSample,
    a: CellIndexes,
    tally_a: Tally,
    b: CellIndexes,
    tally_b: Tally,
    *,
    one_group: bool,
) -> Array:
    """Return the covariance of K in each cell of ``a`` with K in its baseline, the cell in ``b``.

    The result and the tallies are shaped (pairs of cells, thresholds). Each cell's thresholds must
    ascend. With ``one_group``, the groups are ignored.
    """
    F_a = tally_a.weight / sample.n[a, None]
    F_b = tally_b.weight / sample.n[b, None]
    covariance = np.empty(F_a.shape)

    cost = sample.lengths[a]
    if sample.design.sampled:  # A baseline's groups are added up once, for all its pairs.
        distinct_b, first_pair, baseline_of_pair = np.unique(
            b, return_index=True, return_inverse=True
        )
        baselines = _Clusters(sample, distinct_b, tally_b.select(first_pair))
        cost = cost + sample.design.n_groups[a] * F_a.shape[1]

    for pairs in Segments(cost).batches(_PAIRED_AT_ONCE):
        if sample.design.sampled:
            clusters = _Clusters(sample, a[pairs], tally_a.select(pairs))
            changes = _shared_cluster_changes(clusters, baselines, baseline_of_pair[pairs])
        else:
            rows_a = _BinnedRows(sample, a[pairs], tally_a.select(pairs))
            rows_b = _BinnedRows(sample, b[pairs], tally_b.select(pairs))
            changes = _paired_row_changes(sample, rows_a, rows_b, one_group=one_group)
        sums = changes.cumsum(axis=2)
        AA, AS, SA = sums[:, :, :-1]
        SS = sums[0, :, -1:]  # After the last bin, A is S.
        covariance[pairs] = AA - F_b[pairs] * AS - F_a[pairs] * SA + F_a[pairs] * F_b[pairs] * SS
    return covariance


@dataclass(frozen=True)
class _Totals:
    """A sparse table of the weight that each key, a unit or a stratum, has in each bin.

    Entry i says that ``key[i]`` has ``weight[i]`` in ``bin[i]``. Several entries may have the same
    key and bin, until ``added_up`` merges them.
    """

    key: Array
    bin: Array
    weight: Array
    n_bins: int

    def times(self, factor: Array) -> "_Totals":
        """Multiply each key's weights by its factor."""
        return _Totals(self.key, self.bin, self.weight * factor[self.key], self.n_bins)

    def added_up(self, new_key: Array) -> "_Totals":
        """Give each key a new one, and merge the entries that then have the same key and bin.

        The entries come out sorted by key, and then by bin.
        """
        entry, entries = distinct(new_key[self.key] * self.n_bins + self.bin)
        return _Totals(
            *np.divmod(entries, self.n_bins), np.bincount(entry, self.weight), self.n_bins
        )

    def pick(self, keys: Array) -> "_Totals":
        """Return the entries of some keys, numbered from 0. Call ``added_up`` first."""
        entries = self._by_key.pick(keys)
        new_key = np.repeat(np.arange(len(keys)), self._by_key.lengths[keys])
        return _Totals(new_key, self.bin[entries], self.weight[entries], self.n_bins)

    @cached_property
    def _by_key(self) -> Segments:
        return Segments(np.bincount(self.key))


class _BinnedRows:
    """The sorted rows of some cells, laid end to end, with the bin of each row.

    ``tally`` is shaped (cells, thresholds), and each cell's thresholds must ascend.
    """

    def __init__(self, sample: SortedSample, cells: CellIndexes, tally: Tally) -> None:
        self.cells = cells
        self.by_cell = Segments(sample.lengths[cells])
        self.stored = sample.by_cell.pick(cells)  # Where the sample has each row.
        self.counts, self.weights = sample.row_weights(cells)
        passed = sample.stored_rank(cells[:, None], tally.rows)
        bin_sizes = np.diff(passed, prepend=0, append=self.by_cell.lengths[:, None])
        self.n_bins = bin_sizes.shape[1]
        self.bins = np.repeat(np.tile(np.arange(self.n_bins), len(cells)), bin_sizes.ravel())

    def totals(self, key: Array) -> _Totals:
        """Return the rows' weights as a table, given the key of each row."""
        return _Totals(key, self.bins, self.weights, self.n_bins)


def _product_changes(a: _Totals, b: _Totals, pair_of_key: Array, n_pairs: int) -> Array:
    """Return what each bin adds to the sums over keys of A A', A S' and S A'.

    A key means the same unit or stratum in ``a`` and in ``b``. The result is shaped
    (3, pairs of cells, bins).
    """
    n_bins = a.n_bins
    # A *step* is a key and a bin where either cell has rows. Steps come by key, and then by bin.
    step_of_entry, steps = encode_integers(
        np.append(a.key * n_bins + a.bin, b.key * n_bins + b.bin)
    )
    key_of_step, bin_of_step = np.divmod(steps, n_bins)
    added_a = np.bincount(step_of_entry[: len(a.key)], a.weight, len(steps))
    added_b = np.bincount(step_of_entry[len(a.key) :], b.weight, len(steps))

    def so_far_and_in_all(added: Array) -> tuple[Array, Array]:
        """Return, for each step, its key's A after the step and its key's S."""
        S = np.bincount(key_of_step, added)
        in_earlier_keys = np.cumsum(S) - S
        return np.cumsum(added) - in_earlier_keys[key_of_step], S[key_of_step]

    A_a, S_a = so_far_and_in_all(added_a)
    A_b, S_b = so_far_and_in_all(added_b)
    changes = [
        added_a * A_b + added_b * (A_a - added_a),  # In A A'.
        added_a * S_b,  # In A S'.
        added_b * S_a,  # In S A'.
    ]
    pair_and_bin = pair_of_key[key_of_step] * n_bins + bin_of_step
    sums = [np.bincount(pair_and_bin, change, n_pairs * n_bins) for change in changes]
    return np.reshape(sums, (3, n_pairs, n_bins))


# Paired rows in fixed groups. With U_h the sum of the rows' totals T_i in a group of g_h
# observations, the covariance is
#
#     sum over h of c_h (sum of T_i T'_i  -  U_h U'_h / g_h),   where c_h = g_h / (g_h - 1)


def _paired_row_changes(
    sample: SortedSample, a: _BinnedRows, b: _BinnedRows, *, one_group: bool
) -> Array:
    """Return what ``_product_changes`` does, for the covariance of paired rows in fixed groups."""
    # Number the groups on from one pair of cells to the next.
    code_a = sample.codes[a.stored] * (not one_group)
    code_b = sample.codes[b.stored] * (not one_group)
    groups_by_pair = Segments(a.by_cell.max(code_a).astype(np.intp) + 1)
    first_group = a.by_cell.spread(groups_by_pair.starts)
    group_a = first_group + code_a
    group_b = first_group + code_b

    g = np.bincount(group_a, a.counts)
    if not one_group:
        g = sample.stratum_sizes(a.cells, g)
    c = stratum_factor(g)
    U_a = a.totals(group_a).times(c / g)
    U_b = b.totals(group_b)
    over_groups = _product_changes(U_a, U_b, groups_by_pair.owners(), len(groups_by_pair))
    return _over_rows(sample, a, b, c[group_a]) - over_groups


def _over_rows(sample: SortedSample, a: _BinnedRows, b: _BinnedRows, c: Array) -> Array:
    """Return what ``_product_changes`` does, for the sum over single rows of c_h T_i T'_i.

    A row lies in just one bin of each cell, so this needs no sort.
    """
    # The two cells sort the rows differently. Find each row's bin in b, in the order of a.
    first_row = a.by_cell.spread(a.by_cell.starts)
    in_given_order = np.empty_like(b.bins)
    in_given_order[first_row + sample.units[b.stored]] = b.bins
    bins_b = in_given_order[first_row + sample.units[a.stored]]

    # A row adds its squared weight to A A' at the later of its two bins, to A S' at its bin in a,
    # and to S A' at its bin in b.
    squares = c * a.weights * (a.weights / a.counts)
    n_pairs = len(a.by_cell)
    first_bin = a.by_cell.owners() * a.n_bins
    sums = [
        np.bincount(first_bin + bins, squares, n_pairs * a.n_bins)
        for bins in (np.maximum(a.bins, bins_b), a.bins, bins_b)
    ]
    return np.reshape(sums, (3, n_pairs, a.n_bins))


# Sampled groups, of which the cells may share only some. Say that s_h of the groups of stratum h
# are shared, U_h is the sum of their totals T_j, and M_h is the mean total of all its g_h groups.
# The sum of (T_j - M_h) (T'_j - M'_h) gives
#
#     sum over h of r_h (sum of T_j T'_j  -  M_h U'_h  -  U_h M'_h  +  s_h M_h M'_h)
#
# where r_h = sqrt(c_h c'_h) and c_h = g_h / (g_h - 1). A baseline's totals are added up once. After
# that, a pair costs only as much as its other cell, however large the baseline is.

_LABEL_BITS = 40  # A label's code fits in these, and a cell's number above them.


class _Clusters:
    """The sampled groups of some cells. They and their strata are numbered on from cell to cell."""

    def __init__(self, sample: SortedSample, cells: CellIndexes, tally: Tally) -> None:
        self._sample = sample
        self._cells = cells
        self._tally = tally
        self.by_cell = Segments(sample.design.n_groups[cells])
        self.n_bins = tally.rows.shape[1] + 1

        stored = Segments(sample.design.n_groups).pick(cells)  # Where the sample has each group.
        strata_by_cell = Segments(self.by_cell.max(sample.strata[stored]).astype(np.intp) + 1)
        # A cell's strata of one group were pooled into its last stratum.
        pool_of_cell = np.where(sample.singletons[cells] > 0, strata_by_cell.ends - 1, -1)

        # These have an entry for each group.
        self.cell = self.by_cell.owners()  # It points into ``cells``.
        self.label = sample.units[stored]
        self.cell_and_label = (self.cell << _LABEL_BITS) + self.label  # These ascend.
        self.stratum = strata_by_cell.starts[self.cell] + sample.strata[stored]
        self.is_pooled = self.stratum == pool_of_cell[self.cell]

        # These have an entry for each stratum. In a domain, g counts the other slices' groups too.
        self.n_present = np.bincount(self.stratum)
        self.g = sample.stratum_sizes(cells, self.n_present)

    @cached_property
    def T(self) -> _Totals:
        """The weight of each group in each bin."""
        rows = _BinnedRows(self._sample, self._cells, self._tally)
        group_of_row = rows.by_cell.spread(self.by_cell.starts) + self._sample.codes[rows.stored]
        return rows.totals(group_of_row).added_up(np.arange(len(self.cell)))

    @cached_property
    def M(self) -> _Totals:
        """The mean weight of each stratum's groups in each bin."""
        return self.T.added_up(self.stratum).times(1 / self.g)


def _shared_cluster_changes(a: _Clusters, b: _Clusters, baseline: Array) -> Array:
    """Return what ``_product_changes`` does, for the covariance over shared sampled groups.

    ``baseline`` has, for each of a's cells, the position of its baseline among b's cells.
    """
    # Find each of a's groups in its baseline. One whose stratum is pooled in only one of the two
    # cells counts as unshared.
    wanted = (baseline[a.cell] << _LABEL_BITS) + a.label
    found = b.cell_and_label.searchsorted(wanted).clip(max=len(b.label) - 1)
    is_shared = (b.cell_and_label[found] == wanted) & (b.is_pooled[found] == a.is_pooled)
    shared_in_a = np.flatnonzero(is_shared)
    shared_in_b = found[shared_in_a]
    n_pairs = len(a.by_cell)
    if not shared_in_a.size:
        return np.zeros((3, n_pairs, a.n_bins))

    # Number the strata that have shared groups. h has that number for each shared group.
    h, strata_in_a = distinct(a.stratum[shared_in_a])
    strata_in_b = np.empty(len(strata_in_a), np.intp)
    strata_in_b[h] = b.stratum[shared_in_b]
    pair_of_stratum = np.empty(len(strata_in_a), np.intp)
    pair_of_stratum[h] = a.cell[shared_in_a]

    r = np.sqrt(stratum_factor(a.g[strata_in_a]) * stratum_factor(b.g[strata_in_b]))
    # The groups outside a domain are taken to be shared as often as those in it.
    s = np.bincount(h) * np.sqrt(
        (a.g / a.n_present)[strata_in_a] * (b.g / b.n_present)[strata_in_b]
    )

    # Every term has the factor r once, so a's totals carry it.
    T_a = a.T.pick(shared_in_a).times(r[h])
    T_b = b.T.pick(shared_in_b)
    M_a = a.M.pick(strata_in_a).times(r)
    M_b = b.M.pick(strata_in_b)
    U_a = T_a.added_up(h)
    U_b = T_b.added_up(h)
    return (
        _product_changes(T_a, T_b, pair_of_stratum[h], n_pairs)
        - _product_changes(M_a, U_b, pair_of_stratum, n_pairs)
        - _product_changes(U_a, M_b, pair_of_stratum, n_pairs)
        + _product_changes(M_a.times(s), M_b, pair_of_stratum, n_pairs)
    )

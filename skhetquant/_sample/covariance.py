"""The covariance of two tallies: W's sum, with products of totals in the place of their squares.

A band needs it within one cell, between thresholds. A difference needs it between two cells, at the
same point, over the units that they share.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .._arrays import Segments, distinct, encode_integers
from .._rules.estimate import Tally
from .._types import Array
from .sorted import SortedSample
from .variance import stratum_factor


def covariance_within(sample: SortedSample, cell: int, thresholds: Array, one_group: bool) -> Array:
    """Return the covariance of one cell's K at each two thresholds, with no table of units by them.

    The thresholds cut the values into bins, and each K is a sum of bins. Multiplied out, the
    definition of W is a sum of squares over units less one over strata. For fixed groups, equal
    weights and thresholds s <= t, the result is the sum over groups of M(s) (m - M(t)) / (m - 1).
    """
    cells = np.array([cell])
    stored = slice(sample.by_cell.starts[cell], sample.by_cell.ends[cell])
    values, codes = sample.values[stored], sample.codes[stored] * (not one_group)
    counts, weights = sample.row_weights(cells)
    edges = np.unique(thresholds)
    bins, n_bins = edges.searchsorted(values), len(edges) + 1

    def binned(sets: Array) -> sparse.csr_array:
        shape = int(sets.max()) + 1, n_bins
        return sparse.csr_array((weights, (sets, bins)), shape=shape, dtype=np.float64)

    def squares(totals: sparse.csr_array, factor: Array) -> Array:
        return (totals.T @ (sparse.diags_array(factor) @ totals)).toarray()

    if sample.design.sampled and not one_group:
        strata = sample.strata[Segments(sample.design.n_groups).pick(cells)]
        sizes, by_stratum = np.bincount(strata), binned(strata[codes])
        over_units = squares(binned(codes), stratum_factor(sizes)[strata])
    else:
        sizes, by_stratum = np.bincount(codes, counts), binned(codes)
        each = weights * (weights / counts) * stratum_factor(sizes)[codes]
        over_units = np.diag(np.bincount(bins, each, n_bins))
    moments = over_units - squares(by_stratum, 1 / np.maximum(sizes - 1, 1))

    counted = np.arange(n_bins) <= edges.searchsorted(thresholds)[:, None]
    shares = counted @ by_stratum.sum(axis=0) / weights.sum()
    centred = counted - shares[:, None]
    return centred @ moments @ centred.T


# Between two cells. Many thresholds cost little more than one.
#
# A total belongs to a *key*: a unit or a stratum. It is T = A - F S, where A of the key's weight S
# lies at or below the threshold, and F is that share of the whole cell. With primes for the other
# cell,
#
#     sum of T T'  =  sum of A A'  -  F' sum of A S'  -  F sum of S A'  +  F F' sum of S S'
#
# The thresholds cut a cell's rows into bins, and a key's A changes only at a bin where it has rows.
# So each sum is a running sum over the bins of those changes.

_PAIRED_AT_ONCE = (
    2**17
)  # About this many rows and bins at a time, since a baseline is in many pairs.


def covariance_between(
    sample: SortedSample, a: Array, at_a: Tally, b: Array, at_b: Tally, one_group: bool
) -> Array:
    """Return the covariance of K in each cell a and its baseline b, shaped (pairs, thresholds).

    The tallies have that shape too, and rise from each threshold to the next.
    """
    F_a, F_b = at_a.weight / sample.n[a, None], at_b.weight / sample.n[b, None]
    work, covariance = sample.lengths[a], np.empty(F_a.shape)
    if sample.design.sampled:
        cells, first_pair, baseline = np.unique(b, return_index=True, return_inverse=True)
        baselines = _Groups(sample, cells, at_b.select(first_pair))
        work = work + sample.design.n_groups[a] * F_a.shape[1]
    for i in Segments(work).batches(_PAIRED_AT_ONCE):
        of_a = sample, a[i], at_a.select(i)
        if sample.design.sampled:
            changes = _shared_group_changes(_Groups(*of_a), baselines, baseline[i])
        else:
            rows_b = _BinnedRows(sample, b[i], at_b.select(i))
            changes = _paired_row_changes(sample, _BinnedRows(*of_a), rows_b, one_group)
        running = changes.cumsum(axis=2)
        (AA, AS, SA), SS = running[:, :, :-1], running[0, :, -1:]  # After the last bin, A is S.
        covariance[i] = AA - F_b[i] * AS - F_a[i] * SA + F_a[i] * F_b[i] * SS
    return covariance


@dataclass(frozen=True)
class _Totals:
    """Entry i says that ``key[i]`` has ``weight[i]`` in ``bin[i]``."""

    key: Array
    bin: Array
    weight: Array
    n_bins: int

    def times(self, factor: Array) -> "_Totals":
        """Multiply each key's total by its factor."""
        return _Totals(self.key, self.bin, self.weight * factor[self.key], self.n_bins)

    def added_up(self, new_key: Array) -> "_Totals":
        """Add the totals of the keys that get one new key. The entries come out by key and bin."""
        entry, entries = distinct(new_key[self.key] * self.n_bins + self.bin)
        return _Totals(
            *np.divmod(entries, self.n_bins), np.bincount(entry, self.weight), self.n_bins
        )

    def pick(self, keys: Array) -> "_Totals":
        """Return the totals of some keys, numbered from 0. The entries must be ``added_up``."""
        entries = self._by_key.pick(keys)
        new_key = np.repeat(np.arange(len(keys)), self._by_key.lengths[keys])
        return _Totals(new_key, self.bin[entries], self.weight[entries], self.n_bins)

    @cached_property
    def _by_key(self) -> Segments:
        return Segments(np.bincount(self.key))


class _BinnedRows:
    """Some cells' sorted rows, end to end. A row's bin is the first threshold that counts it.

    ``tally`` is shaped (cells, thresholds), and rises from each threshold to the next.
    """

    def __init__(self, sample: SortedSample, cells: Array, tally: Tally) -> None:
        self.cells, self.by_cell = cells, Segments(sample.lengths[cells])
        self.stored = sample.by_cell.pick(cells)  # Where the sample has each row.
        self.counts, self.weights = sample.row_weights(cells)
        passed = sample.stored_rank(cells[:, None], tally.rows)
        bin_sizes = np.diff(passed, prepend=0, append=self.by_cell.lengths[:, None])
        self.n_bins = bin_sizes.shape[1]
        self.bins = np.repeat(np.tile(np.arange(self.n_bins), len(cells)), bin_sizes.ravel())

    def totals(self, key: Array) -> _Totals:
        """Add each row to its key."""
        return _Totals(key, self.bins, self.weights, self.n_bins)


def _product_changes(a: _Totals, b: _Totals, pair_of_key: Array, n_pairs: int) -> Array:
    """Return how the sums of A A', A S' and S A' change, shaped (3, pairs of cells, bins)."""
    n_bins = a.n_bins
    # A step is a key and a bin where either cell has rows. They come by key, and then by bin.
    step, steps = encode_integers(np.append(a.key * n_bins + a.bin, b.key * n_bins + b.bin))
    key, step_bin = np.divmod(steps, n_bins)
    dA_a = np.bincount(step[: len(a.key)], a.weight, len(steps))
    dA_b = np.bincount(step[len(a.key) :], b.weight, len(steps))

    def A_and_S(dA: Array) -> tuple[Array, Array]:
        S = np.bincount(key, dA)
        in_earlier_keys = np.cumsum(S) - S
        return np.cumsum(dA) - in_earlier_keys[key], S[key]

    (A_a, S_a), (A_b, S_b) = A_and_S(dA_a), A_and_S(dA_b)
    changes = dA_a * A_b + dA_b * (A_a - dA_a), dA_a * S_b, dA_b * S_a
    pair_and_bin = pair_of_key[key] * n_bins + step_bin
    sums = [np.bincount(pair_and_bin, change, n_pairs * n_bins) for change in changes]
    return np.reshape(sums, (3, n_pairs, n_bins))


# Paired rows in fixed groups. With U_h the sum of the rows' totals T_i in a group of g_h
# observations, the covariance is
#
#     sum over h of c_h (sum of T_i T'_i  -  U_h U'_h / g_h),   where c_h = g_h / (g_h - 1)


def _paired_row_changes(
    sample: SortedSample, a: _BinnedRows, b: _BinnedRows, one_group: bool
) -> Array:
    # Give each pair's groups numbers of their own.
    code_a, code_b = (sample.codes[rows.stored] * (not one_group) for rows in (a, b))
    groups = Segments(a.by_cell.max(code_a).astype(np.intp) + 1)
    first_group = a.by_cell.spread(groups.starts)
    group_a, group_b = first_group + code_a, first_group + code_b

    g = np.bincount(group_a, a.counts)
    g = g if one_group else sample.stratum_sizes(a.cells, g)
    c = stratum_factor(g)
    U_a, U_b = a.totals(group_a), b.totals(group_b)
    over_groups = _product_changes(U_a.times(c / g), U_b, groups.owners(), len(groups))
    return _over_rows(sample, a, b, c[group_a]) - over_groups


def _over_rows(sample: SortedSample, a: _BinnedRows, b: _BinnedRows, c: Array) -> Array:
    """Return ``_product_changes`` of c T_i and T'_i. A row has one bin, so no sort is needed."""
    first_row = a.by_cell.spread(a.by_cell.starts)
    as_given = np.empty_like(b.bins)  # b's bins, in the order that the rows were given.
    as_given[first_row + sample.units[b.stored]] = b.bins
    bins_b = as_given[first_row + sample.units[a.stored]]  # And now in a's order.

    squares = c * a.weights * (a.weights / a.counts)
    n_pairs, first_bin = len(a.by_cell), a.by_cell.owners() * a.n_bins
    where_each_grows = np.maximum(a.bins, bins_b), a.bins, bins_b  # A A', A S' and S A'
    sums = [np.bincount(first_bin + bins, squares, n_pairs * a.n_bins) for bins in where_each_grows]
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


class _Groups:
    """The sampled groups of some cells. Groups and strata are numbered on from cell to cell."""

    def __init__(self, sample: SortedSample, cells: Array, tally: Tally) -> None:
        self._sample, self._cells, self._tally = sample, cells, tally
        self.by_cell, self.n_bins = Segments(sample.design.n_groups[cells]), tally.rows.shape[1] + 1
        stored = Segments(sample.design.n_groups).pick(cells)
        strata = Segments(self.by_cell.max(sample.strata[stored]).astype(np.intp) + 1)
        pool = np.where(sample.singletons[cells] > 0, strata.ends - 1, -1)  # Of each cell.

        # These have an entry for each group.
        self.cell, self.label = self.by_cell.owners(), sample.units[stored]
        self.names = (self.cell << _LABEL_BITS) + self.label  # They ascend.
        self.stratum = strata.starts[self.cell] + sample.strata[stored]
        self.pooled = self.stratum == pool[self.cell]

        self.present = np.bincount(self.stratum)  # By stratum, as g is.
        self.g = sample.stratum_sizes(cells, self.present)

    @cached_property
    def T(self) -> _Totals:
        """The total of each group."""
        rows = _BinnedRows(self._sample, self._cells, self._tally)
        group = rows.by_cell.spread(self.by_cell.starts) + self._sample.codes[rows.stored]
        return rows.totals(group).added_up(np.arange(len(self.cell)))

    @cached_property
    def M(self) -> _Totals:
        """The mean total in each stratum."""
        return self.T.added_up(self.stratum).times(1 / self.g)


def _shared_group_changes(a: _Groups, b: _Groups, baseline: Array) -> Array:
    """Return ``_product_changes`` for the formula. ``baseline`` has b's cell for each of a's."""
    wanted = (baseline[a.cell] << _LABEL_BITS) + a.label
    found = b.names.searchsorted(wanted).clip(max=len(b.names) - 1)
    # A group whose stratum is pooled in one cell and not in the other counts as unshared.
    (in_a,) = np.nonzero((b.names[found] == wanted) & (b.pooled[found] == a.pooled))
    if not (in_b := found[in_a]).size:
        return np.zeros((3, len(a.by_cell), a.n_bins))

    # Number the strata that have shared groups, as h.
    h, strata_a = distinct(a.stratum[in_a])
    strata_b, pair_of_h = np.empty((2, len(strata_a)), np.intp)
    strata_b[h], pair_of_h[h] = b.stratum[in_b], a.cell[in_a]
    r = np.sqrt(stratum_factor(a.g[strata_a]) * stratum_factor(b.g[strata_b]))
    # The groups outside a domain are taken to be shared as often as those in it.
    s = np.bincount(h) * np.sqrt((a.g / a.present)[strata_a] * (b.g / b.present)[strata_b])

    # a's totals carry the factor r.
    T_a, T_b = a.T.pick(in_a).times(r[h]), b.T.pick(in_b)
    M_a, M_b = a.M.pick(strata_a).times(r), b.M.pick(strata_b)
    U_a, U_b = T_a.added_up(h), T_b.added_up(h)
    n_pairs = len(a.by_cell)
    return (
        _product_changes(T_a, T_b, pair_of_h[h], n_pairs)
        - _product_changes(M_a, U_b, pair_of_h, n_pairs)
        - _product_changes(U_a, M_b, pair_of_h, n_pairs)
        + _product_changes(M_a.times(s), M_b, pair_of_h, n_pairs)
    )

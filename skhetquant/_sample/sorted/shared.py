"""The covariance of K in two cells that share some of their sampled groups.

It is W's sum with products in the place of squares, over the shared groups. Say that s_h of the
groups of stratum h are shared, U_h is the sum of their totals T_j, and M_h is the mean total of
all its g_h groups. With primes for the other cell, the sum of (T_j - M_h) (T'_j - M'_h) gives

    sum over h of r_h (sum of T_j T'_j  -  M_h U'_h  -  U_h M'_h  +  s_h M_h M'_h)

where r_h = sqrt(c_h c'_h) and c_h = g_h / (g_h - 1). A baseline's totals are added up once. After
that, a pair costs only as much as its other cell, however large the baseline is.
"""

from functools import cached_property

import numpy as np

from ..._arrays import Segments, distinct
from ..._rules.estimate import Tally
from ..._types import Array
from ..variance import stratum_factor
from .products import BinnedRows, Totals, product_changes, sum_of_products
from .sample import SortedSample

_BATCH = 2**17  # About this many rows, and bins of groups, at a time.
_LABEL_BITS = 40  # A label's code fits in these, and a cell's number above them.


def shared_group_covariance(
    sample: SortedSample, a: Array, at_a: Tally, b: Array, at_b: Tally
) -> Array:
    """Return the covariance for each cell a and its baseline b, shaped (pairs, thresholds).

    The tallies have that shape too, and rise from each threshold to the next.
    """
    F_a, F_b = at_a.weight / sample.n[a, None], at_b.weight / sample.n[b, None]
    cells, first_pair, baseline = np.unique(b, return_index=True, return_inverse=True)
    baselines = _Groups(sample, cells, at_b.select(first_pair))

    covariance = np.zeros(F_a.shape)
    work = sample.lengths[a] + sample.design.n_groups[a] * F_a.shape[1]
    for pairs in Segments(work).batches(_BATCH):
        others = _Groups(sample, a[pairs], at_a.select(pairs))
        in_a, in_b = _find_shared(others, baselines, baseline[pairs])
        if in_a.size:
            changes = _changes(others, in_a, baselines, in_b)
            covariance[pairs] = sum_of_products(changes, F_a[pairs], F_b[pairs])
    return covariance


class _Groups:
    """The sampled groups of some cells. Groups and strata are numbered on from cell to cell."""

    def __init__(self, sample: SortedSample, cells: Array, tally: Tally) -> None:
        self._sample, self._cells, self._tally = sample, cells, tally
        self.by_cell = Segments(sample.design.n_groups[cells])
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
    def T(self) -> Totals:
        """The total of each group."""
        rows = BinnedRows(self._sample, self._cells, self._tally)
        group = rows.by_cell.spread(self.by_cell.starts) + self._sample.codes[rows.stored]
        return rows.totals(group).added_up(np.arange(len(self.cell)))

    @cached_property
    def M(self) -> Totals:
        """The mean total in each stratum."""
        return self.T.added_up(self.stratum).times(1 / self.g)


def _find_shared(a: _Groups, b: _Groups, baseline: Array) -> tuple[Array, Array]:
    """Return the groups of a that their cell's baseline has too, and their numbers in b."""
    wanted = (baseline[a.cell] << _LABEL_BITS) + a.label
    found = b.names.searchsorted(wanted).clip(max=len(b.names) - 1)
    # A group whose stratum is pooled in one cell and not in the other counts as unshared.
    (in_a,) = np.nonzero((b.names[found] == wanted) & (b.pooled[found] == a.pooled))
    return in_a, found[in_a]


def _changes(a: _Groups, in_a: Array, b: _Groups, in_b: Array) -> Array:
    """Return ``product_changes`` for the formula above, given the shared groups."""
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
        product_changes(T_a, T_b, pair_of_h[h], n_pairs)
        - product_changes(M_a, U_b, pair_of_h, n_pairs)
        - product_changes(U_a, M_b, pair_of_h, n_pairs)
        + product_changes(M_a.times(s), M_b, pair_of_h, n_pairs)
    )

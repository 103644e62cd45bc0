"""What each variant has and lacks: a sparse table of variants by groups or strata."""

from functools import cached_property

import numpy as np
from scipy import stats

from .._arrays import count_codes, distinct
from .._types import Array
from .cells import Cells


class Crosstab:
    """An *entry* is one label in one variant of one contest. Only those with values exist.

    ``label_of_value`` has the code of each value's group or stratum. Unless ``by_slice``, a contest
    is a whole column. The entries are in the order of contest, label and variant.

    The ``sum_by_`` methods add up a number for each entry, or else count the entries. The ``own_``
    methods hand each entry such a sum back: that of its own variant, label or contest.
    """

    def __init__(self, cells: Cells, label_of_value: Array, by_slice: bool = True) -> None:
        n_columns, n_slices, k = cells.shape
        n_labels, spread = int(label_of_value.max()) + 1, cells.segments.spread
        self.n_contests, self.k = n_columns * (n_slices if by_slice else 1), k

        # A *line* is one label in one contest: its entries are those of the variants that have it.
        contest_of_cell = cells.contest if by_slice else cells.column
        line_of_value, lines = distinct(spread(contest_of_cell * n_labels) + label_of_value)
        self.entry_of_value, entries = distinct(line_of_value * k + spread(cells.variant))

        # These are indexed by entry.
        self.line, self.variant = np.divmod(entries, k)
        self.contest, self.label = np.divmod(lines[self.line], n_labels)
        self.cell = self.contest * k + self.variant
        self.observations = count_codes(self.entry_of_value, len(entries), cells.counts)

    def sum_by_variant(self, by_entry: Array | None = None) -> Array:
        """Return the shape (contests, variants)."""
        return np.bincount(self.cell, by_entry, self.n_contests * self.k).reshape(-1, self.k)

    def sum_by_contest(self, by_entry: Array | None = None) -> Array:
        return np.bincount(self.contest, by_entry, self.n_contests)

    def own_variant_sum(self, by_entry: Array | None = None) -> Array:
        return self.sum_by_variant(by_entry).ravel()[self.cell]

    def own_label_sum(self, by_entry: Array | None = None) -> Array:
        return np.bincount(self.line, by_entry)[self.line]

    def own_contest_sum(self, by_entry: Array | None = None) -> Array:
        return self.sum_by_contest(by_entry)[self.contest]

    def sum_over_labels(self, by_entry: Array | int = 1) -> Array:
        """Sum by contest a number that a label's entries have in common, once for each label."""
        starts_a_line = np.diff(self.line, prepend=-1) > 0
        return self.sum_by_contest(starts_a_line * by_entry)

    def entries_around(self, finer: "Crosstab") -> Array:
        """Return, for each entry of a table of finer labels, the entry here that holds it."""
        around = np.empty(len(finer.label), np.intp)
        around[finer.entry_of_value] = self.entry_of_value
        return around

    def largest_without(self, sizes: Array) -> Array:
        """Give each entry the largest variant that lacks its label, if any does.

        ``sizes`` has the shape (contests, variants).
        """
        variant_of_rank = np.argsort(-sizes, axis=1, kind="stable")  # Rank 0 is the largest.
        rank_of_entry = variant_of_rank.argsort(axis=1)[self.contest, self.variant]
        # In order, a label's ranks run 0, 1, 2, ... up to that of the first variant without it.
        ranks_in_order = np.sort(self.line * self.k + rank_of_entry) % self.k
        position_in_line = np.arange(len(self.line)) - np.searchsorted(self.line, self.line)
        first_absent_rank = self.own_label_sum(ranks_in_order == position_in_line).astype(np.intp)
        return variant_of_rank[self.contest, first_absent_rank % self.k]

    @cached_property
    def n_variants(self) -> Array:
        """The number of variants that have any values, by contest."""
        return np.count_nonzero(self.sum_by_variant(), axis=1)

    @cached_property
    def shared(self) -> Array:
        """Whether all those variants have the entry's label, by entry."""
        return self.own_label_sum() == self.n_variants[self.contest]


# Tell why a group is absent from a variant: by design, or by chance.
#
# Under random assignment, a group of N units is absent from a variant that has the share s of all
# the units with chance (1 - s)**N.
#
# A stratum is absent *by design*, as the first day of a staged rollout is, if that chance is under
# 0.001 / H, where H is the number of strata.
#
# A variant *misses the rare groups*, as the small arm of a random split does, if two things hold.
# First, at least one group is expected to be absent from the smallest variant. Second, the variants
# have unequally many groups, by Cochran's test. With k variants, C_v groups in variant v, R_j
# variants in group j, and T the sum of either,
#
#     Q = (k - 1) (k sum of C_v**2 - T**2) / (k T - sum of R_j**2)
#
# is about chi-squared on k - 1 degrees of freedom if they have equally many.

BEYOND_CHANCE = 0.001  # So small that the several signs together come in about 1% of right calls.


def absent_by_design(strata: Crosstab, units: Array) -> Array:
    """Tell, by entry, whether the stratum is so absent from the largest variant that lacks it."""
    if strata.shared.all():
        return ~strata.shared
    shares = _shares(strata, units)
    s = shares[strata.contest, strata.largest_without(shares)]
    N, H = strata.own_label_sum(units), strata.sum_over_labels()[strata.contest]
    return ~strata.shared & (H * (1 - s) ** N < BEYOND_CHANCE)


def miss_rare_groups(groups: Crosstab) -> Array:
    """Tell, by contest, whether a variant does."""
    expected = groups.sum_over_labels(chance_of_absence(groups))
    return (_cochran_p(groups) < 0.05) & (expected >= 1)  # The usual level of a test.


def _cochran_p(groups: Crosstab) -> Array:
    k, T = groups.k, groups.sum_by_contest()
    sum_C_squared = np.sum(groups.sum_by_variant() ** 2.0, axis=1)
    sum_R_squared = groups.sum_over_labels(groups.own_label_sum() ** 2)
    Q = (k - 1) * (k * sum_C_squared - T**2.0) / np.maximum(k * T - sum_R_squared, 1)
    return stats.chi2.sf(Q, k - 1)


def chance_of_absence(groups: Crosstab) -> Array:
    """Return, by entry, the chance that its group is absent from the contest's smallest variant."""
    shares = _shares(groups, groups.observations)
    s = shares.min(axis=1, where=shares > 0, initial=1)[groups.contest]
    return (1 - s) ** groups.own_label_sum(groups.observations)


def _shares(table: Crosstab, units: Array) -> Array:
    """Return each variant's share of its contest's units, in the shape (contests, variants)."""
    sizes = table.sum_by_variant(units)
    return sizes / sizes.sum(axis=1, keepdims=True).clip(1)

"""What each variant has and lacks: a sparse table of variants by groups or strata."""

from functools import cached_property

import numpy as np
from scipy import stats

from .._arrays import count_codes, distinct
from .._types import Array
from .cells import Cells


class Crosstab:
    """A sparse table of how many observations each variant has of each label, in each contest.

    The labels are groups or strata, and ``label_of_value`` has the code of each value's. An *entry*
    of the table is one label in one variant of one contest. Only those with values exist, and they
    are sorted by contest, label and variant. Without ``by_slice``, a contest is a whole column.

    The ``sum_by_`` methods add up a number for each entry, or count the entries if they get none.
    The ``own_`` methods return such a sum for each entry: that over its own variant, label or
    contest.
    """

    def __init__(self, cells: Cells, label_of_value: Array, by_slice: bool = True) -> None:
        n_columns, n_slices, k = cells.shape
        n_labels = int(label_of_value.max()) + 1
        spread = cells.segments.spread
        self.n_contests = n_columns * (n_slices if by_slice else 1)
        self.k = k

        # ``contest_label`` numbers the pairs of a contest and a label. The entries with one such
        # number are those of the variants that have the label.
        contest_of_cell = cells.contest if by_slice else cells.column
        pair_of_value, pairs = distinct(spread(contest_of_cell * n_labels) + label_of_value)
        self.entry_of_value, entries = distinct(pair_of_value * k + spread(cells.variant))

        # These have a number for each entry.
        self.contest_label, self.variant = np.divmod(entries, k)
        self.contest, self.label = np.divmod(pairs[self.contest_label], n_labels)
        self.contest_variant = self.contest * k + self.variant
        self.observations = count_codes(self.entry_of_value, len(entries), cells.counts)

    def sum_by_variant(self, by_entry: Array | None = None) -> Array:
        """Sum over the entries of each variant, in the shape (contests, variants)."""
        return np.bincount(self.contest_variant, by_entry, self.n_contests * self.k).reshape(
            -1, self.k
        )

    def sum_by_contest(self, by_entry: Array | None = None) -> Array:
        return np.bincount(self.contest, by_entry, self.n_contests)

    def own_variant_sum(self, by_entry: Array | None = None) -> Array:
        return self.sum_by_variant(by_entry).ravel()[self.contest_variant]

    def own_label_sum(self, by_entry: Array | None = None) -> Array:
        return np.bincount(self.contest_label, by_entry)[self.contest_label]

    def own_contest_sum(self, by_entry: Array | None = None) -> Array:
        return self.sum_by_contest(by_entry)[self.contest]

    def sum_over_labels(self, by_entry: Array | int = 1) -> Array:
        """Sum over the labels of each contest a number that is the same for a label's entries."""
        is_first_of_label = np.diff(self.contest_label, prepend=-1) > 0
        return self.sum_by_contest(is_first_of_label * by_entry)

    def entries_around(self, finer: "Crosstab") -> Array:
        """Return, for each entry of a table of finer labels, the entry here that contains it."""
        around = np.empty(len(finer.label), np.intp)
        around[finer.entry_of_value] = self.entry_of_value
        return around

    def largest_without(self, sizes: Array) -> Array:
        """Return, for each entry, the largest variant of its contest that lacks its label.

        ``sizes`` has the shape (contests, variants). If no variant lacks the label, the answer
        means nothing.
        """
        variant_of_rank = np.argsort(-sizes, axis=1, kind="stable")  # Rank 0 is the largest.
        rank_of_entry = variant_of_rank.argsort(axis=1)[self.contest, self.variant]
        # In order, a label's ranks run 0, 1, 2, ... up to that of the first variant without it.
        ranks_in_order = np.sort(self.contest_label * self.k + rank_of_entry) % self.k
        position_in_label = np.arange(len(self.contest_label)) - np.searchsorted(
            self.contest_label, self.contest_label
        )
        first_absent_rank = self.own_label_sum(ranks_in_order == position_in_label).astype(np.intp)
        return variant_of_rank[self.contest, first_absent_rank % self.k]

    @cached_property
    def n_variants(self) -> Array:
        """The number of variants that have any values, for each contest."""
        return np.count_nonzero(self.sum_by_variant(), axis=1)

    @cached_property
    def shared(self) -> Array:
        """Whether each entry's label occurs in all the variants of its contest that have values."""
        return self.own_label_sum() == self.n_variants[self.contest]


# Tell why a group is absent from a variant: by design, or by chance.
#
# Under random assignment, a group of N units is absent from a variant with the fraction s of all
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

# The level of each test behind a warning. Together they then warn in about 1% of correct calls.
BEYOND_CHANCE = 0.001


def absent_by_design(strata: Crosstab, units: Array) -> Array:
    """Return whether each entry's stratum is missing from a variant for another reason than chance.

    ``units`` has each entry's number of sampling units.
    """
    if strata.shared.all():
        return ~strata.shared
    fractions = _fractions(strata, units)
    s = fractions[strata.contest, strata.largest_without(fractions)]
    N = strata.own_label_sum(units)
    H = strata.sum_over_labels()[strata.contest]
    return ~strata.shared & (H * (1 - s) ** N < BEYOND_CHANCE)


def miss_rare_groups(groups: Crosstab) -> Array:
    """Return, for each contest, whether its smallest variant is too small for the rare groups."""
    expected = groups.sum_over_labels(chance_of_absence(groups))
    return (_cochran_p(groups) < 0.05) & (expected >= 1)  # The usual level of a test.


def _cochran_p(groups: Crosstab) -> Array:
    """Return, for each contest, the p-value for its variants having equally many groups."""
    k = groups.k
    T = groups.sum_by_contest()
    sum_C_squared = np.sum(groups.sum_by_variant() ** 2.0, axis=1)
    sum_R_squared = groups.sum_over_labels(groups.own_label_sum() ** 2)
    Q = (k - 1) * (k * sum_C_squared - T**2.0) / np.maximum(k * T - sum_R_squared, 1)
    return stats.chi2.sf(Q, k - 1)


def chance_of_absence(groups: Crosstab) -> Array:
    """Return, for each entry, the chance that a random split keeps its group out of a variant.

    That variant is the smallest of its contest.
    """
    fractions = _fractions(groups, groups.observations)
    s = fractions.min(axis=1, where=fractions > 0, initial=1)[groups.contest]
    return (1 - s) ** groups.own_label_sum(groups.observations)


def _fractions(table: Crosstab, units: Array) -> Array:
    """Return each variant's fraction of its contest's units, in the shape (contests, variants)."""
    sizes = table.sum_by_variant(units)
    return sizes / sizes.sum(axis=1, keepdims=True).clip(1)

"""A sparse table of variants by labels for each contest, with the sums along each of its sides."""

from functools import cached_property

import numpy as np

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

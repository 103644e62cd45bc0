"""A table of variants by labels for each contest, with the sums along each of its sides."""

from functools import cached_property

import numpy as np

from .._input.columns.encoding import count_codes, distinct
from .._types import Array
from .cells import Cells


class Crosstab:
    """An *entry* is one label in one variant of one contest. Only those with values exist.

    ``label`` has a code for each value of the cells: its group or its stratum. Unless
    ``by_slice``, a contest is a whole column.

    Attributes
    ----------
    contest, variant, label, observations : of each entry.
    entry : of each value.
    """

    def __init__(self, cells: Cells, label: Array, by_slice: bool = True) -> None:
        n_columns, n_slices, k = cells.shape
        n_labels = int(label.max()) + 1
        self.shape = n_columns * (n_slices if by_slice else 1), k  # Contests and variants.

        contest = cells.contest if by_slice else cells.column
        contest_label, contest_labels = distinct(cells.segments.spread(contest * n_labels) + label)
        self.entry, entries = distinct(contest_label * k + cells.segments.spread(cells.variant))
        self._contest_label, self.variant = np.divmod(entries, k)
        self.contest, self.label = np.divmod(contest_labels[self._contest_label], n_labels)
        self._contest_variant = self.contest * k + self.variant
        self.observations = count_codes(self.entry, len(entries), cells.counts)

    # Each of these sums a number for each entry, or else counts the entries.

    def by_variant(self, x: Array | None = None) -> Array:
        """Sum over the labels, in the shape (contests, variants)."""
        return np.bincount(self._contest_variant, x, np.prod(self.shape)).reshape(self.shape)

    def by_contest(self, x: Array | None = None) -> Array:
        """Sum over the labels and the variants."""
        return np.bincount(self.contest, x, self.shape[0])

    def over_labels(self, x: Array | None = None) -> Array:
        """Give each entry the sum for its variant, in its contest."""
        return self.by_variant(x).ravel()[self._contest_variant]

    def over_variants(self, x: Array | None = None) -> Array:
        """Give each entry the sum for its label, in its contest."""
        return np.bincount(self._contest_label, x)[self._contest_label]

    def over_contest(self, x: Array | None = None) -> Array:
        """Give each entry the sum for its contest."""
        return self.by_contest(x)[self.contest]

    def largest_without(self, sizes: Array) -> Array:
        """Give each entry the largest variant that lacks its label, if any does.

        ``sizes`` has the shape (contests, variants).
        """
        k, largest_first = self.shape[1], np.argsort(-sizes, axis=1, kind="stable")
        rank = largest_first.argsort(axis=1)[self.contest, self.variant]
        # A label's ranks, in order, run 0, 1, 2, ... up to that of the first variant without it.
        in_order = np.sort(self._contest_label * k + rank) % k
        unbroken = np.arange(len(rank)) - np.searchsorted(self._contest_label, self._contest_label)
        first_without = self.over_variants(in_order == unbroken).astype(np.intp)
        return largest_first[self.contest, first_without % k]

    @cached_property
    def n_variants(self) -> Array:
        """The variants that have any values, in each contest."""
        return np.count_nonzero(self.by_variant(), axis=1)

    @cached_property
    def shared(self) -> Array:
        """Whether all those variants have the entry's label."""
        return self.over_variants() == self.n_variants[self.contest]

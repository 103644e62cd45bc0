"""Order statistics and W of rows in memory, in one pass and without sorting them all.

That is quicker for a few tau. A small subsample, the *probe*, gives two values that should bracket
the ranks which each tau needs. One pass then gathers the rows within the brackets, and counts each
group's rows below them. Only the gathered rows are sorted.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from .._arrays import count_codes
from .._input.labels import Labels
from .._input.rows import Rows
from .._types import Array
from .._wording import FEW
from .unsorted import Query, UnsortedSample, Window, look_up
from .variance import group_sums, sum_changes

# Collect the rows between two values, and turn them into order statistics and sums.


class _Bracket(NamedTuple):
    """The values from ``low`` to ``high``. If an end has many ties, its rows are only counted."""

    low: float
    low_tied: bool
    high: float
    high_tied: bool

    def before(self, values: Array) -> Array:
        """Tell which values come before those that are gathered."""
        return values <= self.low if self.low_tied else values < self.low

    def not_after(self, values: Array) -> Array:
        """Tell which values do not come after those that are gathered."""
        return values < self.high if self.high_tied else values <= self.high


def _empty_bracket(threshold: float) -> _Bracket:
    """Return a bracket that gathers no rows, and counts the groups at a threshold."""
    return _Bracket(threshold, True, threshold, True)


@dataclass(frozen=True)
class _BracketRows:
    """The sorted rows of a bracket, with what it takes to compute W among them.

    ``codes`` has their groups. ``below`` has each group's rows before the bracket, and ``sizes``
    has all its rows. There are n rows in all, and ``are_small`` says that each group has under 16.
    """

    window: Window
    codes: Array
    below: Array
    sizes: Array
    n: int
    are_small: bool

    def holds(self, rows_below: Array) -> Array:
        """Tell whether the threshold after each of those numbers of rows is in the bracket."""
        return (self.window.before <= rows_below) & (rows_below <= self.window.end)

    def sums(self, rows_below: Array) -> Array:
        """Return the total of ``group_sums`` after each of those ascending numbers of rows."""
        passed = rows_below - self.window.before  # Of the bracket's own rows.
        below = self.below.copy()
        np.add.at(below, self.codes[: passed[0]], below.dtype.type(1))
        codes = self.codes[passed[0] : passed[-1]]
        bins = passed.searchsorted(np.arange(passed[0], passed[-1]), "right")
        rows = np.ones(len(codes), np.int64)
        changes = sum_changes(codes, bins, rows, below, self.sizes, len(rows_below), self.n)
        return _total_sums(below, self.sizes, self.n, are_small=self.are_small)[:, None] + changes


class _Gatherer:
    """Collects a bracket's rows, a batch at a time."""

    def __init__(self, bracket: _Bracket) -> None:
        self.bracket = bracket
        self._values = [np.zeros(0)]
        self._codes = [np.zeros(0, np.intp)]
        self._before = self._at_low = self._at_high = 0

    def take(self, values: Array, codes: Array) -> Array:
        """Collect from a batch, and tell which of its rows come before the bracket."""
        bracket = self.bracket
        before = bracket.before(values)
        self._before += int(np.count_nonzero(before))
        if bracket.low_tied:
            self._at_low += int(np.count_nonzero(values == bracket.low))
        if bracket.low < bracket.high:
            if bracket.high_tied:
                self._at_high += int(np.count_nonzero(values == bracket.high))
            (inside,) = (bracket.not_after(values) & ~before).nonzero()
            self._values.append(values[inside])
            self._codes.append(codes[inside])
        return before

    def windows(self) -> tuple[list[Window], Array]:
        """Return windows on the gathered rows and any tied ends, and those rows' groups."""
        values = np.concatenate(self._values)
        codes = np.concatenate(self._codes)
        order = values.argsort()
        ends = [
            Window(self._before - self._at_low, np.array([self.bracket.low]), self._at_low),
            Window(self._before + len(values), np.array([self.bracket.high]), self._at_high),
        ]
        inside = Window(self._before, values[order])
        return [inside, *(end for end in ends if end.repeat)], codes[order]


# Tally each group's rows, and those at or below some thresholds, in one pass over batches.

# The codes of some rows and, for each threshold from the lowest up, which are at or below it.
Batches = Iterable[tuple[Array, list[Array]]]
Counts = tuple[list[Array], Array]  # Each group's rows at or below each threshold, and its size.
_SMALL = 16  # A small group has fewer rows, so that its size is one hexadecimal digit.
_MOST_THRESHOLDS = 15  # For small groups, since a 64-bit integer has 16 hexadecimal digits.


class _GroupCounter:
    """Counts each group's rows, and those at or below each threshold, a batch at a time."""

    def __init__(self, n_codes: int, n_thresholds: int) -> None:
        self._table = np.zeros((n_thresholds + 1, n_codes), np.int64)

    def add(self, codes: Array, masks: list[Array]) -> None:
        # A row's bin is the number of thresholds that it does not exceed.
        bins = np.zeros(len(codes), np.min_scalar_type(len(masks)))
        for mask in masks:
            bins += mask.view(np.uint8)
        np.add.at(self._table.ravel(), bins.astype(np.intp) * self._table.shape[1] + codes, 1)

    def finish(self) -> Counts:
        below = list(self._table[::-1])
        for lower, higher in pairwise(below):
            higher += lower
        return below[:-1], below[-1]


class _SmallGroupCounter:
    """Counts as ``_GroupCounter`` does, but in bytes, and only groups of under 16 rows.

    A group's size and its rows below each threshold are the hexadecimal digits of one integer, so
    that millions of groups fit in the cache. A larger group overflows, and the sizes then add up to
    too few rows.
    """

    def __init__(self, n_codes: int, n_thresholds: int) -> None:
        self._n_digits = n_thresholds + 1  # The lowest is the group's size.
        self._table = np.zeros(n_codes, np.min_scalar_type(_SMALL**self._n_digits - 1))

    def add(self, codes: Array, masks: list[Array]) -> None:
        dtype = self._table.dtype
        steps = np.ones(len(codes), dtype)
        for digit, mask in enumerate(masks, start=1):
            steps += mask.view(np.uint8).astype(dtype) * dtype.type(_SMALL**digit)
        np.add.at(self._table, codes, steps)

    def finish(self) -> Counts:
        digits = []
        for _ in range(self._n_digits):
            digits.append(self._table.astype(np.uint8) & (_SMALL - 1))
            self._table //= _SMALL
        return digits[1:], digits[0]


def count_groups(batches: Batches, n_codes: int, n_thresholds: int) -> Counts:
    """Count groups of any size in all the batches."""
    counter = _GroupCounter(n_codes, n_thresholds)
    for codes, masks in batches:
        counter.add(codes, masks)
    return counter.finish()


def _total_sums(below: Array, sizes: Array, n: int, *, are_small: bool) -> Array:
    """Return the total of ``group_sums`` over the groups, given each one's rows below and size.

    ``are_small`` says that every group has under 16 rows.
    """
    if not are_small:
        return group_sums(below, sizes, n).sum(axis=1)
    # Small groups come in few kinds, which are summed once each.
    histogram = np.bincount(below * _SMALL + sizes)
    (kinds,) = histogram.nonzero()
    return group_sums(kinds // _SMALL, kinds % _SMALL, n) @ histogram[kinds]


# A pass over the rows.

_SCANNED_AT_ONCE = 2**16  # Rows at a time, so that temporaries stay in the cache.


class _Scan(NamedTuple):
    """What one pass over the rows found."""

    windows: list[Window]
    gathered: list[_BracketRows]  # It is empty if the groups were not counted.
    singletons: int
    may_be_small: bool  # Whether all the groups may have under 16 rows.


def _scan(values: Array, labels: Labels, brackets: list[_Bracket], *, may_be_small: bool) -> _Scan:
    """Gather the brackets' rows, and count the groups where each bracket starts."""
    brackets = sorted(brackets)
    n = len(values)
    are_small = may_be_small and len(brackets) <= _MOST_THRESHOLDS
    gatherers = [_Gatherer(bracket) for bracket in brackets]
    counter = (_SmallGroupCounter if are_small else _GroupCounter)(labels.n_codes, len(brackets))
    for batch, codes in _batches(values, labels):
        counter.add(codes, [gatherer.take(batch, codes) for gatherer in gatherers])
    at_starts, sizes = counter.finish()
    if are_small and sizes.sum(dtype=np.min_scalar_type(n)) != n:  # Count the groups again.
        are_small = may_be_small = False
        compared = (
            (codes, [bracket.before(batch) for bracket in brackets])
            for batch, codes in _batches(values, labels)
        )
        at_starts, sizes = count_groups(compared, labels.n_codes, len(brackets))

    windows = []
    gathered = []
    for gatherer, below in zip(gatherers, at_starts, strict=True):
        own, codes = gatherer.windows()
        windows += own
        gathered.append(_BracketRows(own[0], codes, below, sizes, n, are_small))
    return _Scan(windows, gathered, int(np.count_nonzero(sizes == 1)), may_be_small)


def _scan_values(values: Array, labels: Labels, brackets: list[_Bracket]) -> _Scan:
    """Gather the brackets' rows without counting the groups, of which none may be a singleton.

    That is enough within a long run of ties, where no limit depends on W.
    """
    gatherers = [_Gatherer(bracket) for bracket in brackets]
    for (batch, codes), gatherer in product(_batches(values, labels), gatherers):
        gatherer.take(batch, codes)
    windows = [window for gatherer in gatherers for window in gatherer.windows()[0]]
    return _Scan(windows, gathered=[], singletons=0, may_be_small=False)


def _batches(values: Array, labels: Labels) -> Iterator[tuple[Array, Array]]:
    """Yield the values and the groups' codes of a few rows at a time."""
    for start in range(0, len(values), _SCANNED_AT_ONCE):
        rows = slice(start, start + _SCANNED_AT_ONCE)
        yield values[rows], labels.codes[rows]


# The sample.

# A first bracket's reach, in standard errors of the probe's ranks. About 1 in 100 then misses.
_MARGIN = 2.5
# From this fraction of the rows, a run of ties is only counted, to save gathering and sorting it.
_TIED = 1 / 128


class SelectedSample(UnsortedSample):
    """One column in memory, of which only the rows near the wanted quantiles are sorted."""

    def __init__(self, rows: Rows, query: Query) -> None:
        n = len(rows.values)
        super().__init__(n, query)
        self._rows = rows
        self._values = np.ascontiguousarray(rows.values[:, 0])
        # A probe of n**(2/3) rows makes brackets that hold about as many, so both sorts are small.
        # Multiples of the golden ratio spread evenly over the rows, and follow no period in them.
        steps = np.arange(int(n ** (2 / 3))) * ((5**0.5 - 1) / 2)
        probe = self._values[((steps - np.floor(steps)) * n).astype(np.intp)]
        self._probe = np.concatenate([[-np.inf], np.sort(probe), [np.inf]])
        may_be_small = n < _SMALL * rows.labels.n_codes
        brackets = [self._bracket(*span, _MARGIN) for span in zip(*self.spans, strict=True)]
        only_ties = all(map(self._holds_only_ties, brackets))
        if only_ties and not may_be_small and self._has_no_singletons():
            first = _scan_values(self._values, rows.labels, brackets)
        else:
            first = _scan(self._values, rows.labels, brackets, may_be_small=may_be_small)
        self._scans = [first]
        self.singletons = first.singletons

    @property
    def _gathered(self) -> list[_BracketRows]:
        return [gathered for scan in self._scans for gathered in scan.gathered]

    def select(self, ranks: Array) -> Array:
        margin = _MARGIN
        first, last = self.spans
        while True:
            found = look_up([window for scan in self._scans for window in scan.windows], ranks)
            missed = ranks[found[2] == 0]
            if not missed.size:
                return found
            # The probe misled us, so bracket that rank and its span more widely.
            rank = missed[0]
            margin = 4 * margin
            around = (first <= rank) & (rank <= last)
            span = first.min(where=around, initial=rank), last.max(where=around, initial=rank)
            self._scan_again([self._bracket(*span, margin)])

    def sums(self, thresholds: Array, rows_below: Array) -> Array:
        held = np.zeros(len(rows_below), bool)
        for gathered in self._gathered:
            held |= gathered.holds(rows_below)
        if not held.all():
            self._scan_again([_empty_bracket(threshold) for threshold in thresholds[~held]])
        sums = np.empty((3, len(rows_below) + 1), np.int64)
        for gathered in self._gathered:
            if (inside := np.flatnonzero(gathered.holds(rows_below))).size:
                sums[:, inside] = gathered.sums(rows_below[inside])
        sums[:, -1] = 0, self.singletons, self.n_rows
        return sums

    def singleton_names(self) -> list[str]:
        lone = np.flatnonzero(self._rows.group_sizes == 1)
        return [self._rows.labels.text(code) for code in lone[:FEW]]

    def _bracket(self, first: int, last: int, margin: float) -> _Bracket:
        """Return two values of the probe that should enclose the ranks from first to last.

        They reach ``margin`` standard errors beyond where the probe puts those ranks.
        """
        probe = self._probe
        size = len(self._probe) - 2

        def reach(fraction: float) -> float:
            return margin * (math.sqrt(size * fraction * (1 - fraction)) + 1)

        def is_tied(value: float) -> bool:
            return int(np.count_nonzero(probe == value)) > size * _TIED

        lower = first / self.n_rows
        upper = last / self.n_rows
        low = probe[max(int(size * lower - reach(lower)), 0)]
        high = probe[min(int(size * upper + reach(upper)) + 1, size + 1)]
        if low == high:
            return _empty_bracket(low)
        return _Bracket(low, is_tied(low), high, is_tied(high))

    def _holds_only_ties(self, bracket: _Bracket) -> bool:
        """Tell whether the probe shows nothing in the bracket but its two heavily tied ends."""
        between = (bracket.low < self._probe) & (self._probe < bracket.high)
        return bracket.low_tied and bracket.high_tied and not between.any()

    def _has_no_singletons(self) -> bool:
        """Tell whether the first batch alone proves that every group has two rows or more."""
        codes = self._rows.labels.codes[:_SCANNED_AT_ONCE]
        n_codes = self._rows.labels.n_codes
        return count_codes(codes, n_codes).min() > 1

    def _scan_again(self, brackets: list[_Bracket]) -> None:
        may_be_small = self._scans[-1].may_be_small
        self._scans.append(
            _scan(self._values, self._rows.labels, brackets, may_be_small=may_be_small)
        )

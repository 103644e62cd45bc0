"""Order statistics and group counts of rows in memory, without sorting them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._input.rows import Rows
from .._types import Array
from .counted import CountedSample, Focus, Window, bin_values, look_up
from .grouping import singleton_names
from .variance import tally_changes, tally_groups

_CHUNK = 2**16  # Rows at a time, so that temporaries stay in the cache.
_MARGIN = 3.0  # A first bracket's reach, in standard errors of the probe's ranks.


@dataclass(frozen=True)
class _GroupCounts:
    """How many rows of each group lie at or below a threshold."""

    threshold: float
    below: Array
    sizes: Array
    tally: Array  # The sum of ``tally_groups``.


@dataclass
class _Bracket:
    """The rows of a window. Counts at one threshold among them give the counts at any other."""

    window: Window
    values: Array
    rows: Array
    known: _GroupCounts | None = None


class SelectedSample(CountedSample):
    """Brackets each wanted rank from a random probe, and sorts only the rows in between."""

    def __init__(self, rows: Rows, focus: Focus) -> None:
        values = rows.values[:, 0]
        super().__init__(len(values), focus)
        self._rows, self.values, self.labels = rows, np.ascontiguousarray(values), rows.labels
        probe = np.random.default_rng(0).integers(len(values), size=int(len(values) ** (2 / 3)))
        self._probe = np.concatenate([[-np.inf], np.sort(self.values[probe]), [np.inf]])
        self._windows: list[Window] = []
        self._brackets: list[_Bracket] = []
        self._all_rows: Array | None = None  # The tally of all the rows.

    def select(self, ranks: Array) -> Array:
        size, margin = len(self._probe) - 2, _MARGIN
        found = look_up(self._windows, ranks)
        while (missing := np.flatnonzero(found[2] == 0)).size:
            share = ranks[missing[0]] / self.n_rows
            reach = margin * (np.sqrt(size * share * (1 - share)) + 1)
            ends = np.clip([size * share - reach, size * share + reach + 1], 0, size + 1)
            self._gather(*self._probe[ends.astype(int)])
            found = look_up(self._windows, ranks)
            margin = _MARGIN if found[2, missing[0]] else 4 * margin
        return found

    def singleton_names(self) -> list[str]:
        return singleton_names(self._rows, np.zeros(1))

    def _gather(self, low: float, high: float) -> None:
        """Add windows for the values from low to high. An end with many ties is only counted."""
        tied_low, tied_high = (np.count_nonzero(self._probe == end) > 2 for end in (low, high))
        counts, inside = np.zeros(4, np.int64), [np.zeros(0, np.intp)]
        for start, values, _ in self._chunks():
            below, through = values < low, values <= high
            n_below = np.count_nonzero(below)
            if tied_low and low == high:
                n_before = n_after = n_through = np.count_nonzero(through)
            else:
                before = values <= low if tied_low else below
                after = values < high if tied_high else through
                inside.append(start + (after ^ before).nonzero()[0])
                n_before = np.count_nonzero(before) if tied_low else n_below
                n_after = n_before + len(inside[-1])
                n_through = np.count_nonzero(through) if tied_high else n_after
            counts += n_below, n_before, n_after, n_through
        rows, (below_low, first, last, through_high) = np.concatenate(inside), counts.tolist()
        values = self.values.take(rows)
        window = Window(first, np.sort(values))
        self._brackets.append(_Bracket(window, values, rows))
        lowest = Window(below_low, np.array([low]), first - below_low)
        highest = Window(last, np.array([high]), through_high - last)
        self._windows += [w for w in (lowest, window, highest) if w.end > w.before]

    def tally(self, thresholds: Array, counts: Array) -> Array:
        # One threshold in each bracket takes a pass over the rows, as does any outside them all.
        home, by_pass = np.full(len(counts), -1), np.ones(len(counts), bool)
        for number, bracket in enumerate(self._brackets):
            home[(bracket.window.before <= counts) & (counts <= bracket.window.end)] = number
        for number in np.unique(home[home >= 0]):
            members = np.flatnonzero(home == number)
            by_pass[members[self._brackets[number].known is None :]] = False

        tally = np.empty((3, len(counts) + 1), np.int64)
        if by_pass.any() or self._all_rows is None:
            *counted, all_rows = self._count_groups(thresholds[by_pass])
            self._all_rows = all_rows.tally
            for i, known in zip(np.flatnonzero(by_pass), counted, strict=True):
                tally[:, i] = known.tally
                if home[i] >= 0:
                    self._brackets[home[i]].known = known
        for number in np.unique(home[~by_pass]):
            members = np.flatnonzero((home == number) & ~by_pass)
            tally[:, members] = self._tally_nearby(self._brackets[number], thresholds[members])
        tally[:, -1] = self._all_rows
        return tally

    def _tally_nearby(self, bracket: _Bracket, thresholds: Array) -> Array:
        """Tally from the known counts and the few rows between their threshold and these."""
        known = bracket.known
        assert known is not None
        edges = np.union1d(thresholds, known.threshold)
        between = np.flatnonzero((bracket.values > edges[0]) & (bracket.values <= edges[-1]))
        values = bracket.values[between]
        groups, codes = np.unique(self.labels.codes[bracket.rows[between]], return_inverse=True)
        counted = np.bincount(codes[values <= known.threshold], minlength=len(groups))
        passed, sizes = known.below[groups] - counted, known.sizes[groups].astype(np.int64)
        bins, rows = edges.searchsorted(values), np.ones_like(codes)
        changes = tally_changes(codes, bins, rows, passed, sizes, len(edges), self.n_rows)
        start = known.tally - changes[:, edges.searchsorted(known.threshold)]
        return start[:, None] + changes[:, edges.searchsorted(thresholds)]

    def _count_groups(self, thresholds: Array) -> list[_GroupCounts]:
        """Count the groups at each threshold, and last at infinity."""
        if self.n_rows < 16 * self.labels.n_codes and (small := self._count_small(thresholds)):
            return small
        n_bins = len(thresholds) + 1
        n_cells = self.labels.n_codes * n_bins

        def cells_of(values: Array, codes: Array) -> Array:
            cells = codes.astype(np.min_scalar_type(n_cells))
            if n_bins > 1:
                cells *= n_bins
                cells += bin_values(values, thresholds).astype(cells.dtype, copy=False)
            return cells

        table = _histogram(
            (cells_of(values, codes) for _, values, codes in self._chunks()), n_cells
        )
        counts = table.reshape(-1, n_bins).cumsum(axis=1).T
        sizes = counts[-1]
        return [
            _GroupCounts(at, below, sizes, tally_groups(below, sizes, self.n_rows).sum(axis=1))
            for at, below in zip([*thresholds, np.inf], counts, strict=True)
        ]

    def _count_small(self, thresholds: Array) -> list[_GroupCounts]:
        """Keep a group's size and count in one byte, so that millions of groups fit in the cache.

        Return nothing if a group has more than 15 rows.
        """
        counted, every_byte = [], np.divmod(np.arange(256), 16)
        for at in thresholds if len(thresholds) else [None]:
            packed = np.zeros(self.labels.n_codes, np.uint8)
            for _, values, codes in self._chunks():
                step = np.uint8(1) if at is None else (values <= at).view(np.uint8) * 16 + 1
                np.add.at(packed, codes, step)
            groups_like = _byte_histogram(packed)
            if groups_like @ every_byte[1] != self.n_rows:
                return []
            sizes = packed & 15
            if at is not None:
                seen = [part * (groups_like > 0) for part in every_byte]
                tally = tally_groups(seen[0], seen[1], self.n_rows) @ groups_like
                counted.append(_GroupCounts(at, packed >> 4, sizes, tally))
        tally = tally_groups(every_byte[1], every_byte[1], self.n_rows) @ groups_like
        return [*counted, _GroupCounts(np.inf, sizes, sizes, tally)]

    def _chunks(self) -> Iterator[tuple[int, Array, Array]]:
        for start in range(0, self.n_rows, _CHUNK):
            rows = slice(start, start + _CHUNK)
            yield start, self.values[rows], self.labels.codes[rows]


def _histogram(chunks: Iterator[Array], n_cells: int) -> Array:
    """Count each cell. Cells of one byte are counted two at a time, in a table of pairs."""
    table, pairs = np.zeros(n_cells, np.int64), np.zeros((n_cells * (n_cells < 256), 256), np.int64)
    for cells in chunks:
        if pairs.size and len(cells) % 2 == 0:
            np.add.at(pairs.ravel(), cells.view(np.uint16).astype(np.intp), 1)
        else:
            np.add.at(table, cells.astype(np.intp), 1)
    return table + pairs.sum(axis=1) + pairs.sum(axis=0)[:n_cells] if pairs.size else table


def _byte_histogram(packed: Array) -> Array:
    """Count each byte. Most groups are alike, and comparing is far quicker than ``bincount``."""
    histogram, common = np.zeros(256, np.int64), np.unique(packed[:: len(packed) // 256 + 1])
    if len(common) <= 8:
        histogram[common] = [np.count_nonzero(packed == byte) for byte in common]
    return histogram if histogram.sum() == len(packed) else np.bincount(packed, minlength=256)

"""Order statistics and group counts of rows in memory, in one pass and without sorting them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .._input.rows import Rows
from .._types import Array
from .counted import CountedSample, Focus, Window, look_up
from .group_counts import SMALL, Chunks, count_groups, count_small_groups, sum_tallies
from .grouping import singleton_names
from .variance import tally_changes

_CHUNK = 2**16  # Rows at a time, so that temporaries stay in the cache.
_MARGIN = 2.5  # A first bracket's reach, in standard errors of the probe's ranks.


class SelectedSample(CountedSample):
    """Brackets each span of ranks from a small probe, and sorts only the rows in between."""

    def __init__(self, rows: Rows, focus: Focus) -> None:
        n = len(rows.values)
        super().__init__(n, focus)
        self._rows, self._values = rows, np.ascontiguousarray(rows.values[:, 0])
        # Multiples of the golden ratio spread evenly over the rows, and follow no period in them.
        steps = np.arange(int(n ** (2 / 3))) * ((5**0.5 - 1) / 2)
        probe = self._values.take(((steps - np.floor(steps)) * n).astype(np.intp))
        self._probe = np.concatenate([[-np.inf], np.sort(probe), [np.inf]])
        self._small = n < SMALL * rows.labels.n_codes  # Whether all the groups may be small.
        self._windows: list[Window] = []
        self._brackets: list[_Bracket] = []
        self._scan(self._ends(*self.spans, _MARGIN) or [(np.inf, np.inf)])

    def select(self, ranks: Array) -> Array:
        margin = _MARGIN
        while not (found := look_up(self._windows, ranks))[2].all():
            rank, margin = ranks[found[2] == 0][:1], 4 * margin
            self._scan(self._ends(rank, rank, margin))
        return found

    def tally(self, thresholds: Array, counts: Array) -> Array:
        held = [bracket.holds(counts) for bracket in self._brackets]
        self._scan([(at, at) for at in thresholds[~np.any(held, axis=0)]])
        tallies, left = [], np.ones(len(counts), bool)
        for bracket in self._brackets:
            if (here := left & bracket.holds(counts)).any():
                low, high = thresholds[here][[0, -1]]
                tallies.append(bracket.tally(low, high, self.n_rows))
                left &= ~here
        singletons = np.count_nonzero(self._brackets[0].sizes == 1)
        return np.concatenate([*tallies, [[0], [singletons], [self.n_rows]]], axis=1)

    def singleton_names(self) -> list[str]:
        return singleton_names(self._rows, np.zeros(1))

    def _ends(self, first: Array, last: Array, margin: float) -> list[tuple[float, float]]:
        """Return values of the probe that should enclose each span of ranks."""
        size, share = len(self._probe) - 2, np.array([first, last]) / self.n_rows
        reach = margin * (np.sqrt(size * share * (1 - share)) + 1)
        places = size * share + [-reach[0], reach[1] + 1]
        return list(set(zip(*self._probe.take(places.astype(int), mode="clip"), strict=True)))

    def _scan(self, ends: list[tuple[float, float]]) -> None:
        """Gather a bracket between each pair of ends, and count the groups where it starts."""
        if not ends:
            return
        gatherers = [_Gatherer(low, high, self._probe) for low, high in ends]
        gatherers.sort(key=lambda gatherer: (gatherer.low, gatherer.tied_low))
        work = self._chunks(gatherers), self._rows.labels.n_codes, len(ends)
        counts = count_small_groups(*work, self.n_rows) if self._small else count_groups(*work)
        if counts is None:
            self._small = False
            return self._scan(ends)
        for gatherer, below in zip(gatherers, counts[0], strict=True):
            windows, bracket = gatherer.finish(below, counts[1])
            self._windows += windows
            self._brackets.append(bracket)

    def _chunks(self, gatherers: Iterable["_Gatherer"]) -> Chunks:
        for start in range(0, self.n_rows, _CHUNK):
            rows = slice(start, start + _CHUNK)
            values, codes = self._values[rows], self._rows.labels.codes[rows]
            yield codes, [gatherer.take(values, codes) for gatherer in gatherers]


@dataclass(frozen=True)
class _Bracket:
    """The rows of some consecutive ranks, in no order, and each group's count before them."""

    values: Array
    codes: Array
    before: int
    below: Array
    sizes: Array

    def holds(self, counts: Array) -> Array:
        return (self.before <= counts) & (counts <= self.before + len(self.values))

    def tally(self, low: float, high: float, n: int) -> Array:
        """Tally the groups at ``low``, and after each further row up to ``high``."""
        below, passed = self.below.copy(), self.values <= low
        np.add.at(below, self.codes, passed.astype(below.dtype))
        start = sum_tallies(below, self.sizes, n)[:, None]
        (rows,) = ((self.values <= high) ^ passed).nonzero()
        if not (size := len(rows)):
            return start
        codes, ones = self.codes[rows[self.values[rows].argsort()]], np.ones(size, np.int64)
        changes = tally_changes(codes, np.arange(size), ones, below, self.sizes, size, n)
        return np.concatenate([start, start + changes], axis=1)


class _Gatherer:
    """Collects the rows from ``low`` to ``high``. An end with many ties is only counted."""

    def __init__(self, low: float, high: float, probe: Array) -> None:
        self.low, self.high = low, high
        self.tied_low, self.tied_high = (
            low == high or probe.searchsorted(end, "right") - probe.searchsorted(end) > 2
            for end in (low, high)
        )
        self._values, self._codes = [np.zeros(0)], [np.zeros(0, np.intp)]
        self._before = self._at_low = self._at_high = 0

    def take(self, values: Array, codes: Array) -> Array:
        """Collect from a chunk, and tell which of its rows come before those."""
        low, high = self.low, self.high
        before = values <= low if self.tied_low else values < low
        self._before += int(np.count_nonzero(before))
        if self.tied_low:
            self._at_low += int(np.count_nonzero(values == low))
        if low < high:
            if self.tied_high:
                self._at_high += int(np.count_nonzero(values == high))
            inside = values < high if self.tied_high else values <= high
            (rows,) = np.not_equal(inside, before, out=inside).nonzero()
            self._values.append(values.take(rows))
            self._codes.append(codes.take(rows))
        return before

    def finish(self, below: Array, sizes: Array) -> tuple[list[Window], _Bracket]:
        values, before = np.concatenate(self._values), self._before
        windows = [
            Window(before - self._at_low, np.array([self.low]), self._at_low),
            Window(before, np.sort(values)),
            Window(before + len(values), np.array([self.high]), self._at_high),
        ]
        bracket = _Bracket(values, np.concatenate(self._codes), before, below, sizes)
        return [window for window in windows if window.end > window.before], bracket

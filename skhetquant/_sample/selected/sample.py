"""Order statistics and W of rows in memory, in one pass and without sorting them."""

import math
from collections.abc import Iterator

import numpy as np

from ..._input.rows.rows import Rows
from ..._types import Array
from ..._wording import FEW
from ..unsorted import Focus, UnsortedSample, Window, look_up
from .bracket import Bracket, Gatherer, Stretch, empty_bracket
from .counting import MOST_THRESHOLDS, SMALL, Batches, count_groups, count_small_groups

_BATCH = 2**16  # Rows at a time, so that temporaries stay in the cache.
_MARGIN = 2.5  # A first bracket's reach, in standard errors of the probe's ranks.
# From this share of the rows, a run of ties is only counted, to save gathering and sorting it.
_TIED = 1 / 128


class SelectedSample(UnsortedSample):
    """Brackets each span of ranks from a small probe, and sorts only the rows in between."""

    def __init__(self, rows: Rows, focus: Focus) -> None:
        n = len(rows.values)
        super().__init__(n, focus)
        self._rows, self._values = rows, np.ascontiguousarray(rows.values[:, 0])
        # Multiples of the golden ratio spread evenly over the rows, and follow no period in them.
        steps = np.arange(int(n ** (2 / 3))) * ((5**0.5 - 1) / 2)
        probe = self._values[((steps - np.floor(steps)) * n).astype(np.intp)]
        self._probe = np.concatenate([[-np.inf], np.sort(probe), [np.inf]])
        self._small = n < SMALL * rows.labels.n_codes  # Whether all the groups may be small.
        self._windows: list[Window] = []
        self._stretches: list[Stretch] = []
        self._scan([self._bracket(*span, _MARGIN) for span in zip(*self.spans, strict=True)])

    def select(self, ranks: Array) -> Array:
        margin, (first, last) = _MARGIN, self.spans
        while True:
            found = look_up(self._windows, ranks)
            missed = ranks[found[2] == 0]
            if not missed.size:
                return found
            # The probe misled us, so bracket that rank and its span more widely.
            rank, margin = missed[0], 4 * margin
            around = (first <= rank) & (rank <= last)
            span = first.min(where=around, initial=rank), last.max(where=around, initial=rank)
            self._scan([self._bracket(*span, margin)])

    def sums(self, thresholds: Array, rows_below: Array) -> Array:
        held = np.zeros(len(rows_below), bool)
        for stretch in self._stretches:
            held |= stretch.holds(rows_below)
        if not held.all():
            self._scan([empty_bracket(threshold) for threshold in thresholds[~held]])
        sums = np.empty((3, len(rows_below) + 1), np.int64)
        for stretch in self._stretches:
            if (inside := np.flatnonzero(stretch.holds(rows_below))).size:
                sums[:, inside] = stretch.sums(rows_below[inside])
        sums[:, -1] = 0, self.singletons, self.n_rows
        return sums

    def singleton_names(self) -> list[str]:
        lone = np.flatnonzero(self._rows.group_sizes == 1)
        return [self._rows.labels.text(code) for code in lone[:FEW]]

    def _bracket(self, first: int, last: int, margin: float) -> Bracket:
        """Choose values of the probe that should enclose a span of ranks."""
        probe, size = self._probe, len(self._probe) - 2

        def reach(share: float) -> float:
            return margin * (math.sqrt(size * share * (1 - share)) + 1)

        def is_tied(value: float) -> bool:
            return int(np.count_nonzero(probe == value)) > size * _TIED

        lower, upper = first / self.n_rows, last / self.n_rows
        low = probe[max(int(size * lower - reach(lower)), 0)]
        high = probe[min(int(size * upper + reach(upper)) + 1, size + 1)]
        return (
            empty_bracket(low) if low == high else Bracket(low, is_tied(low), high, is_tied(high))
        )

    def _scan(self, brackets: list[Bracket]) -> None:
        """Take a pass that gathers the brackets' rows, and counts the groups where they start."""
        brackets = sorted(brackets)
        gatherers = [Gatherer(bracket) for bracket in brackets]
        n, n_codes = self.n_rows, self._rows.labels.n_codes

        def gathering() -> Batches:
            for values, codes in self._batches():
                yield codes, [gatherer.take(values, codes) for gatherer in gatherers]

        def comparing() -> Batches:
            for values, codes in self._batches():
                yield codes, [bracket.before(values) for bracket in brackets]

        if not self._small or len(brackets) > MOST_THRESHOLDS:
            counted = count_groups(gathering(), n_codes, len(brackets))
        elif (packed := count_small_groups(gathering(), n_codes, len(brackets), n)) is not None:
            counted = packed
        else:  # The rows are gathered, but the groups must be counted again.
            self._small = False
            counted = count_groups(comparing(), n_codes, len(brackets))

        at_starts, sizes = counted
        self.singletons = int(np.count_nonzero(sizes == 1))
        for gatherer, below in zip(gatherers, at_starts, strict=True):
            stretch = gatherer.stretch(below, sizes, n)
            self._stretches.append(stretch)
            self._windows += [stretch.window, *gatherer.tied_ends()]

    def _batches(self) -> Iterator[tuple[Array, Array]]:
        for start in range(0, self.n_rows, _BATCH):
            rows = slice(start, start + _BATCH)
            yield self._values[rows], self._rows.labels.codes[rows]

"""Order statistics and group counts of rows in memory, in one pass and without sorting them."""

import math
from collections.abc import Iterator

import numpy as np

from ..._input.rows import Rows
from ..._types import Array
from ..counted import CountedSample, Focus, Window, look_up
from ..singletons import singleton_names
from .bracket import Bracket, Gatherer, Stretch, empty_bracket
from .group_counts import MOST_THRESHOLDS, SMALL, Chunks, count_groups, count_small_groups

_CHUNK = 2**16  # Rows at a time, so that temporaries stay in the cache.
_MARGIN = 2.5  # A first bracket's reach, in standard errors of the probe's ranks.
_TIED = 1 / 128  # From this share of the rows, a run of ties is quicker to count than to gather.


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
        self._stretches: list[Stretch] = []
        spans = zip(*self.spans, strict=True)
        self._scan([self._bracket(*span, _MARGIN) for span in spans])

    def select(self, ranks: Array) -> Array:
        margin = _MARGIN
        while not (found := look_up(self._windows, ranks))[2].all():
            rank, margin, (first, last) = ranks[found[2] == 0][0], 4 * margin, self.spans
            here = (first <= rank) & (rank <= last)
            span = first.min(where=here, initial=rank), last.max(where=here, initial=rank)
            self._scan([self._bracket(*span, margin)])
        return found

    def tally(self, thresholds: Array, counts: Array) -> Array:
        new = np.ones(len(counts), bool)
        for stretch in self._stretches:
            new &= ~stretch.holds(counts)
        if new.any():
            self._scan([empty_bracket(threshold) for threshold in thresholds[new]])
        tallies = []
        for stretch in self._stretches:
            if (asked := counts[stretch.holds(counts)]).size:
                tallies.append(stretch.tally_all() if asked.size > 1 else stretch.tally(asked[0]))
        return np.concatenate([*tallies, [[0], [self.singletons], [self.n_rows]]], axis=1)

    def singleton_names(self) -> list[str]:
        return singleton_names(self._rows, column=0, parts=np.arange(1), nested=False)

    def _bracket(self, first: int, last: int, margin: float) -> Bracket:
        """Choose values of the probe that should enclose a span of ranks."""
        probe, size, ends = self._probe, len(self._probe) - 2, []
        for share, side in (first / self.n_rows, -1), (last / self.n_rows, 1):
            place = size * share + side * margin * (math.sqrt(size * share * (1 - share)) + 1)
            ends.append(probe[min(max(int(place) + (side > 0), 0), size + 1)])
        ties = probe.searchsorted(ends, "right") - probe.searchsorted(ends)
        low_tied, high_tied = (ties > size * _TIED) | (ends[0] == ends[1])
        # Within one run of ties, only the paper's rule is likely to ask for W.
        counted = ends[0] < ends[1] or self.rule.method == "asymptotic"
        return Bracket(ends[0], low_tied, ends[1], high_tied, first, last, counted)

    def _scan(self, brackets: list[Bracket]) -> None:
        """Take a pass that gathers the brackets' rows, and counts the groups where they start."""
        gatherers, n = [Gatherer(bracket) for bracket in sorted(brackets)], self.n_rows
        counted = [gatherer for gatherer in gatherers if gatherer.bracket.counted]

        def gathering() -> Chunks:
            for values, codes in self._chunks():
                masks = {gatherer: gatherer.take(values, codes) for gatherer in gatherers}
                yield codes, [masks[gatherer] for gatherer in counted]

        chunks, shape = gathering(), (self._rows.labels.n_codes, len(counted))
        small = self._small and len(counted) <= MOST_THRESHOLDS
        counts = count_small_groups(chunks, *shape, n) if small else count_groups(chunks, *shape)
        if counts is None:
            self._small = False
            chunks = ((c, [g.bracket.before(v) for g in counted]) for v, c in self._chunks())
            counts = count_groups(chunks, *shape)
        self.singletons = int(np.count_nonzero(counts[1] == 1))
        for gatherer in gatherers:
            self._windows += gatherer.tied_ends()
        for gatherer, below in zip(counted, counts[0], strict=True):
            self._stretches.append(gatherer.stretch(below, counts[1], n))
            self._windows.append(self._stretches[-1].window)

    def _chunks(self) -> Iterator[tuple[Array, Array]]:
        for start in range(0, self.n_rows, _CHUNK):
            rows = slice(start, start + _CHUNK)
            yield self._values[rows], self._rows.labels.codes[rows]

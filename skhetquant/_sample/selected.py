"""Order statistics and group counts of rows in memory, without sorting them."""

from collections.abc import Iterator

import numpy as np

from .._input.labels import Labels
from .._types import Array
from .counted import CountedSample, bin_values
from .variance import tally_groups

_CHUNK = 2**16  # Rows at a time, so that temporaries stay in the cache.
_MARGIN = 3.5  # A first bracket's reach, in standard errors of the probe's ranks.


class SelectedSample(CountedSample):
    """Brackets each wanted rank from a random probe, and sorts only the rows in between."""

    def __init__(self, values: Array, labels: Labels) -> None:
        self.values, self.labels, self.n = np.ascontiguousarray(values), labels, len(values)
        rows = np.random.default_rng(0).integers(self.n, size=int(self.n ** (2 / 3)))
        self._probe = np.concatenate([[-np.inf], np.sort(self.values[rows]), [np.inf]])
        self._windows: list[tuple[int, Array]] = []  # How many rows lie below, and the rows.

    def select(self, ranks: Array) -> tuple[Array, Array, Array]:
        values, counts = np.empty(len(ranks)), np.empty((2, len(ranks)), np.int64)
        for i, rank in enumerate(ranks):
            before, window = self._window(int(rank))
            values[i] = window[rank - before - 1]
            counts[:, i] = [before + window.searchsorted(values[i], s) for s in ("left", "right")]
        return values, counts[0], counts[1]

    def _window(self, rank: int) -> tuple[int, Array]:
        """Return a window that holds the rank, widening the bracket until one does."""
        size, share, margin = len(self._probe) - 2, rank / self.n, _MARGIN
        while True:
            for before, window in self._windows:
                if before < rank <= before + len(window):
                    return before, window
            reach = margin * (np.sqrt(size * share * (1 - share)) + 1)
            ends = np.clip([size * share - reach, size * share + reach + 1], 0, size + 1)
            self._windows.append(self._between(*self._probe[ends.astype(int)]))
            margin *= 4

    def _between(self, low: float, high: float) -> tuple[int, Array]:
        before, inside = 0, []
        for values, _ in self._chunks():
            below = values < low
            before += int(np.count_nonzero(below))
            inside.append(values.compress((values <= high) ^ below))
        window = np.concatenate(inside)
        window.sort()
        return before, window

    def tally(self, thresholds: Array) -> Array:
        if self.n < 16 * self.labels.n_codes and len(thresholds):
            tally = self._tally_small_groups(thresholds)
            if tally is not None:
                return tally
        n_bins = len(thresholds) + 1
        table = np.zeros(self.labels.n_codes * n_bins, np.int64)
        for values, codes in self._chunks():
            cells = codes.astype(np.min_scalar_type(len(table)))
            cells *= n_bins
            cells += bin_values(values, thresholds).astype(cells.dtype, copy=False)
            if len(table) < _CHUNK // 8:
                table += np.bincount(cells, minlength=len(table))
            else:
                np.add.at(table, cells, 1)
        below = table.reshape(-1, n_bins).cumsum(axis=1).T
        return np.stack([tally_groups(row, below[-1], self.n).sum(axis=1) for row in below], axis=1)

    def _tally_small_groups(self, thresholds: Array) -> Array | None:
        """Keep a group's size and count in one byte, so that millions of groups fit in the cache.

        Return None if a group has more than 15 rows.
        """
        tallies = []
        for threshold in thresholds:
            packed = np.zeros(self.labels.n_codes, np.uint8)
            for values, codes in self._chunks():
                np.add.at(packed, codes, (values <= threshold).view(np.uint8) * 16 + 1)
            histogram = np.bincount(packed)
            seen = np.flatnonzero(histogram)
            (below, sizes), groups_like = np.divmod(seen, 16), histogram[seen]
            if groups_like @ sizes != self.n:
                return None
            tallies.append(tally_groups(below, sizes, self.n) @ groups_like)
        return np.stack([*tallies, tally_groups(sizes, sizes, self.n) @ groups_like], axis=1)

    def _chunks(self) -> Iterator[tuple[Array, Array]]:
        for start in range(0, self.n, _CHUNK):
            yield self.values[start : start + _CHUNK], self.labels.codes[start : start + _CHUNK]

"""Exact order statistics of partitioned values.

The sketch's points divide the line into bins: odd bins are the points themselves, and even
bins the open stretches between them. A value that many rows share is a point, so its rows are
only ever counted. The rows of a stretch travel only if it holds a wanted rank.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import dask
import numpy as np
import pandas as pd

from ..._types import Array
from ..unsorted import Window, check_unchanged, look_up
from .partitions import persist, reduce, shuffle

_ROWS_A_BUCKET = 2**21


class RankFinder:
    """Takes one pass to count the bins, and one to leave spans of ranks with the workers.

    Both must load whole ``partitions``, labels included, as the passes after them do. A scheduler
    remembers the tasks behind what it holds and runs those first, so if it knew only the values'
    tasks, it would load every partition of values before any labels.
    """

    def __init__(self, partitions: list[Any], read: Callable[[Any], Array], points: Array) -> None:
        self._partitions, self._points = partitions, np.unique(points)
        self._sort = partial(_sort_into_bins, read, self._points)
        self.sizes = reduce(partitions, partial(_count_bins, self._sort), sum)
        self._ends = self.sizes.cumsum()
        self._held: list[Any] = []  # Lists of windows, on the workers.
        self._known: dict[int, Array] = {}

    def hold(self, first: Array, last: Array) -> None:
        """Keep the order statistics from each first rank to its last at hand."""
        ends, sizes = self._ends, self.sizes
        low, high = ends.copy(), np.zeros_like(ends)  # The ranks that are wanted in each bin.
        for start, stop in zip(first, last, strict=True):
            bins = slice(ends.searchsorted(start), ends.searchsorted(stop) + 1)
            low[bins], high[bins] = np.minimum(low[bins], start), np.maximum(high[bins], stop)
        wanted = (high > 0) & (sizes > 0) & (np.arange(len(ends)) % 2 == 0)
        if wanted.any():
            buckets = shuffle(
                self._partitions,
                partial(_extract, self._sort, wanted),
                _frame(np.zeros(0, np.int16), np.zeros(0)),
                ["bin"],
                1 + int(sizes[wanted].sum()) // _ROWS_A_BUCKET,
            )
            trim = dask.delayed(partial(_trim, ends - sizes, sizes, low, high))
            self._held = persist([trim(bucket) for bucket in buckets])

    def select(self, ranks: Array) -> Array:
        """See ``UnsortedSample.select``. Ranks that are not at hand take another pass."""
        bins = self._ends.searchsorted(ranks)
        ends = self._ends[bins]
        points = self._points.take(bins // 2, mode="clip")  # Right for the odd bins.
        found = np.array([points, ends - self.sizes[bins], ends])
        stretch = bins % 2 == 0
        if stretch.any():
            if (missing := self._fetch(ranks[stretch])).size:
                self.hold(missing, missing)
                check_unchanged(not self._fetch(missing).size)
            found[:, stretch] = np.transpose([self._known[r] for r in ranks[stretch].tolist()])
        return found

    def _fetch(self, ranks: Array) -> Array:
        """Look the ranks up on the workers, and return those that are still unknown."""
        ranks = np.setdiff1d(ranks, np.array(list(self._known), np.int64))
        if not ranks.size or not self._held:
            return ranks
        found = reduce(self._held, partial(look_up, ranks=ranks), sum)
        held = found[2] > 0
        self._known.update(zip(ranks[held].tolist(), found.T[held], strict=True))
        return ranks[~held]


def _sort_into_bins(
    read: Callable[[Any], Array], points: Array, partition: Any
) -> tuple[Array, Array]:
    """Return a partition's sorted values and the number in each bin."""
    ordered = np.sort(read(partition))
    ends = np.column_stack([ordered.searchsorted(points), ordered.searchsorted(points, "right")])
    return ordered, np.diff(ends.ravel(), prepend=0, append=len(ordered))


def _count_bins(sort: Callable[[Any], tuple[Array, Array]], partition: Any) -> Array:
    return sort(partition)[1]


def _extract(sort: Callable[[Any], tuple[Array, Array]], wanted: Array, partition: Any) -> Any:
    ordered, sizes = sort(partition)
    bins = np.flatnonzero(wanted).astype(np.int16).repeat(sizes[wanted])
    return _frame(bins, ordered.compress(wanted.repeat(sizes)))


def _frame(bins: Array, values: Array) -> Any:
    return pd.DataFrame({"bin": bins, "value": values})


def _trim(before: Array, sizes: Array, low: Array, high: Array, bucket: Any) -> list[Window]:
    """Return a window on the wanted ranks of each bin in the bucket."""
    bins, found = np.unique(bucket["bin"].to_numpy(), return_counts=True)
    check_unchanged(np.array_equal(found, sizes[bins]))
    ordered, windows = np.sort(bucket["value"].to_numpy()), []
    for bin_code, end in zip(bins, found.cumsum(), strict=True):
        values = ordered[end - sizes[bin_code] : end]
        least, most = values.take(
            np.array([low[bin_code], high[bin_code]]) - before[bin_code] - 1, mode="clip"
        )
        start, stop = values.searchsorted(least), values.searchsorted(most, "right")
        windows.append(Window(int(before[bin_code] + start), values[start:stop].copy()))
    return windows

"""A sample spread over partitions. An interval takes at most five passes.

They are: take an overview, count bins, gather the ranks around the estimates, count the groups at
the estimates and, for the "beta" rule, count them near the limits.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask
import numpy as np
import pandas as pd
from dask.dataframe.utils import make_meta

from .._input.containers import objects
from .._input.labels import Labels, encode_array, label_kind, label_text
from .._input.opening import peek
from .._input.rows import USUAL_NAMES, Rows, check_missing, check_row_count, column_namer, read_rows
from .._types import Array, Data, Namer
from .._wording import FEW
from .partitions import (
    LabelType,
    check_collections,
    is_array,
    key_types,
    label_frame,
    make_keys,
    paired_partitions,
    persist,
    read_keys,
    reduce_partitions,
    shuffle,
)
from .unsorted import Focus, UnsortedSample, Window, check_unchanged, look_up
from .variance import sum_changes

# The first pass: check the rows, and sketch where each column's values lie.

# Neighbouring points enclose about n / _POINTS rows: all that one rank brings to one worker.
_POINTS = 2048


@dataclass(frozen=True)
class Sketch:
    """Sorted values that each stand for an equal share of n rows. No result depends on them."""

    points: Array
    n: int


@dataclass(frozen=True)
class Overview:
    sketches: list[Sketch]  # One for each column of X.
    missing_values: int
    missing_labels: int
    labels_seen: int  # The sum of the partitions' numbers of groups.
    label_types: set[LabelType]
    merged: tuple[str, ...]  # See ``Origin``.


def overview_of(partition: tuple[Data, Data]) -> Overview:
    rows = read_rows(*partition)
    missing, labels = np.isnan(rows.values), rows.labels
    unlabelled = np.zeros(len(missing), bool) if labels.missing is None else labels.missing
    if unlabelled.any():
        labels = labels.select(~unlabelled)
    sketches = []
    for values, is_missing in zip(rows.values.T, missing.T, strict=True):
        ordered = values[~(is_missing | unlabelled)]
        ordered.sort()
        sketches.append(Sketch(ordered[_spaced(len(ordered))], len(ordered)))
    seen = int(np.count_nonzero(labels.sizes()))
    types = set()
    if seen:
        types.add(tuple((label_kind(type(level[0])), level.dtype) for level in labels.levels))
    return Overview(
        sketches, int(missing.sum()), int(unlabelled.sum()), seen, types, rows.origin.merged
    )


def merge_overviews(each: Iterable[Overview]) -> Overview:
    overviews = list(each)
    return Overview(
        [
            _merge_sketches(list(column))
            for column in zip(*(s.sketches for s in overviews), strict=True)
        ],
        sum(s.missing_values for s in overviews),
        sum(s.missing_labels for s in overviews),
        sum(s.labels_seen for s in overviews),
        set().union(*(s.label_types for s in overviews)),
        max(s.merged for s in overviews),
    )


def _merge_sketches(sketches: list[Sketch]) -> Sketch:
    points = np.concatenate([s.points for s in sketches])
    shares = np.concatenate([np.full(len(s.points), s.n / max(len(s.points), 1)) for s in sketches])
    order, n = points.argsort(), sum(s.n for s in sketches)
    chosen = shares[order].cumsum().searchsorted(_spaced(n) + 0.5)
    return Sketch(points[order].take(chosen, mode="clip"), n)


def _spaced(n: int) -> Array:
    """Return the middles of up to ``_POINTS`` equal stretches of n ranks."""
    n_points = min(n, _POINTS)
    return (2 * np.arange(n_points) + 1) * n // max(2 * n_points, 1)


# The second and third passes: exact order statistics.
#
# The sketch's points divide the line into bins: odd bins are the points themselves, and even
# bins the open stretches between them. A value that many rows share is a point, so its rows are
# only ever counted. The rows of a stretch travel only if it holds a wanted rank.

_ROWS_A_BUCKET = 2**21  # One task sorts a bucket, and this many take it some 50 MB.


class RankFinder:
    """Takes one pass to count the bins, and one to leave spans of ranks with the workers.

    Both must load whole ``partitions``, labels included, as the passes after them do. A scheduler
    remembers the tasks behind what it holds and runs those first, so if it knew only the values'
    tasks, it would load every partition of values before any labels.
    """

    def __init__(self, partitions: list[Any], read: Callable[[Any], Array], points: Array) -> None:
        self._partitions, self._points = partitions, np.unique(points)
        self._sort = partial(_sort_into_bins, read, self._points)
        self.sizes = reduce_partitions(partitions, partial(_count_bins, self._sort), sum)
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
        found = reduce_partitions(self._held, partial(look_up, ranks=ranks), sum)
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


# The last passes: each group's rows below thresholds, wherever those rows lie.

_ENTRIES_A_BUCKET = 2**20  # One task sums a bucket, and this many take it some 100 MB.
Summed = tuple[Array, list[Any]]  # The sums, and the labels of the first few one-row groups.


def sum_partitions(
    partitions: list[Any],
    read: Callable[[Any], Rows],
    thresholds: Array,
    overview: Overview,
    n: int,
) -> Summed:
    """See ``UnsortedSample.sums``. Only the (group, bin) pairs that occur are shuffled."""
    types, n_bins = key_types(overview.label_types), len(thresholds) + 1
    empty = np.zeros(0, np.int64)
    meta = pd.DataFrame(make_keys([empty], types) | {"bin": empty, "rows": empty})
    entries = min(overview.labels_seen * n_bins, n)
    if types is None:  # Pickled labels are long.
        entries *= 8
    buckets = shuffle(
        partitions,
        partial(_count_group_bins, read, thresholds, types),
        meta,
        [name for name in meta.columns if name.startswith("key")],
        1 + entries // _ENTRIES_A_BUCKET,
    )
    return reduce_partitions(buckets, partial(_sum_bucket, n_bins, n), _merge_sums)


def _count_group_bins(
    read: Callable[[Any], Rows], thresholds: Array, types: list[Any] | None, partition: Any
) -> Any:
    rows, n_bins = read(partition), len(thresholds) + 1
    pairs = rows.labels.codes * n_bins
    pairs += thresholds.searchsorted(rows.values[:, 0])
    pairs.sort()  # In place, where ``np.unique`` would hold a second copy of the partition.
    is_last = np.ones(len(pairs), bool)
    is_last[:-1] = pairs[1:] != pairs[:-1]
    ends = np.flatnonzero(is_last)
    pairs, sizes = pairs[ends], np.diff(ends, prepend=-1)
    codes, bins = np.divmod(pairs, n_bins)
    used, codes = np.unique(codes, return_inverse=True)
    keys = make_keys([level[used] for level in rows.labels.levels], types)
    return pd.DataFrame(
        {k: key.take(codes) for k, key in keys.items()} | {"bin": bins, "rows": sizes}
    )


def _sum_bucket(n_bins: int, n: int, bucket: Any) -> Summed:
    labels, rows = read_keys(bucket.iloc[:, :-2]), bucket["rows"].to_numpy()
    sizes = np.bincount(labels.codes, rows).astype(np.int64)
    bins, passed = bucket["bin"].to_numpy(), np.zeros_like(sizes)
    sums = sum_changes(labels.codes, bins, rows, passed, sizes, n_bins, n)
    return sums, _first_labels(labels, sizes == 1)


def _merge_sums(buckets: Iterable[Summed]) -> Summed:
    sums, singletons = zip(*buckets, strict=True)
    labels = encode_array(objects([label for some in singletons for label in some]), "groups")
    return np.sum(sums, axis=0), _first_labels(labels, labels.sizes() > 0)


def _first_labels(labels: Labels, chosen: Array) -> list[Any]:
    return [labels.label(code) for code in np.flatnonzero(chosen)[:FEW]]


# The sample.


class PartitionedSample(UnsortedSample):
    def __init__(self, pairs: list[Any], overview: Overview, column: int, focus: Focus) -> None:
        self._pairs, self._overview, self._column = pairs, overview, column
        sketch = overview.sketches[column]
        super().__init__(sketch.n, focus)
        self._finder = RankFinder(pairs, partial(_values, column), sketch.points)
        check_unchanged(self._finder.sizes.sum() == self.n_rows)
        self._finder.hold(*self.spans)

    def select(self, ranks: Array) -> Array:
        return self._finder.select(ranks)

    def sums(self, thresholds: Array, rows_below: Array) -> Array:
        read = partial(_rows, self._column)
        sums, self._singletons = sum_partitions(
            self._pairs, read, thresholds, self._overview, self.n_rows
        )
        check_unchanged(np.array_equal(sums[2], [*rows_below, self.n_rows]))
        return sums

    def singleton_names(self) -> list[str]:
        return [label_text(label) for label in self._singletons]


def read_dask(
    X: Data, groups: Data, nan_policy: str, focus: Focus
) -> tuple[Iterator[UnsortedSample], Namer, tuple[str, ...]]:
    """Check Dask input. Return a sample for each column, their ``Namer``, and what merged."""
    groups = label_frame(X, groups)
    check_collections(X, groups)
    pairs = paired_partitions(X, groups)
    overview = reduce_partitions(pairs, overview_of, merge_overviews)
    check_missing(overview.missing_values, "X", "value", nan_policy)
    check_missing(overview.missing_labels, "groups", "label", nan_policy)
    check_row_count(min(sketch.n for sketch in overview.sketches), USUAL_NAMES)
    key_types(overview.label_types)  # Refuse mixed labels before the other passes.
    n_columns = len(overview.sketches)
    meta = peek(None if is_array(X) else make_meta(X), "X")
    names = [str(name) for name in meta.keys or [meta.series_name] if name is not None] or None
    samples = (PartitionedSample(pairs, overview, i, focus) for i in range(n_columns))
    return samples, column_namer(names, n_columns), overview.merged


def _rows(column: int, partition: tuple[Data, Data]) -> Rows:
    rows = read_rows(*partition)
    rows = Rows(rows.values[:, column : column + 1], rows.origin, rows.labels)
    drop = np.isnan(rows.values[:, 0])
    if rows.labels.missing is not None:
        drop |= rows.labels.missing
    return rows.select(~drop) if drop.any() else rows


def _values(column: int, partition: tuple[Data, Data]) -> Array:
    return _rows(column, partition).values[:, 0]

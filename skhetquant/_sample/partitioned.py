"""Order statistics and W of a Dask collection, in at most five passes over its partitions.

    1. Check the rows, and sketch where each column's values lie.
    2. Count the rows at and between the points of the sketch.
    3. Sort the few rows whose ranks a rule may ask for, and keep them on the workers.
    4. Count each group's rows at or below the estimates, which gives W there.
    5. For the beta rule only, do the same at the values near the limits.

The first pass serves all the columns, and each column takes the others by itself.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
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
from .unsorted import Query, UnsortedSample, Window, check_unchanged, look_up
from .variance import sum_changes

Partition = tuple[Data, Data]  # The values and the labels of some rows.

# The first pass: check the rows, and sketch where each column's values lie.

# About n / _POINTS rows lie between two neighbouring points. One worker must be able to hold them.
_POINTS = 2048


@dataclass(frozen=True)
class Sketch:
    """Sorted values that cut a column's n rows into about equal parts.

    They only steer the work, so no result depends on them.
    """

    points: Array
    n: int


@dataclass(frozen=True)
class Overview:
    """What the first pass learns of one partition, or of several together."""

    sketches: list[Sketch]  # One for each column of X.
    missing_values: int
    missing_labels: int
    labels_seen: int  # The sum of the partitions' numbers of groups.
    label_types: set[LabelType]
    merged: tuple[str, ...]  # The arguments whose unequal values became equal as float64.


def overview_of(partition: Partition) -> Overview:
    """Read and check one partition, and sketch each of its columns."""
    rows = read_rows(*partition)
    missing = np.isnan(rows.values)
    labels = rows.labels
    unlabelled = np.zeros(len(missing), bool) if labels.missing is None else labels.missing
    if unlabelled.any():
        labels = labels.select(~unlabelled)

    sketches = []
    for values, is_missing in zip(rows.values.T, missing.T, strict=True):
        ordered = values[~(is_missing | unlabelled)]
        ordered.sort()
        sketches.append(Sketch(ordered[_evenly_spaced(len(ordered))], len(ordered)))

    n_groups = int(np.count_nonzero(labels.sizes()))
    label_types = set()
    if n_groups:
        label_types.add(tuple((label_kind(type(level[0])), level.dtype) for level in labels.levels))
    return Overview(
        sketches=sketches,
        missing_values=int(missing.sum()),
        missing_labels=int(unlabelled.sum()),
        labels_seen=n_groups,
        label_types=label_types,
        merged=rows.origin.merged,
    )


def merge_overviews(overviews: Iterable[Overview]) -> Overview:
    """Combine the overviews of several partitions."""
    parts = list(overviews)
    sketches_by_column = zip(*(part.sketches for part in parts), strict=True)
    return Overview(
        sketches=[_merge_sketches(sketches) for sketches in sketches_by_column],
        missing_values=sum(part.missing_values for part in parts),
        missing_labels=sum(part.missing_labels for part in parts),
        labels_seen=sum(part.labels_seen for part in parts),
        label_types=set().union(*(part.label_types for part in parts)),
        merged=max(part.merged for part in parts),
    )


def _merge_sketches(sketches: Sequence[Sketch]) -> Sketch:
    """Combine sketches of one column, by weighing each point by the rows that it stands for."""
    points = np.concatenate([sketch.points for sketch in sketches])
    rows_of_point = np.concatenate(
        [np.full(len(sketch.points), sketch.n / max(len(sketch.points), 1)) for sketch in sketches]
    )
    n = sum(sketch.n for sketch in sketches)
    order = points.argsort()
    chosen = rows_of_point[order].cumsum().searchsorted(_evenly_spaced(n) + 0.5)
    return Sketch(points[order].take(chosen, mode="clip"), n)


def _evenly_spaced(n: int) -> Array:
    """Cut n positions into at most ``_POINTS`` equal parts, and return their middles."""
    n_points = min(n, _POINTS)
    return (2 * np.arange(n_points) + 1) * n // max(2 * n_points, 1)


# The second and third passes: exact order statistics.
#
# The sketch's points divide the values into bins. The odd bins are the points themselves, and the
# even bins are the *gaps* between them. A value that many rows have becomes a point, so those rows
# are only counted. The rows of a gap are sent to a worker only if the gap holds a wanted rank.

_ROWS_A_BUCKET = 2**21  # One task sorts a bucket of rows, and this many take it some 50 MB.
SortIntoBins = Callable[[Partition], tuple[Array, Array]]


class RankFinder:
    """Finds the exact order statistics of one column. ``read`` gives a partition's values.

    Making one takes the pass that counts the bins, and ``hold`` takes the next pass.

    Both passes load whole ``partitions``, labels included, although they need only the values. A
    scheduler remembers the tasks behind the results that it holds, and runs those first. If it knew
    only the values' tasks, a later pass would load every partition of values before any labels.
    """

    def __init__(self, partitions: list[Any], read: Callable[[Any], Array], points: Array) -> None:
        self._partitions = partitions
        self._points = np.unique(points)
        self._sort = partial(_sort_into_bins, read, self._points)
        self.sizes = reduce_partitions(partitions, partial(_count_bins, self._sort), sum)
        self._last_rank = self.sizes.cumsum()  # Of each bin.
        self._held: list[Any] = []  # Lists of windows, which stay on the workers.
        self._known: dict[int, Array] = {}  # What ``select`` gives for the ranks fetched so far.

    def hold(self, first: Array, last: Array) -> None:
        """Keep on the workers the order statistics from each first rank to its last rank."""
        # Find the lowest and the highest rank that is wanted of each bin. 0 means that none is.
        lowest = self._last_rank.copy()
        highest = np.zeros_like(self._last_rank)
        for start, stop in zip(first, last, strict=True):
            bins = slice(
                self._last_rank.searchsorted(start), self._last_rank.searchsorted(stop) + 1
            )
            lowest[bins] = np.minimum(lowest[bins], start)
            highest[bins] = np.maximum(highest[bins], stop)
        is_gap = np.arange(len(self.sizes)) % 2 == 0
        wanted = is_gap & (highest > 0) & (self.sizes > 0)
        if not wanted.any():
            return

        buckets = shuffle(
            self._partitions,
            partial(_rows_in_bins, self._sort, wanted),
            meta=pd.DataFrame({"bin": np.zeros(0, np.int16), "value": np.zeros(0)}),
            on=["bin"],
            n_buckets=1 + int(self.sizes[wanted].sum()) // _ROWS_A_BUCKET,
        )
        make_windows = dask.delayed(partial(_make_windows, self.sizes, lowest, highest))
        self._held = persist([make_windows(bucket) for bucket in buckets])

    def select(self, ranks: Array) -> Array:
        """Return the value of each rank, the rows below it, and the rows at or below it.

        The result is shaped (3, ranks). Ranks that are not held take another pass.
        """
        # A rank in the bin of a point has that point as its value, so the counts answer for it.
        bins = self._last_rank.searchsorted(ranks)
        at_or_below = self._last_rank[bins]
        points = self._points.take(bins // 2, mode="clip")
        found = np.array([points, at_or_below - self.sizes[bins], at_or_below])

        # A rank in a gap must be looked up among the sorted rows.
        in_gap = bins % 2 == 0
        if in_gap.any():
            if (not_held := self._fetch(ranks[in_gap])).size:
                self.hold(not_held, not_held)
                check_unchanged(not self._fetch(not_held).size)
            found[:, in_gap] = np.transpose([self._known[rank] for rank in ranks[in_gap].tolist()])
        return found

    def _fetch(self, ranks: Array) -> Array:
        """Add the ranks that the workers hold to those that are known, and return the others."""
        ranks = np.setdiff1d(ranks, np.array(list(self._known), np.int64))
        if not ranks.size or not self._held:
            return ranks
        found = reduce_partitions(self._held, partial(look_up, ranks=ranks), sum)
        is_held = found[2] > 0
        self._known.update(zip(ranks[is_held].tolist(), found.T[is_held], strict=True))
        return ranks[~is_held]


def _sort_into_bins(
    read: Callable[[Any], Array], points: Array, partition: Any
) -> tuple[Array, Array]:
    """Return a partition's sorted values, and how many of them lie in each bin."""
    ordered = np.sort(read(partition))
    ends = np.column_stack([ordered.searchsorted(points), ordered.searchsorted(points, "right")])
    return ordered, np.diff(ends.ravel(), prepend=0, append=len(ordered))


def _count_bins(sort: SortIntoBins, partition: Partition) -> Array:
    """Return how many of a partition's values lie in each bin."""
    _, sizes = sort(partition)
    return sizes


def _rows_in_bins(sort: SortIntoBins, wanted: Array, partition: Partition) -> Any:
    """Return a frame of the values that a partition has in the wanted bins, with their bins."""
    ordered, sizes = sort(partition)
    bins = np.flatnonzero(wanted).astype(np.int16).repeat(sizes[wanted])
    return pd.DataFrame({"bin": bins, "value": ordered.compress(wanted.repeat(sizes))})


def _make_windows(sizes: Array, lowest: Array, highest: Array, bucket: Any) -> list[Window]:
    """Sort a bucket's rows, and keep of each bin a window from its lowest rank to its highest.

    The three arrays have an entry for every bin. A bucket holds all the rows of some of the bins.
    """
    rows_before = sizes.cumsum() - sizes
    bins, found = np.unique(bucket["bin"].to_numpy(), return_counts=True)
    check_unchanged(np.array_equal(found, sizes[bins]))
    ordered = np.sort(bucket["value"].to_numpy())

    windows = []
    for number, values in zip(bins, np.split(ordered, found.cumsum()[:-1]), strict=True):
        ranks_in_bin = np.array([lowest[number], highest[number]]) - rows_before[number]
        least, greatest = values.take(ranks_in_bin - 1, mode="clip")
        start = values.searchsorted(least, "left")  # A window has all the ties of its two ends.
        stop = values.searchsorted(greatest, "right")
        windows.append(Window(int(rows_before[number] + start), values[start:stop].copy()))
    return windows


# The last two passes: count each group's rows below some thresholds, wherever those rows lie.

_ENTRIES_A_BUCKET = 2**20  # One task sums a bucket, and this many take it some 100 MB.
Summed = tuple[Array, list[Any]]  # The sums, and the labels of the first few one-row groups.


def sum_partitions(
    partitions: list[Any],
    read: Callable[[Partition], Rows],
    thresholds: Array,
    overview: Overview,
    n: int,
) -> Summed:
    """Return the sums that W is made from at each threshold, and last over all the n rows.

    Each partition counts its rows by group and by bin between the thresholds. Only those counts are
    shuffled, so that each group's counts meet in one bucket.
    """
    types = key_types(overview.label_types)
    n_bins = len(thresholds) + 1
    n_counts = min(overview.labels_seen * n_bins, n)  # At most.
    if types is None:  # The labels are pickled, which takes about this many times the room.
        n_counts *= 8
    empty = np.zeros(0, np.int64)
    meta = pd.DataFrame(make_keys([empty], types) | {"bin": empty, "rows": empty})
    buckets = shuffle(
        partitions,
        partial(_count_group_bins, read, thresholds, types),
        meta=meta,
        on=[name for name in meta.columns if name.startswith("key")],
        n_buckets=1 + n_counts // _ENTRIES_A_BUCKET,
    )
    return reduce_partitions(buckets, partial(_sum_bucket, n_bins, n), _merge_sums)


def _count_group_bins(
    read: Callable[[Partition], Rows],
    thresholds: Array,
    types: list[Any] | None,
    partition: Partition,
) -> Any:
    """Return a frame with the label, the bin and the number of rows of each pair that occurs."""
    rows = read(partition)
    n_bins = len(thresholds) + 1
    pairs = rows.labels.codes * n_bins
    pairs += thresholds.searchsorted(rows.values[:, 0])

    # This is np.unique with return_counts, but that would hold a second copy of the partition.
    pairs.sort()
    is_last = np.ones(len(pairs), bool)
    is_last[:-1] = pairs[1:] != pairs[:-1]
    ends = np.flatnonzero(is_last)
    n_rows = np.diff(ends, prepend=-1)

    codes, bins = np.divmod(pairs[ends], n_bins)
    used, position = np.unique(codes, return_inverse=True)
    keys = make_keys([level[used] for level in rows.labels.levels], types)
    labels = {name: key.take(position) for name, key in keys.items()}
    return pd.DataFrame(labels | {"bin": bins, "rows": n_rows})


def _sum_bucket(n_bins: int, n: int, bucket: Any) -> Summed:
    """Return what the groups in one bucket add to the sums. It has all of their counts."""
    labels = read_keys(bucket.drop(columns=["bin", "rows"]))
    n_rows = bucket["rows"].to_numpy()
    sizes = np.bincount(labels.codes, n_rows).astype(np.int64)
    sums = sum_changes(
        labels.codes,
        bucket["bin"].to_numpy(),
        n_rows,
        passed=np.zeros_like(sizes),
        sizes=sizes,
        n_bins=n_bins,
        n=n,
    )
    return sums, _first_labels(labels, sizes == 1)


def _merge_sums(buckets: Iterable[Summed]) -> Summed:
    """Add up what several buckets of groups contribute to W, and name their first singletons.

    Each bucket's sums are shaped (3, bins). They are its groups' ``plain_terms``, its one-row
    groups and its rows, up to the end of each bin of values.
    """
    sums, singletons = zip(*buckets, strict=True)
    labels = encode_array(objects([label for some in singletons for label in some]), "groups")
    return np.sum(sums, axis=0), _first_labels(labels, labels.sizes() > 0)


def _first_labels(labels: Labels, chosen: Array) -> list[Any]:
    """Return the first few labels whose codes are chosen by the mask."""
    return [labels.label(code) for code in np.flatnonzero(chosen)[:FEW]]


# The sample.


class PartitionedSample(UnsortedSample):
    """One column of Dask input. ``pairs`` has a delayed (values, labels) for each partition."""

    def __init__(self, pairs: list[Any], overview: Overview, column: int, query: Query) -> None:
        self._pairs = pairs
        self._overview = overview
        self._column = column
        sketch = overview.sketches[column]
        super().__init__(sketch.n, query)
        self._finder = RankFinder(pairs, partial(_column_values, column), sketch.points)
        check_unchanged(self._finder.sizes.sum() == self.n_rows)
        self._finder.hold(*self.spans)

    def select(self, ranks: Array) -> Array:
        return self._finder.select(ranks)

    def sums(self, thresholds: Array, rows_below: Array) -> Array:
        read = partial(_column_rows, self._column)
        sums, self._singletons = sum_partitions(
            self._pairs, read, thresholds, self._overview, self.n_rows
        )
        check_unchanged(np.array_equal(sums[2], [*rows_below, self.n_rows]))
        return sums

    def singleton_names(self) -> list[str]:
        return [label_text(label) for label in self._singletons]


def read_dask(
    X: Data, groups: Data, nan_policy: str, query: Query
) -> tuple[Iterator[UnsortedSample], Namer, tuple[str, ...]]:
    """Check Dask input, and return a sample for each column, made only when it is reached.

    Also return how a warning names the columns, and the names of the arguments whose unequal values
    became equal as float64.
    """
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
    given_names = meta.keys or [meta.series_name]
    names = [str(name) for name in given_names if name is not None] or None
    samples = (PartitionedSample(pairs, overview, i, query) for i in range(n_columns))
    return samples, column_namer(names, n_columns), overview.merged


def _column_rows(column: int, partition: Partition) -> Rows:
    """Read one column of a partition, without the rows that lack its value or their label."""
    rows = read_rows(*partition)
    rows = Rows(rows.values[:, column : column + 1], rows.origin, rows.labels)
    drop = np.isnan(rows.values[:, 0])
    if rows.labels.missing is not None:
        drop |= rows.labels.missing
    return rows.select(~drop) if drop.any() else rows


def _column_values(column: int, partition: Partition) -> Array:
    return _column_rows(column, partition).values[:, 0]

"""Each group's rows below thresholds, for groups spread over partitions in any way."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._input.columns.label_codes import encode_array
from ..._input.columns.labels import Labels
from ..._input.containers.column import objects
from ..._input.rows.rows import Rows
from ..._types import Array
from ..._wording import FEW
from ..sums import sum_changes
from .keys import key_types, make_keys, read_keys
from .overview import Overview
from .partitions import reduce, shuffle

_ENTRIES_A_BUCKET = 2**20
Summed = tuple[Array, list[Any]]  # The sums, and the labels of the first few one-row groups.


def sum_partitions(
    partitions: list[Any],
    read: Callable[[Any], Rows],
    thresholds: Array,
    overview: Overview,
    n: int,
) -> Summed:
    """See ``UnsortedSample.sums``. Only the (group, bin) pairs that occur are shuffled."""
    types, n_bins = key_types(overview), len(thresholds) + 1
    empty = np.zeros(0, np.int64)
    meta = pd.DataFrame(make_keys([empty], types) | {"bin": empty, "rows": empty})
    entries = min(overview.labels_seen * n_bins, n)
    if types is None:  # Pickled labels are long.
        entries *= 8
    buckets = shuffle(
        partitions,
        partial(_count_bins, read, thresholds, types),
        meta,
        [name for name in meta.columns if name.startswith("key")],
        1 + entries // _ENTRIES_A_BUCKET,
    )
    return reduce(buckets, partial(_sum_bucket, n_bins, n), _merge)


def _count_bins(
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


def _merge(buckets: Iterable[Summed]) -> Summed:
    sums, singletons = zip(*buckets, strict=True)
    labels = encode_array(objects([label for some in singletons for label in some]), "groups")
    return np.sum(sums, axis=0), _first_labels(labels, labels.sizes() > 0)


def _first_labels(labels: Labels, chosen: Array) -> list[Any]:
    return [labels.label(code) for code in np.flatnonzero(chosen)[:FEW]]

"""Each group's counts below thresholds, for groups spread over partitions in any way."""

from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._input.labels import check_one_kind, read_labels
from .._input.rows import Rows
from .._sample.counted import bin_values
from .._sample.variance import tally_changes
from .._types import Array
from .overview import Overview
from .partitions import reduce, shuffle

_ENTRIES_A_BUCKET = 2**20


def key_types(overview: Overview) -> list[Any]:
    """Choose, for each column of labels, one dtype in which the partitions can compare them."""
    chosen = []
    for types in overview.label_types:
        check_one_kind({kind for kind, _ in types}, "groups")
        common = np.result_type(*(dtype for _, dtype in types))
        # Integers beside floats might not survive as floats.
        exact = common.kind in "biumM" or all(dtype.kind == "f" for _, dtype in types)
        chosen.append(common if exact else "string")
    return chosen


def tally_partitions(
    parts: list[Any], read: Callable[[Any], Rows], thresholds: Array, overview: Overview, n: int
) -> Array:
    """See ``CountedSample.tally``. Only the (group, bin) pairs that occur are shuffled."""
    types, n_bins = key_types(overview), len(thresholds) + 1
    none = np.zeros(0, np.int64)
    meta = _frame([_keys(none, dtype) for dtype in types], none, none)
    buckets = shuffle(
        parts,
        partial(_count_bins, read, thresholds, types),
        meta,
        list(meta.columns[:-2]),
        1 + min(overview.labels_seen * n_bins, n) // _ENTRIES_A_BUCKET,
    )
    return reduce(buckets, partial(_tally_bucket, n_bins, n), sum)


def _count_bins(read: Callable[[Any], Rows], thresholds: Array, types: list[Any], part: Any) -> Any:
    rows, n_bins = read(part), len(thresholds) + 1
    cells = rows.labels.codes * n_bins + bin_values(rows.values[:, 0], thresholds)
    cells, counts = np.unique(cells, return_counts=True)
    codes, bins = np.divmod(cells, n_bins)
    used, codes = np.unique(codes, return_inverse=True)
    levels = zip(rows.labels.levels, types, strict=True)
    return _frame([_keys(level[used], dtype).take(codes) for level, dtype in levels], bins, counts)


def _keys(labels: Array, dtype: Any) -> Any:
    if isinstance(dtype, str):
        return pd.array([_text(label) for label in labels.tolist()], dtype)
    # Dask shuffles by hash, which tells -0.0 from 0.0.
    return labels.astype(dtype) + 0.0 if dtype.kind == "f" else labels.astype(dtype)


def _text(label: Any) -> str:
    """Return text that is the same just for equal labels of one kind."""
    if isinstance(label, str):
        return label
    whole = isinstance(label, Real) and label % 1 == 0
    return str(int(label) if whole else label)


def _frame(keys: list[Any], bins: Array, counts: Array) -> Any:
    return pd.DataFrame({f"key{i}": k for i, k in enumerate(keys)} | {"bin": bins, "rows": counts})


def _tally_bucket(n_bins: int, n: int, bucket: Any) -> Array:
    codes, rows = read_labels(bucket.iloc[:, :-2], "groups").codes, bucket["rows"].to_numpy()
    sizes = np.bincount(codes, rows).astype(np.int64)
    return tally_changes(codes, bucket["bin"].to_numpy(), rows, 0 * sizes, sizes, n_bins, n)

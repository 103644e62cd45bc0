"""What it takes to work with Dask: line up, reduce and shuffle partitions, and send labels.

Nothing imports this module until it meets Dask input.
"""

import pickle
import sys
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

import cloudpickle
import dask
import dask.array as da
import dask.bag as db
import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.base import tokenize

from .._input.containers import objects
from .._input.labels import Labels, check_one_kind, encode_array, label_kind, read_labels
from .._input.opening import check_indexes, is_dask, open_argument, peek, refuse_lazy
from .._types import Array, Data

# How Dask names the first tasks of its disk and peer-to-peer shuffles. Once a frame has become an
# array, nothing else tells that it was shuffled. A test fails if Dask renames them.
_UNORDERED = "shuffle-partition-", "shuffle-transfer-", "hash-join-transfer-"
_REMEDY = (
    "Take both from one Dask frame, or partition them alike, for example with "
    "groups.rechunk(X.chunks[0])."
)


def check_collections(X: Data, groups: Data) -> None:
    """Refuse X and groups unless both are Dask arrays, Series or frames."""
    for name, data in ("X", X), ("groups", groups):
        if data is None:
            continue
        if not is_dask(data):
            refuse_lazy(data, name)
        if not is_dask(data) or getattr(data, "ndim", 0) not in (1, 2):
            raise TypeError(
                "With Dask input, X and groups must both be 1-D or 2-D Dask arrays, Series or "
                f"frames, but {name} is a {type(data).__name__} that is not. Convert it with "
                "dask.array.from_array, in the same chunks as the other."
            )


def label_frame(X: Data, groups: Data) -> Data:
    """Return the labels of X as one collection, by joining a list of Dask Series into a frame."""
    if not isinstance(groups, list | tuple) or not groups:
        return _as_own_index(X, groups)
    groups = [_as_own_index(X, column) for column in groups]
    if not all(isinstance(column, dd.Series | dd.Index) for column in groups):
        return groups
    frame = groups[0]
    for column in groups[1:]:
        frame = _joined(frame, column)
    return frame


def _as_own_index(X: Data, labels: Data) -> Data:
    """Return X's own index if the labels are the index of the frame that X came from.

    After ``set_index``, Dask would otherwise shuffle that frame once for each of the two.
    """
    if not isinstance(labels, dd.Index) or not isinstance(X, dd.Series | dd.DataFrame):
        return labels
    frames = {tokenize(frame) for frame in labels.expr.dependencies()}
    comes_from_frame = any(tokenize(step) in frames for step in X.expr.walk())
    keeps_index = X.index.name == labels.name and X.divisions == labels.divisions
    return X.index if comes_from_frame and keeps_index and X.known_divisions else labels


def is_array(data: Data) -> bool:
    """Tell a Dask array from a Series or a frame."""
    return isinstance(data, da.Array)


def delayed_partitions(data: Data, optimize: bool = True) -> list[Any]:
    """Return a delayed object for each partition of rows."""
    if is_array(data) and data.ndim == 2:
        data = data.rechunk({1: -1})
    delayed = data.to_delayed(optimize_graph=optimize)
    return list(delayed.ravel() if isinstance(delayed, np.ndarray) else delayed)


def paired_partitions(X: Data, groups: Data) -> list[Any]:
    """Return a delayed (values, labels) for each partition."""
    if groups is None:
        return [dask.delayed(_unlabelled)(partition) for partition in delayed_partitions(X)]
    if is_array(X) or is_array(groups):
        _check_partitions(X, groups)
        # Optimising a frame may merge its partitions, so that they no longer match.
        both = [delayed_partitions(data, optimize=is_array(data)) for data in (X, groups)]
        shuffles = [
            _shuffles(data if is_array(data) else partitions[0])
            for data, partitions in zip((X, groups), both, strict=True)
        ]
        _check_shuffled_together(shuffles[0] == shuffles[1])
        return [dask.delayed(_checked)(*pair) for pair in zip(*both, strict=True)]
    width = 1 if X.ndim == 1 else len(X.columns)
    return [
        dask.delayed(_split)(partition, width)
        for partition in delayed_partitions(_joined(X, groups))
    ]


def reduce_partitions(
    partitions: list[Any], each: Callable[[Any], Any], merge: Callable[[Any], Any]
) -> Any:
    """Apply ``each`` to every partition, merge the results in a tree, and fetch only the root."""
    bag = db.from_delayed(
        [dask.delayed(partial(_listed, each))(partition) for partition in partitions]
    )
    # As a delayed object it runs on threads by default, where a bag would start processes. The
    # bag's optimiser is skipped because it loses tasks that came from frames.
    return bag.reduction(merge, merge, split_every=8).to_delayed(optimize_graph=False).compute()


def persist(partitions: list[Any]) -> list[Any]:
    """Compute the partitions, and leave them with the workers.

    A cluster's ``persist`` returns while its scheduler, which may be a thread of this process, is
    still building the graph. If we built our next one meanwhile, the two threads could deadlock on
    the locks of Python 3.11's ``cached_property`` in Dask's expressions. So wait for the result.
    """
    held = list(dask.persist(*partitions, optimize_graph=False))
    distributed = sys.modules.get("distributed")
    if distributed is not None and (futures := distributed.futures_of(held)):
        distributed.wait(futures)
    return held


def shuffle(
    partitions: list[Any], each: Callable[[Any], Any], *, meta: Any, on: list[str], n_buckets: int
) -> list[Any]:
    """Turn every partition into a frame by ``each``, and return at most that many buckets of rows.

    Rows that agree in the columns ``on`` end up in one bucket. ``meta`` is an empty frame of that
    kind.
    """
    frames = dd.from_delayed(
        [dask.delayed(each)(partition) for partition in partitions], meta, verify_meta=False
    )
    if n_buckets == 1:
        return delayed_partitions(frames.repartition(npartitions=1))
    return delayed_partitions(
        frames.shuffle(on, ignore_index=True, npartitions=min(n_buckets, len(partitions)))
    )


def _check_partitions(X: Data, groups: Data) -> None:
    lengths = [d.numblocks[0] if is_array(d) else d.npartitions for d in (X, groups)]
    if lengths[0] != lengths[1]:
        raise ValueError(
            f"The partitions of X and groups don't line up: X has {lengths[0]} and groups has "
            f"{lengths[1]}. {_REMEDY}"
        )


def _joined(left: Data, right: Data) -> Data:
    """Put the columns of two Dask frames or Series side by side, row by row.

    Dask then optimises them as one, so that a file which holds both is read once.
    """
    _check_partitions(left, right)
    options = {"align_dataframes": False, "enforce_metadata": False, "clear_divisions": True}
    meta = _join(dd.utils.make_meta(left), dd.utils.make_meta(right))
    joined = dd.map_partitions(_join, left, right, meta=meta, **options)
    # If both come out of the same shuffles, joining them adds none.
    if n_shuffles := len(_shuffles(delayed_partitions(joined)[0])):
        alone = [len(_shuffles(delayed_partitions(data)[0])) for data in (left, right)]
        _check_shuffled_together(n_shuffles <= max(alone))
    return joined


def _shuffles(collection: Any) -> set[str]:
    """Return the names of a graph's shuffles that leave the rows in their order of arrival."""
    names = {key[0] if isinstance(key, tuple) else key for key in collection.__dask_graph__()}
    return {name for name in names if str(name).startswith(_UNORDERED)}


def _check_shuffled_together(together: bool) -> None:
    if not together:
        raise ValueError(
            "X and groups come out of separate shuffles, as after a merge or a sort, so their rows "
            "arrive in different orders and cannot pair by position. Pass the Series of one frame "
            "and not its arrays, or call .persist() on the whole frame first, not on each column."
        )


def _unlabelled(values: Data) -> tuple[Data, Data]:
    return values, np.broadcast_to(np.intp(0), len(values))


def _checked(values: Data, labels: Data) -> tuple[Data, Data]:
    """Return a partition of values and one of labels, if their rows line up."""
    if len(values) != len(labels):
        raise ValueError(
            f"The partitions of X and groups don't line up: where X has {len(values)} rows, groups "
            f"has {len(labels)}, so their lengths differ. {_REMEDY}"
        )
    check_indexes(peek(values, "X"), peek(labels, "groups"))
    return values, labels


def _join(values: Data, labels: Data) -> Data:
    """Put two partitions side by side by position, whatever their indexes are."""
    by_position = [
        data.to_frame(index=False) if isinstance(data, pd.Index) else data.reset_index(drop=True)
        for data in _checked(values, labels)
    ]
    return pd.concat(by_position, axis=1, ignore_index=True)


def _split(joined: Data, width: int) -> tuple[Data, Data]:
    """Undo ``_join``, given the number of columns of values."""
    return joined.iloc[:, 0] if width == 1 else joined.iloc[:, :width], joined.iloc[:, width:]


def _listed(each: Callable[[Any], Any], partition: Any) -> list[Any]:
    return [each(partition)]


# Keys. Turn labels into columns that Dask can shuffle, and that compare as the labels do in memory.
#
# Numbers, times and text travel as they are. Any other label travels pickled, beside a hash that is
# the same for equal labels in every process: comparing their text would split Decimal("1") from
# Decimal("1.0").

LabelType = tuple[tuple[str, np.dtype], ...]  # The kind and dtype of each label column.


def key_types(label_types: set[LabelType]) -> list[Any] | None:
    """Return a dtype for each label column, or None if the labels must be pickled."""
    if len({len(types) for types in label_types}) > 1:  # Tuples of unequal length.
        kinds = {types[0][0] if len(types) == 1 else "tuple" for types in label_types}
        check_one_kind(kinds, "groups")
        return None
    chosen: list[Any] = []
    for column in zip(*label_types, strict=True):
        kinds = {kind for kind, _ in column}
        dtypes = {dtype for _, dtype in column}
        check_one_kind(kinds, "groups")
        common = np.result_type(*dtypes)
        # Integers beside floats might not survive as floats.
        floats = common.itemsize <= 8 and all(dtype.kind == "f" for dtype in dtypes)
        if common.kind in "biumM" or floats:
            chosen.append(common)
        elif kinds == {"text"}:
            chosen.append("string")
    all_native = len(chosen) == len(next(iter(label_types), ()))
    return chosen if all_native else None


def make_keys(levels: list[Array], types: list[Any] | None) -> dict[str, Any]:
    """Return frame columns that stand for some labels, which are given as one array for each field.

    Equal labels agree in the columns whose names start with "key", so rows can be shuffled on
    those.
    """
    if not len(levels[0]):
        levels = [np.zeros(0, np.int64)] * (len(types) if types else 1)
    if types is not None:
        return {f"key{i}": _native(*pair) for i, pair in enumerate(zip(levels, types, strict=True))}
    labels = list(levels[0] if len(levels) == 1 else zip(*levels, strict=True))
    hashes = np.array([_stable_hash(label) for label in labels], np.int64)
    return {"key": hashes, "pickle": pd.array([_pickled(label) for label in labels], "string")}


def read_keys(keys: Any) -> Labels:
    """Undo ``make_keys``: return the labels that a frame of keys stands for."""
    if "pickle" not in keys:
        return read_labels(open_argument(keys, "groups"))
    codes, texts = pd.factorize(keys["pickle"])
    labels = encode_array(objects([pickle.loads(bytes.fromhex(text)) for text in texts]), "groups")
    return labels.select(codes)


def _native(level: Array, dtype: Any) -> Any:
    if isinstance(dtype, str):
        return pd.array(level.tolist(), dtype)
    # Dask shuffles by hash, which tells -0.0 from 0.0.
    return level.astype(dtype) + 0.0 if dtype.kind == "f" else level.astype(dtype)


def _pickled(label: Any) -> str:
    pickled = cloudpickle.dumps(label)
    if pickle.loads(pickled) != label:
        raise TypeError(
            f"groups holds {type(label).__name__} objects, whose copies are unequal, so they "
            "cannot be matched across partitions. Pass strings, numbers or dates."
        )
    return pickled.hex()


def _stable_hash(label: Any) -> int:
    """Return a hash that is the same for equal labels in every process."""
    kind = label_kind(type(label))
    if kind == "tuple":
        return hash(tuple(map(_stable_hash, label)))
    if isinstance(label, str | bytes):
        return zlib.crc32(label if isinstance(label, bytes) else label.encode(errors="replace"))
    if kind == "date":
        return hash(pd.Timestamp(label).timestamp())
    # Python's hashes of these are not salted. Other labels all go to one bucket.
    return hash(label) if kind in ("number", "UUID") else 0

"""Turn labels into columns that Dask can shuffle, and that compare as the labels do in memory.

Numbers, times and text travel as they are. Any other label travels pickled, beside a hash that is
the same for equal labels in every process: comparing their text would split Decimal("1") from
Decimal("1.0").
"""

import pickle
import zlib
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

from ..._input.columns.label_codes import encode_array, read_labels
from ..._input.columns.labels import Labels, check_one_kind, label_kind
from ..._input.containers.column import objects
from ..._input.containers.opening import open_argument
from ..._types import Array
from .overview import Overview


def key_types(overview: Overview) -> list[Any] | None:
    """Return a dtype for each label column, or None if the labels must be pickled."""
    if len({len(types) for types in overview.label_types}) > 1:  # Tuples of unequal length.
        kinds = {types[0][0] if len(types) == 1 else "tuple" for types in overview.label_types}
        check_one_kind(kinds, "groups")
        return None
    chosen: list[Any] = []
    for column in zip(*overview.label_types, strict=True):
        kinds, dtypes = {kind for kind, _ in column}, {dtype for _, dtype in column}
        check_one_kind(kinds, "groups")
        common = np.result_type(*dtypes)
        # Integers beside floats might not survive as floats.
        floats = common.itemsize <= 8 and all(dtype.kind == "f" for dtype in dtypes)
        if common.kind in "biumM" or floats:
            chosen.append(common)
        elif kinds == {"text"}:
            chosen.append("string")
    all_native = len(chosen) == len(next(iter(overview.label_types), ()))
    return chosen if all_native else None


def make_keys(levels: list[Array], types: list[Any] | None) -> dict[str, Any]:
    """Return the columns for some labels. Rows are shuffled on those named "key..."."""
    if not len(levels[0]):
        levels = [np.zeros(0, np.int64)] * (len(types) if types else 1)
    if types is not None:
        return {f"key{i}": _native(*pair) for i, pair in enumerate(zip(levels, types, strict=True))}
    labels = list(levels[0] if len(levels) == 1 else zip(*levels, strict=True))
    hashes = np.array([_stable_hash(label) for label in labels], np.int64)
    return {"key": hashes, "pickle": pd.array([_pickled(label) for label in labels], "string")}


def read_keys(keys: Any) -> Labels:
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
    kind = label_kind(type(label))
    if kind == "tuple":
        return hash(tuple(map(_stable_hash, label)))
    if isinstance(label, str | bytes):
        return zlib.crc32(label if isinstance(label, bytes) else label.encode(errors="replace"))
    if kind == "date":
        return hash(pd.Timestamp(label).timestamp())
    # Python's hashes of these are not salted. Other labels all go to one bucket.
    return hash(label) if kind in ("number", "UUID") else 0

"""Tell which labels are equal, whichever library's types they have."""

import datetime
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..._types import Array
from ..containers.pandas import with_nanoseconds
from .labels import Labels

# In attoseconds, NumPy's least unit. Python's integers hold any time in those.
_UNITS = {"as": 1, "fs": 10**3, "ps": 10**6, "ns": 10**9, "us": 10**12, "ms": 10**15, "s": 10**18}
_UNITS |= {"m": 60 * 10**18, "h": 3600 * 10**18, "D": 86_400 * 10**18, "W": 604_800 * 10**18}


def find_codes(labels: Labels, keys: Sequence[Any]) -> Array:
    """Return the code of each key, or -1 if no row has that label.

    A float32 of 0.1 is named both by 0.1 and by the float64 that equals it.
    """
    used, codes = labels.used_codes(), np.full(len(keys), -1)
    for as_written in False, True:
        if unmatched := np.flatnonzero(codes < 0).tolist():
            known = dict(zip(comparable_labels(labels, used, as_written), used, strict=True))
            codes[unmatched] = [known.get(comparable(keys[i], as_written), -1) for i in unmatched]
    return codes


def comparable_labels(labels: Labels, codes: Array, as_written: bool = True) -> list[Any]:
    """Return ``comparable`` of each code's label."""
    columns = []
    for level in labels.levels:
        if level.dtype.kind in "biuUS":
            columns.append(level[codes].tolist())
        else:
            columns.append([comparable(label, as_written) for label in level[codes]])
    return columns[0] if len(columns) == 1 else list(zip(*columns, strict=True))


def comparable(label: Any, as_written: bool = False) -> Any:
    """Return a key that is the same for equal labels. Those of times are in order."""
    label = as_scalar(label)
    if isinstance(label, str):
        return str(label) if isinstance(label, np.str_) else label
    if isinstance(label, tuple):
        fields = tuple(comparable(field, as_written) for field in label)
        return fields[0] if len(fields) == 1 else fields
    exact = with_nanoseconds(label)
    if isinstance(label, datetime.datetime) and (offset := label.utcoffset()) is not None:
        if exact is not label:
            return "instant", *_amount(exact)
        on_the_clock = _amount(np.datetime64(label.replace(tzinfo=None)))[1]
        return "instant", "as", on_the_clock - _amount(np.timedelta64(offset))[1]
    if isinstance(label, datetime.date | np.datetime64):
        time = np.datetime64(exact)
        in_days = np.datetime_data(time.dtype)[0] in ("Y", "M")
        return "date", *_amount(time.astype("M8[D]") if in_days else time)
    if isinstance(label, datetime.timedelta | np.timedelta64):
        return "duration", *_amount(np.timedelta64(exact))
    if as_written and isinstance(label, np.float16 | np.float32):
        return float(str(label))
    return label.item() if isinstance(label, np.generic) else label


def is_array_type(cls: type) -> bool:
    """Tell whether the type is one of arrays or tensors, whose 0-d instances hold one label."""
    is_array = hasattr(cls, "__array__") or hasattr(cls, "item")
    return is_array and not issubclass(cls, np.generic | type(np.ma.masked))


def as_scalar(label: Any) -> Any:
    """Return the value inside a 0-d array or tensor. Tensors hash by identity, not by value."""
    if type(label) is tuple:
        return tuple(map(as_scalar, label))
    if not is_array_type(type(label)):
        return label
    if getattr(label, "ndim", None) != 0 and getattr(label, "shape", None) != ():
        return label
    if hasattr(label, "__array__"):
        with suppress(TypeError, RuntimeError):  # NumPy cannot read a tensor that is on a GPU.
            return np.asanyarray(label)[()]
    return label.item() if callable(getattr(label, "item", None)) else label


def unambiguous(label: Any) -> Any:
    """Give a time in a repeated hour a fixed offset, or Python finds it equal to the first."""
    if (
        isinstance(label, datetime.datetime)
        and label.fold
        and (offset := label.utcoffset()) is not None
    ):
        return label.replace(tzinfo=datetime.timezone(offset), fold=0)
    return label


def _amount(time: Any) -> tuple[str, int]:
    unit, step = np.datetime_data(time.dtype)
    ticks = int(time.astype(np.int64)) * step
    return ("as", ticks * _UNITS[unit]) if unit in _UNITS else (unit, ticks)

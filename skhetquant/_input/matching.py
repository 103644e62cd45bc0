"""Find the labels that a user names, whichever library's types the names have."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._types import Array
from .labels import Labels


def find_codes(labels: Labels, keys: Sequence[Any]) -> Array:
    """Return the code of each key, or -1 if no row has that label."""
    used = labels.used_codes()
    known = dict(zip(comparable_labels(labels, used), used.tolist(), strict=True))
    return np.array([known.get(comparable(key), -1) for key in keys], np.intp)


def comparable_labels(labels: Labels, codes: Array) -> list[Any]:
    """Return ``comparable`` of each code's label."""
    parts = [
        level[codes].tolist()
        if level.dtype.kind in "biuUS"
        else list(map(comparable, level[codes]))
        for level in labels.levels
    ]
    return parts[0] if len(parts) == 1 else list(zip(*parts, strict=True))


def comparable(label: Any) -> Any:
    """Return a key that is the same for equal labels."""
    if isinstance(label, tuple):
        return tuple(map(comparable, label)) if len(label) != 1 else comparable(label[0])
    exact: Any = getattr(label, "asm8", label)  # pandas keeps its nanoseconds there.
    if isinstance(label, datetime.date | np.datetime64) and getattr(label, "tzinfo", None) is None:
        return "date", str(np.datetime64(exact, "ns"))
    if isinstance(label, datetime.timedelta | np.timedelta64):
        return "duration", str(np.timedelta64(exact, "ns"))
    return label.item() if isinstance(label, np.generic) else label

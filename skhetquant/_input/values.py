"""Read measured values, weights and covariates as float64."""

import datetime
from typing import Any, Literal, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator

from .._types import Array, Data
from ..exceptions import _warn
from .containers import (
    frame_names,
    is_instance,
    is_missing,
    objects,
    present_entries,
    refuse_lazy,
    table_columns,
)
from .matching import comparable
from .pairing import check_lengths

# What becomes of durations. With "ranks", dates are read too, and only the order is kept. The
# last two refuse them, as a model's target and as a count.
Durations = Literal["seconds", "ranks", "refuse", "count"]
_DURATIONS = datetime.timedelta, np.timedelta64
_DATES = datetime.date, datetime.time, np.datetime64


class Values(NamedTuple):
    matrix: Array  # (rows, columns), NaN where missing. It may be a view of the input.
    merged: bool = False  # Whether unequal values became equal as float64.
    boolean: bool = False  # Whether any column held booleans.


def read_values(data: Data, name: str, durations: Durations = "seconds") -> Values:
    _refuse_estimators({type(data)}, name)
    if _is_plain_frame(data):
        data = data.to_numpy()
    if (columns := table_columns(data)) is None:
        values = _read_array(data, name, durations)
    else:
        keys = frame_names(data) or range(len(columns))
        names = [f"{name}[{key!r}]" for key in keys]
        values = _read_columns(columns, names, durations)
    if not values.matrix.shape[1]:
        raise ValueError(
            f"{name} has 0 feature(s) (shape={values.matrix.shape}) while a minimum of 1 is "
            "required. Pass at least one column."
        )
    return values


def warn_merged(name: str) -> None:
    _warn(
        f"{name} has unequal values that become equal as float64, which keeps about 16 digits, so "
        "an interval may be too narrow. First subtract an offset, such as the least value.",
        UserWarning,
    )


def read_weights(data: Data, name: str) -> Array:
    weights = read_values(data, name).matrix
    if weights.shape[1] != 1:
        raise ValueError(f"{name} has shape {weights.shape}. Pass one weight for each row.")
    least, greatest = weights.min(initial=0), weights.max(initial=0)
    if not 0 <= least <= greatest < np.inf:
        bad, cause = ~np.isfinite(weights), "missing or not finite"
        if not bad.any():
            bad, cause = weights < 0, "negative"
        raise ValueError(
            f"{name} has {np.count_nonzero(bad)} weight(s) that are {cause}. Weights must be "
            "finite and at least 0; a weight of 0 removes its row."
        )
    if weights.size and not greatest:
        raise ValueError(f"{name} is all zero, which leaves no rows. Give some a positive weight.")
    return weights[:, 0]


def read_points(data: Any, name: str) -> Array:
    """Read values to test or thresholds, in any shape, as the values themselves are read."""
    refuse_lazy(data, name)
    flat: Data
    shape: tuple[int, ...] | None
    if isinstance(data, str | np.generic) or not hasattr(data, "__len__"):
        flat, shape = objects([data]), ()
    elif isinstance(data, np.ndarray):
        flat, shape = data.ravel(), data.shape
    elif isinstance(data, list | tuple) and table_columns(data) is not None:
        return np.stack([read_points(row, name) for row in data])
    else:
        flat, shape = data, None  # A table's shape is that of its values.
        if frame_names(data) is None:
            shape = getattr(data, "shape", (len(data),))
    problem = f"{name} must be a number on the scale of X or a duration, and not NaN; got {{!r}}."
    try:
        points = read_values(flat, name).matrix
    except ValueError as error:
        raise ValueError(problem.format(data)) from error
    if np.isnan(points).any():
        raise ValueError(problem.format(data))
    return points if shape is None else points.reshape(shape)


def _refuse_estimators(types: set[type], name: str) -> None:
    if any(issubclass(cls, BaseEstimator) for cls in types):
        raise TypeError(
            f"{name} holds an estimator, but a value for each row is needed. To compare models, "
            "get their losses from cross_val_losses and pass those."
        )


def _is_plain_frame(data: Data) -> bool:
    """Tell whether a frame converts exactly in one step: 7 times as fast on 10,000 columns."""
    if not is_instance(data, "pandas", "DataFrame"):
        return False
    dtypes = set(data.dtypes)
    numbers = all(isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in dtypes)
    return numbers and (len(dtypes) <= 1 or all(d.kind == "f" or d.itemsize < 8 for d in dtypes))


def _read_columns(columns: list[Data], names: list[str], durations: Durations) -> Values:
    if not columns:
        return Values(np.zeros((0, 0)))
    parts = [read_values(*named, durations) for named in zip(columns, names, strict=True)]
    for part, name in zip(parts, names, strict=True):
        if part.matrix.shape[1] > 1:
            raise ValueError(
                f"{name} has {part.matrix.shape[1]} columns of its own, but each column of a table "
                "must hold one number a row. Pass them as separate columns."
            )
    check_lengths({name: len(part.matrix) for name, part in zip(names, parts, strict=True)})
    matrix = np.array([part.matrix[:, 0] for part in parts]).T
    return Values(matrix, any(part.merged for part in parts), any(part.boolean for part in parts))


def _read_array(data: Data, name: str, durations: Durations) -> Values:
    entries, missing = present_entries(data, name)
    if entries.dtype == object and entries.ndim == 2:  # Its columns may be of different kinds.
        return _read_columns(list(entries.T), [name] * entries.shape[1], durations)
    values, merged = _to_float(entries, name, durations)
    if missing is not None:
        values, present = np.full(missing.shape + values.shape[1:], np.nan), values
        values[~missing] = present
    boolean = entries.dtype == bool or (
        entries.dtype == object and any(isinstance(e, bool | np.bool_) for e in entries[:100])
    )
    return Values(values[:, None] if values.ndim == 1 else values, merged, boolean)


def _to_float(entries: Array, name: str, durations: Durations) -> tuple[Array, bool]:
    """Return the entries as float64, and whether unequal ones became equal."""
    kind, present = str(entries.dtype.kind), None
    if (kind in "biuf" and entries.itemsize < 8) or entries.dtype == np.float64:
        return entries.astype(np.float64, copy=False), False
    if kind == "O":
        present = ~_missing_objects(entries)
        kind = _object_kind(entries[present], name)
    elif kind in "mM":
        present = ~np.isnat(entries)
    _check_kind(kind, name, durations)
    exact = entries if present is None else entries[present]

    if durations == "ranks" and kind in "mM":
        values, merged = _ranks(exact, name), False
    else:
        values = _seconds(exact, name) if kind == "m" else _numbers(exact, name)
        merged = _has_merged(exact, values)
        if merged and durations == "ranks":
            values = np.where(np.isnan(values), np.nan, _ranks(exact, name))
    if present is None:
        return values, merged
    result = np.full(entries.shape, np.nan)
    result[present] = values
    return result, merged


def _check_kind(kind: str, name: str, durations: Durations) -> None:
    if kind in "mM" and durations == "count":
        raise ValueError(f"{name} holds times. Pass how many observations each row stands for.")
    if kind == "M" and durations != "ranks":
        raise ValueError(
            f"{name} holds dates or times of day, which have no zero to measure from. Subtract a "
            "starting time: the durations that result are read as seconds."
        )
    if kind == "m" and durations == "refuse":
        raise ValueError(
            f"{name} holds durations, and a model's predictions of them have no unit. Convert "
            f"them to numbers first, for example with {name} / np.timedelta64(1, 's')."
        )
    if kind in "UST":
        raise ValueError(
            f"{name} holds text (strings), not numbers. Convert it with .astype(float), and "
            "pass labels as groups."
        )
    if kind == "c":
        raise ValueError(
            f"Complex data not supported: {name} holds complex numbers, which have no order. "
            "Pass their real part or their modulus."
        )


def _missing_objects(entries: Array) -> Array:
    if set(map(type, entries)) <= {int, float, bool}:  # A fit of those is 2.6 times as fast so.
        return entries != entries
    return np.fromiter(map(is_missing, entries), bool, len(entries))


def _object_kind(entries: Array, name: str) -> str:
    """Return the NumPy kind that the objects amount to, or "O" for numbers."""
    types = set(map(type, entries))
    _refuse_estimators(types, name)
    if any(issubclass(cls, list | tuple | np.ndarray) for cls in types):
        raise ValueError(
            f"{name} has rows of unequal length, or sequences as its entries. It must be 1-D or "
            "2-D: pass one number a row, or a rectangular table."
        )
    kinds = {"U": (str, bytes), "M": _DATES, "m": _DURATIONS, "c": (complex, np.complexfloating)}
    found = (kind for kind, bases in kinds.items() if any(issubclass(t, bases) for t in types))
    return next(found, "O")


def _numbers(entries: Array, name: str) -> Array:
    try:
        return entries.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(f"{name} must hold one real number in each entry: {error}") from error


def _seconds(entries: Array, name: str) -> Array:
    if entries.dtype == object:
        return np.array([_object_seconds(item, name) for item in entries], np.float64)
    if entries.size and np.datetime_data(entries.dtype)[0] in ("Y", "M", "generic"):
        raise ValueError(
            f"{name} holds durations in years, in months or with no unit, which have no length in "
            "seconds. Give them a unit of weeks or less, or pass numbers."
        )
    return entries / np.timedelta64(1, "s") if entries.size else np.zeros(0)


def _object_seconds(item: Any, name: str) -> float:
    if hasattr(item, "to_timedelta64"):  # pandas' total_seconds drops nanoseconds.
        item = item.to_timedelta64()
    if isinstance(item, np.timedelta64):
        return _seconds(np.array([item]), name)[0]
    if isinstance(item, datetime.timedelta):
        return item.total_seconds()
    if item in (np.inf, -np.inf):  # A time-out.
        return item
    raise ValueError(
        f"{name} mixes durations with {item!r}, which has no unit. Pass durations alone, or "
        "numbers alone."
    )


def _has_merged(exact: Array, values: Array) -> bool:
    """Tell whether rounding made unequal entries equal. Small integers and floats never do."""
    if exact.dtype.kind in "ium":
        counts = exact.astype(np.int64) if exact.dtype.kind == "m" else exact
        if max(int(counts.max(initial=0)), -int(counts.min(initial=0))) < 2**52:
            return False
    if exact.dtype == object:
        if set(map(type, exact)) <= {float}:  # Not looking further is 2.4 times as fast.
            return False
        distinct = {item.item() if isinstance(item, np.integer) else item for item in exact}
        return len(np.unique(values)) < len(distinct)
    if not exact.size:
        return False
    before, after = exact.reshape(len(exact), -1).T, values.reshape(len(values), -1).T
    return any(len(np.unique(v)) < len(np.unique(e)) for e, v in zip(before, after, strict=True))


def _ranks(entries: Array, name: str) -> Array:
    if entries.dtype == object and any(isinstance(entry, np.generic) for entry in entries):
        entries = objects([comparable(entry) for entry in entries])  # Unlike units may overflow.
    try:
        return np.unique(entries, return_inverse=True)[1].reshape(entries.shape).astype(float)
    except TypeError as error:
        raise TypeError(f"{name} has entries with no order ({error}). Pass one type.") from error

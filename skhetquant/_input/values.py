"""Read measured values, weights and covariates as float64."""

import datetime

import numpy as np

from .._types import Array, Data
from .containers import as_array, frame_columns, is_frame, is_missing, is_pandas, is_polars

_TIMES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)


def read_values(data: Data, name: str, *, allow_times: bool = False) -> Array:
    """Return a float64 matrix (rows, columns), NaN where missing. It may be a view of ``data``.

    With ``allow_times``, dates and durations become numbers of the same order.
    """
    if is_frame(data) and data.shape[1] and not _is_plain_frame(data):
        columns = [
            read_values(column, f"{name}[{column.name!r}]", allow_times=allow_times)
            for column in frame_columns(data)
        ]
        return np.hstack(columns)
    if is_polars(data):
        data = data.to_numpy()
    elif is_pandas(data) and not is_frame(data):
        if data.dtype.kind in "biuf":
            data = data.to_numpy(dtype=np.float64, na_value=np.nan)
        elif getattr(data.dtype, "tz", None) is not None:
            data = data.to_numpy(dtype=data.dtype.base)  # In UTC, and not as slow objects.
    array = as_array(data, name)
    if np.ma.isMaskedArray(array):
        present = ~np.ma.getmaskarray(array)
        values = np.full(array.shape, np.nan)
        values[present] = _to_float(np.asarray(array)[present], name, allow_times)
    else:
        values = _to_float(array, name, allow_times)
    if values.shape[1:] == (0,):
        raise ValueError(
            f"{name} has 0 feature(s) (shape={values.shape}) while a minimum of 1 is required. "
            "Pass at least one column."
        )
    return values[:, None] if values.ndim == 1 else values


def read_weights(data: Data, name: str) -> Array:
    weights = read_values(data, name)
    if weights.shape[1] != 1:
        raise ValueError(f"{name} has shape {weights.shape}. Pass one weight for each row.")
    for bad, cause in (~np.isfinite(weights), "missing or not finite"), (weights < 0, "negative"):
        if bad.any():
            raise ValueError(
                f"{name} has {np.count_nonzero(bad)} weight(s) that are {cause}. Weights must be "
                "finite and at least 0; a weight of 0 removes its row."
            )
    if weights.size and not weights.any():
        raise ValueError(f"{name} is all zero, which leaves no rows. Give some a positive weight.")
    return weights[:, 0]


def _is_plain_frame(frame: Data) -> bool:
    """Tell whether a frame converts in one step, which matters when it is very wide."""
    return all(isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in set(frame.dtypes))


def _to_float(array: Array, name: str, allow_times: bool) -> Array:
    kind = _object_kind(array) if array.dtype == object else array.dtype.kind
    if kind in "mM":
        if allow_times:
            return _time_ranks(array)
        raise ValueError(
            f"{name} holds durations or dates, which have no unit as numbers. Convert them first, "
            "for example with durations / np.timedelta64(1, 's') or .dt.total_seconds(); from "
            "dates, subtract a starting date first."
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
    if kind == "O":
        array = np.where(_missing(array), np.nan, array)
    try:
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(f"{name} must hold one real number in each entry: {error}") from error


def _object_kind(array: Array) -> str:
    """Return the NumPy kind that the objects amount to, or "O" if only converting will tell."""
    types = set(map(type, array.flat))
    for kind, classes in ("U", (str, bytes)), ("M", _TIMES), ("c", (complex, np.complexfloating)):
        if any(issubclass(t, classes) for t in types):
            return kind
    return "f" if types <= {int, float, bool} else "O"


def _missing(array: Array) -> Array:
    return np.fromiter(map(is_missing, array.flat), bool, array.size).reshape(array.shape)


def _time_ranks(times: Array) -> Array:
    present = ~(_missing(times) if times.dtype == object else np.isnat(times))
    out = np.full(times.shape, np.nan)
    out[present] = np.unique(times[present], return_inverse=True)[1]
    return out

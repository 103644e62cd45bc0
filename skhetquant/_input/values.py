"""Read numbers as float64: measured values, covariates, thresholds, weights and counts."""

import datetime
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from .._types import Array, Data
from .._wording import brief
from .containers import Argument, Column, is_missing, objects, with_nanoseconds
from .labels import comparable
from .opening import open_points, refuse_estimators

# What becomes of durations. With "ranks", dates are read too, and only the order is kept. The
# last two refuse them, as a model's target and as a count.
Durations = Literal["seconds", "ranks", "refuse", "count"]
_DURATIONS = datetime.timedelta, np.timedelta64
_DATES = datetime.date, datetime.time, np.datetime64


@dataclass(frozen=True)
class Origin:
    """What is known of some values beside the numbers."""

    argument: Argument  # Without its columns.
    names: list[str] | None = None  # Of the columns.
    merged: tuple[str, ...] = ()  # The arguments whose unequal values became equal as float64.
    boolean: bool = False  # Whether a column held booleans.


def read_values(argument: Argument, durations: Durations = "seconds") -> tuple[Array, Origin]:
    """Return (rows, columns), with NaN where missing. It may be a view of the input."""
    columns, keys = argument.columns, argument.keys
    read = [_read_column(column, argument.name_of(column), durations) for column in columns]
    matrices, merged, boolean = zip(*read, strict=True) if read else ([np.zeros((0, 0))], [], [])
    matrix = matrices[0] if len(matrices) == 1 else np.concatenate([each.T for each in matrices]).T
    if not matrix.shape[1]:
        raise ValueError(
            f"{argument.name} has 0 feature(s) (shape={matrix.shape}) while a minimum of 1 is "
            "required. Pass at least one column."
        )
    if keys is not None and len(keys) != matrix.shape[1]:
        nested = (c.path[0] for c in columns if len(c.path) > 1 or c.entries.ndim > 1)
        raise ValueError(
            f"{argument.name}[{next(nested, keys[0])!r}] has columns of its own, but each column "
            "of a table must hold one number for each row. Pass them as separate columns."
        )
    if keys is None and argument.series_name is not None and matrix.shape[1] == 1:
        keys = [argument.series_name]
    names = None if keys is None else list(map(str, keys))
    merged = (argument.name,) * any(merged)
    return matrix, Origin(replace(argument, columns=[]), names, merged, any(boolean))


def read_points(data: Data, name: str) -> Array:
    """Read values to test or thresholds, in any shape, as the values themselves are read."""
    problem = f"{name} must be a number on the scale of X or a duration, and not NaN; got {{}}."
    try:
        runs, shape = open_points(data, name)
        points = np.concatenate([read_values(run)[0].ravel() for run in runs]).reshape(shape)
    except ValueError as error:
        raise ValueError(problem.format(brief(data))) from error
    if np.isnan(points).any():
        raise ValueError(problem.format(brief(data)))
    return points


def _read_column(column: Column, name: str, durations: Durations) -> tuple[Array, bool, bool]:
    """Return a matrix, whether unequal entries became equal, and whether they were booleans."""
    entries, present, merged = column.entries, None, False
    kind = str(entries.dtype.kind)
    if kind == "O":
        present = ~_missing_objects(entries)
        kind = _object_kind(entries[present], name)
    elif kind in "mM":
        present = ~np.isnat(entries)
    _check_kind(kind, name, durations)
    exact = entries if present is None else entries[present]

    if kind == "b" or (kind in "iuf" and entries.itemsize < 8) or entries.dtype == np.float64:
        values = exact.astype(np.float64, copy=False)
    elif durations == "ranks" and kind in "mM":
        values = _ranks(exact, name)
    else:
        values = _seconds(exact, name) if kind == "m" else _numbers(exact, name)
        merged = _has_merged(exact, values)
        if merged and durations == "ranks":
            values = np.where(np.isnan(values), np.nan, _ranks(exact, name))
    if present is not None:
        values, known = np.full(entries.shape, np.nan), values
        values[present] = known
    if column.codes is not None:  # A missing row's code of -1 takes the NaN.
        values = np.concatenate([values, np.full((1, *values.shape[1:]), np.nan)])[column.codes]
    return values[:, None] if values.ndim == 1 else values, merged, kind == "b"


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
            f"{name} holds text (strings), not numbers. Convert it with .astype(float). If "
            "it holds labels, pass it as groups instead."
        )
    if kind == "c":
        raise ValueError(
            f"Complex data not supported: {name} holds complex numbers, which have no order. "
            "Pass their real part or their modulus."
        )


def _missing_objects(entries: Array) -> Array:
    if set(map(type, entries)) <= {int, float, bool}:  # Those need no loop in Python.
        return entries != entries
    return np.fromiter(map(is_missing, entries), bool, len(entries))


def _object_kind(entries: Array, name: str) -> str:
    """Return the NumPy kind that the objects amount to, or "O" for numbers."""
    types = set(map(type, entries))
    refuse_estimators(types, name)
    if types and types <= {bool, np.bool_}:
        return "b"
    if any(issubclass(cls, list | tuple | np.ndarray) for cls in types):
        raise ValueError(
            f"{name} has rows of unequal length, or sequences as its entries. It must be 1-D or "
            "2-D: pass one number for each row, or a rectangular table."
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
    item = with_nanoseconds(item)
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
        if set(map(type, exact)) <= {float}:  # Floats stay as they are.
            return False
        distinct = {item.item() if isinstance(item, np.integer) else item for item in exact}
        return len(np.unique(values)) < len(distinct)
    if not exact.size:
        return False
    before, after = exact.reshape(len(exact), -1).T, values.reshape(len(values), -1).T
    return any(len(np.unique(v)) < len(np.unique(e)) for e, v in zip(before, after, strict=True))


def _ranks(entries: Array, name: str) -> Array:
    # Times of unlike units may overflow, and those in a repeated hour compare as equal.
    if entries.dtype == object and any(
        isinstance(e, np.generic) or getattr(e, "fold", 0) for e in entries
    ):
        entries = objects([comparable(entry) for entry in entries])
    try:
        return np.unique(entries, return_inverse=True)[1].reshape(entries.shape).astype(float)
    except TypeError as error:
        raise TypeError(f"{name} has entries with no order ({error}). Pass one type.") from error


# Weights, and counts of how many observations each row stands for.

MOST_OBSERVATIONS = 10**12  # Up to here, float64 places n tau to a thousandth of a rank.


def read_weights(argument: Argument) -> Array:
    weights = _read_finite(argument, "weight", "seconds")
    if negative := np.count_nonzero(weights < 0):
        raise ValueError(
            f"{argument.name} has {negative} weight(s) that are negative. Weights must be at least "
            "0; a weight of 0 removes its row."
        )
    if weights.size and not weights.any():
        raise ValueError(
            f"{argument.name} is all zero, which leaves no rows. Give some a positive weight."
        )
    return weights


def read_counts(argument: Argument) -> Array:
    """Return whole numbers of at least 0, as int64."""
    given = _read_finite(argument, "count", "count")
    counts = np.rint(given)
    if counts.max(initial=0) > MOST_OBSERVATIONS or counts.clip(0).sum() > MOST_OBSERVATIONS:
        raise ValueError(
            "counts add up to more than 10**12, the most for which ranks stay exact. Ask about a "
            "shorter period or a slice at a time, or count a random sample of the rows."
        )
    # A difference of running totals has the rounding error of the total. The cap keeps real
    # fractions from passing.
    rounding = min(1e-12 * counts.clip(0).sum(), 1e-3)
    if negative := np.count_nonzero(given < -rounding):
        raise ValueError(
            f"counts has {negative} negative count(s). Counts must be at least 0. If they are "
            "differences of cumulative buckets, sort the buckets by their edges first, and look "
            "for a counter that was reset."
        )
    if (fractions := given[np.abs(given - counts) > rounding]).size:
        raise ValueError(
            f"counts has {fractions.size} count(s) that are not whole numbers, such as "
            f"{float(fractions[0])}. If they count observations, round them. If they only weigh "
            "the rows, pass sample_weight instead."
        )
    return counts.astype(np.int64)


def _read_finite(argument: Argument, noun: str, durations: Durations) -> Array:
    matrix, _ = read_values(argument, durations)
    if matrix.shape[1] != 1:
        raise ValueError(f"{argument.name} has shape {matrix.shape}. Pass one {noun} for each row.")
    if bad := np.count_nonzero(~np.isfinite(matrix)):
        raise ValueError(
            f"{argument.name} has {bad} {noun}(s) that are missing or not finite. Give each row a "
            f"finite {noun} of at least 0; a {noun} of 0 removes its row."
        )
    return matrix[:, 0]

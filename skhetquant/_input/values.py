"""Read numbers as float64: measured values, covariates, thresholds, weights and counts."""

import datetime
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from .._types import Array, Data
from .._wording import brief
from .containers import Argument, Column, is_instance, is_missing, objects, with_nanoseconds
from .labels import comparable
from .opening import open_points, refuse_estimators

# What an argument's numbers are for. Durations are read as seconds, except that a model's target
# and counts refuse them. Covariates may be anything that has an order, since only that matters.
Role = Literal["values", "covariates", "target", "loss", "weight", "count"]
# What a column holds. A "period" is one of pandas' periods or intervals.
Kind = Literal["number", "boolean", "duration", "date", "period", "text", "complex"]
_KIND_OF_DTYPE: dict[str, Kind] = {
    "b": "boolean",
    "m": "duration",
    "M": "date",
    "U": "text",
    "S": "text",
    "T": "text",
    "c": "complex",
}
_TYPES_OF_KIND: dict[Kind, tuple[type, ...]] = {
    "text": (str, bytes),
    "date": (datetime.date, datetime.time, np.datetime64),
    "duration": (datetime.timedelta, np.timedelta64),
    "complex": (complex, np.complexfloating),
}


@dataclass(frozen=True)
class Origin:
    """What is known of some values beside the numbers."""

    argument: Argument  # Without its columns.
    float_bits: Array  # The precision that each column came in: 16, 32, or else 64.
    names: list[str] | None  # Of the columns.
    merged: tuple[str, ...]  # The arguments whose unequal values became equal as float64.
    booleans: Array  # Whether each column held booleans.

    @property
    def boolean(self) -> bool:
        """Whether any column held booleans."""
        return bool(self.booleans.any())


class _Numbers(NamedTuple):
    """One ``Column`` of an argument as float64, and what that conversion hides."""

    matrix: Array
    float_bits: int
    merged: bool  # Whether unequal entries became equal.
    boolean: bool


def read_values(argument: Argument, role: Role) -> tuple[Array, Origin]:
    """Return the numbers as (rows, columns), with NaN where missing. It may be a view."""
    columns = argument.columns
    keys = argument.keys
    read = [_read_column(column, argument.name_of(column), role) for column in columns]
    if len(read) == 1:
        matrix = read[0].matrix
    else:
        matrix = np.concatenate([each.matrix.T for each in read] or [np.zeros((0, 0))]).T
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
    widths = [each.matrix.shape[1] for each in read]
    return matrix, Origin(
        argument=replace(argument, columns=[]),
        float_bits=np.repeat([each.float_bits for each in read], widths),
        names=None if keys is None else list(map(str, keys)),
        merged=(argument.name,) if any(each.merged for each in read) else (),
        booleans=np.repeat([each.boolean for each in read], widths),
    )


def read_points(data: Data, name: str) -> Array:
    """Read values to test or thresholds, in any shape, as the values themselves are read."""
    problem = f"{name} must be a number on the scale of X or a duration, and not NaN; got {{}}."
    try:
        parts, shape = open_points(data, name)
        points = np.concatenate([read_values(part, "values")[0].ravel() for part in parts])
        points = points.reshape(shape)
    except ValueError as error:
        raise ValueError(problem.format(brief(data))) from error
    if np.isnan(points).any():
        raise ValueError(problem.format(brief(data)))
    return points


def read_bounds(bounds: Data) -> Array | None:
    """Return the least and the greatest value that a row can have, or None if none are given."""
    if bounds is None:
        return None
    problem = (
        "bounds must be two finite numbers or durations, the least and the greatest value that a "
        f"row can have, as in bounds=(1, 5); got {brief(bounds)}. If there is no limit on one "
        "side, leave out bounds."
    )
    try:
        ends = read_points(bounds, "bounds")
    except (TypeError, ValueError) as error:
        raise ValueError(problem) from error
    if ends.shape != (2,) or not -np.inf < ends[0] < ends[1] < np.inf:
        raise ValueError(problem)
    return ends


def check_finite_and_within(values: Array, bounds: Array) -> None:
    """Refuse values that have no mean, or lie outside their column's row of ``bounds``."""
    least = np.fmin.reduce(values, axis=None, initial=np.inf)  # It skips NaN.
    greatest = np.fmax.reduce(values, axis=None, initial=-np.inf)
    if least == -np.inf or greatest == np.inf:
        raise ValueError(
            "X has an infinite value, such as a time-out, so its mean is not finite. Ask for a "
            "quantile instead, with quantiles_by or rank_quantiles, or cap the values, as in "
            "np.clip(X, least, greatest)."
        )
    if least >= bounds[:, 0].max() and greatest <= bounds[:, 1].min():
        return
    row, column = np.nonzero((values < bounds[:, 0]) | (values > bounds[:, 1]))
    if row.size:
        low, high = bounds[column[0]].tolist()
        raise ValueError(
            f"X has the value {values[row[0], column[0]].item()}, which is outside the bounds "
            f"{low} and {high}. Pass the least and the greatest value that any row can have."
        )


def round_thresholds(thresholds: Array, float_bits: Array) -> Array:
    """Round the thresholds to each of the precisions, in the shape (precisions, thresholds).

    A float32 value of 0.3 is above the float64 0.3, but NumPy and pandas find the two equal,
    because they round the threshold first. A threshold that would overflow stays as it is.
    """
    thresholds = thresholds.flatten()
    rounded = thresholds[None].repeat(len(float_bits), axis=0)
    for bits in set(float_bits.tolist()) - {64}:
        with np.errstate(over="ignore"):
            narrow = thresholds.astype(f"float{bits}")
        rounded[float_bits == bits] = np.where(np.isfinite(narrow), narrow, thresholds)
    return rounded


def _read_column(column: Column, name: str, role: Role) -> _Numbers:
    """Convert one column to a float64 matrix of (rows, columns), with NaN where it is missing.

    Durations become seconds. Covariates that float64 cannot hold, such as dates, become their
    ranks, and ordered categories become their positions in the declared order.
    """
    entries = column.entries
    kind, present = _kind_and_presence(entries, name)
    exact = entries if present is None else entries[present]
    merged = False
    if role == "covariates" and column.order is not None:
        values = np.where(exact != exact, np.nan, column.order[... if present is None else present])
    else:
        _check_kind(kind, exact, name, role)
        values, merged = _as_floats(exact, kind, name, role)
    if present is not None:
        known = values
        values = np.full(entries.shape, np.nan)
        values[present] = known
    if column.codes is not None:  # A missing row's code of -1 takes the NaN.
        values = np.concatenate([values, np.full((1, *values.shape[1:]), np.nan)])[column.codes]
    matrix = values[:, None] if values.ndim == 1 else values
    return _Numbers(matrix, _float_bits(exact), merged, boolean=kind == "boolean")


def _kind_and_presence(entries: Array, name: str) -> tuple[Kind, Array | None]:
    """Return what the entries are, and which are not missing, or None if only NaN can be."""
    if entries.dtype == object:
        present = ~_missing_objects(entries)
        return _object_kind(entries[present], name), present
    kind = _KIND_OF_DTYPE.get(entries.dtype.kind, "number")
    return kind, ~np.isnat(entries) if kind in ("duration", "date") else None


def _as_floats(entries: Array, kind: Kind, name: str, role: Role) -> tuple[Array, bool]:
    """Return the entries as float64, and whether any unequal ones were too close for that."""
    is_narrow_number = entries.dtype.kind in "iuf" and entries.itemsize < 8
    if kind == "boolean" or is_narrow_number or entries.dtype == np.float64:
        return entries.astype(np.float64, copy=False), False
    if role == "covariates" and kind in ("duration", "date", "period"):
        return _ranks(entries, name), False
    values = _seconds(entries, name) if kind == "duration" else _numbers(entries, name)
    merged = _has_merged(entries, values)
    if merged and role == "covariates":
        values = np.where(np.isnan(values), np.nan, _ranks(entries, name))
    return values, merged


def _float_bits(entries: Array) -> int:
    """Return 16 or 32 if the entries are floats of that size, and otherwise 64."""
    cls = entries.dtype.type
    if cls is np.object_ and entries.size and type(entries[0]) in (np.float16, np.float32):
        cls = type(entries[0]) if len(set(map(type, entries))) == 1 else cls
    return {np.float16: 16, np.float32: 32}.get(cls, 64)


def _check_kind(kind: Kind, entries: Array, name: str, role: Role) -> None:
    """Refuse entries of a kind that cannot play the role."""
    if kind in ("duration", "date") and role == "count":
        raise ValueError(f"{name} holds times. Pass how many observations each row stands for.")
    if kind == "date" and role != "covariates":
        raise ValueError(
            f"{name} holds dates or times of day, which have no zero to measure from. Subtract a "
            "starting time: the durations that result are read as seconds."
        )
    if kind == "period" and role != "covariates":
        raise TypeError(
            f"{name} holds intervals or periods, but must hold one real number in each entry. Pass "
            "one end of each, or the numbers that they were made from."
        )
    if kind == "duration" and role == "target":
        raise ValueError(
            f"{name} holds durations, and a model's predictions of them have no unit. Convert "
            f"them to numbers first, for example with {name} / np.timedelta64(1, 's')."
        )
    if kind == "text":
        raise ValueError(f"{name} holds text (strings), not numbers{_text_advice(entries, role)}")
    if kind == "complex":
        raise ValueError(
            f"Complex data not supported: {name} holds complex numbers, which have no order. "
            "Pass their real part or their modulus."
        )


def _text_advice(entries: Array, role: Role) -> str:
    """Finish the sentence that refuses text, with an entry that is no number if there is one."""
    for entry in entries.flat:
        try:
            float(entry)
        except (TypeError, ValueError):
            shown = f", such as {brief(entry.item() if isinstance(entry, np.generic) else entry)}."
            if role == "covariates":
                return (
                    f"{shown} If the categories have an order, make them an ordered categorical. "
                    "Otherwise pass a number for each, such as its code."
                )
            if role == "target":
                return f'{shown} For classes, pass loss="log_loss" or a function as loss.'
            return f"{shown} Replace each such entry with a number, or pass another column."
    return ". Convert it with .astype(float)."


def _missing_objects(entries: Array) -> Array:
    """Tell which entries of an array of objects are missing."""
    if set(map(type, entries)) <= {int, float, bool}:  # Those need no loop in Python.
        return entries != entries
    return np.fromiter(map(is_missing, entries), bool, len(entries))


def _object_kind(entries: Array, name: str) -> Kind:
    """Return the kind of some objects, of which none is missing."""
    types = set(map(type, entries))
    refuse_estimators(types, name)
    if types and types <= {bool, np.bool_}:
        return "boolean"
    if any(issubclass(cls, list | tuple | np.ndarray) for cls in types):
        raise ValueError(
            f"{name} has rows of unequal length, or sequences as its entries. It must be 1-D or "
            "2-D: pass one number for each row, or a rectangular table."
        )
    if types and is_instance(entries[0], "pandas", "Period", "Interval"):
        return "period"
    for kind, bases in _TYPES_OF_KIND.items():
        if any(issubclass(cls, bases) for cls in types):
            return kind
    return "number"


def _numbers(entries: Array, name: str) -> Array:
    try:
        return entries.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(f"{name} must hold one real number in each entry: {error}") from error


def _seconds(entries: Array, name: str) -> Array:
    """Convert durations, NumPy's or objects, to seconds."""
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
    """Tell whether converting to float64 made any unequal entries equal."""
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
    before = exact.reshape(len(exact), -1).T
    after = values.reshape(len(values), -1).T
    return any(len(np.unique(v)) < len(np.unique(e)) for e, v in zip(before, after, strict=True))


def _ranks(entries: Array, name: str) -> Array:
    """Replace each entry by its position among the distinct ones, as a float."""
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
    """Return one finite weight of at least 0 for each row, of which some is positive."""
    weights = _read_finite(argument, "weight")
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
    given = _read_finite(argument, "count")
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


def _read_finite(argument: Argument, noun: Role) -> Array:
    """Read one finite weight or count for each row."""
    matrix, _ = read_values(argument, noun)
    if matrix.shape[1] != 1:
        raise ValueError(f"{argument.name} has shape {matrix.shape}. Pass one {noun} for each row.")
    if bad := np.count_nonzero(~np.isfinite(matrix)):
        raise ValueError(
            f"{argument.name} has {bad} {noun}(s) that are missing or not finite. Give each row a "
            f"finite {noun} of at least 0; a {noun} of 0 removes its row."
        )
    return matrix[:, 0]

"""Turn group labels of any type into integer codes."""

import sys
from collections import defaultdict
from dataclasses import replace
from functools import reduce
from itertools import count, pairwise
from typing import Any

import numpy as np

from .._types import Array, Data
from .containers import (
    frame_names,
    is_instance,
    is_missing,
    is_pandas_column,
    objects,
    present_entries,
    table_columns,
)
from .encoding import encode_floats, encode_integers, encode_strings
from .labels import Labels, check_one_kind, label_kind
from .matching import comparable
from .pairing import check_lengths
from .zones import with_time_zone


def read_labels(data: Data, name: str) -> Labels:
    """Encode one column, or each combination of the parts of a compound label."""
    if (columns := table_columns(data)) is not None:
        return _encode_columns(columns, frame_names(data), name)
    if is_pandas_column(data) and data.dtype.name == "category":
        return _encode_categorical(getattr(data, "array", data), name)
    if (labels := _encode_natively(data)) is not None:
        return labels
    entries, missing = present_entries(data, name)
    if missing is not None and missing.ndim == 2:
        return _encode_columns(list(data.T), None, name)
    if entries.ndim == 2:
        labels = _encode_columns(list(entries.T), None, name)
    else:
        labels = _encode_array(entries, name)
        labels = replace(labels, levels=tuple(with_time_zone(own, data) for own in labels.levels))
    return labels if missing is None else _with_gaps(labels, missing)


def _encode_columns(columns: list[Data], keys: list[Any] | None, name: str) -> Labels:
    if not columns:
        raise ValueError(f"{name} has no columns. Pass one label for each row.")
    parts = [read_labels(column, name) for column in columns]
    names = (f"{name}[{key!r}]" for key in keys or range(len(parts)))
    check_lengths({own: len(part.codes) for own, part in zip(names, parts, strict=True)})
    return reduce(combine, parts)


def _encode_categorical(column: Data, name: str) -> Labels:
    codes, categories = column.codes.astype(np.intp), column.categories
    used = np.bincount(codes + 1, minlength=len(categories) + 1)[1:] > 0
    if not used.all():  # Unused categories may be of any type.
        codes = np.append(np.cumsum(used) - 1, -1)[codes]  # A missing label's -1 stays -1.
        categories = categories[used]
    if categories.inferred_type != "string":
        return _recode(codes, read_labels(categories, name), codes < 0)
    # Categories are distinct, so text needs at most a sort: twice as fast if there are very many.
    ranks = np.arange(len(categories))
    if not categories.is_monotonic_increasing:
        categories, order = categories.sort_values(return_indexer=True)
        ranks[order] = np.arange(len(order))
    return _recode(codes, Labels(ranks, (np.asarray(categories, object),)), codes < 0)


def _encode_natively(column: Data) -> Labels | None:
    """Leave text, and pandas' own kinds of label, to the column's library: 3 times as fast."""
    if is_instance(column, "polars", "Series"):
        polars = sys.modules["polars"]
        if column.dtype not in (polars.String, polars.Categorical, polars.Enum):
            return None
        uniques = column.drop_nulls().unique().cast(polars.String).sort()
        codes = column.cast(polars.String).cast(polars.Enum(uniques)).to_physical()
        codes, levels = codes.cast(polars.Int64).fill_null(-1).to_numpy(), uniques.to_numpy()
    elif is_pandas_column(column) and _is_text_or_pandas_object(column.dtype):
        codes, uniques = sys.modules["pandas"].factorize(column, sort=True)
        levels = np.asarray(uniques, object)
    else:
        return None
    return Labels(codes, (levels,), codes < 0 if (codes < 0).any() else None)


def _is_text_or_pandas_object(dtype: Any) -> bool:
    own = "StringDtype", "DatetimeTZDtype", "PeriodDtype", "IntervalDtype"
    return is_instance(dtype, "pandas", *own) or str(dtype) in (
        "string[pyarrow]",
        "large_string[pyarrow]",
    )


def _encode_array(array: Array, name: str) -> Labels:
    kind = array.dtype.kind
    if kind in "fmM" and (missing := np.isnan(array)).any():
        return _with_gaps(_encode_array(array[~missing], name), missing)
    if not array.size:
        return Labels(np.zeros(0, np.intp), (array,))
    if kind not in "biumMfUS":
        return _encode_objects(array.tolist(), name)
    if kind == "f":
        codes, levels = encode_floats(array)
    elif kind in "US":
        codes, levels = encode_strings(array)
    else:
        codes, levels = encode_integers(array)
    return Labels(codes, (levels,))


def _encode_objects(items: list[Any], name: str) -> Labels:
    # The kinds come from all the items, since a dict would merge True with 1.
    types = set(map(type, items))
    if types in ({np.float16}, {np.float32}):  # As Python's floats, they would gain digits.
        return _encode_array(np.array(items), name)
    kinds = {label_kind(cls) for cls in types}
    if len(kinds) > 1 or kinds == {"MaskedConstant"}:
        missing = np.fromiter(map(is_missing, items), bool, len(items))
        if missing.any():
            return _with_gaps(_encode_array(objects(items)[~missing], name), missing)
    check_one_kind(kinds, name)
    return (
        _encode_tuples(items, name) if kinds == {"tuple"} else _encode_hashable(items, kinds, name)
    )


def _encode_tuples(items: list[Any], name: str) -> Labels:
    """Treat tuples as the table of their parts, or as whole labels if they make no such table."""
    try:
        if columns := table_columns(items):
            return _encode_columns(columns, None, name)
    except ValueError:
        # A part is of mixed types. That is unclear only if it changes which labels are equal.
        whole, typed = set(items), {(item, *map(label_kind, map(type, item))) for item in items}
        if not len(whole) == len(typed) == len({tuple(map(str, item)) for item in whole}):
            raise
    missing = np.array([any(map(is_missing, item)) for item in items])
    return _with_gaps(_encode_hashable(objects(items)[~missing].tolist(), {"tuple"}, name), missing)


def _encode_hashable(items: list[Any], kinds: set[str], name: str) -> Labels:
    seen: dict[Any, int] = defaultdict(count().__next__)
    try:
        codes = np.fromiter(map(seen.__getitem__, items), np.intp, len(items))
    except TypeError as error:
        raise TypeError(
            f"{name} holds entries that cannot be labels ({error}). Pass one string, number or "
            "date for each row, or a table with a column for each part of the label."
        ) from error
    uniques = list(seen)
    if kinds <= {"number", "boolean"}:  # NumPy's scalars compare as floats, and Python's exactly.
        uniques = [item.item() if isinstance(item, np.generic) else item for item in uniques]
    present = list(range(len(uniques)))
    if kinds != {"text"}:
        present = [i for i in present if not is_missing(uniques[i])]

    # Equal times of different types or units may hash differently, and overflow when compared.
    are_times = kinds <= {"date", "duration"}
    keys = {i: comparable(uniques[i]) for i in present} if are_times else uniques
    try:
        order = sorted(present, key=lambda i: keys[i])
    except TypeError:
        order = sorted(present, key=lambda i: repr(uniques[i]))
    is_new = np.ones(len(order), bool)
    if are_times:
        is_new[1:] = [keys[i] != keys[j] for i, j in pairwise(order)]

    levels = objects(uniques)[order][is_new]
    if kinds <= {"number", "boolean"}:
        plain = np.array(levels.tolist())
        made_floats = plain.dtype.kind == "f" and float not in map(type, levels)  # [-1, 2**63]
        if plain.tolist() == levels.tolist() and not made_floats:
            levels = plain
    ranks = np.full(len(uniques), -1)
    ranks[order] = np.cumsum(is_new) - 1
    codes = ranks[codes]
    return Labels(codes, (levels,), codes < 0 if len(order) < len(uniques) else None)


def _recode(codes: Array, uniques: Labels, missing: Array) -> Labels:
    """Follow codes into a table of unique labels that has itself been encoded."""
    if uniques.missing is not None and len(uniques.codes):
        missing = missing | uniques.missing[codes]
    recoded = uniques.codes[codes] if len(uniques.codes) else codes
    return Labels(recoded, uniques.levels, missing if missing.any() else None)


def _with_gaps(present: Labels, missing: Array) -> Labels:
    return _recode(np.cumsum(~missing) - 1, present, missing)


def combine(left: Labels, right: Labels) -> Labels:
    """Give each combination of two labels a code."""
    keys = left.codes * right.n_codes + right.codes
    gaps = [missing for missing in (left.missing, right.missing) if missing is not None]
    missing = np.any(gaps, axis=0) if gaps else None
    pairs = _encode_array(keys if missing is None else keys[~missing], "")
    outer, inner = np.divmod(pairs.levels[0], max(right.n_codes, 1))
    levels = (*(level[outer] for level in left.levels), *(level[inner] for level in right.levels))
    combined = Labels(pairs.codes, levels)
    return combined if missing is None else _with_gaps(combined, missing)

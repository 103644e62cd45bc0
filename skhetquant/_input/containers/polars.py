"""All that we know of polars' containers."""

import sys
from dataclasses import replace

from ..._types import Data
from .column import Column, Members, codes_around_missing, is_instance, objects


def owns(data: Data) -> bool:
    return is_instance(data, "polars", "Series", "DataFrame")


def is_series(data: Data) -> bool:
    return is_instance(data, "polars", "Series")


def is_lazy(data: Data) -> bool:
    return is_instance(data, "polars", "LazyFrame")


def split(data: Data) -> Members:
    if is_series(data) and data.dtype == sys.modules["polars"].Struct:
        data = data.struct.unnest()
    return None if is_series(data) else (list(data.columns), data.get_columns())


def open_columns(data: Data) -> list[Column]:
    polars, present = sys.modules["polars"], data.drop_nulls()
    if data.dtype == polars.Array and data.dtype.size and not data.dtype.inner.is_nested():
        fields = (open_columns(data.arr.get(i))[0] for i in range(data.dtype.size))
        return [replace(field, path=(i,), by_position=True) for i, field in enumerate(fields)]
    if data.dtype == polars.Time and (present.to_physical() % 1000 != 0).any():
        # Python's times have no nanoseconds, so these become the time since midnight.
        return open_columns(data.to_physical().cast(polars.Duration("ns")))
    if data.dtype in (polars.String, polars.Categorical, polars.Enum):  # polars codes text faster.
        uniques = present.unique().cast(polars.String).sort()
        codes = data.cast(polars.String).cast(polars.Enum(uniques)).to_physical()
        codes = codes.cast(polars.Int64).fill_null(-1).to_numpy()
        declared = data.dtype == polars.Enum
        order = uniques.cast(data.dtype).to_physical().to_numpy() if declared else None
        return [Column(uniques.to_numpy(), codes, is_sorted=True, order=order)]

    beyond_numpy = str(data.dtype).startswith(("Decimal", "Int128", "UInt128"))
    entries = objects(present.to_list()) if beyond_numpy else present.to_numpy()
    codes = codes_around_missing(data.is_null().to_numpy()) if data.null_count() else None
    zoned = getattr(data.dtype, "time_zone", None) and len(present)
    return [Column(entries, codes, zone=present[0].tzinfo if zoned else None)]

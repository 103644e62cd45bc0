"""Give labels back their time zone. NumPy has none, so polars and Arrow hand over UTC."""

import sys
from importlib.util import find_spec

from .._optional import require
from .._types import Array, Data
from .containers import is_arrow, is_instance, objects, unwrap_arrow


def with_time_zone(levels: Array, column: Data) -> Array:
    """Return the distinct labels of a column as its own library would show them."""
    column = unwrap_arrow(column)
    if levels.dtype.kind != "M":
        return levels
    zone = None
    if is_arrow(column):
        own_type = getattr(column.type, "value_type", column.type)  # Also within a dictionary.
        zone = getattr(own_type, "tz", None)
    elif is_instance(column, "polars", "Series"):
        zone = getattr(column.dtype, "time_zone", None)
    if zone is None:
        return levels

    if (levels.astype("M8[us]") != levels).any():  # Only pandas has a type for such a time.
        if find_spec("pandas") is None:
            return levels
        return objects(
            require("pandas", "A label").DatetimeIndex(levels, tz="UTC").tz_convert(zone)
        )
    if is_arrow(column):
        return objects(sys.modules["pyarrow"].array(levels).cast(own_type).to_pylist())
    in_utc = sys.modules["polars"].Series(levels).dt.replace_time_zone("UTC")
    return objects(in_utc.dt.convert_time_zone(zone).to_list())

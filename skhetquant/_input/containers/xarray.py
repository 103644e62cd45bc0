"""All that we know of xarray's containers. NumPy reads their values."""

from ..._types import Data
from .column import RowIndex, is_instance


def row_index(data: Data) -> RowIndex | None:
    """Return the coordinate of a DataArray's first dimension, if it has one."""
    if is_instance(data, "xarray", "DataArray") and data.dims and data.dims[0] in data.indexes:
        return RowIndex(data.indexes[data.dims[0]], f"indexes[{data.dims[0]!r}]")
    return None

"""All that we know of xarray's containers. NumPy reads their values."""

import numpy as np

from ..._types import Data
from .column import Members, RowIndex, is_instance


def row_index(data: Data) -> RowIndex | None:
    """Return the coordinate of a DataArray's first dimension, if it has one."""
    if is_instance(data, "xarray", "DataArray") and data.dims and data.dims[0] in data.indexes:
        return RowIndex(data.indexes[data.dims[0]], f"indexes[{data.dims[0]!r}]")
    return None


def owns(data: Data) -> bool:
    """Tell whether it is a table whose columns have a coordinate, which names them."""
    is_table = is_instance(data, "xarray", "DataArray") and data.ndim == 2
    return is_table and data.dims[1] in data.indexes


def split(data: Data) -> Members:
    names = data.indexes[data.dims[1]].tolist()
    return names, (np.asarray(data.variable[:, i]) for i in range(len(names)))

"""Type aliases."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
# Any container of rows: a sequence, a NumPy array, or a pandas or polars object.
Data = Any

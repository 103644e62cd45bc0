"""Exact order statistics of partitioned values.

The sketch's points divide the line into cells: odd cells are the points themselves, and even
cells the open stretches between them. A value that many rows share is a point, so its rows are
only ever counted. The rows of a stretch travel only if it holds a wanted rank.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._sample.counted import check_unchanged
from .._types import Array
from .partitions import reduce, shuffle

_ROWS_A_BUCKET = 2**21


class RankFinder:
    """Takes one pass to count the cells, and at most one for each ``select``."""

    def __init__(self, parts: list[Any], read: Callable[[Any], Array], points: Array) -> None:
        self._parts, self._points = parts, np.unique(points)
        self._sort = partial(_sort_into_cells, read, self._points)
        self.sizes = reduce(parts, partial(_count_cells, self._sort), sum)

    def select(self, ranks: Array) -> tuple[Array, Array, Array]:
        """See ``CountedSample.select``."""
        ends = self.sizes.cumsum()
        cells = ends.searchsorted(ranks)
        values = self._points.take(cells // 2, mode="clip")
        at, sizes = ends[cells], self.sizes[cells]
        less = at - sizes
        if (i := np.flatnonzero(cells % 2 == 0)).size:
            wanted = np.isin(np.arange(len(ends)), cells[i])
            buckets = shuffle(
                self._parts,
                partial(_extract, self._sort, wanted),
                _frame(np.zeros(0, np.int16), np.zeros(0)),
                ["cell"],
                1 + int(self.sizes[wanted].sum()) // _ROWS_A_BUCKET,
            )
            found = reduce(buckets, partial(_pick, cells[i], ranks[i] - less[i]), sum)
            check_unchanged(np.array_equal(found[3], sizes[i]))
            values[i], (less[i], at[i]) = found[0], less[i] + found[1:3].astype(np.int64)
        return values, less, at


def _sort_into_cells(read: Callable[[Any], Array], points: Array, part: Any) -> tuple[Array, Array]:
    """Return a partition's sorted values and the number in each cell."""
    ordered = np.sort(read(part))
    ends = np.column_stack([ordered.searchsorted(points), ordered.searchsorted(points, "right")])
    return ordered, np.diff(ends.ravel(), prepend=0, append=len(ordered))


def _count_cells(sort: Callable[[Any], tuple[Array, Array]], part: Any) -> Array:
    return sort(part)[1]


def _extract(sort: Callable[[Any], tuple[Array, Array]], wanted: Array, part: Any) -> Any:
    ordered, sizes = sort(part)
    cells = np.flatnonzero(wanted).astype(np.int16).repeat(sizes[wanted])
    return _frame(cells, ordered.compress(wanted.repeat(sizes)))


def _frame(cells: Array, values: Array) -> Any:
    return pd.DataFrame({"cell": cells, "value": values})


def _pick(cells: Array, ranks: Array, bucket: Any) -> Array:
    """For ranks within cells, return the value, the two counts, and the cell's size.

    Cells that went to other buckets give zeros.
    """
    held, values = np.sort(bucket["cell"].to_numpy()), np.sort(bucket["value"].to_numpy())
    start = held.searchsorted(cells)
    size = held.searchsorted(cells, "right") - start
    here, found = ranks <= size, np.zeros((4, len(cells)))
    value = values[(start + ranks - 1)[here]]
    counts = values.searchsorted(value), values.searchsorted(value, "right")
    found[:, here] = [value, *(np.array(counts) - start[here]), size[here]]
    return found

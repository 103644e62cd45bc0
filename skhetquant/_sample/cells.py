"""Cut the rows into cells: one for each column, slice and variant that has any."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._input.labels import Labels
from .._input.rows import Rows
from .._sorting import stable_order
from .._types import Array
from .segments import Segments


@dataclass(frozen=True)
class Cells:
    """The cells' rows, laid end to end. Each cell is a segment, and keeps its rows' order."""

    segments: Segments
    values: Array
    codes: Array  # Into the levels of ``labels``.
    weights: Array | None
    counts: Array | None
    labels: Labels

    def blocks(self, size: int) -> Iterator["Cells"]:
        """Yield runs of whole cells with about ``size`` rows, so as to stay in the cache."""
        segments = self.segments
        edges = np.flatnonzero(np.diff(segments.starts // size, prepend=-1, append=-1))
        for first, last in pairwise(edges):
            rows = slice(segments.starts[first], segments.ends[last - 1])
            yield Cells(
                Segments(segments.lengths[first:last]),
                self.values[rows],
                self.codes[rows],
                None if self.weights is None else self.weights[rows],
                None if self.counts is None else self.counts[rows],
                self.labels,
            )


def cut_into_cells(rows: Rows) -> Cells:
    """Lay out the cells in the order of ``rows.cell_lengths``, without their missing values."""
    order = None
    if rows.n_parts > 1:
        narrow = rows.part_codes.astype(np.min_scalar_type(rows.n_parts))
        (order,) = stable_order(narrow[None], rows.n_parts)

    def by_column(array: Array) -> Array:
        ordered = array if order is None else array.take(order, axis=0)
        return np.broadcast_to(ordered.reshape(len(ordered), -1), rows.values.shape).T

    values = by_column(rows.values)
    present = ~np.isnan(values) if rows.ragged else None

    def flat(columns: Array) -> Array:
        return columns.ravel() if present is None else columns[present]

    codes = rows.labels.codes.astype(np.min_scalar_type(rows.labels.n_codes))
    return Cells(
        Segments(rows.cell_lengths[rows.cell_lengths > 0]),
        flat(values),
        flat(by_column(codes)),
        None if rows.weights is None else flat(by_column(rows.weights)),
        None if rows.counts is None else flat(by_column(rows.counts)),
        rows.labels,
    )

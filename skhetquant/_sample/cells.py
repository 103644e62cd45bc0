"""Cut the rows into cells: one for each column, slice and variant that has any."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._input.columns.labels import Labels
from .._input.rows.rows import Rows
from .._sorting import stable_order
from .._types import Array
from .segments import Segments


@dataclass(frozen=True)
class Cells:
    """The cells' rows, laid end to end. Each cell is a segment, and keeps its rows' order."""

    segments: Segments
    values: Array
    codes: Array  # Into the levels of ``labels``.
    labels: Labels
    # These are as in ``Rows``.
    weights: Array | None = None
    counts: Array | None = None
    unstratified: Array | None = None
    stratum_sizes: Array | None = None

    def blocks(self, size: int) -> Iterator["Cells"]:
        """Yield runs of whole cells with about ``size`` rows, so as to stay in the cache."""
        segments = self.segments
        for block in segments.blocks(size):
            rows = slice(segments.starts[block][0], segments.ends[block][-1])
            own = {name: e[rows] for name, e in vars(self).items() if isinstance(e, np.ndarray)}
            yield Cells(Segments(segments.lengths[block]), labels=self.labels, **own)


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
        rows.labels,
        **{name: flat(by_column(entries)) for name, entries in rows.design_arrays().items()},
    )

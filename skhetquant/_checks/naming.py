"""How a warning about limits names the cells, sampled groups and points that it is about."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._design.cells import Cells
from .._inference.grid import Grid
from .._types import Array, Namer
from .._wording import FEW, NAMED, first_few, probability


class Naming(NamedTuple):
    """How a warning names a sample's cells, its sampled groups and its points."""

    cell: Namer = None
    group_label: Callable[[int], Any] = int  # Of an entry of the sample's ``units``.
    cells: Cells | None = None  # Those of a table.
    point: str | None = "tau"

    def at(self, points: Array, cells: Array) -> str:
        """Return the start of a sentence, such as "At tau=0.99 in slice 'a',"."""
        cells = np.unique(cells)
        points = np.unique(points)
        names = ""
        if self.cell is not None:
            names = first_few(list(map(self.cell, cells[:NAMED].tolist())), len(cells))
        if self.point is None:
            return f"In {names or 'the sample'},"
        listed = first_few(list(map(probability, points[:FEW])), len(points))
        return f"At {self.point}={listed}" + (f" in {names}," if names else ",")


def name_grid(grid: Grid) -> Naming:
    """Return how a warning names the cells, the sampled groups and the points of a table."""
    cells = grid.cells
    return Naming(
        lambda i: cells.rows.name_cell(cells.numbers[i]),
        cells.group_label,
        cells,
        grid.statistic.point,
    )

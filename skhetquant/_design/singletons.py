"""Name the strata of one unit: fixed groups of one row, or strata of one sampled group."""

import numpy as np

from .._arrays import count_codes
from .._types import Array
from .._warnings.findings import Singletons
from .._wording import FEW
from .cells import Cells


def describe_singletons(cells: Cells, in_each_cell: Array) -> Singletons:
    """Count those of the column that has the most.

    Name its first few, or if it has several cells, the first in each of the first few.
    """
    in_each_column = np.bincount(cells.column, in_each_cell)
    column = in_each_column.argmax()
    having = np.flatnonzero((cells.column == column) & (in_each_cell > 0))
    if cells.rows.is_cut:
        stratum = "stratum" if cells.nested else "group"
        names = [cells.name(number, with_column=False) for number in cells.numbers[having[:FEW]]]
        examples = [
            f"{stratum} {_first_few(cells, i)[0]} in {name}"
            for i, name in zip(having.tolist(), names, strict=False)
        ]
    else:
        examples = _first_few(cells, having[0])
    return Singletons(int(in_each_column[column]), examples)


def _first_few(cells: Cells, index: int) -> list[str]:
    cell = cells.span(slice(index, index + 1))
    if cell.population is not None and cell.population.any():
        lone = np.unique(cell.strata[cell.population == 1])
    elif cell.sampled:
        _, first_of_each_group = np.unique(cell.groups, return_index=True)
        lone = np.flatnonzero(np.bincount(cell.strata[first_of_each_group]) == 1)
    else:
        lone = np.flatnonzero(count_codes(cell.strata, 0, cell.counts) == 1)
    return [cells.stratum_labels.text(code) for code in lone[:FEW]]

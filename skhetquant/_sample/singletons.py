"""Name the strata of one unit: fixed groups of one row, or strata of one sampled group."""

import numpy as np

from .._input.rows.rows import Rows
from .._types import Array
from .._wording import FEW


def singleton_names(rows: Rows, column: int, parts: Array, nested: bool) -> list[str]:
    """Name the first few in a column, or the first in each of the first few ``parts`` of it."""
    rows = rows.column(column)
    if rows.stratum_sizes is not None:
        rows = rows.select(rows.stratum_sizes == 1)
    if not rows.is_cut:
        return _first_few(rows, nested)
    return [
        f"{_first_few(rows.select(rows.part_codes == part), nested)[0]} in {rows.part_text(part)}"
        for part in parts[:FEW]
    ]


def _first_few(rows: Rows, nested: bool) -> list[str]:
    labels, sizes = rows.strata(nested), rows.group_sizes
    if nested:
        sizes = np.bincount(rows.labels.strata, sizes > 0)
    return [labels.text(code) for code in np.flatnonzero(sizes == 1)[:FEW]]

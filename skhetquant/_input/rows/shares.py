"""Read which shares are asked for: of the rows at or below x, or of those that are true."""

from dataclasses import replace

import numpy as np

from ..._types import Array, Data
from ..columns.values import read_points
from .rows import Rows


def ask_shares(rows: Rows, x: Data) -> tuple[Rows, Array]:
    """Return rows and points whose shares at or below are those asked for."""
    if x is not None:
        return rows, read_points(x, "x").ravel()
    values = rows.values
    if (others := values[(values != 0) & (values != 1) & ~np.isnan(values)]).size:
        remedy = (
            "Pass x for the proportion of rows at or below it, or pass a condition such as "
            "X <= limit."
        )
        if ((others > 0) & (others < 1)).all():
            remedy = (
                "If those are success rates, pass a row for each attempt, or a true and a false "
                "row with their counts. If they are measurements, pass x for the proportion of "
                "rows at or below x."
            )
        raise ValueError(
            f"Without x, X must hold booleans or 0 and 1, but it has {others[0]:g}. {remedy}"
        )
    return replace(rows, values=1 - values, of_true=True), np.zeros(1)

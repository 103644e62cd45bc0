"""Pair the columns of a comparison row by row."""

from dataclasses import replace

import numpy as np

from ..options import Options
from .rows import Rows


def pair_columns(rows: Rows, n_paired: int, options: Options) -> Rows:
    """Cut the columns into runs to compare. A value omitted from one run goes from them all."""
    if n_paired < 2:
        raise ValueError(
            "X has one column, so there is nothing to rank. Pass each row's arm or release as "
            "variants, or pass a frame, a 2-D array or a dict with a column for each model."
        )
    by_run = rows.values.reshape(len(rows.values), n_paired, rows.n_columns // n_paired)
    rows = replace(rows, n_paired=n_paired, with_missing=(rows,))
    missing = np.isnan(by_run)
    if missing.any() and (missing.any(axis=1).all(axis=0) & ~missing.all(axis=0).any(axis=0)).any():
        remedy = "stack the values into one column and pass each row's sample as variants"
        raise ValueError(
            "The columns are paired row by row, but no row has a value in all of them, as after a "
            "pivot. For independent samples, "
            f"{'pass paired=False' if rows.two_samples else remedy}."
        )
    if options.nan_policy != "omit":
        return rows
    values = np.where(np.tile(missing.any(axis=1), n_paired), np.nan, rows.values)
    return replace(rows, values=values)

"""Pair the columns of a comparison row by row."""

from dataclasses import replace

import numpy as np

from ..._types import Array
from ..._warnings.findings import Finding, SortedColumns
from ..options import Options
from .omissions import count_by_paired_column
from .rows import Rows

# With fewer distinct values, closely correlated columns often fall in one order by chance.
_FEWEST_DISTINCT = 20


def pair_columns(rows: Rows, n_paired: int, options: Options) -> Rows:
    """Cut the columns into runs to compare. A value omitted from one run goes from them all."""
    if n_paired < 2:
        raise ValueError(
            "X has one column, so there is nothing to rank. Pass each row's arm or release as "
            "variants, or pass a frame, a 2-D array or a dict with a column for each model."
        )
    by_run = rows.values.reshape(len(rows.values), n_paired, rows.n_columns // n_paired)
    rows = replace(rows, n_paired=n_paired, findings=(*rows.findings, *_sorted_columns(by_run)))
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
    omissions = count_by_paired_column(rows, missing, options.sampled)
    return replace(rows, values=values, omissions=omissions)


def _sorted_columns(by_run: Array) -> list[Finding]:
    """Find paired columns that all rise or all fall. They were probably sorted separately."""
    for columns in by_run.T:  # Those of one metric.
        for comes_before in np.less, np.greater:
            if _are_sorted(columns, comes_before):
                return [SortedColumns()]
    return []


def _are_sorted(columns: Array, comes_before: np.ufunc) -> bool:
    n_varied = 0
    for column in columns:
        values = column[~np.isnan(column)]
        if comes_before(values[1:], values[:-1]).any():
            return False
        n_distinct = 1 + int(np.count_nonzero(values[1:] != values[:-1]))
        n_varied += n_distinct >= _FEWEST_DISTINCT
    return n_varied >= 2  # Any table may be sorted by one of its columns.

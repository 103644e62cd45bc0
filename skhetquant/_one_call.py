"""Intervals in one call, with nothing stored."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ._inference.intervals import find_interval, shaped
from ._inference.warning_log import WarningLog
from ._input.containers import is_dask
from ._input.options import Options, check_probabilities, read_level
from ._input.rows import read_rows
from ._rules.estimate import estimate_quantiles
from ._sample.counted import CountedSample, Focus
from ._sample.grouping import report_singletons
from ._sample.ordered import OrderedSample, sort_rows
from ._sample.selected import SelectedSample
from ._types import Array, Data

# With fewer rows or more tau, sorting is as quick as selection.
_FEWEST_ROWS, _MOST_TAUS = 2**14, 8


def quantile_interval(
    X: Data,
    groups: Data,
    tau: ArrayLike = 0.5,
    *,
    sample_weight: Data = None,
    confidence_level: float = 0.95,
    alternative: str = "two-sided",
    method: str = "auto",
    group_effects: str = "fixed",
    singletons: str = "warn",
    nan_policy: str = "raise",
) -> Array:
    """Return exactly what ``GroupedQuantileCI().fit(X, groups).predict_interval(tau)`` would.

    For a few ``tau`` on many rows it selects instead of sorting, which is several times faster.

    Parameters
    ----------
    X, groups : array-like, or Dask arrays, Series or frames
        Dask input must be partitioned alike, and is read at most five times for a column,
        however many ``tau`` there are. It takes neither ``sample_weight`` nor
        ``group_effects="random"``.
    tau, sample_weight, confidence_level, alternative, method, group_effects, singletons, nan_policy
        As for :class:`GroupedQuantileCI` and its methods.

    Returns
    -------
    interval : ndarray of shape np.shape(tau) + (2,)
        With several columns, a column axis comes before the last.

    Examples
    --------
    >>> from skhetquant import quantile_interval
    >>> quantile_interval(range(1, 13), list("aaaaabbbbbab"), 0.5)
    array([ 3., 10.])
    """
    options = Options(confidence_level, method, group_effects, singletons, nan_policy)
    taus, level = check_probabilities(tau), read_level(confidence_level, alternative)
    log, intervals, n_columns, most_singletons = WarningLog(), [], 0, 0
    focus = Focus(taus.ravel(), level.tail, method)
    for sample in _samples(X, groups, sample_weight, options, focus):
        intervals.append(find_interval(estimate_quantiles(sample, taus), method, level, log))
        n_columns += len(sample.n)
        most_singletons = max(most_singletons, int(np.max(sample.singletons)))
    report_singletons(most_singletons, options)
    log.give()
    return shaped(np.concatenate(intervals), n_columns, taus.shape)


def _samples(
    X: Data, groups: Data, sample_weight: Data, options: Options, focus: Focus
) -> Iterable[CountedSample | OrderedSample]:
    if is_dask(X) or is_dask(groups):
        try:
            from ._dask.sample import read_dask
        except ImportError as error:
            raise ImportError(
                f"Dask input needs Dask's array and dataframe parts ({error}). Install them with "
                '`pip install "dask[array,dataframe]"`.'
            ) from error
        return read_dask(X, groups, sample_weight, options, focus)
    rows = read_rows(X, groups, sample_weight, options.nan_policy)
    options.check_weighted(rows.weights is not None)
    n, n_columns = rows.values.shape
    if (
        rows.weights is not None
        or options.random
        or n < _FEWEST_ROWS
        or focus.taus.size > _MOST_TAUS
    ):
        return [sort_rows(rows, options.random)]
    columns = map(rows.column, range(n_columns))
    return (SelectedSample(column.values[:, 0], column.labels, focus) for column in columns)

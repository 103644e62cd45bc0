"""Intervals in one call, with nothing stored."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ._input.containers import is_dask
from ._input.options import Options, check_probabilities, read_level
from ._input.rows import read_rows
from ._intervals import Cautions, find_interval, shaped
from ._sample.counted import CountedSample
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
    cautions, intervals, most_singletons = Cautions(), [], 0
    for sample in _samples(X, groups, sample_weight, options, taus.size):
        cut = sample.cut(taus.ravel())
        intervals.append(find_interval(sample, cut, method, level, cautions))
        most_singletons = max(most_singletons, int(np.max(sample.singletons)))
    report_singletons(most_singletons, options)
    cautions.give()
    return shaped(np.concatenate(intervals), taus.shape)


def _samples(
    X: Data, groups: Data, sample_weight: Data, options: Options, n_taus: int
) -> Iterable[CountedSample | OrderedSample]:
    if is_dask(X) or is_dask(groups):
        try:
            from ._dask.sample import read_dask
        except ImportError as error:
            raise ImportError(
                f"Dask input needs Dask's array and dataframe parts ({error}). Install them with "
                '`pip install "dask[array,dataframe]"`.'
            ) from error
        return read_dask(X, groups, sample_weight, options)
    rows = read_rows(X, groups, sample_weight, options.nan_policy)
    options.check_weighted(rows.weights is not None)
    n, n_columns = rows.values.shape
    if rows.weights is not None or options.random or n < _FEWEST_ROWS or n_taus > _MOST_TAUS:
        return [sort_rows(rows, options.random)]
    columns = map(rows.column, range(n_columns))
    return (SelectedSample(column.values[:, 0], column.labels) for column in columns)

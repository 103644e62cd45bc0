"""Intervals in one call, with nothing stored."""

from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._inference.intervals import find_interval, shaped
from ._inference.warning_log import WarningLog
from ._input.containers import is_dask
from ._input.options import Level, Options, check_probabilities, read_level
from ._input.rows import column_namer, read_rows
from ._rules.choice import Rule
from ._rules.estimate import estimate_quantiles
from ._sample.counted import CountedSample, Focus
from ._sample.grouping import report_singletons
from ._sample.selected import SelectedSample
from ._sample.sort import sort_checked
from ._types import Array, Data

# With fewer rows or more tau, sorting is as quick as selection.
_FEWEST_ROWS, _MOST_TAUS = 2**14, 8


def quantile_interval(
    X: Data,
    groups: Data = None,
    tau: ArrayLike = 0.5,
    *,
    sample_weight: Data = None,
    confidence_level: float = 0.95,
    alternative: str = "two-sided",
    method: str = "auto",
    group_effects: str = "fixed",
    singletons: str = "warn",
    nan_policy: str = "raise",
    group_weight: Any = None,
) -> Array:
    """Return exactly what ``GroupedQuantileCI().fit(X, groups).predict_interval(tau)`` would.

    For a few ``tau`` on many rows it selects instead of sorting, which is several times faster.

    Parameters
    ----------
    X, groups : array-like, or Dask arrays, Series or frames
        Dask input must be partitioned alike, and is read at most five times for a column,
        however many ``tau`` there are. It takes no ``sample_weight``, ``group_weight`` or
        ``group_effects="random"``. Only ``method="iid"`` can do without ``groups``.
    tau, sample_weight, confidence_level, alternative
        As for the methods of :class:`GroupedQuantileCI`.
    method, group_effects, singletons, nan_policy, group_weight
        As for :class:`GroupedQuantileCI`.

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
    options = Options(confidence_level, method, group_effects, singletons, nan_policy, group_weight)
    taus, level = check_probabilities(tau), read_level(confidence_level, alternative)
    groups = options.labels_or_one_group(groups)
    focus = Focus(taus.ravel(), level.tail, Rule(method, level.two_sided))
    if is_dask(X) or is_dask(groups):
        samples, name = _import_dask().read_dask(X, groups, sample_weight, options, focus)
    else:
        rows = read_rows(X, groups, sample_weight, options)
        n, n_columns = rows.values.shape
        name = column_namer(rows.columns, n_columns)
        if rows.weights is not None or options.random or n < _FEWEST_ROWS or taus.size > _MOST_TAUS:
            log = WarningLog(name)
            estimate = estimate_quantiles(sort_checked(rows, options), taus)
            interval = find_interval(estimate, method, level, log)
            log.give()
            return shaped(interval, n_columns, taus.shape)
        samples = (SelectedSample(rows.column(i), focus) for i in range(n_columns))
    return _column_by_column(samples, name, taus, options, level)


def _column_by_column(
    samples: Iterable[CountedSample],
    name: Callable[[int], str] | None,
    taus: Array,
    options: Options,
    level: Level,
) -> Array:
    log, intervals, worst = WarningLog(), [], None
    for i, sample in enumerate(samples):
        log.name = None if name is None else {0: name(i)}.__getitem__
        intervals.append(
            find_interval(estimate_quantiles(sample, taus), options.method, level, log)
        )
        if worst is None or sample.singletons > worst.singletons:
            worst = sample
    if worst is not None:
        report_singletons(worst.singletons, worst.singleton_names, options)
    log.give()
    return shaped(np.concatenate(intervals), len(intervals), taus.shape)


def _import_dask() -> ModuleType:
    try:
        from ._dask import sample
    except ImportError as error:
        raise ImportError(
            f"Dask input needs Dask's array and dataframe parts ({error}). Install them with "
            '`pip install "dask[array,dataframe]"`.'
        ) from error
    return sample

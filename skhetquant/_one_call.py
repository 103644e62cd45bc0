"""Intervals in one call, with nothing stored."""

from __future__ import annotations

from collections.abc import Iterable
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from ._inference.analysis import Analysis
from ._inference.diagnosis import Naming
from ._inference.intervals import shaped
from ._input.containers.refusals import AGGREGATE, is_dask
from ._input.options import Options, check_probabilities
from ._input.rows.reading import Names, read_rows
from ._input.rows.rows import Rows, column_namer
from ._input.rows.usable import usable_rows
from ._rules.estimate import estimate_quantiles
from ._sample.selected.sample import SelectedSample
from ._sample.unsorted import Focus, UnsortedSample
from ._types import (
    Alternative,
    Array,
    Data,
    GroupEffects,
    GroupWeight,
    Method,
    NanPolicy,
    SingletonPolicy,
)
from ._warnings.findings import Namer, Singletons

# Selection avoids sorting a large sample. With fewer rows or more tau, sorting is as quick.
_FEWEST_ROWS, _MOST_TAUS = 2**14, 8


def quantile_interval(
    X: Data,
    groups: Data = None,
    tau: ArrayLike = 0.5,
    *,
    sample_weight: Data = None,
    counts: Data = None,
    confidence_level: float = 0.95,
    alternative: Alternative = "two-sided",
    method: Method = "auto",
    group_effects: GroupEffects = "fixed",
    singletons: SingletonPolicy = "warn",
    nan_policy: NanPolicy = "raise",
    group_weight: GroupWeight = None,
) -> Array:
    """Return exactly what ``GroupedQuantileCI().fit(X, groups).predict_interval(tau)`` would.

    For a few ``tau`` on many rows it selects instead of sorting, which is several times faster.

    Parameters
    ----------
    X, groups : array-like, or Dask arrays, Series or frames
        Dask input must be partitioned alike, and is read at most five times for a column,
        however many ``tau`` there are. It takes no weights, counts or sampled groups.
        Without ``groups`` the rows are one group. After a shuffle, persist the whole frame:
        columns that are persisted one by one no longer line up, and nothing can detect that.
    tau, sample_weight, counts, confidence_level, alternative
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
    taus = check_probabilities(tau)
    with Analysis(options, alternative) as analysis:
        focus = Focus(taus.ravel(), analysis.level.tail, every_variance=method == "asymptotic")
        if is_dask(X) or is_dask(groups):
            _refuse_beside_dask(sample_weight, counts, options)
            samples, name, findings = _import_dask().read_dask(X, groups, nan_policy, focus)
            analysis.note(findings)
            return _column_by_column(analysis, samples, name, taus)

        names = Names(call="quantile_interval")
        rows = read_rows(X, groups, sample_weight=sample_weight, counts=counts, names=names)
        rows = usable_rows(rows, options)
        name = column_namer(rows.origin.names, rows.n_columns)
        if _suits_selection(rows, options, taus):
            analysis.note(rows.findings)
            samples = (SelectedSample(rows.column(i), focus) for i in range(rows.n_columns))
            return _column_by_column(analysis, samples, name, taus)

        estimate = estimate_quantiles(analysis.sort(analysis.settle(rows)), taus)
        interval = analysis.interval(estimate, Naming(name, rows.labels.label))
        return shaped(interval, rows.n_columns, taus.shape)


def _refuse_beside_dask(sample_weight: Data, counts: Data, options: Options) -> None:
    unsupported = {
        "sample_weight": sample_weight is not None,
        "counts": counts is not None,
        "group_weight": options.group_weight is not None,
        f'group_effects="{options.group_effects}"': options.sampled,
    }
    for name, given in unsupported.items():
        if given:
            raise ValueError(
                f"{name} is not supported with Dask input. Call .compute() first if the data fits "
                f"in memory, as a table of counts usually does. Otherwise make one. {AGGREGATE}"
            )


def _suits_selection(rows: Rows, options: Options, taus: Array) -> bool:
    weighted = rows.weights is not None or rows.named_mix is not None
    plain = not options.sampled and not weighted and rows.counts is None
    return plain and len(rows.values) >= _FEWEST_ROWS and taus.size <= _MOST_TAUS


def _column_by_column(
    analysis: Analysis, samples: Iterable[UnsortedSample], name: Namer, taus: Array
) -> Array:
    intervals = []
    for column, sample in enumerate(samples):
        estimate = estimate_quantiles(sample, taus)
        intervals.append(analysis.interval(estimate, Naming(_only(name, column))))
        if sample.singletons and analysis.minds_singletons:
            analysis.note([Singletons(sample.singletons, sample.singleton_names())])
    return shaped(np.concatenate(intervals), len(intervals), taus.shape)


def _only(name: Namer, column: int) -> Namer:
    """Name a sample that holds just one of the columns."""
    return None if name is None else lambda _: name(column)


def _import_dask() -> ModuleType:
    try:
        from ._sample.partitioned import sample
    except ImportError as error:
        raise ImportError(
            f"Dask input needs Dask's array and dataframe extras ({error}). Install them with "
            '`pip install "dask[array,dataframe]"`.'
        ) from error
    return sample

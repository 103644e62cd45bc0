"""Intervals in one call, with nothing stored."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import join
from ._checks.design import (
    check_design,
    check_input,
    check_merged_values,
    minds_singletons,
    singleton_message,
)
from ._checks.limits import check_limits
from ._checks.naming import Naming
from ._checks.omissions import check_omitted_strata
from ._design.post_stratification import weighted_cells
from ._inference.intervals import Intervals, find_intervals, fit_sample, shaped
from ._inference.statistics import Quantiles
from ._input.opening import AGGREGATE, is_dask
from ._input.options import Level, Options, check_probabilities, read_level
from ._input.rows import Names, Rows, column_namer, read_rows, usable_rows
from ._rules.choice import Rule
from ._rules.estimate import Estimate, Tally, estimate_quantiles, plain_sizes
from ._sample.selected import SelectedSample
from ._sample.unsorted import Query, UnsortedSample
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
from ._wording import warn
from .exceptions import SingletonWarning

# Selection avoids sorting a large sample. With fewer rows or more tau, sorting is as quick.
_FEWEST_ROWS = 2**14
_MOST_TAUS = 8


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
    """Compute confidence intervals for quantiles (percentiles) in one call.

    The result equals that of ``GroupedQuantileCI().fit(X, groups).predict_interval(tau)``. For up
    to 8 quantiles of many rows it is faster, because it does not sort them.

    ``X`` and ``groups`` may also be Dask arrays, Series or frames that are partitioned alike. Each
    column is then read at most five times, and weights, counts and clusters are not supported.
    After a shuffle, persist the whole frame: columns that are persisted one by one no longer line
    up, and that cannot be detected. Nor is Dask input checked for omitted rows that change the
    proportions of the strata.

    Parameters
    ----------
    X : array-like of shape (n,) or (n, n_features)
        The measured values. Each column is analysed by itself. Infinite values, such as time-outs,
        are valid data, and durations are read as seconds.
    groups : array-like of shape (n,) or (n, n_label_columns), optional
        The group of each row: its stratum by default, or its cluster with
        ``group_effects="random"``. With several columns, each combination is a group. Without
        labels, all the rows are one group.
    tau : float or array-like, default=0.5
        The quantiles to estimate, strictly between 0 and 1. For example, 0.95 is the 95th
        percentile.
    sample_weight : array-like of shape (n,), optional
        Sampling (probability) weights. Only their ratios matter, so a row of weight 1,000 is still
        one observation. A weight of 0 removes the row.
    counts : array-like of shape (n,), optional
        Frequency weights: how many observations each row stands for, as in a histogram. They must
        be whole numbers with a total of at most 10**12, and 0 removes the row. ``sample_weight`` is
        then the weight of each observation.
    confidence_level : float, default=0.95
        The confidence level, strictly between 0 and 1.
    alternative : {"two-sided", "less", "greater"}, default="two-sided"
        Which limits to compute. ``"less"`` gives an upper bound, and ``"greater"`` gives a lower
        bound.
    method : {"auto", "beta", "asymptotic", "iid"}, default="auto"
        How the limits are chosen. ``"auto"`` uses the normal approximation where it is reliable,
        and binomial limits elsewhere. ``"beta"`` always uses binomial limits, and is the most
        conservative. ``"asymptotic"`` always uses the normal approximation (Woodruff's interval),
        which undercovers in tails and small samples. ``"iid"`` is the classical exact interval,
        which ignores the groups and takes no weights.
    group_effects : {"fixed", "random", "nested"}, default="fixed"
        How the groups were chosen. ``"fixed"`` treats them as strata, so the result is about these
        groups in these proportions. ``"random"`` treats them as clusters sampled from a population,
        such as users or days. ``"nested"`` is for clusters within strata: the last label column is
        the cluster, and the others are the stratum.
    singletons : {"warn", "pool", "raise"}, default="warn"
        What to do with fixed groups of one row, or strata of one cluster, from which no variance
        can be estimated. ``"warn"`` and ``"pool"`` pool them, which is conservative, with or
        without a warning. ``"raise"`` refuses them.
    nan_policy : {"raise", "omit"}, default="raise"
        Whether missing values and labels are an error, or are left out column by column.
    group_weight : "balanced", mapping or pandas Series, optional
        Post-stratification: each label's share of the target population, of which only the ratios
        matter. A group's rows divide its share in proportion to ``sample_weight``, and a share of 0
        leaves the group out. With several label columns, the shares may be keyed by the first
        alone. ``"balanced"`` gives every group the same share, and with ``"nested"`` that is every
        cluster. To balance the strata instead, give each the same share, as in
        ``dict.fromkeys(df.category, 1)``. By default the groups keep their observed proportions.

    Returns
    -------
    interval : ndarray of shape np.shape(tau) + (2,)
        The lower and upper limits, which belong to the interval. A limit that lies beyond the data
        is infinite. With several columns, an axis for them comes before the last.

    Warns
    -----
    UnboundedLimitWarning
        If there are too few rows or clusters for the data to determine a limit.
    SingletonWarning
        If some fixed groups have one row, or some strata have one cluster.
    AsymptoticWarning
        If ``method="asymptotic"`` is used on too little data.
    DesignWarning
        If the labels seem not to fit ``group_effects``, omitted rows change the proportions of the
        strata, or ``group_weight`` biases the estimate.

    See Also
    --------
    GroupedQuantileCI : Fit once, and then ask for intervals, bands and tests.
    quantiles_by : Quantiles for each slice of the data.
    scipy.stats.quantile_test : The classical interval and test for i.i.d. rows.

    Examples
    --------
    >>> from skhetquant import quantile_interval
    >>> quantile_interval(range(1, 13), list("aaaaabbbbbab"), 0.5)
    array([ 3., 10.])
    """
    options = Options(
        confidence_level=confidence_level,
        method=method,
        group_effects=group_effects,
        singletons=singletons,
        nan_policy=nan_policy,
        group_weight=group_weight,
    )
    taus = check_probabilities(tau)
    level = read_level(confidence_level, alternative)
    query = Query(taus.ravel(), level.tail, every_variance=method == "asymptotic")
    if is_dask(X) or is_dask(groups):
        _refuse_beside_dask(sample_weight, counts, options)
        samples, name, merged = _import_dask().read_dask(X, groups, nan_policy, query)
        intervals, message = _column_by_column(
            samples, taus, options, level, omitted=nan_policy == "omit"
        )
        check_merged_values(merged)
        if message:
            warn(message, SingletonWarning)
        naming = Naming(name)
    else:
        names = Names(call="quantile_interval", point="tau={}", takes_counts=True)
        rows = read_rows(X, groups, sample_weight=sample_weight, counts=counts, names=names)
        intervals, naming = _in_memory(usable_rows(rows, options), query, options, level)
    check_limits([intervals], options, naming)
    return shaped(intervals.limits, len(intervals.estimate.sample.n), taus.shape)


def _in_memory(
    rows: Rows, query: Query, options: Options, level: Level
) -> tuple[Intervals, Naming]:
    """Compute the intervals of rows in memory, by selection if that is quicker than sorting."""
    name = column_namer(rows.origin.names, rows.n_columns)
    taus = query.taus
    weighted = rows.weights is not None or rows.named_mix is not None
    plain = not options.sampled and not weighted and rows.counts is None
    if plain and len(rows.values) >= _FEWEST_ROWS and taus.size <= _MOST_TAUS:
        samples = (SelectedSample(rows.column(i), query) for i in range(rows.n_columns))
        intervals, singletons = _column_by_column(
            samples, taus, options, level, omitted=rows.n_omitted > 0
        )
        check_input(rows)
        check_omitted_strata(rows, options, Quantiles(taus))
        if singletons:
            warn(singletons, SingletonWarning)
        return intervals, Naming(name)
    cells = weighted_cells(rows, options.group_effects)
    sample = fit_sample(cells, options)
    rule = Rule(options.method, two_sided=level.two_sided)
    intervals = find_intervals(estimate_quantiles(sample, taus), rule, level)
    check_design([(cells, sample)], options, Quantiles(taus))
    return intervals, Naming(name, cells.group_label)


def _column_by_column(
    samples: Iterable[UnsortedSample], taus: Array, options: Options, level: Level, *, omitted: bool
) -> tuple[Intervals, str | None]:
    """Compute the intervals of one unsorted sample after another, and join them.

    Also return the warning about singletons, or None if none is due. ``omitted`` says whether any
    rows may have been left out.
    """
    found = []
    n = []
    most = 0
    singletons = None
    for column, sample in enumerate(samples):
        estimate = estimate_quantiles(sample, taus)
        intervals = find_intervals(estimate, Rule(options.method, two_sided=level.two_sided), level)
        found.append(_without_rows(intervals, np.array([sample.n_rows]), estimate.cell + column))
        n.append(sample.n_rows)
        if sample.singletons > most and minds_singletons(options):
            most = sample.singletons
            singletons = singleton_message(most, sample.singleton_names(), options, omitted=omitted)
    joined = join(found, Estimate, Tally)
    return _without_rows(joined, np.array(n), joined.estimate.cell), singletons


def _without_rows(intervals: Intervals, n: Array, cell: Array) -> Intervals:
    """Replace the intervals' sample by its sizes alone, so that its rows can be freed."""
    estimate = replace(intervals.estimate, sample=plain_sizes(n), cell=cell)
    return replace(intervals, estimate=estimate)


def _refuse_beside_dask(sample_weight: Data, counts: Data, options: Options) -> None:
    """Refuse the arguments that Dask input does not support."""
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


def _import_dask() -> ModuleType:
    try:
        from ._sample import partitioned
    except ImportError as error:
        raise ImportError(
            f"Dask input needs Dask's array and dataframe extras ({error}). Install them with "
            '`pip install "dask[array,dataframe]"`.'
        ) from error
    return partitioned

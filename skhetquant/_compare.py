"""Intervals for the difference between two quantiles."""

from __future__ import annotations

from dataclasses import dataclass

from numpy.typing import ArrayLike

from ._checks.confounding import check_comparison
from ._checks.limits import check_limits
from ._checks.naming import name_grid
from ._inference.comparison import Comparison, refuse_no_ratio
from ._inference.grid import table_cells
from ._inference.intervals import refuse_one_group, shaped
from ._inference.statistics import Quantiles
from ._input.options import ComparisonOptions, check_flag, check_probabilities, read_level
from ._input.variants import read_two_samples
from ._presentation.text import result_text
from ._types import (
    Alternative,
    ComparisonWeight,
    Data,
    FloatOrArray,
    GroupEffects,
    Method,
    NanPolicy,
    SingletonPolicy,
)


@dataclass(frozen=True, repr=False)
class QuantileComparison:
    """The difference between two quantiles, with its confidence limits.

    Each field has the shape of ``tau``, with a last axis for the columns if there are several.

    Parameters
    ----------
    difference : float or ndarray
        The quantile of a minus that of b, or a / b - 1 with ``relative=True``. It is NaN only if
        both quantiles are infinite.
    low : float or ndarray
        The lower confidence limit, which may be infinite but is never NaN.
    high : float or ndarray
        The upper confidence limit, likewise.

    See Also
    --------
    compare_quantiles : The difference between the quantiles of two samples.
    """

    difference: FloatOrArray
    low: FloatOrArray
    high: FloatOrArray

    def __repr__(self) -> str:
        return result_text(self)


def compare_quantiles(
    X_a: Data,
    X_b: Data,
    groups: Data = None,
    tau: ArrayLike = 0.5,
    *,
    groups_b: Data = None,
    paired: bool = False,
    relative: bool = False,
    sample_weight: Data = None,
    sample_weight_b: Data = None,
    confidence_level: float = 0.95,
    alternative: Alternative = "two-sided",
    method: Method = "auto",
    group_effects: GroupEffects = "fixed",
    singletons: SingletonPolicy = "warn",
    nan_policy: NanPolicy = "raise",
    group_weight: ComparisonWeight = None,
) -> QuantileComparison:
    """Compute a confidence interval for the quantile of ``X_a`` minus that of ``X_b``.

    The intervals of the two samples are combined by the method of variance estimates recovery
    (MOVER), and widened where the data has ties or a gap. Samples that are not paired are taken to
    be independent.

    **If the same users or days are in both samples, use** ``rank_quantiles`` **with** ``variants``.
    It takes a cluster's label in both samples for one cluster, and allows for the correlation,
    which usually narrows the interval. This function takes it for two independent clusters.

    Parameters
    ----------
    X_a : array-like of shape (n,) or (n, n_features)
        The first sample. Columns are compared by position.
    X_b : array-like of shape (m,) or (m, n_features)
        The second sample.
    groups : array-like of shape (n,) or (n, n_label_columns), optional
        The group of each row of ``X_a``, and of ``X_b`` unless ``groups_b`` is given: its stratum
        by default, or its cluster with ``group_effects="random"``. Without labels, each sample is
        one group.
    tau : float or array-like, default=0.5
        The quantiles to estimate, strictly between 0 and 1. For example, 0.95 is the 95th
        percentile.
    groups_b : array-like of shape (m,) or (m, n_label_columns), optional
        The groups of ``X_b``, if it has rows of its own. Equal labels of fixed groups in the two
        samples are one stratum, so give both one type. If each sample is a population with its own
        proportions, put its name among the labels, as in ``groups=a[["arm", "route"]]``, and
        likewise in ``groups_b``.
    paired : bool, default=False
        Whether row i of both samples is the same case, such as two models' losses on one test row.
        The interval then allows for their correlation.
    relative : bool, default=False
        Whether to report the relative difference a / b - 1 instead of a - b. The estimate of b must
        then be above 0.
    sample_weight : array-like of shape (n,), optional
        Sampling (probability) weights. Only their ratios matter, so a row of weight 1,000 is still
        one observation. A weight of 0 removes the row. They are for ``X_a``, and for ``X_b`` unless
        ``sample_weight_b`` is given.
    sample_weight_b : array-like of shape (m,), optional
        The sampling weights of ``X_b``, if it has rows of its own. The two samples' weights need
        not be on one scale.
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
        Whether missing values and labels are an error, or are left out column by column. A pair is
        left out if either of its values is missing.
    group_weight : "common", "balanced", mapping or pandas Series, optional
        The proportions of the fixed groups to compare in. ``"common"`` asks for the adjusted
        difference: it keeps the strata that all the samples share, with Mantel-Haenszel weights. A
        mapping gives each label's share of a target population, and ``"balanced"`` gives every
        group the same share, and with ``"nested"`` that is every cluster. To balance the strata
        instead, give each the same share, as in ``dict.fromkeys(df.category, 1)``. Those two are
        applied to each sample separately, except that ``"balanced"`` is applied to both together if
        a small sample lacks many of the rare groups. By default the difference is adjusted if there
        are no weights and most rows lie in shared strata, and a warning says when that choice
        matters.

    Returns
    -------
    result : QuantileComparison
        The ``difference`` and its limits ``low`` and ``high``. Each has the shape of ``tau``, with
        a last axis for the columns if there are several.

    Warns
    -----
    DesignWarning
        If the data suggests another design than the call describes: for example, if the adjustment
        for the groups matters and was not confirmed, if one side has most of the missing values, or
        if paired columns are all sorted.
    UnboundedLimitWarning
        If there are too few rows or clusters for the data to determine a limit.
    SingletonWarning
        If some fixed groups have one row, or some strata have one cluster.
    AsymptoticWarning
        If ``method="asymptotic"`` is used on too little data.

    See Also
    --------
    rank_quantiles : Compare variants or paired columns by a quantile.
    rank_shares : Compare variants or paired columns by a proportion.

    Examples
    --------
    >>> from skhetquant import compare_quantiles
    >>> compare_quantiles(range(21, 33), range(1, 13), list("aaaaabbbbbab"))
    QuantileComparison(difference=20.0, low=15.0, high=25.0)
    """
    options = ComparisonOptions(
        confidence_level=confidence_level,
        method=method,
        group_effects=group_effects,
        singletons=singletons,
        nan_policy=nan_policy,
        group_weight=group_weight,
    )
    taus = check_probabilities(tau)
    check_flag(paired, "paired")
    check_flag(relative, "relative")
    level = read_level(confidence_level, alternative)
    rows = read_two_samples(
        (X_a, X_b), (groups, groups_b), (sample_weight, sample_weight_b), paired, options
    )
    cells = table_cells(rows, options)
    comparison = Comparison(cells, Quantiles(taus.ravel()), options, level)
    grid = comparison.grid
    a, b = comparison.rivals.T
    refuse_one_group(grid.sample)
    if relative:
        refuse_no_ratio(grid, b)
    pairs = comparison.pairs(a, b, relative=relative)
    sides = pairs.sides(pairs.bounded, level)
    results = pairs.differences, *pairs.limits(*sides)

    check_comparison(comparison, pairs)
    check_limits(sides, options, name_grid(grid))
    n_columns = rows.n_columns // rows.n_paired
    return QuantileComparison(*(shaped(result, n_columns, taus.shape) for result in results))

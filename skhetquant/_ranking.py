"""Rank variants, or paired columns, by a quantile, a proportion or a mean."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._checks.confounding import check_comparison
from ._checks.verdicts import check_margin, check_verdicts
from ._inference.comparison import Comparison, Ranking
from ._inference.grid import table_cells
from ._inference.means import Means
from ._inference.statistics import Proportions, Quantiles, Statistic, read_proportions
from ._input.options import (
    ComparisonOptions,
    Options,
    RankingOptions,
    check_mean_method,
    check_probabilities,
    read_level,
    read_ranking_options,
)
from ._input.rows import read_rows, usable_rows
from ._input.values import read_bounds
from ._input.variants import find_baseline, pair_columns, refuse_separate_samples
from ._presentation.caption import describe_ranking
from ._presentation.table import lay_out, layout_of
from ._summary import QuantileSummary, make_summary
from ._types import (
    ComparisonWeight,
    Data,
    GroupEffects,
    MeanMethod,
    Method,
    NanPolicy,
    SingletonPolicy,
)


def rank_quantiles(
    X: Data,
    groups: Data = None,
    tau: ArrayLike = 0.5,
    *,
    variants: Data = None,
    by: Data = None,
    baseline: Any = None,
    relative: bool = False,
    greater_is_better: bool | None = None,
    margin: Data = None,
    simultaneous: bool = False,
    pvalues: bool | Literal["uncorrected"] = False,
    sample_weight: Data = None,
    counts: Data = None,
    confidence_level: float = 0.95,
    method: Method = "auto",
    group_effects: GroupEffects = "fixed",
    singletons: SingletonPolicy = "warn",
    nan_policy: NanPolicy = "raise",
    group_weight: ComparisonWeight = None,
) -> QuantileSummary:
    """Rank variants or paired columns by a quantile, and test each against a baseline.

    Use it for an A/B test on a percentile, such as p95 latency, or to compare the tail errors of
    models.

    Parameters
    ----------
    X : array-like of shape (n,) or (n, n_features)
        The measured values. With ``variants``, each column is a metric that is ranked by itself.
        Otherwise the columns themselves are ranked, and they are paired: row i of each is the same
        case, as in the losses from ``cross_val_losses``.
    groups : array-like of shape (n,) or (n, n_label_columns), optional
        The group of each row: its stratum by default, or its cluster (a user, day or seed) with
        ``group_effects="random"``. The groups are pooled into one estimate, whereas ``by`` keeps
        slices apart. Fixed groups must not be something that the variant changes, such as a cache
        hit.
    tau : float or array-like, default=0.5
        The quantiles to estimate, strictly between 0 and 1. For example, 0.95 is the 95th
        percentile.
    variants : array-like of shape (n,) or (n, n_label_columns), optional
        The arm, release or algorithm of each row. Variants may have any sizes. They are
        independent, except through clusters that they have in common, which the interval allows
        for.
    by : array-like of shape (n,) or (n, n_label_columns), optional
        The slice of each row. Each slice is ranked by itself. One that is too small, lacks the
        baseline or has no defined difference gets the verdict ``"unclear"``. With nested groups,
        or with strata and weights, the slices are domains, as in ``quantiles_by``.
    baseline : label, column name or column position, optional
        The control that the others are compared with. By default it is the one with the best
        estimate in each comparison, and the intervals allow for that choice.
    relative : bool, default=False
        Whether to report the relative difference (lift) a / b - 1 instead of a - b. The baseline's
        estimate must then be above 0.
    greater_is_better : bool, optional
        Whether higher values are better. By default the lowest quantile comes first, and a plot
        calls no verdict better or worse. The differences and verdicts keep their signs either way.
    margin : float or duration, optional
        How much worse than the baseline a variant may be, for a test of non-inferiority. It is a
        positive number in the units of ``difference``, so a fraction for proportions or with
        ``relative=True``. It needs a named ``baseline`` and an explicit ``greater_is_better``. It
        adds the column ``within_margin`` and changes nothing else. That column is ``"yes"`` if the
        whole interval of the difference is at the margin or better, ``"no"`` if it is all worse,
        ``"baseline"`` for the baseline, and otherwise ``"unclear"``, which a gate must treat as a
        failure. With clusters, ``"auto"`` also withholds a ``"yes"`` that a kind of cluster which
        the sample may lack could undo. A false ``"yes"`` has a nominal chance of
        ``(1 - confidence_level) / 2``, and a higher one if a few whole clusters fail or if omitted
        rows are failures.
    simultaneous : bool, default=False
        Whether all the verdicts in the table hold at once, by Bonferroni's correction. By default
        only those of one slice, metric and ``tau`` do.
    pvalues : bool or "uncorrected", default=False
        Whether to add a ``pvalue`` column. It inverts the interval of the difference, with the same
        correction, so it is at most ``1 - confidence_level`` exactly when the verdict is
        ``"higher"`` or ``"lower"``. It is rounded up to two significant digits, and is at least
        1e-10. It is NaN for the baseline, and 1 if no level gives a verdict. ``"uncorrected"``
        gives each comparison's own p-value, for a correction of your choice, such as the false
        discovery rate. It needs a named ``baseline``, and changes no interval or verdict.
    sample_weight : array-like of shape (n,), optional
        Sampling (probability) weights. Only their ratios matter, so a row of weight 1,000 is still
        one observation. A weight of 0 removes the row.
    counts : array-like of shape (n,), optional
        Frequency weights: how many observations each row stands for, as in a histogram. They must
        be whole numbers with a total of at most 10**12, and 0 removes the row. ``sample_weight`` is
        then the weight of each observation.
    confidence_level : float, default=0.95
        The confidence level, strictly between 0 and 1.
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
        Whether missing values and labels are an error, or are left out column by column. With
        paired columns, a row is left out if any of its values is missing.
    group_weight : "common", "balanced", mapping or pandas Series, optional
        The proportions of the fixed groups to compare in. ``"common"`` asks for the adjusted
        difference: it keeps the strata that all the variants share, with Mantel-Haenszel weights. A
        mapping gives each label's share of a target population, and ``"balanced"`` gives every
        group the same share, and with ``"nested"`` that is every cluster. To balance the strata
        instead, give each the same share, as in ``dict.fromkeys(df.category, 1)``. Those two are
        applied to each variant separately, except that ``"balanced"`` is applied to all together if
        a small variant lacks many of the rare groups. By default the difference is adjusted if
        there are no weights and most rows lie in shared strata, and a warning says when that choice
        matters.

    Returns
    -------
    table : QuantileSummary
        The variants or columns from the best estimate to the worst, for each slice, metric and
        ``tau``. Each has its own interval, the ``difference`` from the baseline with
        ``difference_low`` and ``difference_high``, and a ``verdict`` of ``"baseline"``,
        ``"higher"``, ``"lower"`` or ``"unclear"``. The intervals of the differences are
        simultaneous (Bonferroni): over the other variants for a named baseline, and over all pairs
        otherwise. It prints as text or HTML, and has ``plot``, ``to_pandas``, ``to_polars``,
        ``to_dict`` and ``to_markdown``.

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
    rank_shares : Compare variants or paired columns by a proportion.
    rank_means : Compare variants or paired columns by their means.
    compare_quantiles : The difference between the quantiles of two samples.
    quantiles_by : Quantiles for each slice of the data.
    cross_val_losses : The out-of-fold loss of each row.

    Examples
    --------
    >>> from skhetquant import rank_quantiles
    >>> seconds, commit = [*range(21, 33), *range(1, 15)], ["old"] * 12 + ["new"] * 14
    >>> table = rank_quantiles(seconds, variants=commit, baseline="old").to_dict()
    >>> table["variant"], table["verdict"]
    (['new', 'old'], ['lower', 'baseline'])
    """
    options = ComparisonOptions(
        confidence_level=confidence_level,
        method=method,
        group_effects=group_effects,
        singletons=singletons,
        nan_policy=nan_policy,
        group_weight=group_weight,
    )
    arguments = dict(
        X=X, groups=groups, sample_weight=sample_weight, counts=counts, by=by, variants=variants
    )
    how = read_ranking_options(
        baseline=baseline,
        relative=relative,
        greater_is_better=greater_is_better,
        margin=margin,
        simultaneous=simultaneous,
        pvalues=pvalues,
        is_fraction=Quantiles.is_fraction,
    )
    return _rank(arguments, Quantiles(check_probabilities(tau).ravel()), options, how)


def rank_shares(
    X: Data,
    groups: Data = None,
    x: Data = None,
    *,
    variants: Data = None,
    by: Data = None,
    baseline: Any = None,
    relative: bool = False,
    greater_is_better: bool | None = None,
    margin: Data = None,
    simultaneous: bool = False,
    pvalues: bool | Literal["uncorrected"] = False,
    sample_weight: Data = None,
    counts: Data = None,
    confidence_level: float = 0.95,
    method: Method = "auto",
    group_effects: GroupEffects = "fixed",
    singletons: SingletonPolicy = "warn",
    nan_policy: NanPolicy = "raise",
    group_weight: ComparisonWeight = None,
) -> QuantileSummary:
    """Rank variants or paired columns by a proportion, and test each against a baseline.

    The proportion (share) is of the rows that are true, such as a conversion rate or a model's
    accuracy, or of the rows at or below ``x``. With too few rows to bound a quantile, compare the
    proportions at or below the pooled median.

    Parameters
    ----------
    X : array-like of shape (n,) or (n, n_features)
        Booleans, or values to compare with ``x``. With ``variants``, each column is a metric that
        is ranked by itself. Otherwise the columns themselves are ranked, and they are paired: row i
        of each is the same case, as in the losses from ``cross_val_losses``.
    groups : array-like of shape (n,) or (n, n_label_columns), optional
        The group of each row: its stratum by default, or its cluster (a user, day or seed) with
        ``group_effects="random"``. The groups are pooled into one estimate, whereas ``by`` keeps
        slices apart. Fixed groups must not be something that the variant changes, such as a cache
        hit.
    x : float, duration or array-like, optional
        The thresholds, on the scale of ``X``. The proportion is of the rows at or below each.
        Without them, ``X`` must hold booleans or 0 and 1, and the proportion is of the rows that
        are true.
    variants : array-like of shape (n,) or (n, n_label_columns), optional
        The arm, release or algorithm of each row. Variants may have any sizes. They are
        independent, except through clusters that they have in common, which the interval allows
        for.
    by : array-like of shape (n,) or (n, n_label_columns), optional
        The slice of each row. Each slice is ranked by itself. One that is too small, lacks the
        baseline or has no defined difference gets the verdict ``"unclear"``. With nested groups,
        or with strata and weights, the slices are domains, as in ``quantiles_by``.
    baseline : label, column name or column position, optional
        The control that the others are compared with. By default it is the one with the best
        estimate in each comparison, and the intervals allow for that choice.
    relative : bool, default=False
        Whether to report the relative difference (lift) a / b - 1 instead of a - b. The baseline's
        estimate must then be above 0.
    greater_is_better : bool, optional
        Whether a higher proportion is better. With ``x`` that is the proportion at or below it, so
        **pass True for a latency or an error**. False takes a lower proportion at or below ``x`` as
        better. By default the highest proportion comes first, and a plot calls no verdict better or
        worse. The differences and verdicts keep their signs either way.
    margin : float or duration, optional
        How much worse than the baseline a variant may be, for a test of non-inferiority. It is a
        positive number in the units of ``difference``, so a fraction for proportions or with
        ``relative=True``. It needs a named ``baseline`` and an explicit ``greater_is_better``. It
        adds the column ``within_margin`` and changes nothing else. That column is ``"yes"`` if the
        whole interval of the difference is at the margin or better, ``"no"`` if it is all worse,
        ``"baseline"`` for the baseline, and otherwise ``"unclear"``, which a gate must treat as a
        failure. With clusters, ``"auto"`` also withholds a ``"yes"`` that a kind of cluster which
        the sample may lack could undo. A false ``"yes"`` has a nominal chance of
        ``(1 - confidence_level) / 2``, and a higher one if a few whole clusters fail or if omitted
        rows are failures.
    simultaneous : bool, default=False
        Whether all the verdicts in the table hold at once, by Bonferroni's correction. By default
        only those of one slice, metric and ``x`` do.
    pvalues : bool or "uncorrected", default=False
        Whether to add a ``pvalue`` column. It inverts the interval of the difference, with the same
        correction, so it is at most ``1 - confidence_level`` exactly when the verdict is
        ``"higher"`` or ``"lower"``. It is rounded up to two significant digits, and is at least
        1e-10. It is NaN for the baseline, and 1 if no level gives a verdict. ``"uncorrected"``
        gives each comparison's own p-value, for a correction of your choice, such as the false
        discovery rate. It needs a named ``baseline``, and changes no interval or verdict.
    sample_weight : array-like of shape (n,), optional
        Sampling (probability) weights. Only their ratios matter, so a row of weight 1,000 is still
        one observation. A weight of 0 removes the row.
    counts : array-like of shape (n,), optional
        Frequency weights: how many observations each row stands for, as in a histogram. They must
        be whole numbers with a total of at most 10**12, and 0 removes the row. ``sample_weight`` is
        then the weight of each observation.
    confidence_level : float, default=0.95
        The confidence level, strictly between 0 and 1.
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
        Whether missing values and labels are an error, or are left out column by column. With
        paired columns, a row is left out if any of its values is missing.
    group_weight : "common", "balanced", mapping or pandas Series, optional
        The proportions of the fixed groups to compare in. ``"common"`` asks for the adjusted
        difference: it keeps the strata that all the variants share, with Mantel-Haenszel weights. A
        mapping gives each label's share of a target population, and ``"balanced"`` gives every
        group the same share, and with ``"nested"`` that is every cluster. To balance the strata
        instead, give each the same share, as in ``dict.fromkeys(df.category, 1)``. Those two are
        applied to each variant separately, except that ``"balanced"`` is applied to all together if
        a small variant lacks many of the rare groups. By default the difference is adjusted if
        there are no weights and most rows lie in shared strata, and a warning says when that choice
        matters.

    Returns
    -------
    table : QuantileSummary
        The variants or columns from the best estimate to the worst, for each slice, metric and
        ``x``. Each has its own interval, the ``difference`` from the baseline with
        ``difference_low`` and ``difference_high``, and a ``verdict`` of ``"baseline"``,
        ``"higher"``, ``"lower"`` or ``"unclear"``. The intervals of the differences are
        simultaneous (Bonferroni): over the other variants for a named baseline, and over all pairs
        otherwise. It prints as text or HTML, and has ``plot``, ``to_pandas``, ``to_polars``,
        ``to_dict`` and ``to_markdown``.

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
    rank_means : Compare variants or paired columns by their means.
    shares_by : Proportions for each slice of the data.

    Examples
    --------
    >>> from skhetquant import rank_shares
    >>> passed, commit = [True] * 4 + [False] * 4, ["new"] * 4 + ["old"] * 4
    >>> table = rank_shares(passed, variants=commit, baseline="old").to_dict()
    >>> table["variant"], table["verdict"]
    (['new', 'old'], ['higher', 'baseline'])
    """
    options = ComparisonOptions(
        confidence_level=confidence_level,
        method=method,
        group_effects=group_effects,
        singletons=singletons,
        nan_policy=nan_policy,
        group_weight=group_weight,
    )
    arguments = dict(
        X=X, groups=groups, sample_weight=sample_weight, counts=counts, by=by, variants=variants
    )
    how = read_ranking_options(
        baseline=baseline,
        relative=relative,
        greater_is_better=greater_is_better,
        margin=margin,
        simultaneous=simultaneous,
        pvalues=pvalues,
        is_fraction=Proportions.is_fraction,
    )
    return _rank(arguments, read_proportions(x), options, how)


def rank_means(
    X: Data,
    groups: Data = None,
    *,
    bounds: Data = None,
    variants: Data = None,
    by: Data = None,
    baseline: Any = None,
    relative: bool = False,
    greater_is_better: bool | None = None,
    margin: Data = None,
    simultaneous: bool = False,
    pvalues: bool | Literal["uncorrected"] = False,
    sample_weight: Data = None,
    counts: Data = None,
    confidence_level: float = 0.95,
    method: MeanMethod = "auto",
    group_effects: GroupEffects = "fixed",
    singletons: SingletonPolicy = "warn",
    nan_policy: NanPolicy = "raise",
    group_weight: ComparisonWeight = None,
) -> QuantileSummary:
    """Rank variants or paired columns by their means, and test each against a baseline.

    Use it to compare models by a mean loss or a judge's score, or for an A/B test on a cost.

    **No interval for a mean is safe without bounds**, because any sample can lack a rare huge
    value. The default allows for the skew that the sample shows, and warns if a few rows make most
    of the variance. If the tail is very heavy, ask for a quantile instead. If a variant has only a
    few dozen skewed values, the verdict is safer with ``relative=False``.

    Parameters
    ----------
    X : array-like of shape (n,) or (n, n_features)
        The measured values, which must be finite. With ``variants``, each column is a metric that
        is ranked by itself. Otherwise the columns themselves are ranked, and they are paired: row i
        of each is the same case, as in the losses from ``cross_val_losses``.
    groups : array-like of shape (n,) or (n, n_label_columns), optional
        The group of each row: its stratum by default, or its cluster (a user, day or seed) with
        ``group_effects="random"``. The groups are pooled into one estimate, whereas ``by`` keeps
        slices apart. Fixed groups must not be something that the variant changes, such as a cache
        hit.
    bounds : (float, float), optional
        The least and the greatest value that a row can have, such as ``(1, 5)`` for ratings, and
        not those that the sample happens to have. ``"auto"`` then allows for a row at either bound
        that the sample lacks, and the limits stay within them. Booleans have the bounds 0 and 1.
    variants : array-like of shape (n,) or (n, n_label_columns), optional
        The arm, release or algorithm of each row. Variants may have any sizes. They are
        independent, except through clusters that they have in common, which the interval allows
        for.
    by : array-like of shape (n,) or (n, n_label_columns), optional
        The slice of each row. Each slice is ranked by itself. One that is too small, lacks the
        baseline or has no defined difference gets the verdict ``"unclear"``. With nested groups,
        or with strata and weights, the slices are domains, as in ``quantiles_by``.
    baseline : label, column name or column position, optional
        The control that the others are compared with. By default it is the one with the best
        estimate in each comparison, and the intervals allow for that choice.
    relative : bool, default=False
        Whether to report the relative difference (lift) a / b - 1 instead of a - b. The baseline's
        estimate must then be above 0.
    greater_is_better : bool, optional
        Whether higher values are better. By default the lowest mean comes first, and a plot calls
        no verdict better or worse. The differences and verdicts keep their signs either way.
    margin : float or duration, optional
        How much worse than the baseline a variant may be, for a test of non-inferiority. It is a
        positive number in the units of ``difference``, so a fraction for proportions or with
        ``relative=True``. It needs a named ``baseline`` and an explicit ``greater_is_better``. It
        adds the column ``within_margin`` and changes nothing else. That column is ``"yes"`` if the
        whole interval of the difference is at the margin or better, ``"no"`` if it is all worse,
        ``"baseline"`` for the baseline, and otherwise ``"unclear"``, which a gate must treat as a
        failure. With clusters, ``"auto"`` also withholds a ``"yes"`` that a kind of cluster which
        the sample may lack could undo. A false ``"yes"`` has a nominal chance of
        ``(1 - confidence_level) / 2``, and a higher one if a few whole clusters fail or if omitted
        rows are failures. Without ``bounds`` a failure has no worst value, so no ``"yes"`` is
        withheld, and any omitted row gives a warning.
    simultaneous : bool, default=False
        Whether all the verdicts in the table hold at once, by Bonferroni's correction. By default
        only those of one slice and metric do.
    pvalues : bool or "uncorrected", default=False
        Whether to add a ``pvalue`` column. It inverts the interval of the difference, with the same
        correction, so it is at most ``1 - confidence_level`` exactly when the verdict is
        ``"higher"`` or ``"lower"``. It is rounded up to two significant digits, and is at least
        1e-10. It is NaN for the baseline, and 1 if no level gives a verdict. ``"uncorrected"``
        gives each comparison's own p-value, for a correction of your choice, such as the false
        discovery rate. It needs a named ``baseline``, and changes no interval or verdict.
    sample_weight : array-like of shape (n,), optional
        Sampling (probability) weights. Only their ratios matter, so a row of weight 1,000 is still
        one observation. A weight of 0 removes the row.
    counts : array-like of shape (n,), optional
        Frequency weights: how many observations each row stands for, as in a histogram. They must
        be whole numbers with a total of at most 10**12, and 0 removes the row. ``sample_weight`` is
        then the weight of each observation.
    confidence_level : float, default=0.95
        The confidence level, strictly between 0 and 1.
    method : {"auto", "asymptotic"}, default="auto"
        How the limits are chosen. ``"auto"`` allows for the skew of the values, with a gamma
        interval. ``"asymptotic"`` is Student's interval, as in R's ``svymean``, which undercovers
        on skewed values such as losses.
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
        Whether missing values and labels are an error, or are left out column by column. With
        paired columns, a row is left out if any of its values is missing.
    group_weight : "common", "balanced", mapping or pandas Series, optional
        The proportions of the fixed groups to compare in. ``"common"`` asks for the adjusted
        difference: it keeps the strata that all the variants share, with Mantel-Haenszel weights. A
        mapping gives each label's share of a target population, and ``"balanced"`` gives every
        group the same share, and with ``"nested"`` that is every cluster. To balance the strata
        instead, give each the same share, as in ``dict.fromkeys(df.category, 1)``. Those two are
        applied to each variant separately, except that ``"balanced"`` is applied to all together if
        a small variant lacks many of the rare groups. By default the difference is adjusted if
        there are no weights and most rows lie in shared strata, and a warning says when that choice
        matters.

    Returns
    -------
    table : QuantileSummary
        The variants or columns from the best estimate to the worst, for each slice and metric. Each
        has its own interval, the ``difference`` from the baseline with ``difference_low`` and
        ``difference_high``, and a ``verdict`` of ``"baseline"``, ``"higher"``, ``"lower"`` or
        ``"unclear"``. The intervals of the differences are simultaneous (Bonferroni): over the
        other variants for a named baseline, and over all pairs otherwise. It prints as text or
        HTML, and has ``plot``, ``to_pandas``, ``to_polars``, ``to_dict`` and ``to_markdown``.

    Warns
    -----
    DesignWarning
        If the data suggests another design than the call describes: for example, if the adjustment
        for the groups matters and was not confirmed, if one side has most of the missing values, or
        if paired columns are all sorted.
    UnboundedLimitWarning
        If there are too few rows or clusters for the data to determine a limit, or if the values
        show no variance and have no ``bounds``.
    SingletonWarning
        If some fixed groups have one row, or some strata have one cluster.
    AsymptoticWarning
        If a few rows or clusters make most of the variance, and there are no ``bounds`` or the
        method is ``"asymptotic"``.

    See Also
    --------
    means_by : Means for each slice of the data.
    rank_quantiles : Compare variants or paired columns by a quantile.
    rank_shares : Compare variants or paired columns by a proportion.
    cross_val_losses : The out-of-fold loss of each row.

    Examples
    --------
    >>> from skhetquant import rank_means
    >>> scores = {"old": [2, 3, 4, 3] * 25, "new": [3, 4, 4, 5] * 25}
    >>> table = rank_means(scores, bounds=(1, 5), baseline="old", greater_is_better=True)
    >>> table["column"], table["difference"], table["verdict"]
    (['new', 'old'], [1.0, 0.0], ['higher', 'baseline'])
    """
    check_mean_method(method)
    options = ComparisonOptions(
        confidence_level=confidence_level,
        method=method,
        group_effects=group_effects,
        singletons=singletons,
        nan_policy=nan_policy,
        group_weight=group_weight,
    )
    arguments = dict(
        X=X, groups=groups, sample_weight=sample_weight, counts=counts, by=by, variants=variants
    )
    how = read_ranking_options(
        baseline=baseline,
        relative=relative,
        greater_is_better=greater_is_better,
        margin=margin,
        simultaneous=simultaneous,
        pvalues=pvalues,
        is_fraction=Means.is_fraction,
    )
    return _rank(arguments, Means(bounds=read_bounds(bounds)), options, how)


def _rank(
    arguments: dict[str, Data],
    statistic: Statistic,
    options: Options,
    how: RankingOptions,
) -> QuantileSummary:
    """Make the ranking of any statistic. ``arguments`` have the rows."""
    if arguments["variants"] is None:
        refuse_separate_samples(arguments["X"])
    rows = read_rows(**arguments, names=statistic.names("rank_{}"))
    if rows.variants is None:
        rows = pair_columns(rows, rows.n_columns)
    rows = usable_rows(rows, options)
    baseline = find_baseline(how.baseline, rows)
    how.refuse_idle_margin(np.ptp(statistic.widest(rows), axis=1).max())
    rows = statistic.prepare(rows)

    cells = table_cells(rows, options)
    level = read_level(options.confidence_level, "two-sided")
    comparison = Comparison(cells, statistic, options, level)
    ranking = Ranking(comparison, baseline, how)

    check_comparison(comparison, ranking.pairs, ranking)
    check_verdicts(ranking)
    check_margin(how)

    layout = layout_of(
        statistic,
        is_ranking=True,
        simultaneous=how.simultaneous,
        relative=how.relative,
        greater_is_better=how.greater_is_better,
        named_baseline=baseline is not None,
        margin=how.worst_allowed,
    )
    about = describe_ranking(comparison, layout)
    if not how.corrects_pvalues:
        about += " The p-values are not corrected for multiple comparisons, unlike the verdicts."
    table = lay_out(comparison.grid, ranking.answers, ranking.ordered.ravel())
    return make_summary(table, about, layout, rows)

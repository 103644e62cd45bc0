"""Intervals for each slice of the data: for its quantiles, its proportions or its mean."""

from __future__ import annotations

from numpy.typing import ArrayLike

from ._checks.design import check_design
from ._checks.limits import check_asymptotic, check_unbounded, too_small_cells
from ._checks.naming import name_grid
from ._inference.grid import Grid, table_cells
from ._inference.means import Means
from ._inference.statistics import Quantiles, Statistic, read_proportions
from ._input.options import Options, check_flag, check_mean_method, check_probabilities, read_level
from ._input.rows import (
    Rows,
    as_one_slice,
    read_rows,
    usable_rows,
)
from ._input.values import read_bounds
from ._presentation.caption import describe_slices
from ._presentation.table import lay_out, layout_of
from ._summary import QuantileSummary, make_summary
from ._types import (
    Alternative,
    Data,
    GroupEffects,
    GroupWeight,
    MeanMethod,
    Method,
    NanPolicy,
    SingletonPolicy,
)


def quantiles_by(
    X: Data,
    by: Data,
    tau: ArrayLike = 0.5,
    *,
    groups: Data = None,
    overall: bool = False,
    simultaneous: bool = False,
    sample_weight: Data = None,
    counts: Data = None,
    confidence_level: float = 0.95,
    alternative: Alternative = "two-sided",
    method: Method = "auto",
    group_effects: GroupEffects = "fixed",
    singletons: SingletonPolicy = "warn",
    nan_policy: NanPolicy = "raise",
    group_weight: GroupWeight = None,
) -> QuantileSummary:
    """Compute confidence intervals for the quantiles of each slice of the data.

    With ``sample_weight``, ``group_weight`` or nested groups, the rows describe a population, and a
    slice is a domain of it, as in R's ``svyby``. The interval then allows for chance in how many of
    a group's rows fall in the slice, and the weights are worked out once, over all the rows.
    Otherwise each slice is analysed as if it were alone.

    Parameters
    ----------
    X : array-like of shape (n,) or (n, n_features)
        The measured values. Each column is analysed by itself. Infinite values, such as time-outs,
        are valid data, and durations are read as seconds.
    by : array-like of shape (n,) or (n, n_label_columns), or None
        The slice of each row. Each slice gets its own result, and with several columns each
        combination is a slice. Slices come in the order of their labels, or in the declared order
        of an ordered categorical. With None, the result is for all the rows.
    tau : float or array-like, default=0.5
        The quantiles to estimate, strictly between 0 and 1. For example, 0.95 is the 95th
        percentile.
    groups : array-like of shape (n,) or (n, n_label_columns), optional
        The groups within the slices: strata by default, or clusters with
        ``group_effects="random"``. With several columns, each combination is a group. Without
        labels, each slice is one group.
    overall : bool, default=False
        Whether to put the result for all the rows first, as the slice ``"All"``. It is what
        ``by=None`` gives, with one exception: if you pass ``group_weight`` but no ``groups``, the
        shares are those of the slices, and the overall row combines the slices in those shares. It
        includes each slice, so overlap with its interval is not a test. A slice that is itself
        called ``"All"`` is refused.
    simultaneous : bool, default=False
        Whether all the intervals of the table hold at once, by Bonferroni's correction. Use it
        before you call one slice the worst.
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
    table : QuantileSummary
        A row for each slice, column and ``tau``, in the order of the labels, with ``slice`` (or
        ``slice_<name>`` for each of several ``by`` columns), ``n``, ``estimate``, ``low`` and
        ``high``. A slice that is too small gets infinite limits. It prints as text or HTML, and has
        ``plot``, ``to_pandas``, ``to_polars``, ``to_dict`` and ``to_markdown``.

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
        strata, or ``group_weight`` biases the estimate. It is also given for an audit that found no
        mistake.

    See Also
    --------
    shares_by : Proportions for each slice of the data.
    means_by : Means for each slice of the data.
    rank_quantiles : Compare variants or paired columns by a quantile.
    GroupedQuantileCI : Fit once, and then ask for intervals, bands and tests.

    Examples
    --------
    >>> from skhetquant import quantiles_by
    >>> table = quantiles_by(range(1, 25), ["early"] * 12 + ["late"] * 12).to_dict()
    >>> table["slice"], table["low"], table["high"]
    (['early', 'late'], [3.0, 15.0], [10.0, 22.0])
    """
    options = Options(
        confidence_level=confidence_level,
        method=method,
        group_effects=group_effects,
        singletons=singletons,
        nan_policy=nan_policy,
        group_weight=group_weight,
    )
    arguments = dict(X=X, groups=groups, sample_weight=sample_weight, counts=counts, by=by)
    return _table(
        arguments,
        Quantiles(check_probabilities(tau).ravel()),
        options,
        alternative=alternative,
        overall=check_flag(overall, "overall"),
        simultaneous=check_flag(simultaneous, "simultaneous"),
    )


def shares_by(
    X: Data,
    by: Data,
    x: Data = None,
    *,
    groups: Data = None,
    overall: bool = False,
    simultaneous: bool = False,
    sample_weight: Data = None,
    counts: Data = None,
    confidence_level: float = 0.95,
    alternative: Alternative = "two-sided",
    method: Method = "auto",
    group_effects: GroupEffects = "fixed",
    singletons: SingletonPolicy = "warn",
    nan_policy: NanPolicy = "raise",
    group_weight: GroupWeight = None,
) -> QuantileSummary:
    """Compute confidence intervals for a proportion in each slice of the data.

    The proportion (share) is of the rows that are true, such as a model's accuracy, or of the rows
    at or below ``x``.

    With ``sample_weight``, ``group_weight`` or nested groups, the rows describe a population, and a
    slice is a domain of it, as in R's ``svyby``. The interval then allows for chance in how many of
    a group's rows fall in the slice, and the weights are worked out once, over all the rows.
    Otherwise each slice is analysed as if it were alone.

    Parameters
    ----------
    X : array-like of shape (n,) or (n, n_features)
        Booleans, or values to compare with ``x``. Each column is analysed by itself.
    by : array-like of shape (n,) or (n, n_label_columns), or None
        The slice of each row. Each slice gets its own result, and with several columns each
        combination is a slice. Slices come in the order of their labels, or in the declared order
        of an ordered categorical. With None, the result is for all the rows.
    x : float, duration or array-like, optional
        The thresholds, on the scale of ``X``. The proportion is of the rows at or below each.
        Without them, ``X`` must hold booleans or 0 and 1, and the proportion is of the rows that
        are true.
    groups : array-like of shape (n,) or (n, n_label_columns), optional
        The groups within the slices: strata by default, or clusters with
        ``group_effects="random"``. With several columns, each combination is a group. Without
        labels, each slice is one group.
    overall : bool, default=False
        Whether to put the result for all the rows first, as the slice ``"All"``. It is what
        ``by=None`` gives, with one exception: if you pass ``group_weight`` but no ``groups``, the
        shares are those of the slices, and the overall row combines the slices in those shares. It
        includes each slice, so overlap with its interval is not a test. A slice that is itself
        called ``"All"`` is refused.
    simultaneous : bool, default=False
        Whether all the intervals of the table hold at once, by Bonferroni's correction. Use it
        before you call one slice the worst.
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
    table : QuantileSummary
        A row for each slice, column and ``x``, in the order of the labels, with ``slice`` (or
        ``slice_<name>`` for each of several ``by`` columns), ``n``, ``estimate``, ``low`` and
        ``high``. A slice that is too small gets the limits 0 and 1. It prints as text or HTML, and
        has ``plot``, ``to_pandas``, ``to_polars``, ``to_dict`` and ``to_markdown``.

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
        strata, or ``group_weight`` biases the estimate. It is also given for an audit that found no
        mistake.

    See Also
    --------
    quantiles_by : Quantiles for each slice of the data.
    means_by : Means for each slice of the data.
    rank_shares : Compare variants or paired columns by a proportion.

    Examples
    --------
    >>> from skhetquant import shares_by
    >>> table = shares_by(range(1, 25), ["early"] * 12 + ["late"] * 12, 15).to_dict()
    >>> table["slice"], table["estimate"]
    (['early', 'late'], [1.0, 0.25])
    """
    options = Options(
        confidence_level=confidence_level,
        method=method,
        group_effects=group_effects,
        singletons=singletons,
        nan_policy=nan_policy,
        group_weight=group_weight,
    )
    arguments = dict(X=X, groups=groups, sample_weight=sample_weight, counts=counts, by=by)
    return _table(
        arguments,
        read_proportions(x),
        options,
        alternative=alternative,
        overall=check_flag(overall, "overall"),
        simultaneous=check_flag(simultaneous, "simultaneous"),
    )


def means_by(
    X: Data,
    by: Data,
    *,
    bounds: Data = None,
    groups: Data = None,
    overall: bool = False,
    simultaneous: bool = False,
    sample_weight: Data = None,
    counts: Data = None,
    confidence_level: float = 0.95,
    alternative: Alternative = "two-sided",
    method: MeanMethod = "auto",
    group_effects: GroupEffects = "fixed",
    singletons: SingletonPolicy = "warn",
    nan_policy: NanPolicy = "raise",
    group_weight: GroupWeight = None,
) -> QuantileSummary:
    """Compute confidence intervals for the mean of each slice of the data.

    Use it for a mean error, loss, cost or score.

    **No interval for a mean is safe without bounds**, because any sample can lack a rare huge
    value. The default allows for the skew that the sample shows, and warns if a few rows make most
    of the variance. If the tail is very heavy, ask for a quantile instead.

    With ``sample_weight``, ``group_weight`` or nested groups, the rows describe a population, and a
    slice is a domain of it, as in R's ``svyby``. The interval then allows for chance in how many of
    a group's rows fall in the slice, and the weights are worked out once, over all the rows.
    Otherwise each slice is analysed as if it were alone.

    Parameters
    ----------
    X : array-like of shape (n,) or (n, n_features)
        The measured values, which must be finite. Each column is analysed by itself, and durations
        are read as seconds.
    by : array-like of shape (n,) or (n, n_label_columns), or None
        The slice of each row. Each slice gets its own result, and with several columns each
        combination is a slice. Slices come in the order of their labels, or in the declared order
        of an ordered categorical. With None, the result is for all the rows.
    bounds : (float, float), optional
        The least and the greatest value that a row can have, such as ``(1, 5)`` for ratings, and
        not those that the sample happens to have. ``"auto"`` then allows for a row at either bound
        that the sample lacks, and the limits stay within them. Booleans have the bounds 0 and 1.
    groups : array-like of shape (n,) or (n, n_label_columns), optional
        The groups within the slices: strata by default, or clusters with
        ``group_effects="random"``. With several columns, each combination is a group. Without
        labels, each slice is one group.
    overall : bool, default=False
        Whether to put the result for all the rows first, as the slice ``"All"``. It is what
        ``by=None`` gives, with one exception: if you pass ``group_weight`` but no ``groups``, the
        shares are those of the slices, and the overall row combines the slices in those shares. It
        includes each slice, so overlap with its interval is not a test. A slice that is itself
        called ``"All"`` is refused.
    simultaneous : bool, default=False
        Whether all the intervals of the table hold at once, by Bonferroni's correction. Use it
        before you call one slice the worst.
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
    table : QuantileSummary
        A row for each slice and column, in the order of the labels, with ``slice`` (or
        ``slice_<name>`` for each of several ``by`` columns), ``n``, ``estimate``, ``low`` and
        ``high``. A slice that is too small gets infinite limits, or the ``bounds``. It prints as
        text or HTML, and has ``plot``, ``to_pandas``, ``to_polars``, ``to_dict`` and
        ``to_markdown``.

    Warns
    -----
    UnboundedLimitWarning
        If there are too few rows or clusters for the data to determine a limit, or if the values
        show no variance and have no ``bounds``.
    SingletonWarning
        If some fixed groups have one row, or some strata have one cluster.
    AsymptoticWarning
        If a few rows or clusters make most of the variance, and there are no ``bounds`` or the
        method is ``"asymptotic"``.
    DesignWarning
        If the labels seem not to fit ``group_effects``, omitted rows change the proportions of the
        strata, or ``group_weight`` biases the estimate. It is also given for an audit that found no
        mistake.

    See Also
    --------
    rank_means : Compare variants or paired columns by their means.
    quantiles_by : Quantiles for each slice of the data.
    shares_by : Proportions for each slice of the data.

    Examples
    --------
    >>> from skhetquant import means_by
    >>> table = means_by([5] * 50 + [3, 4] * 25, ["old"] * 50 + ["new"] * 50, bounds=(1, 5))
    >>> table["slice"], table["estimate"], [round(low, 2) for low in table["low"]]
    (['new', 'old'], [3.5, 5.0], [3.34, 4.7])
    """
    check_mean_method(method)
    options = Options(
        confidence_level=confidence_level,
        method=method,
        group_effects=group_effects,
        singletons=singletons,
        nan_policy=nan_policy,
        group_weight=group_weight,
    )
    arguments = dict(X=X, groups=groups, sample_weight=sample_weight, counts=counts, by=by)
    return _table(
        arguments,
        Means(bounds=read_bounds(bounds)),
        options,
        alternative=alternative,
        overall=check_flag(overall, "overall"),
        simultaneous=check_flag(simultaneous, "simultaneous"),
    )


def _table(
    arguments: dict[str, Data],
    statistic: Statistic,
    options: Options,
    *,
    alternative: str,
    overall: bool,
    simultaneous: bool,
) -> QuantileSummary:
    """Make the table of any statistic. ``arguments`` have the rows."""
    level = read_level(options.confidence_level, alternative)
    given = read_rows(**arguments, names=statistic.names("{}_by"))
    overall = overall and given.slices is not None

    def make_grid(rows: Rows) -> Grid:
        rows = statistic.prepare(usable_rows(rows, options))
        return Grid(table_cells(rows, options), statistic, options, level)

    slices = make_grid(given)
    grids = [slices, make_grid(as_one_slice(given, options))] if overall else [slices]
    n_at_once = sum(grid.size for grid in grids) if simultaneous else 1
    intervals = {grid: grid.intervals(n_at_once) for grid in grids}

    # Each warning is given once, so one about the slices serves for the overall row too.
    fits = [(grid.cells, grid.sample) for grid in grids]
    check_design(fits, options, statistic)
    for grid in grids:
        if check_asymptotic(grid.estimate, options, name_grid(grid)):
            break
    for grid in grids:
        if check_unbounded([intervals[grid]], options, name_grid(grid), too_small_cells(grid)):
            break

    layout = layout_of(
        statistic,
        alternative=alternative,
        simultaneous=simultaneous,
        show_iid=slices.rows.grouped or slices.sample.design.any_weighted,
        overall=overall,
    )
    parts = [lay_out(grid, grid.answers(intervals[grid])) for grid in reversed(grids)]
    table = {key: [entry for part in parts for entry in part[key]] for key in parts[0]}
    return make_summary(table, describe_slices(slices, layout), layout, slices.rows)

"""The scikit-learn estimator: a thin shell that checks, calls and stores."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, Self, overload

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import Tags, gen_batches
from sklearn.utils.validation import check_is_fitted

from . import _pickling
from ._checks.design import check_boolean_thresholds, check_design, check_input
from ._checks.limits import check_asymptotic, check_limits
from ._checks.naming import Naming
from ._design.post_stratification import weighted_cells
from ._hypothesis import QuantileTestResult
from ._inference.band import band_tail
from ._inference.grid import find_answers
from ._inference.intervals import (
    Intervals,
    find_intervals,
    fit_sample,
    proportion_intervals,
    run_test,
    shaped,
)
from ._inference.statistics import IID, Quantiles
from ._input.labels import refuse_regression_target
from ._input.options import (
    Level,
    Options,
    check_flag,
    check_hypothesis,
    check_probabilities,
    read_level,
)
from ._input.rows import Names, Rows, column_namer, default_names, read_rows, usable_rows
from ._input.values import read_points, round_thresholds
from ._presentation.caption import describe, describe_omitted
from ._presentation.table import Layout, as_lists
from ._rules.choice import Rule
from ._rules.estimate import Estimate, estimate_quantiles
from ._sample.sorted import SortedSample
from ._summary import QuantileSummary, make_summary
from ._types import (
    Alternative,
    Array,
    Data,
    FloatOrArray,
    GroupEffects,
    GroupWeight,
    Method,
    NanPolicy,
    SingletonPolicy,
)
from ._wording import brief

_PERCENTILES = np.arange(1, 100) / 100  # Those that ``score`` averages over.


class GroupedQuantileCI(BaseEstimator):
    """Confidence intervals for quantiles (percentiles) of stratified or clustered data.

    The usual interval counts the differences between groups as noise. This one estimates the
    variance within the groups, as Einmahl and He [1]_ propose, so it is narrower when the groups
    differ. The rows must be independent, apart from rows of one cluster.

    By default the groups are strata, and the target is the quantile of **these groups, in these
    proportions**. If the groups were sampled, as users or days are, that interval is too narrow for
    the population behind them, so use ``group_effects="random"``. It is also too narrow for future
    data whose proportions are known only from these rows, so then leave out the groups. The result
    is a confidence interval for a quantile, and **not a prediction interval** for a new row.

    Parameters
    ----------
    confidence_level : float, default=0.95
        The confidence level of the queries that do not name their own.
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
        the cluster, and the others are the stratum. Changing it needs a new ``fit``.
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
        Changing it needs a new ``fit``.

    Attributes
    ----------
    order_statistics_ : ndarray of shape (n_rows,) or (n_rows, ``n_features_in_``)
        The sorted values of the usable rows, read-only. A column with omitted values ends in NaN.
    counts_ : ndarray of the same shape, or None
        How many observations each of those stands for, or None if ``fit`` got no counts.
    groups_ : ndarray of shape (``n_groups_``,) or (``n_groups_``, n_label_columns)
        The sorted labels.
    group_counts_ : ndarray of shape (``n_groups_``,)
        The number of observations with each label.
    n_samples_ : int
        The number of observations that at least one column uses.
    n_groups_ : int
        The number of groups.
    n_features_in_ : int
        The number of columns of ``X``.
    feature_names_in_ : ndarray of shape (``n_features_in_``,)
        The column names, if ``X`` is a frame whose names are all strings.

    See Also
    --------
    quantile_interval : The interval of a quantile in one call.
    quantiles_by : Quantiles for each slice of the data.
    rank_quantiles : Compare variants or paired columns by a quantile.
    scipy.stats.quantile_test : The classical interval and test for i.i.d. rows.

    Notes
    -----
    Let q be the sample quantile, and let M_j of the m_j rows of group j lie at or below it. The
    variance of the count is estimated by ``W = sum_j M_j (m_j - M_j) / (m_j - 1)``, and the
    asymptotic limits are the order statistics of ranks ``ceil(n tau -/+ z sqrt(W))``. With fixed
    groups, ``"auto"`` takes those if the interval is two-sided, the level is at most 95%, W is at
    least 10 and the estimate is untied. With clusters, ``"auto"`` assumes that the within-cluster
    correlation is not much higher than observed. The level of ``"beta"`` is computed or simulated
    in the worst cases found, and not proved.

    Without metadata routing, the ``groups`` of ``cross_validate`` reach only the splitter. A
    ``Pipeline`` does not forward methods such as ``predict_interval``, so call them on its last
    step.

    References
    ----------
    .. [1] J. H. J. Einmahl and Y. He, "Tighter confidence intervals for quantiles of
       heterogeneous data".

    Examples
    --------
    >>> from skhetquant import GroupedQuantileCI
    >>> est = GroupedQuantileCI().fit(range(1, 13), list("aaaaabbbbbab"))
    >>> est.predict_interval(0.5)
    array([ 3., 10.])

    In a pipeline, the groups arrive by metadata routing.

    >>> import numpy as np
    >>> from sklearn import config_context
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import FunctionTransformer
    >>> pipe = make_pipeline(FunctionTransformer(np.square), GroupedQuantileCI())
    >>> with config_context(enable_metadata_routing=True):
    ...     pipe = pipe.fit(np.arange(1, 13)[:, None], groups=list("aaaaabbbbbab"))
    >>> pipe[-1].predict_interval(0.5)
    array([  9., 100.])
    """

    __metadata_request__fit: ClassVar = {"groups": True, "counts": True}
    __metadata_request__score: ClassVar = {"counts": True}

    # What ``fit`` stores. To change these, follow ``_pickling``.
    _sample: SortedSample
    _fitted_group_weight: Any
    _column_names: list[str] | None
    _float_bits: Array
    _boolean: bool  # Whether X held booleans.
    _n_omitted: int
    groups_: Array
    group_counts_: Array
    n_groups_: int
    n_samples_: int
    n_features_in_: int

    def __init__(
        self,
        confidence_level: float = 0.95,
        *,
        method: Method = "auto",
        group_effects: GroupEffects = "fixed",
        singletons: SingletonPolicy = "warn",
        nan_policy: NanPolicy = "raise",
        group_weight: GroupWeight = None,
    ) -> None:
        self.confidence_level = confidence_level
        self.method = method
        self.group_effects = group_effects
        self.singletons = singletons
        self.nan_policy = nan_policy
        self.group_weight = group_weight

    def fit(
        self,
        X: Data,
        y: Data = None,
        *,
        groups: Data = None,
        sample_weight: Data = None,
        counts: Data = None,
    ) -> Self:
        """Sort the values, and estimate the variance at every threshold.

        Parameters
        ----------
        X : array-like of shape (n,) or (n, n_features)
            The measured values. Each column is analysed by itself. Infinite values, such as
            time-outs, are valid data, and durations are read as seconds.
        y : array-like of shape (n,) or (n, n_label_columns), optional
            The group labels, unless ``groups`` is given. This lets you write ``fit(X, groups)``.
        groups : array-like of shape (n,) or (n, n_label_columns), optional
            The group of each row: its stratum by default, or its cluster with
            ``group_effects="random"``. With several columns, each combination is a group. Without
            labels, all the rows are one group, which clusters and ``group_weight`` do not allow.
            Metadata routing requests it by default.
        sample_weight : array-like of shape (n,), optional
            Sampling (probability) weights. Only their ratios matter, so a row of weight 1,000 is
            still one observation. A weight of 0 removes the row.
        counts : array-like of shape (n,), optional
            Frequency weights: how many observations each row stands for, as in a histogram. They
            must be whole numbers with a total of at most 10**12, and 0 removes the row.
            ``sample_weight`` is then the weight of each observation. Metadata routing requests it
            by default.

        Returns
        -------
        self : GroupedQuantileCI
            The fitted estimator. A fit that fails or is interrupted leaves it as it was.

        Warns
        -----
        SingletonWarning
            If some fixed groups have one row, or some strata have one cluster.
        DesignWarning
            If the labels seem not to fit ``group_effects``, omitted rows change the proportions of
            the strata, or ``group_weight`` biases the estimate.

        See Also
        --------
        predict_interval : Confidence intervals for quantiles.
        summary : The intervals as a table.
        """
        options = Options(**self._parameters(), group_weight=self.group_weight)
        labels = y if groups is None else groups
        if labels is None and self._needs_labels():
            needed_by = (
                f'group_effects="{self.group_effects}"' if options.sampled else "group_weight"
            )
            raise ValueError(
                f"{needed_by} needs groups, so GroupedQuantileCI requires y to be passed, but the "
                "target y is None and so is groups. Pass the group labels: fit(X, groups)."
            )
        names = Names(
            labels="groups (y)" if groups is None else "groups",
            call="fit",
            point="predict_interval(tau={}) after fit",
            takes_counts=True,
        )
        rows = read_rows(X, labels, sample_weight=sample_weight, counts=counts, names=names)
        rows = usable_rows(rows, options, names)
        if groups is None:
            refuse_regression_target(rows.labels, rows.n_observations, "y")
        cells = weighted_cells(rows, options.group_effects)
        sample = fit_sample(cells, options)
        check_design([(cells, sample)], options, Quantiles())

        used = slice(None) if rows.group_sizes.all() else rows.group_sizes > 0
        fitted = {
            "_sample": sample,
            "_fitted_group_weight": _snapshot(self.group_weight),
            "_column_names": rows.origin.names,
            "_float_bits": rows.origin.float_bits,
            "_boolean": rows.origin.boolean,
            "_n_omitted": rows.n_omitted,
            "groups_": rows.labels.table(used),
            "group_counts_": rows.group_sizes[used],
            "n_groups_": int(np.count_nonzero(rows.group_sizes)),
            "n_samples_": rows.n_observations,
            "n_features_in_": rows.n_columns,
        }
        names_in = rows.origin.argument.keys
        if names_in is not None and all(isinstance(name, str) for name in names_in):
            fitted["feature_names_in_"] = np.array(names_in, dtype=object)
        # Set them on a twin, which honours a subclass's properties. One assignment then stores the
        # whole fit, so that not even an interrupt can leave half of it.
        twin: Any = object.__new__(type(self))
        vars(twin).update(vars(self))
        vars(twin).pop("feature_names_in_", None)
        for name, value in fitted.items():
            setattr(twin, name, value)
        self.__dict__ = vars(twin)
        return self

    @property
    def order_statistics_(self) -> Array:
        """The sorted values of the usable rows, as a read-only array."""
        check_is_fitted(self)
        view = self._sample.by_column(self._sample.values, padding=np.nan)
        view.flags.writeable = False
        return view

    @property
    def counts_(self) -> Array | None:
        """How many observations each sorted value stands for, or None without counts."""
        check_is_fitted(self)
        if self._sample.ranks is None:
            return None
        counts, _ = self._sample.row_weights(np.arange(self.n_features_in_))
        return self._sample.by_column(counts, padding=0)

    @overload
    def predict_quantile(self, tau: float = 0.5) -> FloatOrArray: ...
    @overload
    def predict_quantile(self, tau: ArrayLike) -> Array: ...

    def predict_quantile(self, tau: ArrayLike = 0.5) -> FloatOrArray:
        """Estimate quantiles by order statistics, without interpolation.

        Parameters
        ----------
        tau : float or array-like, default=0.5
            The quantiles to estimate, strictly between 0 and 1. For example, 0.95 is the 95th
            percentile.

        Returns
        -------
        quantile : float or ndarray
            The smallest value with at least the proportion ``tau`` of the weight at or below it. It
            has the shape of ``tau``, with a last axis for the columns if there are several.

        See Also
        --------
        predict_interval : Confidence intervals for quantiles.
        predict_cdf : The proportion of rows at or below a value.
        """
        self._check_fitted()
        return self._shaped(self._estimate(tau).value, tau)

    @overload
    def cdf_variance(self, tau: float = 0.5) -> FloatOrArray: ...
    @overload
    def cdf_variance(self, tau: ArrayLike) -> Array: ...

    def cdf_variance(self, tau: ArrayLike = 0.5) -> FloatOrArray:
        """Estimate n times the variance of the proportion of rows at or below each quantile.

        For i.i.d. rows that is about ``tau * (1 - tau)``. The ratio of the two is the design
        effect.

        Parameters
        ----------
        tau : float or array-like, default=0.5
            The quantiles to estimate, strictly between 0 and 1. For example, 0.95 is the 95th
            percentile.

        Returns
        -------
        variance : float or ndarray
            The W / n of Einmahl and He. It has the shape of ``tau``, with a last axis for the
            columns if there are several.

        See Also
        --------
        predict_interval : Confidence intervals for quantiles.
        predict_cdf_interval : Confidence intervals for proportions.
        """
        self._check_fitted()
        advice = " For the proportion of rows at or below a value, use predict_cdf_interval."
        estimate = self._estimate(check_probabilities(tau, advice=advice))
        return self._shaped(estimate.at_or_below.variance / estimate.n, tau)

    def predict_interval(
        self,
        tau: ArrayLike = 0.5,
        *,
        confidence_level: float | None = None,
        alternative: Alternative = "two-sided",
    ) -> Array:
        """Compute a confidence interval for each quantile.

        This is not a prediction interval for a new row.

        Parameters
        ----------
        tau : float or array-like, default=0.5
            The quantiles to estimate, strictly between 0 and 1. For example, 0.95 is the 95th
            percentile.
        confidence_level : float, optional
            The confidence level. By default it is the estimator's.
        alternative : {"two-sided", "less", "greater"}, default="two-sided"
            Which limits to compute. ``"less"`` gives an upper bound, and ``"greater"`` gives a
            lower bound.

        Returns
        -------
        interval : ndarray of shape np.shape(tau) + (2,)
            The lower and upper limits, which belong to the interval. A limit that lies beyond the
            data is infinite. With several columns, an axis for them comes before the last.

        Warns
        -----
        UnboundedLimitWarning
            If there are too few rows or clusters for the data to determine a limit.
        AsymptoticWarning
            If ``method="asymptotic"`` is used on too little data.

        See Also
        --------
        predict_quantile : The point estimates of quantiles.
        predict_band : Intervals that hold for several quantiles at once.
        quantile_test : A p-value for a hypothesised quantile.
        """
        return self._shaped(self._intervals(tau, confidence_level, alternative).limits, tau)

    def predict_band(
        self,
        tau: ArrayLike = 0.5,
        *,
        confidence_level: float | None = None,
        alternative: Alternative = "two-sided",
    ) -> Array:
        """Compute simultaneous confidence intervals for several quantiles.

        The intervals hold for all the given ``tau`` at once, within each column. They lie between
        the pointwise intervals and Bonferroni's, are the same on each call, and cost a pass over
        the rows.

        Parameters
        ----------
        tau : float or array-like, default=0.5
            The quantiles to estimate, strictly between 0 and 1. For example, 0.95 is the 95th
            percentile.
        confidence_level : float, optional
            The confidence level. By default it is the estimator's.
        alternative : {"two-sided", "less", "greater"}, default="two-sided"
            Which limits to compute. ``"less"`` gives an upper bound, and ``"greater"`` gives a
            lower bound.

        Returns
        -------
        interval : ndarray of shape np.shape(tau) + (2,)
            The lower and upper limits, which belong to the interval. A limit that lies beyond the
            data is infinite. With several columns, an axis for them comes before the last.

        Warns
        -----
        UnboundedLimitWarning
            If there are too few rows or clusters for the data to determine a limit.
        AsymptoticWarning
            If ``method="asymptotic"`` is used on too little data.

        See Also
        --------
        predict_interval : Confidence intervals for quantiles.
        QuantileIntervalDisplay : Plot the quantile curve with its intervals.
        """
        intervals = self._intervals(tau, confidence_level, alternative, band=True)
        return self._shaped(intervals.limits, tau)

    def predict_cdf(self, x: Data) -> FloatOrArray:
        """Estimate the proportion of rows at or below each threshold.

        Parameters
        ----------
        x : float, duration or array-like
            The thresholds, on the scale of the fitted values.

        Returns
        -------
        proportion : float or ndarray
            The empirical distribution function. It has the shape of ``x``, with a last axis for the
            columns if there are several.

        See Also
        --------
        predict_cdf_interval : Confidence intervals for proportions.
        predict_quantile : The point estimates of quantiles.
        """
        self._check_fitted()
        points = self._read_x(x)
        return self._shaped(self._sample.proportions(points, self._float_bits).value, points)

    def predict_cdf_interval(
        self,
        x: Data,
        *,
        confidence_level: float | None = None,
        alternative: Alternative = "two-sided",
    ) -> Array:
        """Compute a confidence interval for the proportion of rows at or below each threshold.

        With 0/1 losses and ``x=0``, that proportion is a model's accuracy.

        Parameters
        ----------
        x : float, duration or array-like
            The thresholds, on the scale of the fitted values.
        confidence_level : float, optional
            The confidence level. By default it is the estimator's.
        alternative : {"two-sided", "less", "greater"}, default="two-sided"
            Which limits to compute. ``"less"`` gives an upper bound, and ``"greater"`` gives a
            lower bound.

        Returns
        -------
        interval : ndarray of shape np.shape(x) + (2,)
            The lower and upper limits, between 0 and 1. With several columns, an axis for them
            comes before the last.

        Warns
        -----
        UnboundedLimitWarning
            If there are too few rows or clusters for the data to determine a limit.
        AsymptoticWarning
            If ``method="asymptotic"`` is used on too little data.

        See Also
        --------
        predict_cdf : The proportion of rows at or below a value.
        shares_by : Proportions for each slice of the data.
        """
        options, rule, level = self._settings(confidence_level, alternative)
        points = self._read_x(x)
        proportions = self._sample.proportions(points, self._float_bits)
        intervals = proportion_intervals(proportions, rule, level)
        check_limits([intervals], options, self._naming(point="x"))
        return self._shaped(intervals.limits, points)

    def quantile_test(
        self, q: ArrayLike, tau: ArrayLike = 0.5, *, alternative: Alternative = "two-sided"
    ) -> QuantileTestResult:
        """Test whether the ``tau``-quantile equals ``q``.

        Parameters
        ----------
        q : float, duration or array-like
            The hypothesised values. They broadcast with ``tau``, and every column is tested against
            them.
        tau : float or array-like, default=0.5
            The quantiles to test, strictly between 0 and 1.
        alternative : {"two-sided", "less", "greater"}, default="two-sided"
            The alternative hypothesis. ``"less"`` says that the quantile is less than ``q``, and
            ``"greater"`` that it is greater.

        Returns
        -------
        result : QuantileTestResult
            The ``statistic`` and the ``pvalue``. The p-value is at most 1 - level exactly when
            ``q`` is outside the interval at that level.

        Warns
        -----
        AsymptoticWarning
            If ``method="asymptotic"`` is used on too little data.

        See Also
        --------
        predict_interval : Confidence intervals for quantiles.
        scipy.stats.quantile_test : The classical interval and test for i.i.d. rows.
        """
        options, rule, level = self._settings(None, alternative)
        values, taus = check_hypothesis(q, tau)
        estimate = self._estimate(taus)
        values = round_thresholds(values, self._float_bits).ravel()
        results = run_test(self._sample, estimate, values, rule, level)
        check_asymptotic(estimate, options, self._naming())
        return QuantileTestResult(*(self._shaped(result, taus) for result in results))

    def summary(
        self,
        tau: ArrayLike = 0.5,
        *,
        confidence_level: float | None = None,
        alternative: Alternative = "two-sided",
        band: bool = False,
    ) -> QuantileSummary:
        """Tabulate the estimates and their intervals, beside the i.i.d. intervals.

        Parameters
        ----------
        tau : float or array-like, default=0.5
            The quantiles to estimate, strictly between 0 and 1. For example, 0.95 is the 95th
            percentile.
        confidence_level : float, optional
            The confidence level. By default it is the estimator's.
        alternative : {"two-sided", "less", "greater"}, default="two-sided"
            Which limits to compute. ``"less"`` gives an upper bound, and ``"greater"`` gives a
            lower bound.
        band : bool, default=False
            Whether the intervals hold for all the ``tau`` at once.

        Returns
        -------
        table : QuantileSummary
            A row for each column and ``tau``. It prints as text or HTML, and has ``plot``,
            ``to_pandas``, ``to_polars``, ``to_dict`` and ``to_markdown``.

        Warns
        -----
        UnboundedLimitWarning
            If there are too few rows or clusters for the data to determine a limit.
        AsymptoticWarning
            If ``method="asymptotic"`` is used on too little data.

        See Also
        --------
        predict_interval : Confidence intervals for quantiles.
        quantiles_by : Quantiles for each slice of the data.
        """
        band = check_flag(band, "band")
        intervals = self._intervals(tau, confidence_level, alternative, band)
        estimate = intervals.estimate
        level = intervals.level
        iid_tail = band_tail(self._sample, estimate, IID, level) if band else intervals.tail
        names = np.array(default_names(self._column_names, self.n_features_in_), object)
        table = {"column": names[estimate.cell]}
        design = self._sample.design
        has_gaps = bool((self._sample.n < self.n_samples_).any())
        if has_gaps or self._n_omitted:
            table["n"] = self._sample.n[estimate.cell]
        if design.sampled:
            table["n_groups"] = design.n_groups[estimate.cell]
        weighted = design.any_weighted
        counted = self._sample.ranks is not None
        show_iid = weighted or self.n_groups_ > 1
        layout = Layout("quantiles", alternative, band, show_iid=show_iid)
        options, *_ = self._settings(confidence_level, alternative)
        statistic = Quantiles(estimate.tau)
        about = describe(statistic, options, layout, self.n_groups_, weighted, counted)
        about += describe_omitted(self._n_omitted, has_gaps)
        table |= find_answers(statistic, intervals, iid_tail)
        return make_summary(as_lists(table), about, layout)

    def score(
        self, X: Data, y: Data = None, sample_weight: Data = None, *, counts: Data = None
    ) -> float:
        """Score the fitted quantiles on new rows, by the pinball loss.

        Parameters
        ----------
        X : array-like of shape (n,) or (n, n_features)
            The new values, with the same columns as in ``fit``.
        y : None
            Ignored. It is accepted for compatibility with scikit-learn.
        sample_weight : array-like of shape (n,), optional
            The weight of each new row. ``group_weight`` is not applied to them.
        counts : array-like of shape (n,), optional
            How many observations each new row stands for.

        Returns
        -------
        score : float
            Minus the mean pinball loss over the percentiles 1 to 99 and over the columns, so that
            greater is better.

        See Also
        --------
        sklearn.metrics.mean_pinball_loss : The pinball loss at one quantile.
        """
        options = self._check_fitted()
        quantiles = self._estimate(_PERCENTILES).value.reshape(self.n_features_in_, -1)
        rows = read_rows(X, sample_weight=sample_weight, counts=counts)
        if rows.n_columns != self.n_features_in_:
            raise ValueError(
                f"X has {rows.n_columns} features, but GroupedQuantileCI is expecting "
                f"{self.n_features_in_} features as input. Pass the columns it was fitted on."
            )
        fitted_names = list(getattr(self, "feature_names_in_", []))
        given = [name for name in rows.origin.argument.keys or [] if isinstance(name, str)]
        if fitted_names and given and given != fitted_names:
            raise ValueError(
                "The feature names should match those that were passed during fit, in the same "
                f"order. X has {brief(given)}; pass the columns {brief(fitted_names)}."
            )
        rows = usable_rows(rows, replace(options, group_effects="fixed"), min_rows=1)
        check_input(rows)
        return -_mean_pinball_loss(quantiles, rows)

    def _settings(
        self, confidence_level: float | None, alternative: str
    ) -> tuple[Options, Rule, Level]:
        """Return the options, the rule and the level of one query."""
        options = self._check_fitted()
        if confidence_level is not None:
            options = replace(options, confidence_level=confidence_level)
        if isinstance(self.group_weight, str):  # So that no warning advises it.
            options = replace(options, group_weight=self.group_weight)
        level = read_level(options.confidence_level, alternative)
        return options, Rule(options.method, two_sided=level.two_sided), level

    def _intervals(
        self, tau: ArrayLike, confidence_level: float | None, alternative: str, band: bool = False
    ) -> Intervals:
        """Compute the intervals of a query, and warn of limits that say little."""
        options, rule, level = self._settings(confidence_level, alternative)
        estimate = self._estimate(tau)
        tail = band_tail(self._sample, estimate, rule, level) if band else None
        intervals = find_intervals(estimate, rule, level, tail)
        check_limits([intervals], options, self._naming())
        return intervals

    def _estimate(self, tau: ArrayLike) -> Estimate:
        return estimate_quantiles(self._sample, check_probabilities(tau))

    def _read_x(self, x: Data) -> Array:
        points = read_points(x, "x")
        remedy = "call shares_by(X, None, groups=groups) and leave out x"
        check_boolean_thresholds(self._boolean, points, remedy=remedy)
        return points

    def _naming(self, point: str = "tau") -> Naming:
        name_column = column_namer(self._column_names, self.n_features_in_)
        return Naming(name_column, self.groups_.__getitem__, point=point)

    def _shaped(self, result: Array, tau: ArrayLike) -> Array:
        return shaped(result, self.n_features_in_, np.shape(tau))

    def _needs_labels(self) -> bool:
        weighs_groups = self.group_weight is not None and self.method != "iid"
        return self.group_effects != "fixed" or weighs_groups

    def _parameters(self) -> dict[str, Any]:
        """Return the parameters but for ``group_weight``, which is too slow to check each time."""
        names = "confidence_level", "method", "group_effects", "singletons", "nan_policy"
        return {name: getattr(self, name) for name in names}

    def _check_fitted(self) -> Options:
        """Refuse an unfitted estimator, or parameters that need a new fit. Return the options."""
        check_is_fitted(self)
        options = Options(**self._parameters())
        options.check_weighted(self._sample.design.any_weighted)
        if options.group_effects != self._sample.design.group_effects:
            raise ValueError(
                f"group_effects was changed to {self.group_effects!r} after fit, and the stored "
                "variance depends on it. Call fit again."
            )
        if not _is_unchanged(self._fitted_group_weight, self.group_weight):
            raise ValueError(
                "group_weight was changed after fit, and the stored weights depend on it. Call "
                "fit again."
            )
        return options

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = self._needs_labels()
        tags.input_tags.allow_nan = self.nan_policy == "omit"
        return tags

    def __getstate__(self) -> dict[str, Any]:
        state = dict(self.__dict__)
        if "_sample" in state and _is_unchanged(self._fitted_group_weight, self.group_weight):
            state["_fitted_group_weight"] = self.group_weight  # So that it is stored once.
        return _pickling.pack(state)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(_pickling.unpack(state))
        if "_sample" in self.__dict__:
            self._fitted_group_weight = _snapshot(self._fitted_group_weight)


def _snapshot(group_weight: Any) -> Any:
    """Copy ``group_weight``, since the user may change a dict or a Series in place."""
    return dict(group_weight) if isinstance(group_weight, Mapping) else copy.copy(group_weight)


def _is_unchanged(fitted: Any, now: Any) -> bool:
    """Tell whether ``group_weight`` still equals the copy that ``fit`` made."""
    if not hasattr(fitted, "items") or not hasattr(now, "items"):
        return fitted is now or (isinstance(now, str) and isinstance(fitted, str) and fitted == now)
    if hasattr(fitted, "equals") and fitted.equals(now):  # Two Series need no loop in Python.
        return True
    one, other = (x if isinstance(x, dict) else dict(x.items()) for x in (fitted, now))
    return one == other


def _mean_pinball_loss(quantiles: Array, rows: Rows) -> float:
    """Return the pinball loss, averaged over the rows, the percentiles and the columns.

    ``quantiles`` is shaped (columns, percentiles). scikit-learn's function refuses infinite values,
    whereas here one that equals its quantile has a loss of 0.
    """
    losses = np.zeros(rows.values.shape)
    for batch in gen_batches(len(losses), max(2**16 // quantiles.size, 1)):  # To bound the memory.
        values = rows.values[batch, :, None]
        excess = np.zeros((len(values), *quantiles.shape))
        np.subtract(values, quantiles, out=excess, where=values != quantiles)
        losses[batch] = np.maximum(_PERCENTILES * excess, (_PERCENTILES - 1) * excess).mean(axis=2)
    weights = np.where(np.isnan(rows.values), 0.0, 1.0)
    if rows.counts is not None:
        weights *= rows.counts[:, None]
    if rows.weights is not None:
        weights *= (rows.weights / rows.weights.max())[:, None]
    return float(np.average(np.where(weights > 0, losses, 0), axis=0, weights=weights).mean())

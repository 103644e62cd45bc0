"""The scikit-learn estimator: a thin shell that checks, calls and stores."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, ClassVar, Self, overload

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from . import _pickling
from ._hypothesis import QuantileTestResult
from ._inference.analysis import Analysis
from ._inference.answers import IID, find_answers
from ._inference.band import band_tail
from ._inference.diagnosis import Naming
from ._inference.intervals import run_test, shaped
from ._inference.pinball import PERCENTILES, mean_pinball_loss
from ._input.columns.labels import refuse_regression_target
from ._input.columns.values import read_points
from ._input.options import Options, check_hypothesis, check_probabilities
from ._input.rows.reading import Names, read_rows
from ._input.rows.rows import column_namer, default_names
from ._input.rows.usable import usable_rows
from ._presentation.caption import describe
from ._presentation.layout import Layout
from ._presentation.table import as_lists
from ._rules.estimate import Estimate, estimate_quantiles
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
from ._warnings.findings import BooleansBelowOne, Call
from ._warnings.give import give_warnings


class GroupedQuantileCI(BaseEstimator):
    """Confidence intervals for quantiles of independent rows that come in unlike groups.

    By default the target is the quantile of **these groups, in this mix**. If the groups are a
    sample (users, seeds) and the question is about the population behind them, that interval is
    too narrow: use ``group_effects="random"``. So is a bound for future traffic whose mix is known
    only from these rows: use ``method="iid"``. The result is a confidence interval for a quantile,
    **not a prediction interval** for a new row.

    With q the sample quantile and M_j of the m_j rows of group j at or below it, Einmahl and He
    [1]_ estimate the variance of the count by W = sum_j M_j (m_j - M_j) / (m_j - 1), and take the
    order statistics of ranks ceil(n tau -/+ z sqrt(W)) as limits.

    Parameters
    ----------
    confidence_level : float, default=0.95
        The level for queries that name none.
    method : {"auto", "asymptotic", "beta", "iid"}, default="auto"
        ``"beta"`` keeps nearest to its level, if the design is right: binomial limits that read
        the variance at each value tested. Its worst case is computed or simulated, not proved.
        ``"auto"`` trades a little of the level for width. For fixed groups it takes the paper's
        interval if it is two-sided, at 95% or below, with W >= 10 and an untied estimate. For
        sampled groups it takes it that no group is far more uniform than those in the data.
        ``"asymptotic"`` is the paper's interval, which is proved for large W and fails when W is
        small. ``"iid"`` is the classical exact interval and ignores the groups.
    group_effects : {"fixed", "random", "nested"}, default="fixed"
        Whether the question is about these groups, or a population they were drawn from. With
        ``"nested"``, groups are drawn within fixed strata, such as users within countries: all the
        label columns but the last are the stratum.
    singletons : {"warn", "pool", "raise"}, default="warn"
        Fixed groups of one row, and strata of one group, are pooled for W, which errs on the wide
        side: with a warning, silently, or not at all.
    nan_policy : {"raise", "omit"}, default="raise"
        What to do with missing values and labels. ``"omit"`` works column by column.
    group_weight : "balanced", mapping or pandas Series, optional
        The mix to ask about, as each label's share of the population; only ratios matter. A
        group's rows divide its share equally, or in proportion to ``sample_weight``. A share of
        zero drops the group. With several label columns, the shares may be keyed by the first
        alone. By default the mix is that of the rows.

    Attributes
    ----------
    order_statistics_ : ndarray of shape (n_rows,) or (n_rows, n_features_in_)
        The sorted values of the usable rows, read-only. A column with omitted values ends in NaN.
    counts_ : ndarray shaped as order_statistics_, or None
        How many observations each of those stands for. None if ``fit`` got no counts.
    groups_ : ndarray of shape (n_groups_,) or (n_groups_, n_label_columns)
        The sorted labels.
    group_counts_ : ndarray of shape (n_groups_,)
        The number of observations with each label.
    n_samples_ : int
        The number of observations that at least one column uses.
    n_groups_ : int
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Only if ``X`` is a frame whose column names are strings.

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
    """

    __metadata_request__fit: ClassVar = {"groups": True, "counts": True}
    __metadata_request__score: ClassVar = {"counts": True}
    _boolean = False  # Whether X held booleans. A fit, and so a pickle, has it only if it is true.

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
        """Sort the values and store the variance at every threshold.

        Parameters
        ----------
        X : array-like of shape (n,) or (n, n_features)
            The values. Each column is treated as if fitted alone. Infinite values are data, and
            durations are read as seconds.
        y : array-like of shape (n,) or (n, n_label_columns), optional
            The group labels, unless ``groups`` is given. With several columns, or a list of
            Series, each combination is a group. Only ``method="iid"`` can do without labels.
        groups : array-like of shape (n,) or (n, n_label_columns), optional
            The group labels. Metadata routing requests them by default.
        sample_weight : array-like of shape (n,), optional
            Probability weights: only their ratios matter, and zero removes a row. A weight of 1,000
            is still one observation.
        counts : array-like of shape (n,), optional
            How many observations each row stands for, as in a histogram: whole numbers that add
            up to at most 10**12, where zero removes a row. Every answer is that for the repeated
            rows, with ``sample_weight`` as the weight of each. Metadata routing requests them by
            default.

        Returns
        -------
        self : GroupedQuantileCI
            A failed fit leaves it as it was.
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
        with Analysis(options) as analysis:
            names = Names(labels="groups (y)" if groups is None else "groups", call="fit")
            rows = read_rows(X, labels, sample_weight=sample_weight, counts=counts, names=names)
            rows = usable_rows(rows, options, names)
            if groups is None:
                refuse_regression_target(rows.labels, rows.n_observations, "y")
            sample = analysis.sort(analysis.settle(rows))
        if options.sampled:  # The sample names each group by its position in ``groups_``.
            position = np.cumsum(rows.group_sizes > 0) - 1
            sample.units = position[sample.units].astype(sample.units.dtype)

        self._sample, self._fitted_group_weight = sample, self.group_weight
        used = slice(None) if rows.group_sizes.all() else rows.group_sizes > 0
        self.groups_, self.group_counts_ = rows.labels.table(used), rows.group_sizes[used]
        self.n_samples_, self.n_features_in_ = rows.n_observations, rows.n_columns
        self.n_groups_ = len(self.groups_)
        self._column_names, names_in = rows.origin.names, rows.origin.argument.keys
        for name in "feature_names_in_", "_boolean":
            self.__dict__.pop(name, None)
        if rows.origin.boolean:
            self._boolean = True
        if names_in is not None and all(isinstance(name, str) for name in names_in):
            self.feature_names_in_ = np.array(names_in, dtype=object)
        return self

    @property
    def order_statistics_(self) -> Array:
        check_is_fitted(self)
        view = self._sample.by_column(self._sample.values, padding=np.nan)
        view.flags.writeable = False
        return view

    @property
    def counts_(self) -> Array | None:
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
        """Return the sample quantiles X(ceil(n tau)), never interpolated.

        The shape is that of ``tau``, with a column axis last if there are several columns.
        """
        self._check_fitted()
        return self._shaped(self._estimate(tau).value, tau)

    @overload
    def cdf_variance(self, tau: float = 0.5) -> FloatOrArray: ...
    @overload
    def cdf_variance(self, tau: ArrayLike) -> Array: ...

    def cdf_variance(self, tau: ArrayLike = 0.5) -> FloatOrArray:
        """Return n times the variance of F(q), the paper's W / n, shaped as the quantiles are."""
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
        """Return a confidence interval for each quantile (not a prediction interval).

        Parameters
        ----------
        tau : float or array-like, default=0.5
            Probabilities strictly between 0 and 1.
        confidence_level : float, optional
            By default the estimator's.
        alternative : {"two-sided", "less", "greater"}, default="two-sided"
            ``"less"`` gives (-inf, upper] and ``"greater"`` gives [lower, inf).

        Returns
        -------
        interval : ndarray of shape np.shape(tau) + (2,)
            Closed limits, infinite if beyond the data. With several columns, a column axis
            comes before the last.
        """
        with self._query(confidence_level, alternative) as analysis:
            return self._shaped(analysis.interval(self._estimate(tau), self._naming()), tau)

    def predict_band(
        self,
        tau: ArrayLike = 0.5,
        *,
        confidence_level: float | None = None,
        alternative: Alternative = "two-sided",
    ) -> Array:
        """Return intervals that hold for all the given ``tau`` at once, column by column.

        The arguments and the shape are those of :meth:`predict_interval`. The band lies between
        the pointwise intervals and Bonferroni's, is the same on each call, and costs a pass over
        the rows.
        """
        with self._query(confidence_level, alternative) as analysis:
            estimate = self._estimate(tau)
            tail = band_tail(self._sample, estimate, analysis.rule, analysis.level)
            return self._shaped(analysis.interval(estimate, self._naming(), tail=tail), tau)

    def predict_cdf(self, x: Data) -> FloatOrArray:
        """Return the share of rows at or below each value, which may be a duration.

        The shape is that of ``x``, with a column axis last if there are several columns.
        """
        with self._query(None, "two-sided") as analysis:
            points = self._read_x(x, analysis)
        return self._shaped(self._sample.shares(points).value, points)

    def predict_cdf_interval(
        self,
        x: Data,
        *,
        confidence_level: float | None = None,
        alternative: Alternative = "two-sided",
    ) -> Array:
        """Return a confidence interval for the share of rows at or below each value.

        With 0/1 losses and ``x=0``, that share is a model's accuracy.

        Parameters
        ----------
        x : float, duration or array-like
        confidence_level : float, optional
            By default the estimator's.
        alternative : {"two-sided", "less", "greater"}, default="two-sided"
            ``"less"`` gives [0, upper] and ``"greater"`` gives [lower, 1].

        Returns
        -------
        interval : ndarray of shape np.shape(x) + (2,)
            With several columns, a column axis comes before the last.
        """
        with self._query(confidence_level, alternative) as analysis:
            points = self._read_x(x, analysis)
            interval = analysis.interval(self._sample.shares(points), self._naming())
        return self._shaped(interval, points)

    def quantile_test(
        self, q: ArrayLike, tau: ArrayLike = 0.5, *, alternative: Alternative = "two-sided"
    ) -> QuantileTestResult:
        """Test whether the ``tau``-quantile is ``q``.

        Parameters
        ----------
        q, tau : float or array-like
            The hypothesised values and their probabilities. They broadcast together, and every
            column is tested against them.
        alternative : {"two-sided", "less", "greater"}, default="two-sided"
            ``"less"`` is the alternative that the quantile is less than ``q``.

        Returns
        -------
        result : QuantileTestResult
            Its ``pvalue`` is at most ``1 - level`` just when ``q`` is outside the interval.
        """
        with self._query(None, alternative) as analysis:
            values, taus = check_hypothesis(q, tau)
            estimate = self._estimate(taus)
            values = np.tile(values.ravel(), self.n_features_in_)
            results = run_test(self._sample, estimate, values, analysis.rule, analysis.level)
            analysis.note(analysis.diagnosis(self._naming()).small_variance(estimate))
        return QuantileTestResult(*(self._shaped(result, taus) for result in results))

    def summary(
        self,
        tau: ArrayLike = 0.5,
        *,
        confidence_level: float | None = None,
        alternative: Alternative = "two-sided",
        band: bool = False,
    ) -> QuantileSummary:
        """Return a table of :meth:`predict_interval`, or with ``band`` of :meth:`predict_band`.

        It prints as text or HTML, and has ``plot()``, ``to_markdown()`` and exports to frames.
        """
        with self._query(confidence_level, alternative) as analysis:
            estimate = self._estimate(tau)
            tail = iid_tail = np.full(len(estimate.tau), analysis.level.tail)
            if band:
                tail = band_tail(self._sample, estimate, analysis.rule, analysis.level)
                iid_tail = band_tail(self._sample, estimate, IID, analysis.level)
            answers = find_answers(analysis, estimate, self._naming(), tail, iid_tail)
        names = np.array(default_names(self._column_names, self.n_features_in_), object)
        table, design = {"column": names[estimate.cell]}, self._sample.design
        if design.sampled:
            table["n_groups"] = design.n_groups[estimate.cell]
        weighted, counted = design.any_weighted, self._sample.ranks is not None
        show_iid = weighted or self.n_groups_ > 1
        layout = Layout("quantiles", alternative, bool(band), show_iid=show_iid)
        about = describe(analysis.options, layout, self.n_groups_, weighted, counted)
        return make_summary(as_lists(table | answers), about, layout)

    def score(
        self, X: Data, y: Data = None, sample_weight: Data = None, *, counts: Data = None
    ) -> float:
        """Return minus the mean pinball loss of the fitted percentiles 1 to 99 on ``X``.

        ``y`` is ignored, and so is ``group_weight``: the rows weigh as ``sample_weight`` and
        ``counts`` say. Several columns' losses are averaged.
        """
        options = self._check_fitted()
        quantiles = self._estimate(PERCENTILES).value.reshape(self.n_features_in_, -1)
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
                f"order. X has {given}; pass the columns {fitted_names}."
            )
        rows = usable_rows(rows, replace(options, group_effects="fixed"), min_rows=1)
        give_warnings(rows.findings, Call())
        return -mean_pinball_loss(quantiles, rows)

    def _query(self, confidence_level: float | None, alternative: str) -> Analysis:
        options = self._check_fitted()
        if confidence_level is not None:
            options = replace(options, confidence_level=confidence_level)
        if isinstance(self.group_weight, str):  # So that no warning advises it.
            options = replace(options, group_weight=self.group_weight)
        return Analysis(options, alternative)

    def _estimate(self, tau: ArrayLike) -> Estimate:
        return estimate_quantiles(self._sample, check_probabilities(tau))

    def _read_x(self, x: Data, analysis: Analysis) -> Array:
        points = read_points(x, "x")
        if self._boolean and (points >= 1).any():
            analysis.note([BooleansBelowOne(needs_x=True)])
        return points

    def _naming(self) -> Naming:
        name_column = column_namer(self._column_names, self.n_features_in_)
        return Naming(name_column, self.groups_.__getitem__)

    def _shaped(self, result: Array, tau: ArrayLike) -> Array:
        return shaped(result, self.n_features_in_, np.shape(tau))

    def _needs_labels(self) -> bool:
        weighs_groups = self.group_weight is not None and self.method != "iid"
        return self.group_effects != "fixed" or weighs_groups

    def _parameters(self) -> dict[str, Any]:
        """Return all but ``group_weight``, whose shares a query must not take the time to read."""
        names = "confidence_level", "method", "group_effects", "singletons", "nan_policy"
        return {name: getattr(self, name) for name in names}

    def _check_fitted(self) -> Options:
        """Return the parameters, if they still suit the fitted sample."""
        check_is_fitted(self)
        options = Options(**self._parameters())
        options.check_weighted(self._sample.design.any_weighted)
        if options.group_effects != self._sample.design.group_effects:
            raise ValueError(
                f"group_effects was changed to {self.group_effects!r} after fit, and the stored "
                "variance depends on it. Call fit again."
            )
        fitted, now = self._fitted_group_weight, self.group_weight
        same_text = isinstance(fitted, str) and isinstance(now, str) and fitted == now
        if fitted is not now and not same_text:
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
        return _pickling.pack(self.__dict__)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(_pickling.unpack(state))

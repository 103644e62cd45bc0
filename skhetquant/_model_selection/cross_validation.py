"""Out-of-fold losses, and the estimator fitted on them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeVar, overload

import numpy as np
from sklearn.utils.parallel import Parallel

from .._estimator import GroupedQuantileCI
from .._inference.analysis import Analysis
from .._input.containers.alignment import check_indexes
from .._input.containers.opening import count_rows, peek
from .._input.options import Options
from .._input.rows.reading import read_rows
from .._input.rows.usable import usable_rows
from .._types import (
    Array,
    Data,
    GroupEffects,
    GroupWeight,
    LossLike,
    Method,
    Model,
    NanPolicy,
    ResponseMethod,
    SingletonPolicy,
)
from .._warnings.findings import Call
from .._warnings.give import give_warnings
from .losses import Loss
from .out_of_fold import check_training, out_of_fold_losses
from .split_signs import held_out_groups, time_ordered_splits
from .splits import ignores_groups, plan_splits

Name = TypeVar("Name")


@overload
def cross_val_losses(
    estimators: Model,
    X: Data,
    y: Data,
    *,
    loss: LossLike,
    cv: Any = 5,
    groups: Data = None,
    n_jobs: int | None = None,
    params: dict[str, Any] | None = None,
    verbose: int = 0,
    response_method: ResponseMethod | None = None,
) -> Array: ...
@overload
def cross_val_losses(
    estimators: Mapping[Name, Any],
    X: Data,
    y: Data,
    *,
    loss: LossLike,
    cv: Any = 5,
    groups: Data = None,
    n_jobs: int | None = None,
    params: dict[str, Any] | None = None,
    verbose: int = 0,
    response_method: ResponseMethod | None = None,
) -> dict[Name, Array]: ...


def cross_val_losses(
    estimators: Any,
    X: Data,
    y: Data,
    *,
    loss: LossLike,
    cv: Any = 5,
    groups: Data = None,
    n_jobs: int | None = None,
    params: dict[str, Any] | None = None,
    verbose: int = 0,
    response_method: ResponseMethod | None = None,
) -> Array | dict[Any, Array]:
    """Return each row's loss under a model that was not trained on it.

    Every model meets the same splits and is fitted once a split, so the results are paired rows
    for :func:`rank_quantiles`, :func:`compare_quantiles` and :func:`quantiles_by`.

    Parameters
    ----------
    estimators : estimator, or dict of estimators
    X, y : array-like
        The models are fitted on ``y`` as it is. A dict of columns as ``X`` needs pandas.
    loss : {"absolute_error", "squared_error", "log_loss"} or callable
        A function takes ``(y, response)`` for the tested rows and gives one value a row.
        Probabilities have a column for each class in sorted order, 0 where a training fold
        lacked it. The two errors give a column for each output.
    cv : int, splitter or iterable, default=5
        A row that is never tested gets NaN. A row that is tested several times keeps one of its
        losses, chosen from the splits alone and spread evenly over the repeats. As in
        scikit-learn, **a number does not shuffle**: on rows that are stored in order, each model is
        then tested on a kind of row that it never saw, which can rank the worst one first.
    groups : array-like, optional
        Labels for a splitter that takes them. It gets them as they are. If it holds out whole
        groups, pass them with ``group_effects="random"`` to what takes the losses.
    n_jobs, params, verbose
        As for :func:`sklearn.model_selection.cross_val_predict`. Every model gets ``params``, or
        under metadata routing those that it requests, as does the splitter.
    response_method : str, optional
        The estimator's method that feeds a function given as ``loss``; ``"predict"`` by default.

    Returns
    -------
    losses : ndarray of shape (n,) or (n, n_outputs), or a dict of them
        In the order of the rows.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import Ridge
    >>> from sklearn.model_selection import KFold
    >>> from skhetquant import cross_val_losses
    >>> X, y = load_diabetes(return_X_y=True)
    >>> models = {"weak": Ridge(0.1), "strong": Ridge(10)}
    >>> cv = KFold(shuffle=True, random_state=0)  # In case the rows are stored in some order.
    >>> losses = cross_val_losses(models, X, y, loss="absolute_error", cv=cv)
    >>> {name: column.shape for name, column in losses.items()}
    {'weak': (442,), 'strong': (442,)}
    """
    scoring = Loss(loss, response_method)
    several = isinstance(estimators, Mapping)
    models = list(estimators.values()) if several else [estimators]
    X, beside = check_training(models, X, y, scoring, params)
    splits, fit_params = plan_splits(cv, models, X, y, groups, params, beside)
    give_warnings(check_indexes(*beside, peek(groups, "groups")), Call())
    parallel = Parallel(n_jobs, verbose=verbose)
    results = out_of_fold_losses(models, X, y, scoring, splits, fit_params, parallel)
    results = [losses[:, 0] if losses.shape[1] == 1 else losses for losses in results]
    return dict(zip(estimators, results, strict=True)) if several else results[0]


def cross_validate_quantiles(
    estimator: Any,
    X: Data,
    y: Data,
    *,
    groups: Data = None,
    loss: LossLike,
    cv: Any = 5,
    n_jobs: int | None = None,
    params: dict[str, Any] | None = None,
    response_method: ResponseMethod | None = None,
    sample_weight: Data = None,
    confidence_level: float = 0.95,
    method: Method = "auto",
    group_effects: GroupEffects | None = None,
    singletons: SingletonPolicy = "warn",
    nan_policy: NanPolicy = "raise",
    group_weight: GroupWeight = None,
) -> GroupedQuantileCI:
    """Return a :class:`GroupedQuantileCI` fitted on each row's out-of-fold loss.

    Its intervals are for the loss quantile of **the models fitted on these folds**, on new rows
    from these groups in this mix. They leave out how the learner would vary on other training
    data. The losses are only nearly independent, so the level is approximate, and less exact
    for an unstable learner.

    Parameters
    ----------
    estimator, X, y, loss, cv, n_jobs, params, response_method
        As for :func:`cross_val_losses`. Rows that are never tested are left out.
    groups : array-like, optional
        The labels for the interval, such as slices of the data. Without them the rows are one
        group. A splitter that takes groups gets them too; to split by other labels, pass
        ``cv=splitter.split(X, y, other)``.
    sample_weight : array-like, optional
        Weights for the quantile. The model gets none, unless through ``params``.
    group_effects : {"fixed", "random", "nested"}, optional
        By default ``"fixed"``. A splitter that holds out whole groups, as ``GroupKFold`` does, asks
        about new groups, which takes ``"random"``. So with one of those, the default warns.
    confidence_level, method, singletons, nan_policy, group_weight
        As for :class:`GroupedQuantileCI`.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import LinearRegression
    >>> from sklearn.model_selection import KFold
    >>> from skhetquant import cross_validate_quantiles
    >>> X, y = load_diabetes(return_X_y=True)
    >>> cv = KFold(shuffle=True, random_state=0)  # In case the rows are stored in some order.
    >>> est = cross_validate_quantiles(
    ...     LinearRegression(), X, y, groups=X[:, 1] > 0, loss="absolute_error", cv=cv
    ... )
    >>> est.predict_interval(0.9).round().tolist()
    [84.0, 98.0]
    """
    # Check all that can be checked before the models are trained.
    effects = "fixed" if group_effects is None else group_effects
    options = Options(confidence_level, method, effects, singletons, nan_policy, group_weight)
    scoring = Loss(loss, response_method)
    X, beside = check_training([estimator], X, y, scoring, params)
    n = count_rows(X)
    rows = read_rows(np.zeros(n), groups, sample_weight=sample_weight, beside=beside)
    cells = Analysis(options).settle(usable_rows(rows, options), find_crossing=False)
    options.check_weighted(cells.weights is not None)
    splits, fit_params = plan_splits(cv, [estimator], X, y, groups, params, beside)
    findings = list(rows.findings)
    if group_effects is None and not ignores_groups(cv):
        findings += time_ordered_splits(splits, n) or held_out_groups(rows.labels, splits)
    give_warnings(findings, Call())

    (losses,) = out_of_fold_losses([estimator], X, y, scoring, splits, fit_params, Parallel(n_jobs))
    tested = np.isin(np.arange(n), np.concatenate([test for _, test in splits]))
    weights = np.where(tested, 1.0 if rows.weights is None else rows.weights, 0)
    labels = rows.labels.codes if groups is None else groups
    fitted = GroupedQuantileCI(**vars(options)).fit(losses, groups=labels, sample_weight=weights)
    if fitted.n_features_in_ == 1:
        fitted._column_names = [scoring.name]
    return fitted

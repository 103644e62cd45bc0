"""Fit the estimator on out-of-fold losses."""

import warnings
from typing import Any

import numpy as np
from sklearn.base import is_classifier
from sklearn.model_selection import check_cv, cross_val_predict

from .._estimator import GroupedQuantileCI
from .._input.containers import check_pairing, refuse_dask
from .._input.labels import Labels
from .._input.options import Options
from .._input.rows import pair_rows, usable_rows
from .._types import Array, Data
from .losses import Loss, LossLike


def cross_validate_quantiles(
    estimator: Any,
    X: Data,
    y: Data,
    *,
    groups: Data,
    loss: LossLike,
    cv: Any = 5,
    n_jobs: int | None = None,
    params: dict[str, Any] | None = None,
    response_method: str | None = None,
    sample_weight: Data = None,
    confidence_level: float = 0.95,
    method: str = "auto",
    group_effects: str = "fixed",
    singletons: str = "warn",
    nan_policy: str = "raise",
) -> GroupedQuantileCI:
    """Return a :class:`GroupedQuantileCI` fitted on each row's out-of-fold loss.

    Its intervals are for the loss quantile of **the models fitted on these folds**, on new rows
    from these groups in this mix. They leave out how the learner would vary on other training
    data. The losses are only nearly independent, so the level is approximate, and less exact
    for an unstable learner.

    Parameters
    ----------
    estimator, X, y, n_jobs, params
        As for :func:`sklearn.model_selection.cross_val_predict`.
    groups : array-like
        The labels for the interval, such as slices of the data. A splitter that takes groups
        gets them too; to split by other labels, pass ``cv=splitter.split(X, y, other)``.
    loss : {"absolute_error", "squared_error", "log_loss"} or callable
        A function takes ``(y, response)`` and gives one value a row. The two errors give a
        column for each output.
    cv : int, splitter or iterable, default=5
        It must test each row exactly once.
    response_method : str, optional
        The estimator's method that feeds a function given as ``loss``; ``"predict"`` by default.
    sample_weight : array-like, optional
        Weights for the quantile. The model gets none, unless through ``params``.
    confidence_level, method, group_effects, singletons, nan_policy
        As for :class:`GroupedQuantileCI`.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import LinearRegression
    >>> from skhetquant import cross_validate_quantiles
    >>> X, y = load_diabetes(return_X_y=True)
    >>> est = cross_validate_quantiles(
    ...     LinearRegression(), X, y, groups=X[:, 1] > 0, loss="absolute_error"
    ... )
    >>> est.predict_interval(0.9).round().tolist()
    [85.0, 98.0]
    """
    # Check all that can be checked before the models are trained.
    options = Options(confidence_level, method, group_effects, singletons, nan_policy)
    scoring = Loss(loss, response_method)
    scoring.check_model(estimator)
    refuse_dask(X, "X")
    refuse_dask(y, "y")
    rows = pair_rows(np.zeros(X.shape[0] if hasattr(X, "shape") else len(X)), groups, sample_weight)
    check_pairing(X=X, y=y, groups=groups, sample_weight=sample_weight)
    options.check_weighted(usable_rows(rows, nan_policy).weights is not None)
    splits = _splits(check_cv(cv, y, classifier=is_classifier(estimator)), X, y, rows.labels)

    response = cross_val_predict(
        estimator, X, y, cv=splits, n_jobs=n_jobs, params=params or {}, method=scoring.method
    )
    fitted = GroupedQuantileCI(**vars(options))
    fitted.fit(scoring.compute(y, response), groups=groups, sample_weight=sample_weight)
    if fitted.n_features_in_ == 1:
        fitted._column_names = [scoring.name]
    return fitted


def _splits(splitter: Any, X: Data, y: Data, labels: Labels) -> list[tuple[Array, Array]]:
    codes = labels.codes if labels.missing is None else np.where(labels.missing, -1, labels.codes)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The groups parameter is ignored")
        index = np.arange(len(codes))
        splits = [(index[train], index[test]) for train, test in splitter.split(X, y, codes)]
    tested = np.bincount(np.concatenate([index[:0], *(t for _, t in splits)]), minlength=len(index))
    remedy = "Use a splitter that tests each row exactly once, such as KFold or GroupKFold."
    if tested.max() > 1:
        raise ValueError(
            f"cv tests {np.count_nonzero(tested > 1)} row(s) more than once. A row's losses are "
            f"not independent, so counting it twice would make the interval too narrow. {remedy}"
        )
    if tested.min() < 1:
        raise ValueError(
            f"cv never tests {np.count_nonzero(tested < 1)} row(s), so they have no loss. {remedy}"
        )
    return splits

"""Fit the estimator on out-of-fold losses."""

from typing import Any

import numpy as np
from sklearn.utils.parallel import Parallel

from .._estimator import GroupedQuantileCI
from .._input.options import Options
from .._input.pairing import check_pairing
from .._input.rows import pair_rows, usable_rows
from .._types import Data
from .losses import Loss, LossLike
from .out_of_fold import choose_tests, count_rows, make_splits, out_of_fold_losses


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
    group_weight: Any = None,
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
    confidence_level, method, group_effects, singletons, nan_policy, group_weight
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
    options = Options(confidence_level, method, group_effects, singletons, nan_policy, group_weight)
    scoring = Loss(loss, response_method)
    scoring.check_model(estimator)
    scoring.check_data(X, y)
    n = count_rows(X)
    rows = pair_rows(np.zeros(n), options.labels_or_one_group(groups), sample_weight)
    check_pairing(X=X, y=y, groups=groups, sample_weight=sample_weight)
    options.check_weighted(
        usable_rows(rows, nan_policy, group_weight=group_weight).weights is not None
    )
    splits = make_splits(cv, [estimator], X, y, None if groups is None else rows.labels)

    (losses,) = out_of_fold_losses([estimator], X, y, scoring, splits, params, Parallel(n_jobs))
    tested = np.isin(np.arange(n), choose_tests(splits, n)[0])
    weights = tested * (1.0 if rows.weights is None else rows.weights)
    fitted = GroupedQuantileCI(**vars(options)).fit(losses, groups=groups, sample_weight=weights)
    if fitted.n_features_in_ == 1:
        fitted._column_names = [scoring.name]
    return fitted

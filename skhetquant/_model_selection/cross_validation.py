"""Out-of-fold losses, and the estimator fitted on them."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar, overload

import numpy as np
from scipy import sparse
from sklearn import clone
from sklearn.utils import _safe_indexing, get_tags, indexable
from sklearn.utils.parallel import Parallel, delayed

from .._checks.design import check_unlike_indexes
from .._design.post_stratification import weighted_cells
from .._estimator import GroupedQuantileCI
from .._input.containers import Argument
from .._input.opening import check_indexes, check_lengths, count_rows, peek
from .._input.options import Options
from .._input.rows import read_rows, usable_rows
from .._optional import require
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
from .losses import Loss
from .splits import (
    Params,
    Split,
    check_folds_for_clusters,
    check_splits,
    ignores_groups,
    plan_splits,
)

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
    """Compute each row's loss under a model that was not trained on it.

    All the models get the same splits, so their losses are paired rows for ``rank_quantiles`` and
    ``rank_means``. Use these in place of fold scores, which are not independent.

    Parameters
    ----------
    estimators : estimator, or dict of estimators
        The models. Each is cloned, and fitted once for each split.
    X : array-like of shape (n, n_features)
        The features. A dict of columns needs pandas.
    y : array-like of shape (n,) or (n, n_outputs)
        The target, which the models get unchanged.
    loss : {"absolute_error", "squared_error", "log_loss"} or callable
        The loss of one row. The two errors give a column for each output, and ``"log_loss"`` needs
        ``predict_proba``. A function takes ``(y, response)`` and returns one value per row.
        Probabilities have a column for each class in sorted order, with 0 for a class that a
        training fold lacked.
    cv : int, cross-validation splitter or iterable, default=5
        The splits. As in scikit-learn, **an integer does not shuffle**, so on rows that are stored
        in order the worst model can come first. A row that is tested several times keeps one of its
        losses, chosen from the splits alone and spread evenly over the repeats.
    groups : array-like of shape (n,), optional
        Labels for a splitter that takes them, such as ``GroupKFold``. An integer ``cv`` ignores
        them, and scikit-learn warns of that. If the splitter holds out whole groups, also pass the
        labels with ``group_effects="random"`` to the call that analyses the losses.
    n_jobs : int, optional
        The number of fits to run in parallel. None means 1, and -1 means all the processors.
    params : dict, optional
        Parameters for the models' ``fit``. Under metadata routing, each model and the splitter get
        those that they request.
    verbose : int, default=0
        How much progress to print.
    response_method : str, optional
        The method of the model whose output goes to a function given as ``loss``: ``"predict"``
        (the default), ``"predict_proba"``, ``"predict_log_proba"`` or ``"decision_function"``.

    Returns
    -------
    losses : ndarray of shape (n,) or (n, n_outputs), or a dict of them
        The losses in the order of the rows, under the keys of ``estimators`` if it is a dict. A row
        that is never tested gets NaN.

    See Also
    --------
    rank_quantiles : Compare variants or paired columns by a quantile.
    rank_means : Compare variants or paired columns by their means.
    cross_validate_quantiles : Intervals for the quantiles of one model's losses.
    sklearn.model_selection.cross_val_predict : Out-of-fold predictions.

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
    X, beside = _check_training(models, X, y, scoring, params)
    splits, fit_params, _ = plan_splits(cv, models, X, y, groups, params, beside)
    check_unlike_indexes(check_indexes(*beside, peek(groups, "groups")))
    parallel = Parallel(n_jobs, verbose=verbose)
    results = _out_of_fold_losses(models, X, y, scoring, splits, fit_params, parallel)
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
    """Fit a ``GroupedQuantileCI`` on the out-of-fold losses of a model.

    Its intervals are for the loss quantiles of **the models fitted on these folds**, on new rows
    from these groups in these proportions. They leave out how the learner would vary on other
    training data. The losses are only nearly independent, so the level is approximate, especially
    for an unstable learner.

    Parameters
    ----------
    estimator : estimator
        The model. It is cloned, and fitted once for each split.
    X : array-like of shape (n, n_features)
        The features. A dict of columns needs pandas.
    y : array-like of shape (n,) or (n, n_outputs)
        The target, which the models get unchanged.
    groups : array-like of shape (n,) or (n, n_label_columns), optional
        The groups for the interval. Without them, all the rows are one group. A splitter that takes
        groups gets them too. To split by other labels, pass ``cv=splitter.split(X, y, other)``.
    loss : {"absolute_error", "squared_error", "log_loss"} or callable
        The loss of one row. The two errors give a column for each output, and ``"log_loss"`` needs
        ``predict_proba``. A function takes ``(y, response)`` and returns one value per row.
        Probabilities have a column for each class in sorted order, with 0 for a class that a
        training fold lacked.
    cv : int, cross-validation splitter or iterable, default=5
        The splits. As in scikit-learn, **an integer does not shuffle**, so on rows that are stored
        in order the worst model can come first. A row that is tested several times keeps one of its
        losses, chosen from the splits alone and spread evenly over the repeats.
    n_jobs : int, optional
        The number of fits to run in parallel. None means 1, and -1 means all the processors.
    params : dict, optional
        Parameters for the models' ``fit``. Under metadata routing, each model and the splitter get
        those that they request.
    response_method : str, optional
        The method of the model whose output goes to a function given as ``loss``: ``"predict"``
        (the default), ``"predict_proba"``, ``"predict_log_proba"`` or ``"decision_function"``.
    sample_weight : array-like of shape (n,), optional
        Sampling weights for the quantile. The model gets no weights, unless through ``params``.
    confidence_level : float, default=0.95
        The confidence level, strictly between 0 and 1.
    method : {"auto", "beta", "asymptotic", "iid"}, default="auto"
        How the limits are chosen. ``"auto"`` uses the normal approximation where it is reliable,
        and binomial limits elsewhere. ``"beta"`` always uses binomial limits, and is the most
        conservative. ``"asymptotic"`` always uses the normal approximation (Woodruff's interval),
        which undercovers in tails and small samples. ``"iid"`` is the classical exact interval,
        which ignores the groups and takes no weights.
    group_effects : {"fixed", "random", "nested"}, optional
        How the groups were chosen. ``"fixed"`` treats them as strata, so the result is about these
        groups in these proportions. ``"random"`` treats them as clusters sampled from a population,
        such as users or days. ``"nested"`` is for clusters within strata: the last label column is
        the cluster, and the others are the stratum. The default is ``"fixed"``, with a warning if
        the splitter holds out whole groups or follows time.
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
    estimator : GroupedQuantileCI
        An estimator fitted on the losses, without the rows that were never tested.

    Warns
    -----
    DesignWarning
        If ``group_effects`` is not given, and the splits hold out whole groups or follow time. It
        is also given if the groups are clusters, and ``cv`` is only a number of folds.
    SingletonWarning
        If some fixed groups have one row, or some strata have one cluster.

    See Also
    --------
    cross_val_losses : The out-of-fold loss of each row.
    make_quantile_scorer : Tune a model by a quantile of its losses.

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
    options = Options(
        confidence_level=confidence_level,
        method=method,
        group_effects=effects,
        singletons=singletons,
        nan_policy=nan_policy,
        group_weight=group_weight,
    )
    scoring = Loss(loss, response_method)
    X, beside = _check_training([estimator], X, y, scoring, params)
    n = count_rows(X)
    rows = read_rows(np.zeros(n), groups, sample_weight=sample_weight, beside=beside)
    cells = weighted_cells(usable_rows(rows, options), effects)
    options.check_weighted(cells.weights is not None)
    with warnings.catch_warnings():  # Here the groups are for the interval, if not for the splits.
        warnings.filterwarnings("ignore", "The groups parameter is ignored")
        splits, fit_params, routed = plan_splits(cv, [estimator], X, y, groups, params, beside)
    check_unlike_indexes(rows.unlike_indexes)
    check_folds_for_clusters(cv, effects)
    if group_effects is None and not ignores_groups(cv):
        check_splits(splits, rows.labels, routed)

    (losses,) = _out_of_fold_losses(
        [estimator], X, y, scoring, splits, fit_params, Parallel(n_jobs)
    )
    tested = np.isin(np.arange(n), np.concatenate([test for _, test in splits]))
    weights = rows.weights
    if not tested.all():
        weights = np.where(tested, 1.0 if weights is None else weights, 0)
    labels = rows.labels.codes if groups is None else groups
    fitted = GroupedQuantileCI(**vars(options)).fit(losses, groups=labels, sample_weight=weights)
    if fitted.n_features_in_ == 1:
        fitted._column_names = [scoring.name]
    return fitted


def _check_training(
    models: Sequence[Any], X: Data, y: Data, loss: Loss, params: Params | None
) -> tuple[Data, tuple[Argument, ...]]:
    """Check the models and the data before any training.

    Return X in a form that the models take, and the arguments whose indexes any labels must match.
    """
    if not models or not all(hasattr(model, "fit") for model in models):
        raise TypeError(
            "Pass a scikit-learn estimator or, to cross_val_losses, a dict of them by name."
        )
    for model in models:
        loss.check_model(model, fitted=False)
    loss.check_data(X, y)
    beside = peek(X, "X"), peek(y, "y"), peek(params, "params")
    check_indexes(*beside)
    if isinstance(X, Mapping) and (names := beside[0].keys) is not None:
        check_lengths({f"X[{name!r}]": len(X[name]) for name in names})
        pandas = require("pandas", "A dict of columns as a model's X")
        X = pandas.DataFrame({name: pandas.Series(X[name]).array for name in names})
    if y is not None:
        check_lengths({"X": count_rows(X), "y": count_rows(y)})
    return X, beside


def _choose_tests(splits: list[Split], n: int) -> tuple[Array, Array]:
    """Choose one test of each row that is tested at all.

    Return those rows, and the position of each one's chosen test among all the splits' tests. A
    row's losses are not independent, and their average is no loss that any model makes, so each row
    keeps one. Rows that are tested equally often take turns, in a fixed shuffled order.
    """
    tests = np.concatenate([test for _, test in splits])
    times = np.bincount(tests, minlength=n)
    shuffled = np.random.default_rng(0).permutation(n)
    turn = np.empty(n, np.int64)
    turn[shuffled[np.argsort(times[shuffled], kind="stable")]] = np.arange(n)
    rows = np.flatnonzero(times)
    first = np.cumsum(times) - times
    return rows, np.argsort(tests, kind="stable")[first[rows] + turn[rows] % times[rows]]


def _out_of_fold_losses(
    models: Sequence[Any],
    X: Data,
    y: Data,
    loss: Loss,
    splits: list[Split],
    fit_params: list[Params],
    parallel: Parallel,
) -> list[Array]:
    """Return each model's losses as (rows, outputs), NaN for a row that is never tested."""
    X, y = indexable(X, y)
    n = count_rows(X)
    rows, kept = _choose_tests(splits, n)
    truth = y if len(rows) == n or y is None else _safe_indexing(y, rows)
    folds = parallel(
        delayed(_predict_fold)(model, X, y, split, loss, params)
        for model, params in zip(models, fit_params, strict=True)
        for split in splits
    )
    results = []
    for start in range(0, len(folds), len(splits)):
        responses, classes = zip(*folds[start : start + len(splits)], strict=True)
        response, all_classes = _join_folds(responses, classes, y, kept, loss.method)
        losses = loss.compute(truth, response, all_classes)
        results.append(np.full((n, losses.shape[1]), np.nan))
        results[-1][rows] = losses
    return results


def _predict_fold(
    model: Any, X: Data, y: Data, split: Split, loss: Loss, params: Params
) -> tuple[Any, Any]:
    """Return a fitted model's response on the test rows, and its ``classes_``.

    The model gets ``y`` as it is, where ``cross_val_predict`` would recode the classes.
    """
    train, test = split
    X_train = _safe_indexing(X, train)
    X_test = _safe_indexing(X, test)
    if get_tags(model).input_tags.pairwise:  # X is a kernel, with a column for each row.
        if np.shape(X) != (count_rows(X),) * 2:
            raise ValueError(
                f"The model takes a precomputed kernel, but X has shape {np.shape(X)}. "
                "Pass a square matrix."
            )
        X_train, X_test = (_safe_indexing(rows, train, axis=1) for rows in (X_train, X_test))
    fold_params = {key: _for_training(value, train, count_rows(X)) for key, value in params.items()}
    targets = [] if y is None else [_safe_indexing(y, train)]
    fitted = clone(model)
    try:
        fitted.fit(X_train, *targets, **fold_params)
    except ValueError as error:
        if "'groups' parameter should not be None" not in str(error):
            raise
        raise ValueError(
            f"{type(model).__name__} splits its training rows by group, but got no groups. The "
            'argument groups does not reach the model, so also pass params={"groups": groups}.'
        ) from error
    return loss.respond(fitted, X_test)


def _for_training(param: Any, train: Array, n: int) -> Any:
    """Return a fold's part of a fit parameter that has an entry for each row, or else all."""
    is_array = len(param.shape) > 0 if hasattr(param, "shape") else hasattr(param, "__len__")
    if not is_array or isinstance(param, str | Mapping) or count_rows(param) != n:
        return param
    return _safe_indexing(indexable(param)[0], train)


def _join_folds(
    responses: Sequence[Any], classes: Sequence[Any], y: Data, kept: Array, method: str
) -> tuple[Any, Any]:
    """Join the folds' responses, and keep the rows at the positions ``kept``.

    Probabilities get a column for every class, even if a fold lacked it. Those classes are returned
    too, or None if the columns are not classes.
    """
    if sparse.issparse(responses[0]):
        return sparse.vstack(responses, format="csr")[kept], None
    if method == "predict" or classes[0] is None:
        return np.concatenate(responses)[kept], None
    if isinstance(responses[0], list):  # One array for each output.
        targets = y.toarray() if sparse.issparse(y) else np.asarray(y)
        joined = []
        for i, target in enumerate(targets.T):
            of_output = [r[i] for r in responses], [c[i] for c in classes]
            joined.append(_join_folds(*of_output, target, kept, method)[0])
        return joined, None
    if np.ndim(y) == 2 and np.shape(y)[1] > 1:  # Multilabel: one column for each output.
        return np.concatenate(responses)[kept], None

    every = np.unique(np.concatenate([np.ravel(np.asarray(y)), *classes]))
    if all(np.array_equal(seen, every) for seen in classes):
        return np.concatenate(responses)[kept], every
    padded = []
    for response, seen in zip(map(np.asarray, responses), classes, strict=True):
        if response.shape[1:] != (len(seen),):
            raise ValueError(
                f"A training fold has {len(seen)} of the {len(every)} classes, and its {method} "
                "has no column for each, so the folds cannot be matched. Use a stratified splitter."
            )
        absent = 0 if method == "predict_proba" else np.finfo(response.dtype).min
        padded.append(np.full((len(response), len(every)), absent, response.dtype))
        padded[-1][:, every.searchsorted(seen)] = response
    return np.concatenate(padded)[kept], every

"""Each row's loss under a model that was not trained on it."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sklearn.base import is_classifier
from sklearn.model_selection import check_cv, cross_validate
from sklearn.utils import _safe_indexing
from sklearn.utils.parallel import Parallel, delayed

from .._input.containers import frame_names, label_columns
from .._input.labels import read_labels
from .._input.pairing import check_lengths, check_pairing
from .._optional import require
from .._types import Array, Data
from .losses import Loss

Split = tuple[Array, Array]


def check_training(models: Sequence[Any], X: Data, y: Data, loss: Loss) -> Data:
    """Check all that can be checked before any model is trained, and return X for the models."""
    if not models or not all(hasattr(model, "fit") for model in models):
        raise TypeError(
            "Pass a scikit-learn estimator or, to cross_val_losses, a dict of them by name."
        )
    for model in models:
        loss.check_model(model)
    loss.check_data(X, y)
    check_pairing(X=X, y=y)
    if isinstance(X, Mapping) and (names := frame_names(X)) is not None:
        check_lengths({f"X[{name!r}]": len(X[name]) for name in names})
        pandas = require("pandas", "A dict of columns as a model's X")
        X = pandas.DataFrame({name: pandas.Series(X[name]).array for name in names})
    if y is not None:
        check_lengths({"X": count_rows(X), "y": count_rows(y)})
    return X


def make_splits(cv: Any, models: Sequence[Any], X: Data, y: Data, groups: Data) -> list[Split]:
    """Run the splitter once, so that every model meets the same splits."""
    splitter = check_cv(cv, y, classifier=all(map(is_classifier, models)))
    codes, index = None, np.arange(count_rows(X))
    if groups is not None:
        groups = label_columns(groups, len(index))
        labels = read_labels(groups, "groups")
        check_lengths({"X": len(index), "groups": len(labels.codes)})
        check_pairing(X=X, y=y, groups=groups)
        codes = (
            labels.codes if labels.missing is None else np.where(labels.missing, -1, labels.codes)
        )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The groups parameter is ignored")
        splits = [(index[train], index[test]) for train, test in splitter.split(X, y, codes)]
    if not any(len(test) for _, test in splits):
        raise ValueError(
            "cv tests no rows. If it is a generator, it may be used up: pass the splitter itself, "
            "or a list of (train, test) pairs."
        )
    return [(train, test) for train, test in splits if len(test)]


def count_rows(X: Data) -> int:
    return X.shape[0] if hasattr(X, "shape") else len(X)


def _choose_tests(splits: list[Split], n: int) -> tuple[Array, Array]:
    """Return the tested rows, and where each one's kept test stands among all the splits' tests.

    A row's losses are not independent, and their average is no loss that a model makes. So each
    row keeps one. Rows that are tested equally often take turns, in a fixed shuffled order.
    """
    tests = np.concatenate([test for _, test in splits])
    times = np.bincount(tests, minlength=n)
    shuffled = np.random.default_rng(0).permutation(n)
    turn = np.empty(n, np.int64)
    turn[shuffled[np.argsort(times[shuffled], kind="stable")]] = np.arange(n)
    rows, first = np.flatnonzero(times), np.cumsum(times) - times
    return rows, np.argsort(tests, kind="stable")[first[rows] + turn[rows] % times[rows]]


def out_of_fold_losses(
    models: Sequence[Any],
    X: Data,
    y: Data,
    loss: Loss,
    splits: list[Split],
    params: dict[str, Any] | None,
    parallel: Parallel,
) -> list[Array]:
    """Return each model's losses as (rows, outputs), NaN for a row that is never tested."""
    n = count_rows(X)
    rows, kept = _choose_tests(splits, n)
    truth = y if len(rows) == n or y is None else _safe_indexing(y, rows)
    folds = parallel(
        delayed(_predict_fold)(model, X, y, split, loss.method, params)
        for model in models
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
    model: Any, X: Data, y: Data, split: Split, method: str, params: dict[str, Any] | None
) -> tuple[Any, Any]:
    """Return a fitted model's response on the test rows, and its ``classes_``.

    ``cross_validate`` routes and splits ``params`` and precomputed kernels. It also passes ``y``
    as it is, where ``cross_val_predict`` would recode the classes.
    """
    found = []

    def record(fitted: Any, X_test: Data, y_test: Data = None) -> float:
        found.append((getattr(fitted, method)(X_test), getattr(fitted, "classes_", None)))
        return 0.0

    cross_validate(
        model, X, y, cv=[split], scoring=record, params=params or {}, n_jobs=1, error_score="raise"
    )
    return found[0]


def _join_folds(
    responses: Sequence[Any], classes: Sequence[Any], y: Data, kept: Array, method: str
) -> tuple[Any, Any]:
    """Return the kept rows' response, with a column for every class, and those classes."""
    if method == "predict" or classes[0] is None:
        return np.concatenate(responses)[kept], None
    if isinstance(responses[0], list):  # One array for each output.
        outputs = zip(
            zip(*responses, strict=True), zip(*classes, strict=True), np.asarray(y).T, strict=True
        )
        return [_join_folds(*output, kept, method)[0] for output in outputs], None
    if np.ndim(y) == 2 and np.shape(y)[1] > 1:  # Multilabel: one column for each output.
        return np.concatenate(responses)[kept], None

    every = np.unique(np.concatenate([np.ravel(np.asarray(y)), *classes]))
    if all(np.array_equal(own, every) for own in classes):
        return np.concatenate(responses)[kept], every
    parts = []
    for response, own in zip(map(np.asarray, responses), classes, strict=True):
        if response.shape[1:] != (len(own),):
            raise ValueError(
                f"A training fold has {len(own)} of the {len(every)} classes, and its {method} has "
                "no column for each, so the folds cannot be matched. Use a stratified splitter."
            )
        absent = 0 if method == "predict_proba" else np.finfo(response.dtype).min
        parts.append(np.full((len(response), len(every)), absent, response.dtype))
        parts[-1][:, every.searchsorted(own)] = response
    return np.concatenate(parts)[kept], every

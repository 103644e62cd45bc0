"""Each row's loss under a model that was not trained on it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from sklearn import clone
from sklearn.utils import _safe_indexing, get_tags, indexable
from sklearn.utils.parallel import Parallel, delayed

from .._input.containers.alignment import check_indexes, check_lengths
from .._input.containers.column import Argument
from .._input.containers.opening import count_rows, peek
from .._optional import require
from .._types import Array, Data
from .losses import Loss
from .splits import Params, Split


def check_training(
    models: Sequence[Any], X: Data, y: Data, loss: Loss, params: Params | None
) -> tuple[Data, tuple[Argument, ...]]:
    """Check what can be before training. Return X for the models, and what labels must match."""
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
    X_train, X_test = _safe_indexing(X, train), _safe_indexing(X, test)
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
    fitted.fit(X_train, *targets, **fold_params)
    return loss.respond(fitted, X_test)


def _for_training(param: Any, train: Array, n: int) -> Any:
    """As in scikit-learn, a parameter with an entry for each row is split with the rows."""
    is_array = len(param.shape) > 0 if hasattr(param, "shape") else hasattr(param, "__len__")
    if not is_array or isinstance(param, str | Mapping) or count_rows(param) != n:
        return param
    return _safe_indexing(indexable(param)[0], train)


def _join_folds(
    responses: Sequence[Any], classes: Sequence[Any], y: Data, kept: Array, method: str
) -> tuple[Any, Any]:
    """Return the kept rows' response, with a column for every class, and those classes."""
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

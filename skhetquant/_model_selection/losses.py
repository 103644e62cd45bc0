"""Turn a model's predictions into one loss for each row."""

from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
from sklearn.metrics import get_scorer_names

from .._input.containers import objects
from .._input.labels import read_labels
from .._input.opening import (
    check_column_order,
    check_indexes,
    count_rows,
    open_argument,
    peek,
    refuse_lazy,
)
from .._input.options import check_choice
from .._input.values import read_values
from .._types import Array, Data, LossLike, LossName, ResponseMethod

# What to pass in the place of scikit-learn's scores and metrics.
_OUR_NAMES = {
    "neg_mean_absolute_error": '"absolute_error"',
    "neg_median_absolute_error": '"absolute_error"',
    "mean_absolute_error": '"absolute_error"',
    "neg_max_error": '"absolute_error"',
    "neg_mean_squared_error": '"squared_error"',
    "neg_root_mean_squared_error": '"absolute_error" or loss="squared_error"',
    "mean_squared_error": '"squared_error"',
    "r2": '"squared_error"',
    "neg_log_loss": '"log_loss"',
}


@dataclass(frozen=True)
class Loss:
    """A checked ``loss`` and ``response_method``."""

    loss: LossLike
    response_method: str | None

    def __post_init__(self) -> None:
        if callable(self.loss):
            check_choice(self.method, "response_method", get_args(ResponseMethod))
            return
        if isinstance(self.loss, str) and self.loss in {*get_scorer_names(), *_OUR_NAMES}:
            advice = "Pass a function of (y, prediction) that returns one value for each row."
            if self.loss == "accuracy":
                advice = (
                    "For the error rate, pass loss=lambda y, prediction: y != prediction to "
                    "cross_val_losses. Then give the result to shares_by, or to rank_shares with "
                    "greater_is_better=False."
                )
            elif self.loss in _OUR_NAMES:
                advice = f"Pass loss={_OUR_NAMES[self.loss]}."
            raise ValueError(
                f"loss={self.loss!r} is scikit-learn's name for a score of all the rows, but a "
                f"quantile needs each row's loss. {advice}"
            )
        check_choice(self.loss, "loss, unless it is a function,", get_args(LossName))
        if self.response_method is not None:
            raise ValueError(
                f"loss={self.loss!r} chooses its own response_method. Leave that as None, or pass "
                "a function as loss."
            )

    @property
    def name(self) -> str:
        return self.loss if isinstance(self.loss, str) else getattr(self.loss, "__name__", "loss")

    @property
    def method(self) -> str:
        return self.response_method or ("predict_proba" if self.loss == "log_loss" else "predict")

    def check_model(self, model: Any, fitted: bool = True) -> None:
        """Refuse a model that lacks the method which the loss needs.

        A meta-estimator may offer a method of its class only once it is fitted.
        """
        if not hasattr(model, self.method) and (fitted or not hasattr(type(model), self.method)):
            raise ValueError(
                f"loss={self.name!r} needs {self.method}, which {type(model).__name__} does not "
                "offer. Choose another loss or another estimator."
            )

    def check_data(self, X: Data, y: Data) -> None:
        """Refuse an X or a y that the model or the loss would misread."""
        for name, data in ("X", X), ("y", y):
            refuse_lazy(data, name)
            if np.ma.is_masked(data):
                raise ValueError(
                    f"{name} has masked entries, and scikit-learn's models ignore the mask. Drop "
                    f"those rows, or pass {name}.filled(np.nan) to a model that takes NaN."
                )
        if self.loss in ("absolute_error", "squared_error"):
            read_values(open_argument(y, "y"), "target")

    def respond(self, model: Any, X: Data) -> tuple[Any, Any]:
        """Return a fitted model's response, and its ``classes_`` if it has any."""
        self.check_model(model)
        return getattr(model, self.method)(X), getattr(model, "classes_", None)

    def compute(self, y: Data, response: Array, classes: Array | None = None) -> Array:
        """Return the losses as (rows, outputs). ``classes`` name the columns of probabilities."""
        if callable(self.loss):
            result = self.loss(y, response)
            n = count_rows(response[0] if isinstance(response, list) else response)
            if np.shape(result) not in ((n,), (n, 1)):
                raise ValueError(
                    f"loss must return one value per row, {n} in all, but it returned the shape "
                    f"{np.shape(result)}. Do not average over the rows, and check that y and the "
                    "response have the same shape."
                )
            losses = open_argument(result, "loss")
            check_indexes(peek(y, "y"), losses)
            return read_values(losses, "loss")[0]
        if self.loss == "log_loss":
            return _log_loss(y, response, classes)
        truth = open_argument(y, "y")
        prediction = open_argument(response, "prediction")
        check_indexes(truth, prediction)
        check_column_order({"y": truth.keys, "the prediction": prediction.keys})
        actual, predicted = (read_values(each, "target")[0] for each in (truth, prediction))
        if actual.shape != predicted.shape:
            raise ValueError(
                f"loss={self.loss!r} needs one prediction for each entry of y, but as rows and "
                f"columns y has the shape {actual.shape} and the prediction {predicted.shape}. "
                "Pass a function as loss that picks the right column, as in "
                "lambda y, prediction: abs(y - prediction[:, 0])."
            )
        errors = actual - predicted
        return np.abs(errors) if self.loss == "absolute_error" else errors**2


def _log_loss(y: Data, probabilities: Array, classes: Array | None) -> Array:
    """Return each row's log loss. As in scikit-learn, a probability of 0 counts as epsilon."""
    truth = read_labels(open_argument(y, "y"))
    if len(truth.levels) != 1:
        raise ValueError(
            f'loss="log_loss" takes one class for each row, but y has {len(truth.levels)} columns. '
            'For several outputs, pass a function as loss, with response_method="predict_proba".'
        )
    seen = truth.levels[0]
    known = seen[truth.sizes() > 0] if classes is None else np.asarray(classes)
    matches = (objects(seen.tolist())[:, None] == objects(known.tolist()))[truth.codes]
    probabilities = _check_probabilities(probabilities, len(known))
    chance = np.sum(probabilities, axis=1, where=matches, keepdims=True)
    if truth.missing is not None:
        chance[truth.missing] = np.nan
    return -np.log(chance.clip(np.finfo(chance.dtype).eps, 1), dtype=np.float64)


def _check_probabilities(response: Data, n_classes: int) -> Array:
    """Return the response as floats, if it has a column of probabilities for each class."""
    probabilities = np.asarray(response)
    if probabilities.shape[1:] != (n_classes,):
        raise ValueError(
            f'loss="log_loss" needs a column of probabilities for each of the {n_classes} classes, '
            f"but predict_proba returned the shape {probabilities.shape}. If that is the "
            "probability p of the second of two classes, return np.column_stack([1 - p, p])."
        )
    if probabilities.dtype.kind != "f":
        probabilities = probabilities.astype(np.float64)
    rounding = np.sqrt(np.finfo(probabilities.dtype).eps)
    outside = probabilities[(probabilities < -rounding) | (probabilities > 1 + rounding)]
    if outside.size:
        raise ValueError(
            f'loss="log_loss" needs probabilities between 0 and 1, but predict_proba returned '
            f"{outside[0]:g}. If those are raw margins or logits, convert them to probabilities "
            "first, for example with scipy.special.softmax."
        )
    return probabilities

"""The loss of each row."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn import metrics
from sklearn import model_selection as ms
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.tree import DecisionTreeClassifier

from skhetquant import cross_val_losses, rank_quantiles, rank_shares

from ..regression import CLASSES, X, Y, validate


@pytest.mark.parametrize("model", [LogisticRegression(), DecisionTreeClassifier(random_state=0)])
def test_log_loss_is_scikit_learns(model):
    chances = ms.cross_val_predict(model, X, CLASSES, method="predict_proba")
    est = validate(model, y=pd.Series(CLASSES), loss="log_loss")
    assert est.order_statistics_.mean() == pytest.approx(metrics.log_loss(CLASSES, chances))
    est = validate(model, y=CLASSES, loss=lambda _, p: p[:, 0], response_method="predict_proba")
    assert_array_equal(est.order_statistics_, np.sort(chances[:, 0]))


def test_a_loss_that_averages_is_refused():
    with pytest.raises(ValueError, match="one value per row"):
        validate(loss=metrics.mean_absolute_error)


def test_a_loss_that_reorders_its_rows_is_refused():
    with pytest.raises(ValueError, match="different order"):
        validate(y=pd.Series(Y), loss=lambda y, prediction: (y - prediction).sort_values())


def test_the_advice_for_accuracy_ranks_the_best_model_first():
    y = np.arange(200) % 6 == 0
    models = {"worse": DummyClassifier(), "better": DecisionTreeClassifier()}
    with pytest.raises(ValueError, match="rank_shares with greater_is_better=False"):
        cross_val_losses(models, y[:, None], y, loss="accuracy")
    losses = cross_val_losses(models, y[:, None], y, loss=lambda y, prediction: y != prediction)
    assert rank_shares(losses, greater_is_better=False)["column"] == ["better", "worse"]
    with pytest.warns(UserWarning, match="0 and 1.*rank_shares"):
        rank_quantiles(losses)


class MeanAndSpread(LinearRegression):
    def predict(self, X):
        return np.c_[super().predict(X), np.ones(len(X))]


@pytest.mark.parametrize("loss", ["absolute_error", "squared_error"])
def test_a_prediction_with_more_columns_than_the_target_is_refused(loss):
    with pytest.raises(
        ValueError, match=r"\(\d+, 1\) and the prediction \(\d+, 2\).*prediction\[:, 0\]"
    ):
        cross_val_losses(MeanAndSpread(), X, Y, loss=loss)
    advised = cross_val_losses(MeanAndSpread(), X, Y, loss=lambda y, p: abs(y - p[:, 0]))
    assert_array_equal(advised, cross_val_losses(LinearRegression(), X, Y, loss="absolute_error"))

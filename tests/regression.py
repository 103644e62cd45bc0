"""A small regression problem, and models for it."""

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression

from skhetquant import cross_validate_quantiles

RNG = np.random.default_rng(0)
X, GROUPS, WEIGHTS = RNG.normal(size=(300, 2)), np.arange(300) % 10, RNG.uniform(1, 2, 300)
Y = X @ [3, 1] + RNG.normal(size=300) * (1 + GROUPS) / 5
CLASSES = np.array(["mid", "low", "high"])[np.digitize(Y, [-1, 1])]
ZERO = DummyRegressor(strategy="constant", constant=0)


def validate(model=None, X=X, y=Y, **options):
    model = LinearRegression() if model is None else model
    options = {"groups": GROUPS, "loss": "absolute_error"} | options
    return cross_validate_quantiles(model, X, y, **options)


def residuals(splits):
    errors = np.empty(300)
    for train, test in splits:
        errors[test] = Y[test] - LinearRegression().fit(X[train], Y[train]).predict(X[test])
    return errors


class Echo(BaseEstimator):
    """Its response is its input."""

    classes_ = np.array([0, 1])

    def fit(self, X, y):
        return self

    def predict(self, X):
        return X

    predict_proba = predict

"""Pools to choose labels from, each with two models' errors and slices of very unequal size."""

from functools import cache

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor

from . import real_data
from .designs import Array, generator

POOL, TRAINING = 10_000, 5000

REAL = {  # The features, and the column of slices.
    "diamonds": (["carat", "cut", "color", "clarity"], "clarity"),
    "wages": (["education", "experience", "parttime", "region", "smsa"], ["region", "parttime"]),
    "flights": (["distance", "month", "hour", "origin"], "carrier"),
}
POOLS = [*REAL, "a rare class"]


@cache
def pool(name: str) -> tuple[Array, Array, Array]:
    """Return the two models' errors as columns, the covariate, and the code of each row's slice."""
    if name not in REAL:  # One slice has 0.6% of the rows, and errors three times as large.
        rng = generator("rare class")
        rare, covariate = rng.random(POOL) < 0.006, rng.normal(size=POOL)
        noise = rng.normal(rng.normal(size=(POOL, 1)), 0.4, (POOL, 2)) * [1, 1.1]
        return (
            np.abs(noise) * (np.exp(covariate / 2) * (1 + 2 * rare))[:, None],
            covariate,
            1 * rare,
        )
    features, slices = REAL[name]
    df = real_data.load()[name].sample(TRAINING + POOL, random_state=0)
    X, y = pd.get_dummies(df[features]), df.x.to_numpy(float)
    predictions = [
        HistGradientBoostingRegressor(max_leaf_nodes=leaves, random_state=0)
        .fit(X[:TRAINING], y[:TRAINING])
        .predict(X[TRAINING:])
        for leaves in (31, 4)
    ]
    errors = np.abs(y[TRAINING:] - predictions).T
    return errors, predictions[0], df[TRAINING:].groupby(slices).ngroup().to_numpy()

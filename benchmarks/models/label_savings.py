"""Choosing which rows of a pool to label: python -m benchmarks.models.label_savings

Every method gets equally many labels. The target is the quantile or the accuracy of the whole pool.
"""

from itertools import product

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.linear_model import LogisticRegression

from skhetquant import GroupedQuantileCI, choose_rows, neighbor_groups
from skhetquant.datasets import load_flights

from ..common import real_data
from ..common.designs import Array, generator
from ..common.report import monte_carlo, percent, print_table, run_cases

RUNS, PPI_RUNS, POOL, TRAINING, TAUS, POST_STRATA = 1000, 100, 10_000, 5000, [0.5, 0.9], 5
METHODS = "`choose_rows`", "post-stratified", "SciPy", "ppi-python"


def split(name: str, features: list[str]) -> list[tuple[pd.DataFrame, Array]]:
    """Return rows to train the cheap prediction on, and the pool."""
    df = real_data.load()[name].sample(TRAINING + POOL, random_state=0)
    X, y = pd.get_dummies(df[features]), df.x.to_numpy(float)
    return [(X[:TRAINING], y[:TRAINING]), (X[TRAINING:], y[TRAINING:])]


def pools() -> dict[str, tuple[Array, Array]]:
    """Return each pool's true values and their prediction."""
    flights, rng, found = load_flights(), generator("pools"), {}
    minutes = np.polyval(np.polyfit(flights.distance, flights.air_time, 1), flights.distance)
    found["bundled flights, by distance"] = flights.air_time, minutes
    errors = np.abs(flights.air_time - minutes)
    found["errors on the flights, by the prediction"] = errors, minutes
    for name, features in (
        ("diamonds", ["carat", "cut", "color", "clarity"]),
        ("wages", ["education", "experience", "parttime", "region", "smsa"]),
    ):
        train, (X, y) = split(name, features)
        model = HistGradientBoostingRegressor(loss="absolute_error", random_state=0).fit(*train)
        found[f"{name}, by a model"] = y, model.predict(X)
        found[f"errors on {name}, by the prediction"] = (
            np.abs(y - model.predict(X)),
            model.predict(X),
        )
    found["wages, useless"] = y, rng.permutation(model.predict(X))

    # A weak classifier says whether a diamond is dear. A stronger model judges its answers.
    (train, price), (X, y) = split("diamonds", ["depth", "carat", "cut", "color", "clarity"])
    seen = [column for column in X if column != "carat"]
    weak = LogisticRegression(max_iter=1000).fit(train[seen], price > 2400)
    judge = HistGradientBoostingClassifier(random_state=0).fit(train, price > 2400)
    answer = weak.predict(X[seen])
    right, rows = answer == (y > 2400), np.arange(POOL)
    found["accuracy, by a judge"] = right, judge.predict_proba(X)[rows, 1 * answer]
    found["accuracy, by its own confidence"] = right, weak.predict_proba(X[seen]).max(axis=1)
    found["accuracy, useless"] = right, rng.permutation(found["accuracy, by a judge"][1])
    return found


def ours(y: Array, groups: Array, weights: Array | None = None, **options: object) -> Array:
    est = GroupedQuantileCI(**options).fit(y, groups, sample_weight=weights)
    return (
        1 - est.predict_cdf_interval([0])[:, ::-1]
        if y.dtype == bool
        else est.predict_interval(TAUS)
    )


def by_scipy(y: Array) -> Array:
    if y.dtype == bool:
        return np.array([stats.binomtest(int(y.sum()), len(y)).proportion_ci()])
    return np.array([stats.quantile_test(y, p=tau).confidence_interval() for tau in TAUS])


def by_ppi(y: Array, predicted: Array, unlabelled: Array) -> Array:
    from ppi_py import ppi_mean_ci, ppi_quantile_ci

    if y.dtype == bool:
        return np.reshape(ppi_mean_ci(1.0 * y, predicted, unlabelled, alpha=0.05), (1, 2))
    return np.array([ppi_quantile_ci(y, predicted, unlabelled, tau, alpha=0.05) for tau in TAUS])


def trial(name: str, y: Array, prediction: Array, budget: int) -> list[str]:
    rng = generator("labels", name, budget)
    wide = neighbor_groups(prediction, size=len(y) // POST_STRATA)
    shares, intervals = dict(enumerate(np.bincount(wide))), [[] for _ in METHODS]
    for run in range(RUNS):
        chosen, bins, weights = choose_rows(prediction, budget, random_state=rng)
        drawn, rest = np.split(rng.permutation(len(y)), [len(chosen)])
        intervals[0].append(ours(y[chosen], bins, weights))
        intervals[1].append(ours(y[drawn], wide[drawn], group_weight=shares))
        intervals[2].append(by_scipy(y[drawn]))
        if run < PPI_RUNS or y.dtype == bool:  # Its quantiles are slow.
            intervals[3].append(by_ppi(y[drawn], prediction[drawn], prediction[rest]))

    truth = y.mean() if y.dtype == bool else np.quantile(y, TAUS, method="inverted_cdf")
    widths = [np.median(np.diff(own)[..., 0], axis=0) for own in intervals]
    row = [name, f"{stats.spearmanr(y, prediction).statistic:z.2f}", str(budget)]
    for own, width in zip(intervals, widths, strict=True):
        low, high = np.moveaxis(own, -1, 0)
        covered = np.mean((low <= truth) & (truth <= high), axis=0).min()
        row.append(f"{' / '.join(f'{r:.2f}' for r in width / widths[2])} ({percent(covered)})")
    return row


if __name__ == "__main__":
    print_table(
        f"Median width over SciPy's at the median / p90 (least coverage; {monte_carlo(RUNS)})",
        ["pool and prediction", "rank correlation", "labels", *METHODS],
        run_cases(
            trial, ((name, *pool, n) for (name, pool), n in product(pools().items(), (100, 500)))
        ),
    )

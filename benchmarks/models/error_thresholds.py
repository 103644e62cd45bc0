"""How often a bound on future errors holds: python -m benchmarks.models.error_thresholds"""

import numpy as np
from scipy import stats
from sklearn.linear_model import LinearRegression

from skhetquant import (
    make_quantile_scorer,
    quantile_interval,
)

from ..common.designs import expected_warnings, generator
from ..common.report import monte_carlo, percent, print_table

RUNS = 2000


def study_threshold() -> None:
    """100 users have 20 errors each. A bound holds if 90% of new users' errors are within it."""
    rng, user = generator("threshold"), np.repeat(np.arange(100), 20)
    X = np.abs(rng.normal(rng.normal(size=(100, 2 * RUNS))[user], 0.7))
    truth, bound = np.hypot(1, 0.7) * stats.norm.ppf(0.95), {"tau": 0.9, "alternative": "less"}
    thresholds = {
        "users as clusters": quantile_interval(X, user, group_effects="random", **bound)[:, 1],
        "clusters ignored": quantile_interval(X, **bound)[:, 1],
        "split conformal": np.sort(X, axis=0)[int(np.ceil(0.9 * (len(X) + 1))) - 1],
    }
    print_table(
        f"A threshold for 90% of future errors ({monte_carlo(2 * RUNS)})",
        ["threshold", "holds, %"],
        ([name, percent(np.mean(own >= truth))] for name, own in thresholds.items()),
    )


def study_folds() -> None:
    """How often is minus the score at least the true p99 of the losses?"""
    rng, scorer = generator("folds"), make_quantile_scorer(0.99, loss="absolute_error")
    zero, rows = LinearRegression().fit([[0], [1]], [0, 0]), []
    for n in 50, 150, 298, 299:
        scores = [scorer(zero, np.zeros((n, 1)), rng.random(n)) for _ in range(RUNS)]
        rows.append([n, percent(np.mean(np.negative(scores) >= 0.99))])
    print_table(
        f"A scorer at p99 ({monte_carlo(RUNS)})", ["rows in the fold", "a true bound, %"], rows
    )


if __name__ == "__main__":
    with expected_warnings():
        study_threshold()
        study_folds()

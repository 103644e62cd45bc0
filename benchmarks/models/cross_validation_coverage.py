"""Coverage of ``cross_validate_quantiles``:

python -m benchmarks.models.cross_validation_coverage
"""

from itertools import product

import numpy as np
from sklearn.base import clone
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import KFold, RepeatedKFold, ShuffleSplit
from sklearn.neighbors import KNeighborsRegressor
from sklearn.tree import DecisionTreeRegressor

from skhetquant import cross_validate_quantiles

from ..common.designs import Array, generator
from ..common.report import monte_carlo, percent, print_table, run_cases

RUNS, N, GROUPS, FRESH = 2000, 400, 20, 40_000
TAUS = np.array([0.5, 0.9])
LEARNERS = {
    "linear regression (stable)": LinearRegression(),
    "full-depth tree (unstable)": DecisionTreeRegressor(random_state=0),
    "one nearest neighbour (unstable)": KNeighborsRegressor(1),
}
SPLITTERS = {
    "KFold": lambda seed: KFold(5),
    "shuffled KFold": lambda seed: KFold(5, shuffle=True, random_state=seed),
    "RepeatedKFold": lambda seed: RepeatedKFold(n_splits=5, n_repeats=3, random_state=seed),
    "ShuffleSplit": lambda seed: ShuffleSplit(5, test_size=0.2, random_state=seed),
}


def draw(n: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Groups differ in one feature's mean and, tenfold, in their noise."""
    groups = np.arange(n) % GROUPS
    X = rng.normal(size=(n, 3))
    X[:, 0] += groups / 3
    return X, X @ [1, 0.5, -0.5] + 0.3 * 10 ** (groups / (GROUPS - 1)) * rng.normal(size=n), groups


def trial(learner: str, run: int, splitter: str = "KFold") -> tuple[Array, Array, Array]:
    """Return the intervals, and the loss quantiles of this run's models on fresh rows.

    The quantiles are for the mix of groups among the tested rows, and for equal groups.
    """
    rng, model = generator(learner, run), LEARNERS[learner]
    X, y, groups = draw(N, rng)
    splits = list(SPLITTERS[splitter](run).split(X))
    est = cross_validate_quantiles(model, X, y, groups=groups, loss="absolute_error", cv=splits)
    losses = []
    for train, _ in splits:
        X_new, y_new, _ = draw(FRESH // len(splits) // GROUPS * GROUPS, rng)
        losses.append(np.abs(y_new - clone(model).fit(X[train], y[train]).predict(X_new)))
    fresh = np.ravel(losses)
    order = fresh.argsort()
    shares = est.group_counts_[order % GROUPS].cumsum()
    tested_mix = fresh[order[shares.searchsorted(TAUS * shares[-1])]]
    return est.predict_interval(TAUS), tested_mix, np.quantile(fresh, TAUS)


def main() -> None:
    rows, stable = [], next(iter(LEARNERS))
    for learner, splitter in [
        *product([stable], SPLITTERS),
        *product(list(LEARNERS)[1:], ["KFold"]),
    ]:
        results = run_cases(trial, product([learner], range(RUNS), [splitter]))
        intervals, tested_mix, full_mix = map(np.array, zip(*results, strict=True))
        hits = [
            (intervals[..., 0] <= truth) & (truth <= intervals[..., 1])
            for truth in (tested_mix, full_mix, full_mix.mean(axis=0))
        ]
        rows.append([learner, splitter, *(percent(h.mean(axis=0).min()) for h in hits)])
    print_table(
        f"Least coverage at tau = 0.5 and 0.9, % ({monte_carlo(RUNS)})",
        [
            "learner",
            "splitter",
            "these models",
            "in the mix of all the rows",
            "mean over training sets",
        ],
        rows,
    )


if __name__ == "__main__":
    main()

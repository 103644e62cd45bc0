"""Coverage of ``cross_validate_quantiles``: python -m benchmarks.cross_validation"""

from itertools import product

import numpy as np
from sklearn.base import clone
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import KFold
from sklearn.neighbors import KNeighborsRegressor
from sklearn.tree import DecisionTreeRegressor

from skhetquant import cross_validate_quantiles

from .designs import Array, generator
from .report import monte_carlo, percent, print_table, run_cases

RUNS, N, GROUPS, FRESH = 2000, 400, 20, 40_000
TAUS = np.array([0.5, 0.9])
LEARNERS = {
    "linear regression (stable)": LinearRegression(),
    "full-depth tree (unstable)": DecisionTreeRegressor(random_state=0),
    "one nearest neighbour (unstable)": KNeighborsRegressor(1),
}


def draw(n: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Groups differ in one feature's mean and, tenfold, in their noise."""
    groups = np.arange(n) % GROUPS
    X = rng.normal(size=(n, 3))
    X[:, 0] += groups / 3
    return X, X @ [1, 0.5, -0.5] + 0.3 * 10 ** (groups / (GROUPS - 1)) * rng.normal(size=n), groups


def trial(learner: str, run: int) -> tuple[Array, Array]:
    """Return the intervals, and the loss quantiles of this run's five models on fresh rows."""
    rng, model = generator(learner, run), LEARNERS[learner]
    X, y, groups = draw(N, rng)
    cv = KFold(5)  # Each fold has the same mix of groups.
    est = cross_validate_quantiles(model, X, y, groups=groups, loss="absolute_error", cv=cv)
    losses = []
    for train, _ in cv.split(X):
        X_new, y_new, _ = draw(FRESH // 5, rng)
        losses.append(np.abs(y_new - clone(model).fit(X[train], y[train]).predict(X_new)))
    return est.predict_interval(TAUS), np.quantile(losses, TAUS)


def main() -> None:
    rows = []
    for learner in LEARNERS:
        results = run_cases(trial, product([learner], range(RUNS)))
        intervals, truths = map(np.array, zip(*results, strict=True))
        hits = [
            (intervals[..., 0] <= truth) & (truth <= intervals[..., 1])
            for truth in (truths, truths.mean(axis=0))
        ]
        rows.append([learner, *(", ".join(map(percent, h.mean(axis=0))) for h in hits)])
    print_table(
        f"Coverage at tau = 0.5 and 0.9, % ({monte_carlo(RUNS)})",
        ["learner", "of the fold models' quantile", "of its mean over training sets"],
        rows,
    )


if __name__ == "__main__":
    main()

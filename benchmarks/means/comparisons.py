"""False verdicts of ``rank_means``: python -m benchmarks.means.comparisons

To run part of it, name some of: randomised cross_validated margin.
"""

import sys
import warnings
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import KFold

from skhetquant import DesignWarning, cross_val_losses, rank_means

from ..common.designs import generator
from ..common.report import monte_carlo, percent, print_table, run_cases
from .populations import HEAVY, USUAL, draw_clusters, population

RUNS = 2000
ARMS = {"rows": [(1000, 1000), (100, 2000), (30, 300)], "users": [(40, 40), (10, 100)]}
METHODS = "auto", "asymptotic"


def rate(answers: str, column: str = "verdict", **arguments: Any) -> float:
    """Return the fraction of the runs, which are the slices, that get one of some answers."""
    with warnings.catch_warnings(action="ignore", category=DesignWarning):
        table = rank_means(baseline=0, singletons="pool", **arguments)
    return sum(map(table[column].count, answers.split())) / len(set(table["slice"]))


def randomised(name: str, unit: str, arms: tuple[int, int], adjusted: bool) -> list[float]:
    """Return the false positive rates of an absolute and a relative difference, and Welch's."""
    df, n = population(name), sum(arms)
    if unit == "rows":
        drawn = np.arange(RUNS * n)
        rows = generator("A/A", name, arms).integers(len(df), size=len(drawn))
        design = {"groups": pd.factorize(df.stratum)[0][rows]} if adjusted else {}
    else:
        rows, drawn = draw_clusters(df, (RUNS, n), name)
        design = {"groups": drawn, "group_effects": "random"}
        if adjusted:  # The strata are the users with few rows and with many.
            sizes = df.groupby("cluster").x.transform("size")
            is_busy = (sizes > df.cluster.value_counts().median()).to_numpy()[rows]
            design = {"groups": np.c_[is_busy, drawn], "group_effects": "nested"}
    design |= {
        "X": df.x.to_numpy(float)[rows],
        "by": drawn // n,
        "variants": 1 * (drawn % n < arms[0]),
    }
    ways = {}, {"relative": True}, {"method": "asymptotic"}
    return [rate("higher lower", **design, **way) for way in ways]


def study_randomised() -> None:
    designs = [
        (unit, arms, adjusted) for unit in ARMS for arms in ARMS[unit] for adjusted in (False, True)
    ]
    cases = [
        (name, unit, arms, adjusted)
        for (unit, arms, adjusted), name in product(designs, USUAL + HEAVY)
        if ("cluster" if unit == "users" else "stratum" if adjusted else "x") in population(name)
    ]
    found = pd.DataFrame(run_cases(randomised, cases), pd.MultiIndex.from_tuples(cases))
    print_table(
        f"The highest false positive rate, % ({monte_carlo(RUNS)})",
        ["arms", "adjusted", "populations", "absolute", "relative", "Welch's"],
        (
            [
                f"{arms[0]:,} and {arms[1]:,} {unit}",
                "yes" if adjusted else "no",
                len(own),
                *map(percent, own.max()),
            ]
            for (unit, arms, adjusted), own in found.groupby(level=[1, 2, 3], sort=False)
        ),
    )


class OneFeature(LinearRegression):
    def __init__(self, feature: int) -> None:
        super().__init__()
        self.feature = feature

    def fit(self, X: Any, y: Any) -> Any:
        return super().fit(X[:, [self.feature]], y)

    def predict(self, X: Any) -> Any:
        return super().predict(X[:, [self.feature]])


def cross_validated(n: int, runs: int = RUNS // 2) -> list[str]:
    """Two linear regressions each see one of two equally useful features."""
    rng, errors = generator("folds", n), []
    for _ in range(runs):
        X = rng.normal(size=(n, 2))
        y = X.sum(axis=1) + rng.standard_t(8, n)
        models = {feature: OneFeature(feature) for feature in range(2)}
        losses = cross_val_losses(models, X, y, loss="absolute_error", cv=KFold())
        errors.append(np.column_stack(list(losses.values())))
    by = np.arange(runs * n) // n
    rates = (
        " / ".join(
            percent(rate("higher lower", X=np.vstack(errors) ** power, by=by, method=m))
            for m in METHODS
        )
        for power in (1, 2)
    )
    return [f"{n:,}", *rates]


def study_cross_validated() -> None:
    print_table(
        f"False positives, ours / Student's, % ({monte_carlo(RUNS // 2)})",
        ["rows", "absolute error", "squared error"],
        run_cases(cross_validated, [(200,), (1000,)]),
    )


def false_yes(name: str, swapped: bool) -> list[float]:
    """Scale one model's losses so that it is 5% worse than the other, which is the margin."""
    losses = population(name)[["y", "x"] if swapped else ["x", "y"]].to_numpy()
    mean = losses[:, 0].mean()
    losses = losses * [1, 1.05 * mean / losses[:, 1].mean()]
    rows = generator("margin", name, swapped).integers(len(losses), size=RUNS * 1000)
    gate = {"X": losses[rows], "by": np.arange(len(rows)) // 1000, "greater_is_better": False}
    return [
        rate("yes", "within_margin", method=method, **gate, **margin)
        for margin in ({"margin": 0.05 * mean}, {"margin": 0.05, "relative": True})
        for method in METHODS
    ]


def study_margin() -> None:
    names = [name for name in USUAL + HEAVY if "y" in population(name)]
    found = np.reshape(run_cases(false_yes, product(names, (False, True))), (len(names), 2, 2, 2))
    print_table(
        f'False "yes" with 1,000 paired rows, ours / Student\'s, % ({monte_carlo(RUNS)})',
        ["losses", "absolute margin", "relative margin"],
        (
            [name, *(" / ".join(map(percent, rates)) for rates in own.max(axis=0))]
            for name, own in zip(names, found, strict=True)
        ),
    )


if __name__ == "__main__":
    for study in sys.argv[1:] or ("randomised", "cross_validated", "margin"):
        globals()[f"study_{study}"]()

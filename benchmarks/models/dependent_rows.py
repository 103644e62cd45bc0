"""Three common tables whose rows are dependent: python -m benchmarks.models.dependent_rows

Each is analysed as a hurried user would, and by the recipe in docs/comparing_models.md. To run
part of it, name some of: folds series forecasts.
"""

import sys
from itertools import product
from typing import Self

import numpy as np
from scipy import signal, stats
from sklearn.base import BaseEstimator
from sklearn.model_selection import RepeatedKFold

from skhetquant import QuantileSummary, cross_val_losses, quantile_interval, rank_quantiles

from ..common.designs import Array, generator
from ..common.report import monte_carlo, percent, print_table, run_cases

RUNS, FORECAST_RUNS, TAUS = 2000, 1000, [0.5, 0.9]
FEWEST_BLOCKS = 40  # A two-sided interval for p90 needs 36.


def has_verdict(table: QuantileSummary) -> Array:
    """Tell, for each tau, whether the two contenders were found to differ."""
    return np.isin(table.to_dict()["verdict"], ["higher", "lower"]).reshape(-1, 2).any(axis=1)


class OneFeature(BaseEstimator):
    """A straight line through one feature."""

    def __init__(self, feature: int) -> None:
        self.feature = feature

    def fit(self, X: Array, y: Array) -> Self:
        self.line_ = np.polyfit(X[:, self.feature], y, 1)
        return self

    def predict(self, X: Array) -> Array:
        return np.polyval(self.line_, X[:, self.feature])


def fold_scores(n: int, run: int) -> list[bool]:
    """Each learner sees one of two equally useful features, so they are equally good."""
    X = (rng := generator("folds", n, run)).normal(size=(n, 2))
    y, cv = rng.normal(X.sum(axis=1)), RepeatedKFold(n_repeats=10, random_state=run)
    models, splits = {i: OneFeature(i) for i in range(2)}, list(cv.split(X))
    scores = [
        [np.abs(model.fit(X[a], y[a]).predict(X[b]) - y[b]).mean() for a, b in splits]
        for model in models.values()
    ]
    losses = cross_val_losses(models, X, y, loss="absolute_error", cv=splits[:5])
    naive, recipe = rank_quantiles(np.transpose(scores)), rank_quantiles(losses, tau=TAUS)
    return [*has_verdict(naive), *has_verdict(recipe)]


def autoregressive(phi: float, shape: tuple[int, int], rng: np.random.Generator) -> Array:
    """Return stationary standard normal series down the columns."""
    shocks = rng.normal(size=shape)
    shocks[1:] *= np.sqrt(1 - phi**2)
    return signal.lfilter([1], [1, -phi], shocks, axis=0)


def time_series(phi: float, n: int) -> list[str]:
    """Return the lesser coverage over the taus, and the greater rate of false verdicts."""
    x, truth = autoregressive(phi, (n, RUNS), generator("series", phi, n)), stats.norm.ppf(TAUS)
    coverage, widths = [], []
    for n_blocks in None, 16 * FEWEST_BLOCKS, 4 * FEWEST_BLOCKS, FEWEST_BLOCKS:
        design = {} if n_blocks is None else blocks(n, n_blocks)
        low, high = quantile_interval(x, tau=TAUS, **design).T
        coverage.append(((low <= truth) & (truth <= high)).mean(axis=0).min())
        widths.append(np.median(high - low, axis=0)[0])
    true_width = np.ptp(np.quantile(np.median(x, axis=0), [0.025, 0.975]))

    # Two load tests of one system, as two variants. Each column is a run of the experiment.
    both, run = np.concatenate(np.hsplit(x, 2)), np.repeat([0, 1], n)
    false = [
        has_verdict(rank_quantiles(both, tau=TAUS, variants=run, **design))
        .reshape(-1, len(TAUS))
        .mean(axis=0)
        .max()
        for design in ({}, blocks(2 * n, 2 * FEWEST_BLOCKS))
    ]
    ratios = widths[-1] / widths[-2], widths[-1] / true_width
    return [*map(percent, coverage), *(f"{ratio:.2f}" for ratio in ratios), *map(percent, false)]


def blocks(n: int, n_blocks: int) -> dict[str, object]:
    return {"groups": np.arange(n) * n_blocks // n, "group_effects": "random"}


def forecasts(n_origins: int, phi: float) -> list[str]:
    """Two equally good models forecast 50 series. Each origin's shock hits all the series."""
    rng, false = generator("forecasts", n_origins, phi), []
    origin, series = np.indices((n_origins, 50)).reshape(2, -1)
    for _ in range(FORECAST_RUNS):
        shocks = autoregressive(phi, (n_origins, 3), rng)
        common = shocks[origin, 2] / 2 + rng.normal(size=len(origin))
        errors = common[:, None] + shocks[origin, :2] + rng.normal(0, 0.5, (len(origin), 2))
        losses = np.abs(errors) * rng.lognormal(0, 0.3, 50)[series, None]
        tables = (
            rank_quantiles(losses, series, TAUS),
            rank_quantiles(losses, series, TAUS, group_effects="random"),
            rank_quantiles(losses, origin, TAUS, group_effects="random"),
            rank_quantiles(losses, origin * 10 // n_origins, TAUS, group_effects="random"),
        )
        false.append([has_verdict(table) for table in tables])
    return list(map(percent, np.mean(false, axis=0).max(axis=1)))


def study_folds() -> None:
    print_table(
        f"Fold scores: false verdicts, % ({monte_carlo(RUNS)})",
        ["rows", "50 fold scores as rows", "per-row losses, median", "per-row losses, p90"],
        (
            [n, *map(percent, np.mean(run_cases(fold_scores, product([n], range(RUNS))), 0))]
            for n in (200, 1000)
        ),
    )


def study_series() -> None:
    cases = list(product((0.5, 0.8, 0.95, 0.99), (2000, 10_000)))
    header = ["autocorrelation", "rows", "no blocks", "640 blocks", "160 blocks", "40 blocks"]
    header += ["width, 40 over 160 blocks", "width over the true range"]
    header += ["false verdicts, no blocks", "false verdicts, 40 blocks"]
    rows = zip(cases, run_cases(time_series, cases), strict=True)
    print_table(
        f"Time series: coverage, % ({monte_carlo(RUNS)})", header, ([*c, *r] for c, r in rows)
    )


def study_forecasts() -> None:
    cases = list(product((40, 200), (0, 0.8)))
    header = ["origins", "autocorrelation of the shocks", "series as fixed groups"]
    header += ["series as sampled groups", "origins as sampled groups", "10 blocks of origins"]
    rows = zip(cases, run_cases(forecasts, cases), strict=True)
    print_table(
        f"Forecasts: false verdicts, % ({monte_carlo(FORECAST_RUNS)})",
        header,
        ([*c, *r] for c, r in rows),
    )


if __name__ == "__main__":
    studies = {"folds": study_folds, "series": study_series, "forecasts": study_forecasts}
    for name in sys.argv[1:] or studies:
        studies[name]()

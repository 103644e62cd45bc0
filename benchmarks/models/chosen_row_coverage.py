"""``choose_rows`` on simulated pools: python -m benchmarks.models.chosen_row_coverage"""

from itertools import product

import numpy as np

from skhetquant import (
    choose_rows,
    quantiles_by,
    shares_by,
)

from ..common.designs import Array, generator
from ..common.report import monte_carlo, percent, print_table, run_cases

RUNS, TAUS = 2000, [0.5, 0.9]
PREDICTIONS = "strong", "tied", "constant", "useless", "three covariates", "a judge"
SIZES = (5000, 100), (5000, 501), (1999, 800), (600, 551), (301, 301)  # Of the pool, and chosen.


def pool(prediction: str, size: int) -> tuple[Array, Array, Array]:
    """Return the values, their covariates and two slices, of which the first has a fifth."""
    rng = generator("pool", prediction, size)
    X, common = rng.normal(size=(size, 3)), rng.random(size) < 0.8
    y = X @ [3, 1, 0] + rng.normal(common, 0.5)
    if prediction == "a judge":
        right = rng.random(size) < np.where(common, 0.8, 0.1)
        return 1.0 * right, rng.normal(right, 0.2), common
    covariates = {"strong": X @ [3, 1, 0], "tied": X[:, 0].round(), "constant": np.zeros(size)}
    return y, (covariates | {"useless": X[:, 2], "three covariates": X})[prediction], common


def chosen(prediction: str, size: int, n: int, runs: int = RUNS) -> Array:
    """Return the least coverage, and the largest width over a random sample's.

    Each is for quantiles and for proportions, overall and by slice.
    """
    (y, covariates, common), rng = pool(prediction, size), generator("chosen", prediction, size, n)
    draws = [choose_rows(covariates, n, random_state=rng) for _ in range(runs)]
    rows, groups, weights = map(np.concatenate, zip(*draws, strict=True))
    drawn = np.concatenate([rng.choice(size, n, replace=False) for _ in range(runs)])
    run, at = np.repeat(np.arange(runs), n), np.quantile(y, [0.25, 0.9]).clip(max=y.max() - 1e-9)

    found = []
    for call, by in product((quantiles_by, shares_by), (np.zeros(size, int), 1 * common)):
        points, parts = TAUS if call is quantiles_by else at, [y[by == s] for s in np.unique(by)]
        truth = [np.mean(part[:, None] <= at, axis=0) for part in parts]
        if call is quantiles_by:
            truth = [np.quantile(part, TAUS, method="inverted_cdf") for part in parts]
        ours = call(
            y[rows], 2 * run + by[rows], points, groups=n * run + groups, sample_weight=weights
        )
        usual = call(y[drawn], 2 * run + by[drawn], points, method="iid")
        (low, high), (usual_low, usual_high) = (
            np.reshape([table["low"], table["high"]], (2, runs, -1)) for table in (ours, usual)
        )
        covered = np.mean((low <= np.ravel(truth)) & (np.ravel(truth) <= high), axis=0)
        with np.errstate(all="ignore"):
            ratio = np.median(high - low, axis=0) / np.median(usual_high - usual_low, axis=0)
        found.append([covered.min(), np.max(ratio, where=np.isfinite(ratio), initial=0)])
    return np.transpose(found)


def study_chosen() -> None:
    found = np.reshape(
        run_cases(chosen, [(p, *s) for p in PREDICTIONS for s in SIZES]), (6, 5, 2, 4)
    )
    kinds = "quantile", "quantile by slice", "proportion", "proportion by slice"
    print_table(
        f"`choose_rows`: least coverage, % ({monte_carlo(RUNS)})",
        ["prediction", *kinds],
        (
            [name, *map(percent, own[:, 0].min(axis=0))]
            for name, own in zip(PREDICTIONS, found, strict=True)
        ),
    )
    print_table(
        "With a constant or useless prediction: largest width over a simple random sample's",
        ["pool", "chosen", *kinds],
        (
            [*size, *(f"{ratio:.2f}" for ratio in own)]
            for size, own in zip(SIZES, found[2:4, :, 1].max(axis=0), strict=True)
        ),
    )


if __name__ == "__main__":
    study_chosen()

"""Width and coverage with weights: python -m benchmarks.weights

To run part of it, name some of: width heavy.
"""

import sys
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

from skhetquant import GroupedQuantileCI, quantiles_by, shares_by

from . import real_data
from .designs import Array, generator
from .report import monte_carlo, percent, print_table, run_cases

RUNS, TAUS, SIZES = 2000, [0.5, 0.9], (300, 1000)
SEARCHED, SEARCH_RUNS, RECHECKED, RECHECK_RUNS = 600, 1000, 12, 20_000
# The data, its variable that sets the sampling probabilities, and its strata.
POPULATIONS = {
    "flights": ("distance", "carrier"),
    "diamonds": ("carat", "clarity"),
    "wages": ("education", "education"),
    "houses": ("Lot_Area", "Neighborhood"),
}
KINDS = "unequal probabilities", "post-stratified", "balanced test set"
METHODS = "auto", "beta", "asymptotic"


def draw(name: str, kind: str, n: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Return each run's values, strata and weights. A value is its rank in the population."""
    df, (size, strata) = real_data.load()[name], POPULATIONS[name]
    x = df.x.sample(frac=1, random_state=0).rank(method="first").sort_index().to_numpy() / len(df)
    is_rare = df.groupby(strata).x.transform("size") < 0.03 * len(df)  # Those make one stratum.
    stratum = pd.factorize(df[strata].astype(str).mask(is_rare, "rare"))[0]
    shares = np.bincount(stratum) / len(df)
    if kind == "unequal probabilities":
        chance = df[size].clip(lower=df[size].quantile(0.01)).to_numpy(float)
        rows = rng.choice(len(df), (RUNS, n), p=chance / chance.sum())
        return x[rows], np.zeros_like(rows), 1 / chance[rows]
    if kind == "post-stratified":
        rows = rng.integers(len(df), size=(RUNS, n))
    else:
        members = (np.flatnonzero(stratum == h) for h in range(len(shares)))
        rows = np.hstack([rng.choice(own, (RUNS, n // len(shares))) for own in members])
    drawn = stratum[rows]
    counts = np.array([np.bincount(run)[run] for run in drawn])
    return x[rows], drawn, shares[drawn] / counts


def korn_graubard(share: Array, error: Array, n: int, n_strata: int) -> Array:
    """Return Clopper and Pearson's limits at the effective sample size."""
    freedom = (stats.t.ppf(0.975, n - 1) / stats.t.ppf(0.975, n - n_strata)) ** 2
    size = share * (1 - share) / error**2 * freedom
    k = size * share
    return np.array(
        [stats.beta.ppf(0.025, k, size - k + 1), stats.beta.ppf(0.975, k + 1, size - k)]
    )


def widths(name: str, kind: str, n: int) -> pd.DataFrame:
    """Return the coverage, and the median width over the central 95% range of the estimate."""
    x, strata, w = draw(name, kind, n, generator("width", name, kind, n))
    run, found = np.repeat(np.arange(RUNS), x.shape[1]), []
    rows = {"groups": 100 * run + strata.ravel(), "sample_weight": w.ravel()}
    for call, method in product((quantiles_by, shares_by), METHODS):
        table = call(x.ravel(), run, TAUS, method=method, **rows).to_dict()
        estimate, low, high = (
            np.reshape(table[k], (RUNS, -1)) for k in ("estimate", "low", "high")
        )
        if call is shares_by and method == "asymptotic":
            error, method = (estimate - low) / stats.norm.ppf(0.975), "Korn-Graubard"
            low, high = korn_graubard(estimate, error, x.shape[1], strata.max() + 1)
        spread = np.ptp(np.quantile(estimate, [0.025, 0.975], axis=0), axis=0)
        width = np.median(high.clip(max=1) - low.clip(0), axis=0) / spread
        covered = np.mean((low <= TAUS) & (high >= TAUS), axis=0)
        for tau, *figures in zip(TAUS, width, covered, strict=True):
            found.append([call.__name__, kind, method, name, n, tau, *figures])
    return pd.DataFrame(
        found, columns=["call", "kind", "method", "data", "n", "tau", "width", "covers"]
    )


def study_width() -> None:
    results = pd.concat(run_cases(widths, product(POPULATIONS, KINDS, SIZES)))
    results = pd.concat([results, results.assign(kind="all")])
    for call, own in results.groupby("call"):
        print_table(
            f"{call}: width over the estimate's true 95% range ({monte_carlo(RUNS)})",
            ["weights", "method", "width, median", "width, p90", "widest", "least coverage, %"],
            (
                [
                    *key,
                    *(f"{ratio:.2f}" for ratio in rows.groupby("tau").width.median()),
                    f"{rows.width.max():.2f}",
                    percent(rows.covers.min()),
                ]
                for key, rows in own.groupby(["kind", "method"], sort=False)
            ),
        )


def straddling(number: int, runs: int) -> tuple[str, list[float]]:
    """A few heavy rows each lie far below the quantile with one chance, and otherwise far above.

    Return the design, and the coverage of the quantile by "auto" and "beta", and of its share.
    """
    rng = generator("straddle", number)
    n, m = int(rng.choice([40, 100, 300, 600])), int(rng.integers(1, 16))
    weight, chance = (
        round(10 ** rng.uniform(0.2, 1.7), 1),
        rng.choice([0.5, 0.5, 0.7, 0.8, 0.9, 0.97]),
    )
    light_share, layout = rng.choice([0.1, 0.5, 0.5, 0.9]), rng.choice(["own", "one", "pairs"])
    heavy = np.arange(n + m) < m
    groups = {"own": heavy, "one": None, "pairs": np.arange(n + m) // 2}[layout]
    tau = (light_share * n + chance * m * weight) / (n + m * weight)

    rng = generator("straddle", number, runs)
    X = rng.random((n + m, runs))
    X[heavy] = np.where(X[heavy] < chance, X[heavy] - 10, X[heavy] + 10)
    est = GroupedQuantileCI().fit(X, groups, sample_weight=np.where(heavy, weight, 1))
    intervals = [
        (est.predict_cdf_interval(light_share), tau),
        (est.predict_interval(tau), light_share),
        (est.set_params(method="beta").predict_interval(tau), light_share),
    ]
    share, auto, beta = (np.mean((i[:, 0] <= at) & (at <= i[:, 1])) for i, at in intervals)
    where = {"own": "a group of their own", "one": "the one group", "pairs": "pairs"}[layout]
    text = (
        f"{m} of weight {weight} in {where}, below with chance {chance}; {n} others; τ = {tau:.2f}"
    )
    return text, [auto, beta, share]


def study_heavy() -> None:
    """The least of many noisy figures is too low, so the lowest designs get fresh runs."""
    first = run_cases(straddling, product(range(SEARCHED), [SEARCH_RUNS]))
    lowest = np.argsort([min(rates) for _, rates in first])[:RECHECKED]
    again = run_cases(straddling, product(lowest.tolist(), [RECHECK_RUNS]))
    print_table(
        f"The worst of {SEARCHED} designs: coverage, % ({monte_carlo(RECHECK_RUNS)})",
        ["heavy rows", "auto", "beta", "share, auto"],
        (
            [text, *map(percent, rates)]
            for text, rates in sorted(again, key=lambda row: min(row[1]))
        ),
    )


if __name__ == "__main__":
    studies = {"width": study_width, "heavy": study_heavy}
    for name in sys.argv[1:] or studies:
        studies[name]()

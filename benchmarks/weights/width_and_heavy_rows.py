"""Width and coverage with weights: python -m benchmarks.weights.width_and_heavy_rows

To run part of it, name some of: width heavy.
"""

import sys
from collections.abc import Iterable
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

from skhetquant import GroupedQuantileCI, quantiles_by, shares_by

from ..common import real_data
from ..common.designs import Array, generator
from ..common.report import monte_carlo, percent, print_table, run_cases

RUNS, TAUS, SIZES = 2000, [0.5, 0.9], (300, 1000)
SEARCHED, SEARCH_RUNS, RECHECKED, RECHECK_RUNS = 1200, 1000, 6, 20_000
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


def straddling(number: int, runs: int) -> tuple[str, str, list[float]]:
    """A few heavy rows each lie far below the quantile with one chance, and otherwise far above.

    *Idle* rows form a group that always lies below. They add nothing to W, but lower L_3. Return
    the kind of design, the design, and the coverage by "auto" and "beta", and of the share.
    """
    rng = generator("straddle", number)
    n, m = int(rng.choice([40, 100, 300, 600])), int(rng.integers(2, 16))
    light_share, layout = rng.choice([0.1, 0.5, 0.5, 0.9]), rng.choice(["own", "own", "pairs"])
    spread = np.sqrt(n * light_share * (1 - light_share))  # Of the light rows' count.
    weight = round(1 + spread * 10 ** rng.uniform(-0.9, 0.4), 1)
    chance, idle = rng.choice([0.5, 0.5, 0.7, 0.8, 0.9]), int(rng.choice([0, 0, 10, 100, 1000])) * n
    row = np.arange(n + m + 1)
    heavy, is_idle = row < m, row == n + m
    groups = np.where(is_idle, -1, heavy if layout == "own" else (row + (n + m) % 2).clip(1) // 2)
    tau = (light_share * n + chance * m * weight + idle) / (n + m * weight + idle)

    X = generator("straddle", number, runs).random((len(row), runs))
    X[heavy], X[is_idle] = np.where(X[heavy] < chance, X[heavy] - 10, X[heavy] + 10), -20
    rows = {"sample_weight": np.where(heavy, weight, 1), "counts": np.where(is_idle, idle, 1)}
    est = GroupedQuantileCI().fit(X, groups, **rows)
    intervals = [
        (est.predict_cdf_interval(light_share), tau),
        (est.predict_interval(tau), light_share),
        (est.set_params(method="beta").predict_interval(tau), light_share),
    ]
    share, auto, beta = (np.mean((i[:, 0] <= at) & (at <= i[:, 1])) for i, at in intervals)
    kind = f"{'even' if chance == 0.5 else 'uneven'} odds, {'' if idle else 'no '}idle rows"
    text = (
        f"{m} of weight {weight} in {'one group' if layout == 'own' else 'pairs'}, below with "
        f"chance {chance}; {n} light rows, {idle:,} idle"
    )
    return kind, text, [auto, beta, share]


def study_heavy() -> None:
    """The least of many noisy figures is too low, so each kind's lowest designs get fresh runs."""

    def search(numbers: Iterable[int], runs: int) -> pd.DataFrame:
        found = run_cases(straddling, product(numbers := list(numbers), [runs]))
        rows = [[kind, text, *rates] for kind, text, rates in found]
        columns = ["kind", "worst design", "auto", "beta", "share, auto"]
        return pd.DataFrame(rows, numbers, columns).sort_values("auto")

    lowest = search(range(SEARCHED), SEARCH_RUNS).groupby("kind").head(RECHECKED).index
    worst = search(lowest, RECHECK_RUNS).groupby("kind").head(1)
    print_table(
        f"The worst of {SEARCHED} designs: coverage, % ({monte_carlo(RECHECK_RUNS)})",
        list(worst),
        ([kind, text, *map(percent, rates)] for kind, text, *rates in worst.itertuples(False)),
    )


if __name__ == "__main__":
    studies = {"width": study_width, "heavy": study_heavy}
    for name in sys.argv[1:] or studies:
        studies[name]()

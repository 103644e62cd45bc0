"""Coverage and width beside a stratified bootstrap and svy:

python -m benchmarks.strata.against_peers
"""

import warnings
from itertools import product

import numpy as np
import polars as pl
import svy

from skhetquant import GroupedQuantileCI

from ..common.designs import ALL_MODELS, LAYOUTS, Array, covers, generator, simulate
from ..common.report import monte_carlo, percent, print_machine, print_table, run_cases

RUNS, RESAMPLES = 4000, 999
TAUS = np.array([0.5, 0.99])
DESIGNS = [
    ("I, gamma=4", "pairs", 350),
    ("I, gamma=4", "triangular", 350),
    ("II, gamma=1", "fives", 100),
    ("two clusters", "fives", 100),
    ("0/1 in half", "fives", 100),
]


def svy_intervals(x: Array, groups: Array, tau: Array) -> Array:
    """svy gives NaN for a limit beyond the data. Count that as infinite, which favours it."""
    frame = pl.DataFrame({"x": x, "g": groups, "w": np.ones(len(x))})
    estimation = svy.Sample(frame, svy.Design(stratum="g", wgt="w")).estimation
    with warnings.catch_warnings(action="ignore"):
        results = estimation.quantile("x", p=tau.tolist() if len(tau) > 1 else tau.item())
    estimates = [result.estimates[0] for result in (results if len(tau) > 1 else [results])]
    limits = np.array([[estimate.lci, estimate.uci] for estimate in estimates], float)
    return np.where(np.isnan(limits), [-np.inf, np.inf], limits)


def bootstrap_intervals(x: Array, groups: Array, rng: np.random.Generator) -> Array:
    """The percentile bootstrap, resampling within groups. The rows run group after group."""
    first, last = groups.searchsorted(groups), groups.searchsorted(groups, "right")
    resamples = np.sort(x[rng.integers(first, last, (RESAMPLES, len(x)))])
    estimates = resamples[:, np.ceil(len(x) * TAUS).astype(int) - 1]
    return np.quantile(estimates, [0.025, 0.975], axis=0, method="inverted_cdf").T


def trial(model: str, layout: str, n: int) -> list[list[object]]:
    rng = generator(model, layout, n)
    data = simulate(ALL_MODELS[model], LAYOUTS[layout](n), RUNS, rng, tau=TAUS)
    intervals = [
        GroupedQuantileCI().fit(data.X, data.groups).predict_interval(TAUS),
        np.stack([bootstrap_intervals(x, data.groups, rng) for x in data.X.T], axis=1),
        np.stack([svy_intervals(x, data.groups, TAUS) for x in data.X.T], axis=1),
    ]
    rows: list[list[object]] = [[f"{model}; {layout}; n = {n}", tau] for tau in TAUS]
    for interval, (i, row) in product(intervals, enumerate(rows)):
        width = np.quantile(np.diff(interval[i]), 0.5, method="inverted_cdf")
        row += [percent(covers(interval, data.truth)[:, i].mean()), f"{width:.3g}"]
    return rows


if __name__ == "__main__":
    print_machine("svy")
    print_table(
        f"Coverage, %, and median width ({monte_carlo(RUNS)})",
        ["design", "tau", "ours", "width", "bootstrap", "width", "svy", "width"],
        [row for rows in run_cases(trial, DESIGNS) for row in rows],
    )

"""The guide's two regression gates, with few runs: python -m benchmarks.gate

A run varies by 2%. A launch of the process has 10 runs, and varies by 2% too.
"""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from skhetquant import rank_quantiles, rank_shares

from .designs import Array, generator
from .report import percent, print_table, run_cases

SUITES, BENCHMARKS, NOISE, RUNS_A_LAUNCH = 400, 30, 0.02, 10
SIZES = 4, 5, 6, 8, 10, 14, 20


def timings(unit: str, size: int, n: int, slowdown: float) -> Array:
    """Return seconds, shaped (benchmarks, old or new, launches, runs in each)."""
    rng, shape = generator("gate", unit, size, slowdown), (n, 2, size)
    noise = rng.normal(0, NOISE, (*shape, 1))
    if unit == "launches":
        noise = noise + rng.normal(0, NOISE, (*shape, RUNS_A_LAUNCH))
    return np.exp(noise) * np.array([1, slowdown])[:, None, None]


def arguments(seconds: Array, as_groups: bool) -> dict[str, Any]:
    benchmark, commit, launch, _ = np.indices(seconds.shape).reshape(4, -1)
    sampled = {"groups": 2 * launch + commit, "group_effects": "random", "method": "beta"}
    return {"variants": commit, "by": benchmark, "baseline": 0} | (sampled if as_groups else {})


def flagged(unit: str, size: int, slowdown: float, at_once: int, suites: int = SUITES) -> Array:
    """Tell what we flag, what Mann and Whitney's test does, and what we do ignoring launches.

    ``simultaneous=True`` divides the level among a suite's benchmarks. Doing so here lets one call
    take all the suites.
    """
    seconds, alpha, found = timings(unit, size, suites * BENCHMARKS, slowdown), 0.05 / at_once, []
    quick = seconds <= np.median(seconds, axis=(1, 2, 3), keepdims=True)
    for as_groups in unit == "launches", False:
        table = rank_shares(
            quick.ravel(), confidence_level=1 - alpha, **arguments(quick, as_groups)
        )
        found.append(table.to_pandas().query("variant == 1").verdict != "unclear")
    old, new = np.median(seconds, axis=3).swapaxes(0, 1)  # Of each launch.
    theirs = stats.mannwhitneyu(old, new, axis=1, method="exact").pvalue <= alpha
    return np.reshape([found[0], theirs, found[1]], (3, -1, at_once))


def passed(unit: str, size: int, slowdown: float, suites: int = SUITES) -> float:
    """Return how often a benchmark is shown to be at most 5% slower."""
    seconds = timings(unit, size, suites * BENCHMARKS // 4, slowdown)
    table = rank_quantiles(seconds.ravel(), relative=True, **arguments(seconds, unit == "launches"))
    return (table.to_pandas().query("variant == 1").difference_high <= 0.05).mean()


def row(unit: str, size: int) -> pd.Series:
    found = {}
    for at_once in 1, BENCHMARKS:
        rates = {"false": flagged(unit, size, 1, at_once).any(axis=2).mean(axis=1)}
        rates["found"] = flagged(unit, size, 1.1, at_once).mean(axis=(1, 2))
        for name, rate in rates.items():
            found[f"{name}, of {at_once}"] = f"{percent(rate[0])} / {percent(rate[1])}"
        if at_once == 1:
            ignoring = percent(rates["false"][2]) if unit == "launches" else ""
    found["false, ignoring launches"] = ignoring
    found["passes, unchanged"] = percent(passed(unit, size, 1))
    found["passes, 5% slower"] = percent(passed(unit, size, 1.05))
    return pd.Series(found)


if __name__ == "__main__":
    cases = list(product(["runs", "launches"], SIZES))
    rows = run_cases(row, cases)
    print_table(
        f"%, ours / mannwhitneyu's, in {SUITES} suites. The change to find is 10%",
        ["a side", *rows[0].index],
        ([f"{size} {unit}", *own] for (unit, size), own in zip(cases, rows, strict=True)),
    )

"""The guide's two regression gates, with few runs: python -m benchmarks.comparisons.regression_gate

A run varies by 2%. A launch of the process has 10 runs, and varies by 2% too.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from skhetquant import rank_quantiles

from ..common.designs import Array, generator
from ..common.report import percent, print_table, run_cases

BENCHMARKS, NOISE, RUNS_A_LAUNCH = 132_000, 0.02, 10
SUITES = 1, 3, 11, 30, 100  # The numbers of benchmarks that are tested at once.
SIZES = 4, 5, 6, 8, 10, 14, 20


def timings(size: int, n: int, slowdown: float) -> Array:
    """Return seconds, shaped (benchmarks, old or new, runs)."""
    noise = generator("gate", "runs", size, slowdown).normal(0, NOISE, (n, 2, size))
    return np.exp(noise) * np.array([[1], [slowdown]])


def launched(size: int, n: int) -> Array:
    """Return unchanged seconds, shaped (benchmarks, old or new, launches, runs in each)."""
    runs = generator("gate", "launches", size).lognormal(0, NOISE, (n, 2, size, RUNS_A_LAUNCH))
    return timings(size, n, 1)[..., None] * runs


def arguments(seconds: Array) -> dict[str, Any]:
    benchmark, commit, _ = np.indices(seconds.shape).reshape(3, -1)
    return {"variants": commit, "by": benchmark, "baseline": 0}


def flagged(seconds: Array, at_once: int) -> Array:
    """Tell which benchmarks clearly changed, in the shape (suites, benchmarks in each)."""
    test = stats.mannwhitneyu(seconds[:, 0], seconds[:, 1], axis=1, method="exact")
    return (test.pvalue <= 0.05 / at_once).reshape(-1, at_once)


def passed(seconds: Array) -> float:
    """Return how often a benchmark is shown to be at most 5% slower."""
    margin = {"relative": True, "greater_is_better": False, "margin": 0.05}
    table = rank_quantiles(seconds.ravel(), **margin, **arguments(seconds))
    return (table.to_pandas().query("variant == 1").within_margin == "yes").mean()


def row(size: int) -> pd.Series:
    n, found = BENCHMARKS, {}
    same, slower, launches = timings(size, n, 1), timings(size, n, 1.1), launched(size, n)
    for at_once in SUITES:
        rates = flagged(same, at_once).any(axis=1).mean(), flagged(slower, at_once).mean()
        found[f"a suite of {at_once}"] = " / ".join(map(percent, rates))
    tied = (flagged(np.round(same / NOISE), at_once).any(axis=1).mean() for at_once in SUITES)
    found["rounded times"] = percent(max(tied))
    found["launches' medians"] = percent(flagged(np.median(launches, axis=3), 1).mean())
    ignoring = launches[: n // 100].reshape(n // 100, 2, -1)
    test = stats.mannwhitneyu(ignoring[:, 0], ignoring[:, 1], axis=1)  # Too many for the exact one.
    found["ignoring launches"] = percent(np.mean(test.pvalue <= 0.05))
    found["passes, unchanged"] = percent(passed(same[: n // 10]))
    found["passes, 5% slower"] = percent(passed(timings(size, n // 10, 1.05)))
    return pd.Series(found)


if __name__ == "__main__":
    rows = run_cases(row, [(size,) for size in SIZES])
    print_table(
        f"False positives / a 10% change found, %, in {BENCHMARKS:,} benchmarks",
        ["a side", *rows[0].index],
        ([size, *rates] for size, rates in zip(SIZES, rows, strict=True)),
    )

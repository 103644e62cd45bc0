"""Time and memory, as ratios to peers in the same run: python -m benchmarks.speed"""

import pickle
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import polars as pl
from scipy import stats
from tqdm import tqdm

from skhetquant import GroupedQuantileCI, quantile_interval

from .designs import Array, expected_warnings, generator
from .peers import svy_intervals
from .report import print_machine, print_table

PERCENTILES, MEDIAN = np.arange(1, 100) / 100, np.array([0.5])
Work = Callable[[], object]


def make_rows(n: int, layout: str) -> tuple[Array, Array]:
    rng, g = generator(n, layout), 100 if layout == "100 groups" else n // 2
    groups = rng.permutation(n) % g
    return rng.normal(3 * groups / g), groups


def race(rounds: int, **works: Work) -> dict[str, float]:
    """Return each one's best time. They take turns, so that a busy spell slows all alike."""
    best = dict.fromkeys(works, np.inf)
    for _, (name, work) in product(range(rounds), works.items()):
        start = time.perf_counter()
        work()
        best[name] = min(best[name], time.perf_counter() - start)
    return best


def peak_bytes(work: Work) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def fit(*rows: object, **options: object) -> GroupedQuantileCI:
    return GroupedQuantileCI().fit(*rows, **options)


def scipy_intervals(x: Array, tau: Array) -> list[object]:
    return [stats.quantile_test(x, p=p).confidence_interval() for p in tau]


def against_numpy_and_scipy(n: int, layout: str) -> dict[str, str]:
    x, groups = make_rows(n, layout)
    t = race(
        15 if n < 10**7 else 5,
        argsort=partial(np.argsort, x),
        sort=partial(np.sort, x),
        fit=partial(fit, x, groups),
        fit_99=lambda: fit(x, groups).predict_interval(PERCENTILES),
        scipy=partial(scipy_intervals, x, MEDIAN),
        one_call=partial(quantile_interval, x, groups),
    )
    t |= race(1, scipy_99=partial(scipy_intervals, x, PERCENTILES))
    est, small = fit(x, groups), fit(*make_rows(1000, layout))
    beta = fit(x, groups).set_params(method="beta")
    t |= race(
        100,
        query=est.predict_interval,
        small_query=small.predict_interval,
        beta=partial(beta.predict_interval, PERCENTILES),
    )
    state = len(pickle.dumps(est)) - est.groups_.nbytes - est.group_counts_.nbytes
    return {
        "`fit`, ms": f"{1000 * t['fit']:.0f}",
        "`fit` over `np.argsort`": f"{t['fit'] / t['argsort']:.2f}",
        "`fit` over `np.sort`": f"{t['fit'] / t['sort']:.1f}",
        "`fit` and 99 τ over `np.argsort`": f"{t['fit_99'] / t['argsort']:.2f}",
        "SciPy's 99 calls over `fit` and 99 τ": f"{t['scipy_99'] / t['fit_99']:.1f}",
        "SciPy over `quantile_interval`, one τ": f"{t['scipy'] / t['one_call']:.2f}",
        "a query over one at 10^3 rows": f"{t['query'] / t['small_query']:.2f}",
        '99 τ under `"beta"` over `fit`': f"{t['beta'] / t['fit']:.3f}",
        "peak bytes a row, `fit`": f"{peak_bytes(partial(fit, x, groups)) / n:.0f}",
        "stored bytes a row, less the group table": f"{state / n:.0f}",
        "peak bytes a row, `quantile_interval`": (
            f"{peak_bytes(partial(quantile_interval, x, groups)) / n:.1f}"
        ),
        "peak bytes a row, `predict_band`, 99 τ": (
            f"{peak_bytes(partial(est.predict_band, PERCENTILES)) / n:.0f}"
        ),
    }


def against_svy(n: int, layout: str) -> dict[str, str]:
    x, groups = make_rows(n, layout)
    ratios = {}
    for tau, rounds in (MEDIAN, 3), (PERCENTILES, 1):
        t = race(rounds, svy=partial(svy_intervals, x, groups, tau))
        t |= race(9, ours=lambda tau=tau: fit(x, groups).predict_interval(tau))
        ratios[f"svy over `fit` and {len(tau)} τ"] = f"{t['svy'] / t['ours']:.0f}"
    return ratios


def other_input(n: int, layout: str) -> dict[str, str]:
    x, groups = make_rows(n, layout)
    text = np.char.add("route-", groups.astype(str))
    works = {
        "NumPy strings": partial(fit, x, text),
        "Python strings": partial(fit, x, text.astype(object)),
        "pandas strings": partial(fit, x, pd.Series(text, dtype="string")),
        "pandas categorical": partial(fit, x, pd.Series(text, dtype="category")),
        "polars strings": partial(fit, x, pl.Series(text)),
        "weights": partial(fit, x, groups, sample_weight=1 + groups % 10),
        "random groups": partial(GroupedQuantileCI(group_effects="random").fit, x, groups),
    }
    t = race(3, plain=partial(fit, x, groups), **works)
    return {name: f"{t[name] / t['plain']:.1f}" for name in works}


def many_columns() -> list[list[str]]:
    X, groups = generator("columns").normal(size=(350, 10_000)), np.arange(350) // 2
    gappy = np.where(generator("gaps").random(X.shape) < 0.01, np.nan, X)
    works = {
        "`fit` and one τ": lambda: fit(X, groups).predict_interval(),
        "`fit` and 99 τ": lambda: fit(X, groups).predict_interval(PERCENTILES),
        "`fit`, 1% missing": partial(GroupedQuantileCI(nan_policy="omit").fit, gappy, groups),
    }
    t = race(3, argsort=partial(np.argsort, X, axis=0), **works)
    return [[name, f"{t[name] / t['argsort']:.1f}"] for name in works]


def report(title: str, measure: Callable[[int, str], dict[str, str]], *powers: int) -> None:
    cases = list(product(powers, ["100 groups", "pairs"]))
    columns = [measure(10**power, layout) for power, layout in tqdm(cases, title, leave=False)]
    header = ["", *(f"10^{power}, {layout}" for power, layout in cases)]
    print_table(title, header, ([key, *(c[key] for c in columns)] for key in columns[0]))


if __name__ == "__main__":
    print_machine("svy")
    with expected_warnings():
        report("NumPy and SciPy", against_numpy_and_scipy, 6, 7)
        report("svy", against_svy, 6)
        report("`fit` over that with integer labels", other_input, 6)
        print_table("10,000 columns of 350 rows", ["", "over `np.argsort`"], many_columns())

"""Time and memory, as ratios to peers in the same run: python -m benchmarks.speed.interval_time"""

import pickle
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import polars as pl
import svy
from scipy import stats
from tqdm import tqdm

from skhetquant import GroupedQuantileCI, quantile_interval, quantiles_by

from ..common.designs import Array, expected_warnings, generator
from ..common.report import peak_bytes, print_machine, print_table, race
from ..strata.against_peers import svy_intervals

PERCENTILES, MEDIAN = np.arange(1, 100) / 100, np.array([0.5])
TAILS = np.array([0.5, 0.9, 0.99])


def make_rows(n: int, layout: str) -> tuple[Array, Array]:
    rng, g = generator(n, layout), 100 if layout == "100 groups" else n // 2
    groups = rng.permutation(n) % g
    return rng.normal(3 * groups / g), groups


def fit(*rows: object, **options: object) -> GroupedQuantileCI:
    return GroupedQuantileCI().fit(*rows, **options)


def scipy_intervals(x: Array, tau: Array) -> list[object]:
    return [stats.quantile_test(x, p=p).confidence_interval() for p in tau]


def against_numpy_and_scipy(n: int, layout: str) -> dict[str, str]:
    x, groups = make_rows(n, layout)
    t = race(
        15 if n < 10**7 else 5,
        argsort=partial(np.argsort, x),
        fit=partial(fit, x, groups),
        fit_99=lambda: fit(x, groups).predict_interval(PERCENTILES),
        scipy=partial(scipy_intervals, x, MEDIAN),
        one_call=partial(quantile_interval, x, groups),
    )
    t |= race(15 if n < 10**7 else 5, one_beta=partial(quantile_interval, x, groups, method="beta"))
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
        "`fit` over `np.argsort`": f"{t['fit'] / t['argsort']:.2f}",
        "SciPy's 99 calls over `fit` and 99 τ": f"{t['scipy_99'] / t['fit_99']:.1f}",
        "SciPy over `quantile_interval`, one τ": f"{t['scipy'] / t['one_call']:.2f}",
        'SciPy over `quantile_interval`, `"beta"`': f"{t['scipy'] / t['one_beta']:.2f}",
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


def tied_data(layout: str) -> list[list[str]]:
    (x, groups), rows = make_rows(10**6, layout), []
    for tied in x.round(3), x.round(1), x.round(), (x > 2) * 1.0:
        t = race(
            15,
            scipy=partial(scipy_intervals, tied, MEDIAN),
            ours=partial(quantile_interval, tied, groups),
        )
        beta = partial(fit(tied, groups).set_params(method="beta").predict_interval, PERCENTILES)
        t |= race(5, fit=partial(fit, tied, groups)) | race(50, beta=beta)
        ratios = f"{t['scipy'] / t['ours']:.2f}", f"{t['beta'] / t['fit']:.3f}"
        rows.append([layout, f"{len(np.unique(tied)):,}", *ratios])
    return rows


def against_svy(n: int, layout: str) -> dict[str, str]:
    x, groups = make_rows(n, layout)
    ratios = {}
    for tau, rounds in (MEDIAN, 3), (PERCENTILES, 1):
        t = race(rounds, svy=partial(svy_intervals, x, groups, tau))
        t |= race(9, ours=lambda tau=tau: fit(x, groups).predict_interval(tau))
        ratios[f"svy over `fit` and {len(tau)} τ"] = f"{t['svy'] / t['ours']:.0f}"
    return ratios


def text_labels(groups: Array) -> dict[str, object]:
    text = np.char.add("route-", groups.astype(str))
    return {
        "NumPy strings": text,
        "Python strings": text.astype(object),
        "pandas strings": pd.Series(text, dtype="string"),
        "pandas categorical": pd.Series(text, dtype="category"),
        "polars strings": pl.Series(text),
        "pandas categorical, unsorted categories": pd.Series(pd.Categorical(text, pd.unique(text))),
    }


def other_input(n: int, layout: str) -> dict[str, str]:
    x, groups = make_rows(n, layout)
    works = {name: partial(fit, x, labels) for name, labels in text_labels(groups).items()} | {
        "weights by group": partial(fit, x, groups, sample_weight=1 + groups % 10),
        "weights by row": partial(fit, x, groups, sample_weight=generator("w").uniform(1, 10, n)),
        '`group_weight="balanced"`': partial(
            GroupedQuantileCI(group_weight="balanced").fit, x[1:], groups[1:]
        ),
        "sampled groups": partial(GroupedQuantileCI(group_effects="random").fit, x, groups),
    }
    t = race(3, plain=partial(fit, x, groups), **works)
    return {name: f"{t[name] / t['plain']:.1f}" for name in works}


def one_call_by_label(n: int, layout: str) -> dict[str, str]:
    x, groups = make_rows(n, layout)
    text = text_labels(groups)
    shown = "pandas categorical", "pandas strings", "Python strings", "NumPy strings"
    labels = {"integers": groups} | {name: text[name] for name in shown}
    works = {name: partial(quantile_interval, x, own) for name, own in labels.items()}
    t = race(5, scipy=partial(scipy_intervals, x, MEDIAN), **works)
    return {name: f"{t[name] / t['scipy']:.1f}" for name in works}


def many_columns() -> list[list[str]]:
    X, groups = generator("columns").normal(size=(350, 10_000)), np.arange(350) // 2
    gappy = np.where(generator("gaps").random(X.shape) < 0.01, np.nan, X)
    works = {
        "`fit` and one τ": lambda: fit(X, groups).predict_interval(),
        "`fit` and 99 τ": lambda: fit(X, groups).predict_interval(PERCENTILES),
        "`fit`, 1% missing": partial(GroupedQuantileCI(nan_policy="omit").fit, gappy, groups),
    }
    t = race(3, plain=partial(fit, X, groups), **works)
    return [[name, f"{t[name] / t['plain']:.1f}"] for name in works]


def many_slices() -> list[list[str]]:
    (x, groups), rng, rows = make_rows(10**6, "100 groups"), generator("slices"), []
    uneven = np.where(rng.random(10**6) < 0.5, 0, rng.integers(10**5, size=10**6))
    for name, by, finer in (
        ("1,000 slices", rng.integers(1000, size=10**6), None),
        ("1,000 slices, 100 groups in each", rng.integers(1000, size=10**6), groups),
        ("100,000 slices", rng.integers(10**5, size=10**6), None),
        ("100,000 slices, one with half the rows", uneven, None),
    ):
        work = partial(quantiles_by, x, by, TAILS, groups=finer)
        t = race(5, plain=partial(fit, x, groups), ours=work)
        rows.append([name, f"{t['ours'] / t['plain']:.1f}", f"{peak_bytes(work) / 10**6:.0f}"])
    return rows


def slices_beside_peers() -> list[list[str]]:
    rows = []
    for n, n_slices in (10**5, 20), (10**6, 1000):
        (x, groups), by = make_rows(n, "100 groups"), generator("by").integers(n_slices, size=n)
        frame = pl.DataFrame({"x": x, "g": groups, "by": by, "w": np.ones(n)})
        t = race(
            3,
            ours=partial(quantiles_by, x, by, TAILS, groups=groups),
            scipy=lambda x=x, by=by: [
                scipy_intervals(values.to_numpy(), TAILS) for _, values in pd.Series(x).groupby(by)
            ],
        )
        if n_slices < 100:  # With more, svy takes too long to repeat.
            sample = svy.Sample(frame, svy.Design(stratum="g", wgt="w"))
            t |= race(1, svy=partial(sample.estimation.quantile, "x", p=TAILS.tolist(), by="by"))
        ratios = (
            f"{t[peer] / t['ours']:.1f}" if peer in t else "not run" for peer in ("scipy", "svy")
        )
        rows.append([f"{n:,} rows, {n_slices:,} slices", *ratios])
    return rows


def report(title: str, measure: Callable[[int, str], dict[str, str]], *powers: int) -> None:
    cases = list(product(powers, ["100 groups", "pairs"]))
    columns = [measure(10**power, layout) for power, layout in tqdm(cases, title, leave=False)]
    header = ["", *(f"10^{power}, {layout}" for power, layout in cases)]
    print_table(title, header, ([key, *(c[key] for c in columns)] for key in columns[0]))


def with_designs() -> list[list[str]]:
    """Time one call with each design against SciPy's, and a fit against both of NumPy's sorts."""
    rng = np.random.default_rng(0)
    x, groups, weights = rng.normal(size=10**6), rng.integers(1000, size=10**6), rng.random(10**6)
    t = race(
        5,
        scipy=lambda: stats.quantile_test(x).confidence_interval(),
        strata=partial(quantile_interval, x, groups),
        weights=partial(quantile_interval, x, groups, sample_weight=weights),
        clusters=partial(quantile_interval, x, groups, group_effects="random"),
        fit=partial(GroupedQuantileCI().fit, x, groups),
        sort=partial(np.sort, x),
        argsort=partial(np.argsort, x),
    )
    return [
        *(
            [f"one call with {name} over SciPy", f"{t[name] / t['scipy']:.1f}"]
            for name in ("strata", "weights", "clusters")
        ),
        *([f"`fit` over `np.{name}`", f"{t['fit'] / t[name]:.1f}"] for name in ("sort", "argsort")),
    ]


if __name__ == "__main__":
    print_machine("svy")
    with expected_warnings():
        report("NumPy and SciPy", against_numpy_and_scipy, 6, 7)
        print_table("10^6 rows in 1,000 groups", ["", "time"], with_designs())
        report("svy", against_svy, 6)
        report("`fit` over that with integer labels", other_input, 6)
        report("One call over SciPy's, by the type of the labels", one_call_by_label, 6)
        print_table("10,000 columns of 350 rows", ["", "over a plain `fit`"], many_columns())
        header = [
            "groups",
            "distinct values",
            "SciPy over one call",
            '99 τ under "beta" over `fit`',
        ]
        print_table("Tied data", header, tied_data("100 groups") + tied_data("pairs"))
        print_table("Slices", ["", "over a plain `fit`", "peak bytes a row"], many_slices())
        print_table("Over `quantiles_by`", ["", "SciPy loop", "svy"], slices_beside_peers())

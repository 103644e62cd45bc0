"""Slices of stratified and nested samples of the 2013 flights:

python -m benchmarks.weights.slice_coverage

Each run draws flights, or whole planes, with replacement within strata. The truth is each slice's
quantile among all the flights, and its share at or below that.
"""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from skhetquant import quantiles_by, shares_by

from ..common.designs import Array, generator
from ..common.make_flights import coded_flights
from ..common.report import monte_carlo, percent, print_table, run_cases

RUNS, TAUS = 2000, [0.5, 0.9]
# The strata, the units, how many of those are drawn, and how the call describes the population.
DESIGNS = {
    "20 flights a route, `group_weight`": ("route", "flight", 20, "group_weight"),
    "2 flights a route, `sample_weight`": ("route", "flight", 2, "sample_weight"),
    "100 flights a carrier, `sample_weight`": ("carrier", "flight", 100, "sample_weight"),
    "routes in proportion, equal weights": ("route", "flight", 0.01, "sample_weight"),
    "20 planes a carrier, nested": ("carrier", "tailnum", 20, "sample_weight"),
    '20 planes a carrier, nested, "beta"': ("carrier", "tailnum", 20, "sample_weight"),
    "planes in proportion, nested": ("carrier", "tailnum", 0.1, "sample_weight"),
}


def trial(design: str, variable: str, runs: int = RUNS, df: pd.DataFrame | None = None) -> Array:
    """Return the coverage, shaped (parts or alone, quantile or share, slices and tau).

    "Alone" puts the slice among the strata, which takes each slice's own mix as fixed.
    """
    stratum, unit, size, weighting = DESIGNS[design]
    rng, df = generator("slices", design, variable), coded_flights() if df is None else df
    df = df.assign(flight=np.arange(len(df)), by=np.digitize(df.hour, [10, 16]))
    df = df.assign(x=df[variable] + rng.uniform(-0.5, 0.5, len(df)))
    df = df.assign(unit=df.groupby([stratum, unit]).ngroup()).sort_values("unit")
    x, by, h = (df[key].to_numpy() for key in ("x", "by", stratum))
    lengths, units = np.bincount(df.unit), df.groupby(stratum).unit.nunique().to_numpy()
    drawn = np.rint(units * size).astype(int).clip(2) if size < 1 else np.full(len(units), size)
    quantiles = np.array([np.quantile(x[by == s], TAUS, method="inverted_cdf") for s in range(3)])
    at = quantiles[1]
    truth = quantiles.ravel(), np.ravel([np.mean(x[by == s, None] <= at, axis=0) for s in range(3)])

    hits = np.zeros((2, 2, len(truth[0])))
    for _ in range(runs):
        chosen = np.repeat(np.cumsum(units) - units, drawn) + rng.integers(np.repeat(units, drawn))
        draw = np.repeat(np.arange(len(chosen)), lengths[chosen])
        i = np.cumsum(lengths)[chosen][draw] - 1 - (np.arange(len(draw)) - draw.searchsorted(draw))
        labels = h[i, None] if unit == "flight" else np.c_[h[i], draw]
        options: dict[str, Any] = {"group_effects": "fixed" if unit == "flight" else "nested"}
        options["method"] = "beta" if "beta" in design else "auto"
        if weighting == "group_weight":
            options["group_weight"] = dict(zip(np.unique(h), units, strict=True))
        else:
            options["sample_weight"] = np.repeat(units / drawn, drawn)[draw]
        for alone, groups in enumerate([labels, np.insert(labels, 1, by[i], axis=1)]):
            for kind, (call, points) in enumerate([(quantiles_by, TAUS), (shares_by, at)]):
                table = call(x[i], by[i], points, groups=groups, **options).to_dict()
                hits[alone, kind] += (table["low"] <= truth[kind]) & (truth[kind] <= table["high"])
    return hits / runs


if __name__ == "__main__":
    results = np.array(run_cases(trial, product(DESIGNS, ["air_time", "arr_delay"])))
    least = results.reshape(len(DESIGNS), 2, 4, -1).min(axis=(1, 3))
    print_table(
        f"Least coverage of a slice, % ({monte_carlo(RUNS)})",
        ["sample", "quantile", "share", "quantile, own mix", "share, own mix"],
        ([name, *map(percent, row)] for name, row in zip(DESIGNS, least, strict=True)),
    )

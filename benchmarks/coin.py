"""Real flights split into arms by a coin, so that no verdict is right: python -m benchmarks.coin

To run part of it, name some of: wrong gain.
"""

import warnings
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from skhetquant import compare_quantiles, neighbor_groups, rank_quantiles

from .designs import Array, generator
from .make_flights import all_flights

RUNS, SECOND_RUNS, ROWS = 300, 2000, 6000
TAUS = [0.5, 0.9]
ARMS = {"two": [0.5, 0.5], "five": [0.2] * 5, "90 to 10": [0.9, 0.1]}
# group_effects, the label columns, and what the coin assigns to an arm.
DESIGNS = {
    "fixed: carriers": ("fixed", ["carrier"], "flight"),
    "fixed: routes, a long tail": ("fixed", ["origin", "route"], "flight"),
    "fixed: pairs of neighbours": ("fixed", ["origin", "pair"], "flight"),
    "random: planes": ("random", ["tailnum"], "tailnum"),
    "random: planes that the arms share": ("random", ["tailnum"], "flight"),
    "nested: planes in carriers": ("nested", ["carrier", "tailnum"], "tailnum"),
    "nested: shared planes in carriers": ("nested", ["carrier", "tailnum"], "flight"),
    "nested: planes in routes, a long tail": ("nested", ["usual_route", "tailnum"], "tailnum"),
    "nested: planes in pairs of neighbours": ("nested", ["plane_pair", "tailnum"], "tailnum"),
}
CALLS = (
    "plain",
    "by",
    "counts",
    "compare_quantiles",
    "sample_weight",
    "sample_weight, by",
    "balanced",
    "balanced, by",
    "shares",
    "shares, by",
    "shares of the first column",
)


@cache
def flights() -> pd.DataFrame:
    """Return the timed flights, with integer labels."""
    columns = ["air_time", "arr_delay", "distance", "month", "hour"]
    labels = ["origin", "route", "carrier", "tailnum"]
    df = all_flights(columns + labels).reset_index(drop=True)
    df = df.assign(**{name: pd.factorize(df[name])[0] for name in labels})
    return df.assign(usual_route=df.groupby("tailnum").route.transform(lambda own: own.mode()[0]))


def draw(population: pd.DataFrame, n: int, rng: np.random.Generator) -> pd.DataFrame:
    """Draw flights. ``x`` spreads each air time over its minute, since ties can hide a fault."""
    df = population.iloc[rng.choice(len(population), n, replace=False)].reset_index(drop=True)
    return df.assign(x=df.air_time + rng.uniform(-0.5, 0.5, n), flight=np.arange(n))


def split(df: pd.DataFrame, design: str, arms: str, rng: np.random.Generator) -> pd.DataFrame:
    """Add each flight's arm, and the pairs that the design needs."""
    _, labels, assigned = DESIGNS[design]
    if "pair" in labels:
        df = df.assign(pair=neighbor_groups(df.distance + 10**4 * df.origin))
    if "plane_pair" in labels:
        planes = df.groupby("tailnum").distance.mean()
        df = df.assign(plane_pair=df.tailnum.map(pd.Series(neighbor_groups(planes), planes.index)))
    coins = rng.choice(len(ARMS[arms]), df[assigned].max() + 1, p=ARMS[arms])
    return df.assign(arm=coins[df[assigned]])


def named_mix(df: pd.DataFrame, keys: list[str]) -> pd.Series | None:
    """Give shares of 1, 2 or 3 to the labels that every arm has, if there are several."""
    in_all = df.groupby(keys).arm.nunique() == df.arm.nunique()
    return in_all * (1 + np.arange(len(in_all)) % 3) if in_all.sum() > 1 else None


def verdicts(df: pd.DataFrame, design: str, call: str) -> Array | None:
    """Return the share of slices with a verdict at each tau, or None if the call doesn't apply."""
    effects, labels, _ = DESIGNS[design]
    options: dict[str, Any] = {"group_effects": effects}
    if call == "compare_quantiles":
        a, b = df[df.arm == 0], df[df.arm == 1]
        result = compare_quantiles(a.x, b.x, a[labels], TAUS, groups_b=b[labels], **options)
        return (result.low > 0) | (result.high < 0)
    if call == "counts":
        keys = [*labels, "arm", "x"]
        df = df.assign(x=np.ceil(df.x)).value_counts(keys).reset_index(name="n")
        options["counts"] = df.n
    if "by" in call:
        options["by"] = df.month % 3  # It cuts across the groups.
    if "sample_weight" in call:
        options["sample_weight"] = 1 + df.distance / 1000 + df.hour / 12
    if "balanced" in call:
        options["group_weight"] = "balanced"
    if "shares" in call:
        strata = labels[:-1] if effects == "nested" else labels
        options["group_weight"] = named_mix(df, labels[:1] if "first" in call else strata)
        if options["group_weight"] is None:
            return None
    table = rank_quantiles(df.x, df[labels], TAUS, variants=df.arm, baseline=0, **options)
    wrong = np.isin(table.to_dict()["verdict"], ["higher", "lower"])
    return wrong.reshape(-1, len(TAUS), df.arm.nunique()).any(axis=2).mean(axis=0)


def wrong_verdicts(
    design: str, arms: str, call: str, runs: int = RUNS, population: pd.DataFrame | None = None
) -> Array:
    """Return how often a verdict is wrong at each tau, and how often the mix is said to shift."""
    population = flights() if population is None else population
    rng, found = generator("coin", design, arms, call, runs), []
    for _ in range(runs):
        df = split(draw(population, min(ROWS, len(population)), rng), design, arms, rng)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            wrong = verdicts(df, design, call)
        if wrong is not None:
            found.append([*wrong, any("more than chance" in str(w.message) for w in caught)])
    return np.mean(found, axis=0) if 2 * len(found) > runs else np.full(len(TAUS) + 1, np.nan)

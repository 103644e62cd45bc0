"""Real flights split into arms by a coin, so that no verdict is right:

python -m benchmarks.comparisons.randomised_flights

To run part of it, name some of: wrong gain.
"""

import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from skhetquant import compare_quantiles, neighbor_groups, rank_quantiles, rank_shares

from ..common.designs import Array, generator
from ..common.make_flights import coded_flights
from ..common.report import percent, print_table, run_cases

RUNS, SECOND_RUNS, ROWS = 200, 1500, 6000
GAIN_RUNS, TEA_RUNS, GAIN_ROWS, GAIN_TAUS = 1000, 100, 20_000, [0.5, 0.9, 0.99]
TAUS, LIMITS = [0.5, 0.9], [130, 320]
ARMS = {"two": [0.5, 0.5], "five": [0.2] * 5, "90 to 10": [0.9, 0.1]}
# group_effects, the label columns, and what the coin assigns to an arm.
DESIGNS = {
    "fixed: carriers": ("fixed", ["carrier"], "row"),
    "fixed: routes, a long tail": ("fixed", ["origin", "route"], "row"),
    "fixed: flight numbers, a longer tail": ("fixed", ["carrier", "number"], "row"),
    "fixed: pairs of neighbours": ("fixed", ["origin", "pair"], "row"),
    "random: planes": ("random", ["tailnum"], "tailnum"),
    "random: shared flight numbers": ("random", ["number"], "row"),
    "nested: planes in carriers": ("nested", ["carrier", "tailnum"], "tailnum"),
    "nested: shared planes in carriers": ("nested", ["carrier", "tailnum"], "row"),
    "nested: planes in routes, a long tail": ("nested", ["usual_route", "tailnum"], "tailnum"),
    "nested: planes in pairs of neighbours": ("nested", ["plane_pair", "tailnum"], "tailnum"),
}
CALLS = (
    "plain",
    "by",
    "counts",
    "compare_quantiles",
    "compare_quantiles, sample_weight",
    "compare_quantiles, balanced",
    "sample_weight",
    "sample_weight, by",
    "balanced",
    "balanced, by",
    "common",
    "common, sample_weight",
    "named mix",
    "named mix, by",
    "named mix of the first column",
    "rank_shares",
)
# Words of the warnings that the data contradicts the design, which should not come after a coin.
SIGNS = {
    "adjusted": "result is adjusted",
    "weights": "Because of the weights",
    "absent": "never occur",
    "lacks": "mostly the same groups",
    "omitted": 'nan_policy="omit" left out',
    "sorted": "sorted separately",
    "one row each": "so the rows are paired",
    "crossed": "cross the strata",
    "held out": "holds out whole groups",
    "no verdict": "no verdict was possible",
    "indexes": "different index labels",
}


def watched(call: Callable[[], Any]) -> tuple[Any, dict[str, bool]]:
    """Return the call's answer, and which signs it warned of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        answer = call()
    text = " ".join(str(warning.message) for warning in caught)
    return answer, {sign: words in text for sign, words in SIGNS.items()}


def draw(population: pd.DataFrame, n: int, rng: np.random.Generator) -> pd.DataFrame:
    """Draw flights. ``x`` spreads each air time over its minute, since ties can hide a fault."""
    df = population.iloc[rng.choice(len(population), n, replace=False)].reset_index(drop=True)
    return df.assign(x=df.air_time + rng.uniform(-0.5, 0.5, n), row=np.arange(n))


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
    strata = labels[:-1] if effects == "nested" else labels
    options: dict[str, Any] = {"group_effects": effects}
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
    if "common" in call:
        if effects == "random" or df.groupby(strata).arm.nunique().max() < df.arm.nunique():
            return None
        options["group_weight"] = "common"
    if "named mix" in call:
        options["group_weight"] = named_mix(df, labels[:1] if "first" in call else strata)
        if options["group_weight"] is None:
            return None
    if "compare_quantiles" in call:
        a, b = df[df.arm == 0], df[df.arm == 1]
        if (weights := options.get("sample_weight")) is not None:
            options |= {"sample_weight": weights[a.index], "sample_weight_b": weights[b.index]}
        result = compare_quantiles(a.x, b.x, a[labels], TAUS, groups_b=b[labels], **options)
        return (result.low > 0) | (result.high < 0)
    rank, points = (rank_shares, LIMITS) if call == "rank_shares" else (rank_quantiles, TAUS)
    table = rank(df.x, df[labels], points, variants=df.arm, baseline=0, **options)
    wrong = np.isin(table.to_dict()["verdict"], ["higher", "lower"])
    return wrong.reshape(-1, len(TAUS), df.arm.nunique()).any(axis=2).mean(axis=0)


def wrong_verdicts(
    design: str,
    arms: str,
    calls: Sequence[str] = CALLS,
    runs: int = RUNS,
    population: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Return how often each call's verdict is wrong at each tau, and each sign is seen."""
    population = coded_flights() if population is None else population
    rng, found = generator("coin", design, arms, runs), []
    for _ in range(runs):
        df = split(draw(population, min(ROWS, len(population)), rng), design, arms, rng)
        for call in calls:
            wrong, signs = watched(partial(verdicts, df, design, call))
            if wrong is not None:
                found.append(
                    [design, arms, call, *map(float, wrong), *signs.values(), any(signs.values())]
                )
    keys = ["design", "arms", "call"]
    each = pd.DataFrame(found, columns=[*keys, *TAUS, *SIGNS, "warned"]).groupby(keys, sort=False)
    return each.mean()[each.size() > runs / 2]


def study_wrong() -> None:
    """The most of many noisy rates is too high, so each design's worst get fresh runs."""
    first = pd.concat(run_cases(wrong_verdicts, product(DESIGNS, ARMS)))
    worst = first[TAUS].max(axis=1).sort_values().groupby("design").tail(3).index
    worst = worst.union(first.index[first["warned"] > 0.015])
    second = pd.concat(run_cases(wrong_verdicts, [(d, a, [c], SECOND_RUNS) for d, a, c in worst]))
    warned = second.combine_first(first)["warned"]
    print_table(
        f"Wrong verdicts, %: {RUNS} runs of each call, and {SECOND_RUNS:,} more of the worst",
        ["groups", "calls", "mean", "most, first runs", "most, fresh runs", "warned, most"],
        (
            [
                design,
                len(calls := first.loc[design]),
                percent(calls[TAUS].to_numpy().mean()),
                percent(calls[TAUS].to_numpy().max()),
                percent(second.loc[design][TAUS].to_numpy().max()),
                percent(warned.loc[design].max()),
            ]
            for design in DESIGNS
        ),
    )
    by_call = first.groupby("call", sort=False).mean()[TAUS].join(warned.groupby("call").max())
    print_table(
        "By call, %",
        ["call", "mean, median", "mean, p90", "warned, most"],
        ([call, *map(percent, rates)] for call, rates in by_call.iterrows()),
    )


def tea_tasting(df: pd.DataFrame) -> Array:
    import tea_tasting as tt

    metrics = {str(tau): tt.Quantile("x", tau, n_resamples=999, rng=0) for tau in GAIN_TAUS}
    results = tt.Experiment(metrics, variant="arm").analyze(df[["x", "arm"]], control=0).values()
    return np.array([[r.rel_effect_size_ci_lower, r.rel_effect_size_ci_upper] for r in results])


def gain(variable: str, arms: str, method: str) -> Array:
    """Return the median width, how often a 2% rise is found, and how often a change that is none.

    Every method scales with an arm's values, so one interval of an A/A run answers both. Shares
    are at the quantiles of all the flights, and rise by one point. Delays count from an hour early.
    """
    rng, intervals = generator("gain", variable, arms), []
    population = coded_flights().assign(
        air_time=coded_flights()[variable] + 60 * (variable == "arr_delay")
    )
    at = np.quantile(population.air_time, GAIN_TAUS)
    for _ in range(TEA_RUNS if method == "tea-tasting" else GAIN_RUNS):
        df = split(draw(population, GAIN_ROWS, rng), "fixed: routes, a long tail", arms, rng)
        rows = {"groups": df.route if "routes" in method else None, "variants": df.arm}
        if method == "tea-tasting":
            intervals.append(tea_tasting(df))
            continue
        if "shares" in method:
            table = rank_shares(df.x, x=at, baseline=0, **rows)
        else:
            table = rank_quantiles(df.x, tau=GAIN_TAUS, baseline=0, relative=True, **rows)
        arm_b = table.to_pandas().query("variant == 1")
        intervals.append(arm_b[["difference_low", "difference_high"]].to_numpy())
    low, high = np.moveaxis(intervals, -1, 0)
    found = low + 0.01 > 0 if "shares" in method else 1.02 * (1 + low) > 1
    wrong = (low > 0) | (high < 0)
    return np.array([np.median(high - low, axis=0), found.mean(axis=0), wrong.mean(axis=0)])


def study_gain() -> None:
    data = [("air_time", "two"), ("arr_delay", "two"), ("air_time", "90 to 10")]
    methods = ["tea-tasting", "no groups", "routes", "shares, no groups", "shares, routes"]
    cases = [(*case, method) for method, case in product(methods, data)]
    results, rows = dict(zip(cases, run_cases(gain, cases), strict=True)), []
    for case, method in product(data, methods):
        width, *rates = results[*case, method]
        width = (
            width / results[*case, "shares, no groups" if "shares" in method else "no groups"][0]
        )
        cells = [(f"{ratio:.2f}" for ratio in width), *(map(percent, rate) for rate in rates)]
        rows.append([", ".join(case), method, *map(" / ".join, cells)])
    header = ["data", "method", "width over no groups", "found, %", "wrong, %"]
    print_table(f"At tau = {GAIN_TAUS}", header, rows)


if __name__ == "__main__":
    studies = {"wrong": study_wrong, "gain": study_gain}
    for name in sys.argv[1:] or studies:
        studies[name]()

"""Natural calls whose design the data contradicts: python -m benchmarks.warnings.mistaken_designs

Each mistake makes some data, and returns the call as a hurried user types it and as its warning
advises. Both tell whether their answer is wrong.
"""

import warnings
from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import stats
from sklearn.dummy import DummyRegressor
from sklearn.model_selection import GroupKFold, KFold

from skhetquant import (
    DesignWarning,
    QuantileSummary,
    compare_quantiles,
    cross_validate_quantiles,
    quantile_interval,
    rank_quantiles,
    rank_shares,
)

from ..common import real_data
from ..common.designs import generator
from ..common.make_flights import coded_flights
from ..common.report import percent, print_table, run_cases
from ..comparisons import randomised_flights

RUNS, ROWS, PROMPTS = 1000, 20_000, 1000
RANDOM, NESTED = {"group_effects": "random"}, {"group_effects": "nested"}
COMMON = {"group_weight": "common"}
Calls = tuple[Callable[[], bool], Callable[[], bool]]


def excludes(table: QuantileSummary, truth: float = 0) -> bool:
    """Tell whether the limits of the one difference exclude its true value."""
    row = table.to_pandas().query("verdict != 'baseline'").iloc[0]
    return not row.difference_low <= truth <= row.difference_high


def arms(
    population: pd.DataFrame, rng: Generator, unit: str = "row", n: int = ROWS
) -> pd.DataFrame:
    df = randomised_flights.draw(population, min(n, len(population)), rng)
    return df.assign(arm=rng.integers(2, size=df[unit].max() + 1)[df[unit]])


def keep_shared(df: pd.DataFrame, group: str) -> pd.DataFrame:
    return df[df.groupby(group).arm.transform("nunique") == 2]


def drift(population: pd.DataFrame, rng: Generator, share: float, tau: float) -> Calls:
    """Some of arm 1's flights are on new routes, and ten times as slow."""
    df = arms(population, rng)
    new = (df.arm == 1) & (rng.random(len(df)) < share)
    df = df.assign(x=df.x.mask(new, 10 * df.x), route=df.route.mask(new, 1000 + df.row))
    usual = population.air_time.to_numpy() + rng.uniform(-0.5, 0.5, len(population))
    both, weights = np.r_[usual, 10 * usual], np.repeat([1 - share, share], len(usual))
    order = both.argsort()
    shifted = both[order][np.searchsorted(weights[order].cumsum(), tau * len(usual))]
    truth = shifted - np.quantile(usual, tau)

    def wrong(groups: pd.Series | None) -> bool:
        return excludes(rank_quantiles(df.x, groups, tau, variants=df.arm, baseline=0), truth)

    return partial(wrong, df.route), partial(wrong, None)


def ramp(population: pd.DataFrame, rng: Generator, weighted: bool) -> Calls:
    """Only arm 0 runs in the evening, when more flights are late."""
    df = arms(population, rng)
    df = df.assign(period=df.hour // 6, arm=df.arm.mask(df.hour >= 18, 0))

    def wrong(**options: str) -> bool:
        weights = 1 + df.distance / 1000 if weighted else None
        rows = {"variants": df.arm, "baseline": 0, "sample_weight": weights}
        return excludes(rank_shares(df.arr_delay > 15, df.period, **rows, **options))

    return wrong, partial(wrong, **COMMON)


def validate(rng: Generator, cv: Any) -> Callable[..., bool]:
    """The errors of 300 users vary as much between users as within one."""
    user = np.repeat(np.arange(300), 50)
    y, truth = rng.normal(rng.normal(size=300)[user]), np.sqrt(2) * stats.norm.ppf(0.95)
    model = DummyRegressor(strategy="constant", constant=0)

    def wrong(**options: str) -> bool:
        rows = {"groups": user, "loss": "absolute_error", "cv": cv}
        est = cross_validate_quantiles(model, user[:, None], y, **rows, **options)
        low, high = est.predict_interval(0.9)
        return not low <= truth <= high

    return wrong


def group_folds(_: pd.DataFrame, rng: Generator) -> Calls:
    wrong = validate(rng, GroupKFold())
    return wrong, partial(wrong, **RANDOM)


def evaluation(rng: Generator, gain: float = 0, attempts: int = 1) -> pd.DataFrame:
    """Two models try the same prompts, in ten topics. The second is better by ``gain``."""
    arm, prompt, _ = np.indices((2, PROMPTS, attempts)).reshape(3, -1)
    hardness = rng.normal(np.arange(PROMPTS) % 10 / 5, 2)[prompt]
    passed = rng.normal(2 + gain * arm, 0.7) > hardness
    columns = {"arm": arm, "prompt": prompt, "topic": prompt % 10}
    return pd.DataFrame(columns | {"hardness": hardness, "passed": passed})


def models_differ(df: pd.DataFrame, labels: Any = "prompt", **options: Any) -> bool:
    return excludes(rank_shares(df.passed, df[labels], variants=df.arm, baseline=0, **options))


def crash(_: pd.DataFrame, rng: Generator) -> Calls:
    df = evaluation(rng)
    df = df[(df.arm == 0) | (df.hardness < df.hardness.quantile(0.95))]
    return tuple(partial(models_differ, rows, **RANDOM) for rows in (df, keep_shared(df, "prompt")))


def fixed_prompts(_: pd.DataFrame, rng: Generator) -> Calls:
    """The answer is wrong if it misses a difference that McNemar's exact test finds."""
    df = evaluation(rng, gain=0.2)
    old, new = df.passed.to_numpy().reshape(2, -1)
    found = stats.binomtest(np.sum(new & ~old), np.sum(new != old)).pvalue < 0.05
    return (
        lambda: not models_differ(df) and found,
        lambda: not models_differ(df, **RANDOM) and found,
    )


def arms_differ(df: pd.DataFrame, labels: Any, **options: Any) -> bool:
    return excludes(rank_quantiles(df.x, df[labels], variants=df.arm, baseline=0, **options))


def crossed(population: pd.DataFrame, rng: Generator) -> Calls:
    """A coin assigns planes, which fly in several months."""
    df = arms(population, rng, "tailnum")
    nested = partial(arms_differ, df, ["month", "tailnum"], **NESTED)
    return nested, partial(arms_differ, df, "tailnum", **RANDOM)


def by_row(population: pd.DataFrame, rng: Generator) -> Calls:
    df = arms(population, rng, "tailnum")
    return partial(arms_differ, df, "origin"), partial(arms_differ, df, "tailnum", **RANDOM)


def samples_differ(a: pd.DataFrame, b: pd.DataFrame, **options: Any) -> bool:
    result = compare_quantiles(a.x, b.x, a.route, **options)
    return not result.low <= 0 <= result.high


def weighted_samples(population: pd.DataFrame, rng: Generator) -> Calls:
    a, b = (rows for _, rows in arms(population, rng).groupby("arm"))
    weights = {"sample_weight": 1 + a.hour / 12, "sample_weight_b": 1 + b.hour / 12}
    wrong = partial(samples_differ, a, b, groups_b=b.route, **weights)
    return wrong, wrong  # There is no warning, and so no advice.


def halves(population: pd.DataFrame, rng: Generator) -> Calls:
    df = arms(population, rng).sample(frac=1, random_state=rng)
    a, b = df.iloc[: len(df) // 2], df.iloc[len(df) // 2 :][: len(df) // 2]
    return partial(samples_differ, a, b), partial(samples_differ, a, b, groups_b=b.route)


def few_runs(_: pd.DataFrame, rng: Generator) -> Calls:
    """The answer is wrong if none of 30 benchmarks is found to have got 20% slower."""

    def wrong(runs: int) -> bool:
        benchmark, commit, _ = np.indices((30, 2, runs)).reshape(3, -1)
        seconds = rng.lognormal(0.2 * commit, 0.02)
        table = rank_shares(seconds, x=1.1, variants=commit, by=benchmark, simultaneous=True)
        return "lower" not in table.to_dict()["verdict"]

    return partial(wrong, 5), partial(wrong, 6)


def by_propensity(df: pd.DataFrame, rng: Generator, strength: float) -> pd.DataFrame:
    """Long routes send the share 0.5 + ``strength`` of their flights to arm 1, short ones less."""
    odds = 0.5 + np.where(df.distance > 900, strength, -strength)
    arm = rng.random(len(df)) < odds
    return df.assign(arm=1 * arm, propensity=np.where(arm, odds, 1 - odds))


def confounded(
    population: pd.DataFrame, rng: Generator, strength: float, weights: str | None
) -> Calls:
    df = by_propensity(arms(population, rng), rng, strength)
    w = {None: None, "one": 1 + (df.row == 0) / 100, "all": 1 + df.hour / 12}[weights]
    wrong = partial(arms_differ, df, "route", sample_weight=w)
    return wrong, partial(wrong, **COMMON)


def small_groups(rng: Generator) -> pd.DataFrame:
    """Half of the groups are 10 higher, and send 40% of their rows to arm 1. The rest send 10%."""
    group = rng.integers(400, size=2400)
    odds = 0.1 + 0.3 * (group % 2)
    arm = rng.random(2400) < odds
    columns = {"x": rng.normal(10 * (group % 2)), "group": group, "arm": 1 * arm}
    return pd.DataFrame(columns | {"propensity": np.where(arm, odds, 1 - odds)})


def balanced_small_groups(_: pd.DataFrame, rng: Generator) -> Calls:
    wrong = partial(arms_differ, small_groups(rng), "group")
    return partial(wrong, group_weight="balanced"), partial(wrong, **COMMON)


def omitted(population: pd.DataFrame, rng: Generator) -> Calls:
    """Arm 1 crashes on its slowest flights. The advice leaves the median as it should be."""
    df = arms(population, rng, n=1200)
    crashed = (df.arm == 1) & (df.x > df.x.quantile(0.85))
    return tuple(
        partial(arms_differ, df.assign(x=df.x.mask(crashed, value)), "origin", nan_policy="omit")
        for value in (np.nan, np.inf)
    )


def sorted_samples(population: pd.DataFrame, rng: Generator) -> Calls:
    a, b = np.sort(randomised_flights.draw(population, 2000, rng).x.to_numpy().reshape(2, -1))

    def wrong(paired: bool) -> bool:
        result = compare_quantiles(a, b, paired=paired)
        return not result.low <= 0 <= result.high

    return partial(wrong, True), partial(wrong, False)


# Each mistake, and the sign that shows it.
MISTAKES: dict[str, tuple[Callable[..., Calls], str | None]] = {
    "drift: 1.5% new and slow, at p99": (partial(drift, share=0.015, tau=0.99), "adjusted"),
    "drift: 0.5% new and slow, at p99": (partial(drift, share=0.005, tau=0.99), "adjusted"),
    "a ramp": (partial(ramp, weighted=False), "absent"),
    "a ramp, with weights": (partial(ramp, weighted=True), "absent"),
    "`GroupKFold` by user": (group_folds, "held out"),
    "a model that crashed on the hardest 5%": (crash, "lacks"),
    "prompts as fixed groups": (fixed_prompts, "one row each"),
    "users nested in what they cross": (crossed, "crossed"),
    "weighted arms in `compare_quantiles`": (weighted_samples, None),
    "no `groups_b`": (halves, "indexes"),
    "5 runs per side for 30 verdicts": (few_runs, "no verdict"),
    "assigned by user, analysed by row": (by_row, "adjusted"),
    "confounded by route": (partial(confounded, strength=0.2, weights=None), "adjusted"),
    "the same, with one weight of 1.01": (
        partial(confounded, strength=0.2, weights="one"),
        "weights",
    ),
    "the same, with weights from 1 to 3": (
        partial(confounded, strength=0.2, weights="all"),
        "weights",
    ),
    "the same, but slightly: odds of 52 to 48": (
        partial(confounded, strength=0.02, weights="all"),
        "weights",
    ),
    "the same, but slightly: odds of 51 to 49": (
        partial(confounded, strength=0.01, weights="all"),
        "weights",
    ),
    'confounded by 400 small groups, `"balanced"`': (balanced_small_groups, "weights"),
    "a model's worst 15% omitted as NaN": (omitted, "omitted"),
    "independent samples, sorted and paired": (sorted_samples, "sorted"),
}


def outcomes(name: str, runs: int = RUNS, population: pd.DataFrame | None = None) -> pd.Series:
    population = coded_flights() if population is None else population
    (mistake, sign), rng, found = MISTAKES[name], generator("mistake", name), []
    for _ in range(runs):
        (wrong, signs), (still_wrong, further) = map(
            randomised_flights.watched, mistake(population, rng)
        )
        warned = sign is not None and signs[sign]
        found.append([wrong, wrong and not warned, warned, still_wrong, any(further.values())])
    columns = ["wrong", "wrong, unwarned", "warned", "wrong, as advised", "warned, as advised"]
    return pd.DataFrame(found, columns=columns).mean()


def complete_tables(_: pd.DataFrame, rng: Generator) -> None:
    df = evaluation(rng, gain=0.2, attempts=rng.choice([1, 5]))
    models_differ(df, **RANDOM)
    models_differ(df, ["topic", "prompt"], **NESTED)
    models_differ(df.assign(prompt=df.prompt // 10), ["topic", "prompt"], **NESTED)
    models_differ(df, "topic")


def seeds(_: pd.DataFrame, rng: Generator) -> None:
    """Each of 20 tasks has 3 to 10 seeds, which have unequally many episodes."""
    n_seeds = rng.integers(3, 11, size=20)
    runs = [(t, s, arm) for t in range(20) for s in range(n_seeds[t]) for arm in (0, 1)]
    df = pd.DataFrame(
        np.repeat(runs, rng.integers(1, 20, len(runs)), 0), columns=["task", "seed", "arm"]
    )
    df["x"] = rng.normal(df.task + rng.normal(size=(20, 10, 2))[df.task, df.seed, df.arm])
    arms_differ(df, ["task", "seed"], **NESTED)
    arms_differ(df, ["task", "seed"], group_weight="balanced", **NESTED)


def survey(population: pd.DataFrame, rng: Generator) -> None:
    """Each carrier is a stratum, whose planes are numbered from 1. Two waves are compared."""
    df = arms(population, rng, "tailnum", n=6000)
    df["cluster"] = df.groupby("carrier").tailnum.rank(method="dense")
    weights, labels = 1 + df.carrier % 5 + df.hour / 12, ["carrier", "cluster"]
    quantile_interval(df.x, df[labels], sample_weight=weights, **NESTED)
    arms_differ(df, labels, sample_weight=weights, **NESTED)


def plain_folds(_: pd.DataFrame, rng: Generator) -> None:
    validate(rng, KFold(shuffle=True, random_state=0))()


def inverse_propensities(
    population: pd.DataFrame, rng: Generator, labels: Any, strength: float
) -> None:
    """The propensities are known, and then estimated from two broad classes of routes."""
    df = by_propensity(arms(population, rng, n=6000), rng, strength)
    df["long"] = df.distance > 900
    estimated = df.groupby(["long", "arm"]).x.transform("size")
    for propensity in df.propensity, estimated / df.groupby("long").x.transform("size"):
        arms_differ(df, labels, sample_weight=1 / propensity)


def inverse_propensities_in_small_groups(_: pd.DataFrame, rng: Generator) -> None:
    df = small_groups(rng)
    arms_differ(df, "group", sample_weight=1 / df.propensity)


def missing_at_random(population: pd.DataFrame, rng: Generator) -> None:
    """A tenth of the flights, or of the planes, lack their values."""
    df, omit = arms(population, rng, "tailnum", n=6000), {"nan_policy": "omit"}
    for unit in df.row, df.tailnum:
        lost = rng.random(unit.max() + 1)[unit] < 0.1
        arms_differ(df.assign(x=df.x.mask(lost)), "tailnum", **RANDOM, **omit)
    rank_quantiles(df[["x", "arr_delay", "distance"]].mask(rng.random((len(df), 3)) < 0.1), **omit)


def sorted_by_one_column(_: pd.DataFrame, rng: Generator) -> None:
    a = np.sort(rng.lognormal(size=rng.integers(10, 100)))
    rank_quantiles(np.c_[a, a * rng.lognormal(0, 0.05, len(a))])


RIGHT_CALLS = {
    "complete evaluation tables": complete_tables,
    "seeds within tasks": seeds,
    "a survey": survey,
    "`KFold`": plain_folds,
    "inverse-propensity weights, 6 groups, odds of 9 to 1": partial(
        inverse_propensities, labels=["origin", "long"], strength=0.4
    ),
    "inverse-propensity weights, routes, odds of 7 to 3": partial(
        inverse_propensities, labels="route", strength=0.2
    ),
    "inverse-propensity weights, routes, odds of 9 to 1": partial(
        inverse_propensities, labels="route", strength=0.4
    ),
    "inverse-propensity weights, 400 small groups": inverse_propensities_in_small_groups,
    "values missing at random": missing_at_random,
    "close pairs, sorted by one column": sorted_by_one_column,
}


def false_signs(name: str, runs: int = RUNS, population: pd.DataFrame | None = None) -> pd.Series:
    population = coded_flights() if population is None else population
    calls = partial(RIGHT_CALLS[name], population, generator("right", name))
    signs = pd.DataFrame(randomised_flights.watched(calls)[1] for _ in range(runs))
    others = signs.any(axis=1) & ~signs.absent
    return pd.Series({"of groups left out": signs.absent.mean(), "of anything else": others.mean()})


def observational() -> list[list[object]]:
    """Compare every two levels of one real variable, with another as the fixed groups."""
    rows, data = [], real_data.load()
    for name, variable, strata in (
        ("flights", "origin", "carrier"),
        ("flights", "month", "carrier"),
        ("diamonds", "color", "cut"),
        ("wages", "region", "education"),
        ("houses", "Year_Sold", "Bldg_Type"),
    ):
        df = data[name].rename(columns={variable: "arm"})
        warned = []
        for a, b in combinations(sorted(df.arm.unique()), 2):
            both = df[df.arm.isin([a, b])]
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                rank_quantiles(both.x, both[strata], variants=both.arm)
            warned.append(any(warning.category is DesignWarning for warning in caught))
        rows.append([f"{name} by {variable}, within {strata}", len(warned), sum(warned)])
    return rows


if __name__ == "__main__":
    rates = run_cases(outcomes, [(name,) for name in MISTAKES])
    false = run_cases(false_signs, zip(RIGHT_CALLS))
    print_table(
        "Correct calls that are warned, %",
        ["call", *false[0].index],
        ([name, *map(percent, row)] for name, row in zip(RIGHT_CALLS, false, strict=True)),
    )
    print_table("Observational data", ["comparison", "calls", "warned"], observational())
    print_table(
        f"% of {RUNS:,} runs",
        ["mistake", *rates[0].index],
        ([name, *map(percent, row)] for name, row in zip(MISTAKES, rates, strict=True)),
    )

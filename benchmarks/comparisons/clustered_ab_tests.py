"""Wrong verdicts, power and time of A/B tests: python -m benchmarks.comparisons.clustered_ab_tests

To run part of it, name some of: wrong power time.
"""

import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from skhetquant import DesignWarning, compare_quantiles, rank_quantiles

from ..common.designs import Array, generator
from ..common.report import monte_carlo, percent, print_machine, print_table, race, run_cases

RUNS, TABLES, POWER_RUNS, RESAMPLES, SLICES = 4000, 1000, 400, 999, 50
TAUS = [0.5, 0.95]


def users(size: int, slices: int, rng: np.random.Generator, spread: float = 1.5) -> pd.DataFrame:
    """``size`` users in each arm of each slice. Their activity is lognormal, and the busy are slow.

    With the default spread, the busiest tenth make over half of the requests.
    """
    n_users = 2 * size * slices
    activity = rng.normal(size=n_users)
    user = np.repeat(np.arange(n_users), np.ceil(2 * np.exp(spread * activity)).astype(int))
    level = 0.1 * activity + 0.2 * rng.normal(size=n_users)
    x = rng.lognormal(level[user], 0.4)
    return pd.DataFrame({"x": x, "group": user, "arm": user % 2, "by": user // (2 * size)})


def days(size: int, slices: int, rng: np.random.Generator) -> pd.DataFrame:
    """``size`` days of unequal traffic that both arms share, in each slice."""
    n_days = size * slices
    day = np.repeat(np.arange(n_days), rng.poisson(rng.lognormal(4, 0.5, n_days)))
    arm = rng.integers(2, size=len(day))
    level = rng.normal(0, 0.3, (n_days, 1)) + rng.normal(0, 0.05, (n_days, 2))
    x = rng.lognormal(level[day, arm], 0.4)
    return pd.DataFrame({"x": x, "group": day, "arm": arm, "by": day // size})


DESIGNS = {"users": users, "days": days}


def wrong_verdicts(design: str, size: int, effects: str, runs: int = RUNS) -> Array:
    """Return the share of A/A runs with a verdict, and with finite limits, at each tau.

    Slices are ranked apart, so each serves as a run.
    """
    rng, tables = generator("A/A", design, size), []
    for _ in range(runs // SLICES):
        df = DESIGNS[design](size, SLICES, rng)
        options = {"baseline": 0, "relative": True, "group_effects": effects}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DesignWarning)  # Of this misuse.
            tables.append(
                rank_quantiles(
                    df.x, df.group, TAUS, variants=df.arm, by=df.by, **options
                ).to_pandas()
            )
    rows = pd.concat(tables).query("variant == 1")
    found = rows.assign(wrong=rows.verdict != "unclear", finite=np.isfinite(rows.difference_high))
    return found.groupby("tau")[["wrong", "finite"]].mean().to_numpy()


def wrong_tables(design: str, size: int, runs: int = TABLES) -> float:
    """Return the share of simultaneous tables, of every slice and tau, with any verdict."""
    rng, wrong = generator("tables", design, size), 0
    for _ in range(runs):
        df = DESIGNS[design](size, SLICES, rng)
        options = {"baseline": 0, "simultaneous": True, "group_effects": "random"}
        table = rank_quantiles(df.x, df.group, TAUS, variants=df.arm, by=df.by, **options)
        wrong += bool({"higher", "lower"} & set(table.to_dict()["verdict"]))
    return wrong / runs


def independent_rows(size: int, rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame({"x": rng.lognormal(0, 0.6, 2 * size), "arm": np.arange(2 * size) % 2})


def ours(df: pd.DataFrame) -> Array:
    sampled = {"groups": df.group, "group_effects": "random"} if "group" in df else {}
    table = rank_quantiles(
        df.x, tau=0.95, variants=df.arm, baseline=0, relative=True, **sampled
    ).to_dict()
    return np.array([table["difference_low"], table["difference_high"]])[
        :, table["variant"].index(1)
    ]


def bootstrap(df: pd.DataFrame) -> Array:
    """The percentile interval from resampling whole users. The rows are sorted once."""
    rng, quantiles = np.random.default_rng(0), np.empty((2, RESAMPLES))
    for arm, rows in df.sort_values("x").groupby("arm"):
        x, user = rows.x.to_numpy(), pd.factorize(rows.get("group", rows.index))[0]
        g = user.max() + 1
        for i in range(RESAMPLES):
            passed = np.bincount(rng.integers(g, size=g), minlength=g)[user].cumsum()
            quantiles[arm, i] = x[passed.searchsorted(0.95 * passed[-1])]
    return np.quantile(quantiles[1] / quantiles[0] - 1, [0.025, 0.975])


def tea_tasting(df: pd.DataFrame) -> Array:
    """Its ``Quantile`` resamples rows, and has no way to keep a user's together."""
    import tea_tasting as tt

    metric = tt.Quantile("x", 0.95, n_resamples=RESAMPLES, rng=0)
    result = tt.Experiment({"x": metric}, variant="arm").analyze(df, control=0)["x"]
    return np.array([result.rel_effect_size_ci_lower, result.rel_effect_size_ci_upper])


PEERS = {"rank_quantiles": ours, "bootstrap of whole users": bootstrap, "tea-tasting": tea_tasting}
POWER: dict[str, Callable[[np.random.Generator], pd.DataFrame]] = {
    "10,000 independent rows an arm": partial(independent_rows, 10_000),
    "2,500 users an arm, about 10,000 rows": partial(users, 2500, 1, spread=1.0),
}


def power(design: str, peer: str, runs: int = POWER_RUNS) -> list[float]:
    """Return how often a 5% rise is found, how often none is taken for a change, and the time.

    Every method scales with an arm's values, so one interval of an A/A run answers both.
    """
    rng, intervals, seconds = generator("power", design), [], 0.0
    for _ in range(runs):
        df = POWER[design](rng)
        start = time.process_time()
        intervals.append(PEERS[peer](df))
        seconds += time.process_time() - start
    low, high = np.transpose(intervals)
    return [np.mean(1.05 * (1 + low) > 1), np.mean((low > 0) | (high < 0)), seconds]


def study_wrong() -> None:
    designs = [*product(["users"], (30, 300, 1000)), *product(["days"], (14, 30, 200))]
    random = run_cases(wrong_verdicts, [(*design, "random") for design in designs])
    fixed = run_cases(wrong_verdicts, [(*design, "fixed", RUNS // 4) for design in designs])
    tables = run_cases(wrong_tables, designs)
    print_table(
        f"A/A runs with a wrong verdict, % ({monte_carlo(RUNS)}; {TABLES:,} tables)",
        [
            "groups",
            "median",
            "p95",
            "p95 bounded, %",
            f"any of {SLICES} slices",
            "median, taken as fixed",
        ],
        (
            [f"{size:,} {name}", *map(percent, [*own[:, 0], own[1, 1], table, misused[0, 0]])]
            for (name, size), own, misused, table in zip(
                designs, random, fixed, tables, strict=True
            )
        ),
    )


def study_power() -> None:
    cases = list(product(POWER, PEERS))
    results = dict(zip(cases, run_cases(power, cases), strict=True))
    print_table(
        f"A 5% rise in p95, % of {POWER_RUNS} runs",
        ["data", "method", "found", "false alarms", "time over ours"],
        (
            [
                *case,
                percent(found),
                percent(false),
                f"{seconds / results[case[0], 'rank_quantiles'][2]:.0f}",
            ]
            for case, (found, false, seconds) in results.items()
        ),
    )


def study_time() -> None:
    print_machine("tea-tasting")
    df = independent_rows(50_000, generator("time"))
    two_samples = partial(compare_quantiles, df.x[1::2], df.x[::2], tau=0.95, relative=True)
    t = race(3, theirs=partial(tea_tasting, df)) | race(20, ours=partial(ours, df), two=two_samples)
    result = two_samples()
    rows = [
        ["rank_quantiles", *ours(df).round(4), f"{t['theirs'] / t['ours']:.0f}"],
        [
            "compare_quantiles",
            *np.round([result.low, result.high], 4),
            f"{t['theirs'] / t['two']:.0f}",
        ],
        ["tea-tasting", *tea_tasting(df).round(4), 1],
    ]
    print_table("p95 of 10^5 independent rows", ["", "low", "high", "times as fast"], rows)


if __name__ == "__main__":
    studies = {"wrong": study_wrong, "power": study_power, "time": study_time}
    for name in sys.argv[1:] or studies:
        studies[name]()

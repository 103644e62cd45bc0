"""This week's p95 against last week's, on the 2013 flights:

python -m benchmarks.comparisons.week_against_week

Fourteen consecutive days are split into two weeks at random, so every verdict is a false positive,
unless the values of one week are raised.
"""

from itertools import product

import numpy as np

from skhetquant import rank_means, rank_quantiles

from ..common.designs import generator
from ..common.make_flights import all_flights
from ..common.report import monte_carlo, percent, print_table, run_cases

RUNS = 1000


def trial(variable: str, factor: float) -> list[str]:
    """Return how often each way to compare the weeks gives a verdict."""
    flights, rng = all_flights(["month", "day", variable]), generator("weeks", variable, factor)
    flights["day"], found = flights.groupby(["month", "day"]).ngroup(), []
    for first in rng.integers(365 - 13, size=RUNS):
        df = flights[flights.day.between(first, first + 13)]
        week = rng.permutation(14)[df.day - first] // 7
        df = df.assign(week=week, x=df[variable] * factor**week)
        daily = df.groupby(["week", "day"], as_index=False).x.quantile(0.95)
        tables = (
            rank_quantiles(df.x, tau=0.95, variants=df.week),
            rank_quantiles(df.x, df.day, 0.95, variants=df.week, group_effects="random"),
            rank_means(daily.x, variants=daily.week, baseline=0),
            rank_means(daily.x, variants=daily.week, baseline=0, relative=True),
        )
        found.append(["unclear" not in table["verdict"] for table in tables])
    return [variable, f"{factor - 1:.0%}", *map(percent, np.mean(found, axis=0))]


if __name__ == "__main__":
    print_table(
        f"Runs with a verdict, % ({monte_carlo(RUNS)})",
        [
            "values",
            "change",
            "flights as rows",
            "days as clusters",
            "each day's p95 as a row",
            "the same, relative",
        ],
        run_cases(trial, product(("arr_delay", "air_time"), (1, 1.1))),
    )

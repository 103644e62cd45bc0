"""A/A tests of nested rankings by slice: python -m benchmarks.comparisons.nested_slices

Planes are drawn within the four largest carriers of the 2013 flights. The slices are the parts of
the day, which cut across both, so they are domains.
"""

from itertools import product

import numpy as np

from skhetquant import rank_quantiles, rank_shares

from ..common.designs import generator
from ..common.make_flights import all_flights
from ..common.report import monte_carlo, percent, print_table, run_cases, with_warnings

RUNS, PLANES_A_CARRIER, FLIGHTS_A_PLANE = 1000, 40, 8
SPLITS = "planes, within each carrier", "planes, by a coin", "flights, by a coin"


def trial(split: str, of_quantiles: bool) -> list[str]:
    """Return the highest false positive rate of any slice, and the lowest coverage of an arm."""
    df = all_flights(["air_time", "hour", "carrier", "tailnum"])
    df = df[df.carrier.isin(df.carrier.value_counts().index[:4])]
    rng = generator("nested slices", split, of_quantiles)
    planes = df.groupby(["carrier", "tailnum"])
    df = planes.sample(FLIGHTS_A_PLANE, replace=True, random_state=0)  # The population.
    x, part = (
        own.reshape(-1, FLIGHTS_A_PLANE)
        for own in (df.air_time.to_numpy(), np.digitize(df.hour, [11, 17]))
    )
    sizes = np.unique(df.carrier[::FLIGHTS_A_PLANE], return_counts=True)[1]
    weight = np.repeat(1 / sizes, sizes * FLIGHTS_A_PLANE).reshape(x.shape)
    truth = []
    for own in (part == code for code in range(3)):
        median = np.quantile(x[own], 0.5, weights=weight[own], method="inverted_cdf")
        truth.append(median if of_quantiles else np.average(x[own] <= 150, weights=weight[own]))

    carrier, plane, _ = np.indices((4, PLANES_A_CARRIER, FLIGHTS_A_PLANE)).reshape(3, -1)
    rank, point = (rank_quantiles, 0.5) if of_quantiles else (rank_shares, 150)
    found = []
    for _ in range(RUNS):
        drawn = (
            np.cumsum(sizes) - sizes + rng.integers(sizes, size=(PLANES_A_CARRIER, 4))
        ).T.ravel()
        arms = (
            plane % 2,
            rng.integers(2, size=len(drawn)).repeat(FLIGHTS_A_PLANE),
            rng.integers(2, size=len(plane)),
        )
        table, _ = with_warnings(
            rank,
            x[drawn].ravel(),
            np.c_[carrier, plane],
            point,
            variants=arms[SPLITS.index(split)],
            by=part[drawn].ravel(),
            baseline=0,
            group_effects="nested",
        )
        rows = table.to_pandas().query("variant == 1")
        found.append([rows.verdict != "unclear", (rows.low <= truth) & (truth <= rows.high)])
    false, covered = np.mean(found, axis=0)
    return [
        split,
        "median" if of_quantiles else "proportion",
        percent(false.max()),
        percent(covered.min()),
    ]


if __name__ == "__main__":
    print_table(
        f"Nested rankings by slice, % ({monte_carlo(RUNS)})",
        ["randomised", "statistic", "false positives", "an arm's own coverage"],
        run_cases(trial, product(SPLITS, (True, False))),
    )

"""How often a bound for future traffic fails: python -m benchmarks.strata.future_traffic"""

from functools import partial

import numpy as np

from skhetquant import (
    quantile_interval,
)

from ..common.designs import generator
from ..common.make_flights import coded_flights
from ..common.report import percent, print_table, run_cases
from ..comparisons import randomised_flights

RUNS = 4000


def future_traffic(tau: float) -> list[float]:
    """How often does a 95% upper bound from 2,000 random flights lie below the year's quantile?"""
    population, rng, failed = coded_flights(), generator("future", tau), []
    truth = np.quantile(randomised_flights.draw(population, len(population), rng).x, tau)
    for _ in range(RUNS):
        df = randomised_flights.draw(population, 2000, rng)
        bound = partial(quantile_interval, df.x, tau=tau, alternative="less", method="beta")
        failed.append([bound(groups=groups)[1] < truth for groups in (df.route, None)])
    return np.mean(failed, axis=0).tolist()


if __name__ == "__main__":
    taus = 0.5, 0.9, 0.99
    print_table(
        "A 95% bound for future traffic fails, %",
        ["tau", "with the routes", "without"],
        (
            [tau, *map(percent, row)]
            for tau, row in zip(taus, run_cases(future_traffic, zip(taus)), strict=True)
        ),
    )

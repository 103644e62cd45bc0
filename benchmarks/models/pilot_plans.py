"""How well a pilot predicts the labels needed: python -m benchmarks.models.pilot_plans"""

from functools import partial

import numpy as np

from skhetquant import (
    choose_rows,
    quantiles_by,
    shares_by,
)

from ..common.designs import generator
from ..common.report import percent, print_table, run_cases


def pilot(data: str, tau: float | None, n_pilot: int, runs: int = 500) -> list[object]:
    """Plan for a third of the usual width of a pilot, and return the widths that result."""
    rng = generator("pilot", data, tau, n_pilot)
    prediction = rng.normal(size=30_000)
    y = np.abs(rng.normal(0, np.exp(prediction / 2)))
    y = rng.normal(prediction, 0.05) if data == "values, predicted very well" else y
    y = np.ceil(5 * y) if data == "rounded errors" else y

    def width(n: int) -> float:
        rows, groups, weights = choose_rows(prediction, n, random_state=rng)
        call, values = (shares_by, y > 2) if tau is None else (partial(quantiles_by, tau=tau), y)
        table = call(values[rows], None, groups=groups, sample_weight=weights)
        return table["high"][0] - table["low"][0]

    widths = np.array([width(n_pilot) for _ in range(runs)])
    finite = widths[np.isfinite(widths)]
    row = [data, tau or "a proportion", n_pilot, percent(1 - len(finite) / runs)]
    if len(finite) < runs / 2:
        return [*row, "no plan"]
    wanted = np.median(finite) / 3
    planned = (n_pilot * (finite / wanted) ** 2).clip(n_pilot, len(y)).astype(int)
    ratios = np.quantile(
        [width(n) / wanted for n in planned], [0.1, 0.5, 0.9], method="inverted_cdf"
    )
    return [*row, " / ".join(f"{ratio:.2f}" for ratio in ratios)]


def study_pilot() -> None:
    cases = [("errors", tau, n) for tau in (None, 0.5, 0.9, 0.99) for n in (100, 400)]
    cases += [("rounded errors", 0.5, 400), ("values, predicted very well", 0.5, 100)]
    header = [
        "data",
        "tau",
        "pilot",
        "infinite pilots, %",
        "width over that wanted: 10% / median / 90%",
    ]
    print_table("Planning from a pilot", header, run_cases(pilot, cases))


if __name__ == "__main__":
    study_pilot()

"""Measure the coverage of the rules on one simulated design, and report on many."""

from collections.abc import Iterable
from functools import partial
from itertools import product

import numpy as np

from skhetquant import GroupedQuantileCI

from .designs import (
    ALL_MODELS,
    LAYOUTS,
    TAUS,
    Array,
    Runs,
    covers,
    generator,
    rare_far,
    simulate,
)
from .report import percent, print_table

RUNS, WEIGHTED_RUNS = 4000, 2000
METHODS = "asymptotic", "auto", "beta", "iid"
LEVELS = 0.9, 0.95, 0.99
# tau and n, with 2 to 30 far rows expected.
RARE = (
    (0.95, 40),
    (0.95, 100),
    (0.95, 300),
    (0.9, 150),
    (0.9, 300),
    (0.99, 200),
    (0.99, 600),
    (0.99, 1500),
    (0.999, 2000),
)
Result = dict[str, Array]  # Each entry has a number for each tau.


def fixed(model: str, layout: str, n: int, weights: str | None = None, runs: int = RUNS) -> Result:
    rng = generator(model, layout, n, weights)
    data = simulate(ALL_MODELS[model], LAYOUTS[layout](n), runs, rng, weights=weights)
    return measure(data, TAUS, (0.95,) if weights else LEVELS)


def rare(
    tau: float, n: int, excess: float, layout: str, weights: str | None = None, runs: int = RUNS
) -> Result:
    """Rare far values, with the quantile just inside them."""
    rng, model = generator(tau, n, excess, layout, weights), partial(rare_far, tau, excess)
    taus = np.array([tau])
    return measure(simulate(model, LAYOUTS[layout](n), runs, rng, tau=taus, weights=weights), taus)


def measure(data: Runs, taus: Array, levels: Iterable[float] = LEVELS) -> Result:
    est = GroupedQuantileCI().fit(data.X, data.groups, sample_weight=data.weights)
    result = {"nV": data.n_times_v}

    def coverage(method: str, level: float, side: str = "two-sided") -> Array:
        est.set_params(method=method, confidence_level=level)
        return covers(est.predict_interval(taus, alternative=side), data.truth).mean(axis=0)

    for level in levels:
        sides = [coverage("auto", level, side) for side in ("less", "greater")]
        result[f"one side {level}"] = np.min(sides, axis=0)
        if level != 0.95:
            result |= {f"{method} {level}": coverage(method, level) for method in ("auto", "beta")}
    for method in METHODS[: 4 if data.weights is None else 3]:
        interval = est.set_params(method=method, confidence_level=0.95).predict_interval(taus)
        result[method] = covers(interval, data.truth).mean(axis=0)
        result[f"{method} finite"] = np.isfinite(interval).all(axis=-1).mean(axis=1)
        # The width in ranks: the rows above the lower limit, up to the upper one.
        inside = [
            ((low < data.X) & (high >= data.X)).sum() for low, high in interval.swapaxes(1, 2)
        ]
        result[f"{method} ranks"] = np.array(inside) / data.X.shape[1]
    return result


def rare_cases(layouts: Iterable[str], weights: list[str | None]) -> list[tuple[object, ...]]:
    sides = [(side, n) for tau, n in RARE for side in (tau, round(1 - tau, 6))]
    return [(*side, *rest) for side, *rest in product(sides, (1.02, 1.3), layouts, weights)]


def gather(results: Iterable[Result]) -> Result:
    results = list(results)
    return {key: np.concatenate([result[key] for result in results]) for key in results[0]}


def least(name: str, result: Result, keys: Iterable[str]) -> list[object]:
    """A row: the number of designs, the least coverages, and how often "auto" is finite."""
    lowest = [percent(result[key].min()) for key in keys]
    return [name, len(result["auto"]), *lowest, f"{100 * result['auto finite'].mean():.0f}"]


def print_levels(results: dict[str, Result]) -> None:
    keys = [f"{name} {level}" for level in (0.9, 0.99) for name in ("auto", "beta", "one side")]
    rows = ([name, *(percent(r[key].min()) for key in keys)] for name, r in results.items())
    print_table("Other levels: least coverage, %", ["data", *keys], rows)

"""``predict_cdf_interval`` for fixed groups: python -m benchmarks.strata.proportion_coverage"""

from collections.abc import Iterable
from itertools import product

import numpy as np

from skhetquant import GroupedQuantileCI

from ..common.designs import (
    ADVERSE,
    ALL_MODELS,
    LAYOUTS,
    MODELS,
    Array,
    covers,
    generator,
    simulate,
)
from ..common.report import monte_carlo, percent, print_table, run_cases

RUNS = 4000
SIZES = ("pairs", 20), ("fives", 100), ("some singletons", 350), ("triangular", 1000)


def trial(
    model: str,
    layout: str,
    n: int,
    weights: str | None = None,
    runs: int = RUNS,
) -> Array:
    """At each true quantile: the coverage, the worse side's, and width over Clopper-Pearson."""
    rng, sizes = generator("share", model, layout, n, weights), LAYOUTS[layout](n)
    data = simulate(ALL_MODELS[model], sizes, runs, rng, weights=weights)
    est = GroupedQuantileCI()
    est.fit(data.X, data.groups, sample_weight=data.weights)
    ours, *bounds = (
        est.predict_cdf_interval(data.truth, alternative=side)
        for side in ("two-sided", "less", "greater")
    )
    iid = GroupedQuantileCI(method="iid").fit(data.X).predict_cdf_interval(data.truth)
    both, *sides = (covers(interval, data.shares).mean(axis=0) for interval in (ours, *bounds))
    ratio = np.diff(ours).mean(axis=(1, 2)) / np.diff(iid).mean(axis=(1, 2))
    return np.array([both, np.min(sides, axis=0), ratio])


def main() -> None:
    def fixed(models: Iterable[str], *rest: object) -> list[tuple[object, ...]]:
        return [(model, *size, *rest) for model, size in product(models, SIZES)]

    rows = []
    for name, cases in {
        "fixed groups": fixed(MODELS),
        "fixed groups, adverse data": fixed(ADVERSE),
        "weights from 1 to 10": fixed(MODELS, "by row") + fixed(MODELS, "few heavy groups"),
    }.items():
        both, one, ratio = np.hstack(run_cases(trial, cases))
        widths = (f"{pick(ratio):.2f}" for pick in (np.min, np.median))
        rows.append([name, len(both), percent(both.min()), percent(one.min()), *widths])
    header = ["data", "designs", "interval", "one side", "least width", "median width"]
    print_table(
        f"Least coverage, %, and width over Clopper-Pearson ({monte_carlo(RUNS)})", header, rows
    )


if __name__ == "__main__":
    main()

"""How often all of a table's intervals hold at once: python -m benchmarks.strata.table_coverage"""

from itertools import product

import numpy as np
from scipy import stats

from skhetquant import quantiles_by

from ..common.designs import generator, true_quantiles
from ..common.report import monte_carlo, percent, print_table, run_cases

RUNS = 4000
SLICES = 20, 100, 600, 1000
# The rows of a slice, tau, and its groups. Each makes W just over 10, where "auto" first takes the
# paper's interval.
SHAPES = (44, 0.5, 1), (125, 0.9, 1), (230, 0.95, 1), (150, 0.9, 5)


def trial(slices: int, n: int, tau: float, g: int, runs: int = RUNS) -> tuple[float, float]:
    """Return the share of tables that hold throughout, and the true variance of a slice's count."""
    rng, row = generator("simultaneous", slices, n, tau, g), np.arange(slices * n)
    means = np.arange(g) / 2
    (truth,) = true_quantiles(stats.norm(means), np.array([tau]))
    held = 0
    for _ in range(runs):
        x = rng.normal(means[row % g])
        table = quantiles_by(x, row // n, tau, groups=row % g, simultaneous=True).to_dict()
        held += max(table["low"]) <= truth <= min(table["high"])
    below = stats.norm(means).cdf(truth)
    return held / runs, n * float(np.mean(below * (1 - below)))


if __name__ == "__main__":
    cases = [(slices, *shape) for shape, slices in product(SHAPES, SLICES)]
    results = np.reshape(run_cases(trial, cases), (len(SHAPES), len(SLICES), 2))
    print_table(
        f"Tables in which every interval holds, % ({monte_carlo(RUNS)})",
        ["rows a slice", "tau", "groups", "true W", *(f"{slices} slices" for slices in SLICES)],
        (
            [*shape, f"{own[0, 1]:.1f}", *map(percent, own[:, 0])]
            for shape, own in zip(SHAPES, results, strict=True)
        ),
    )

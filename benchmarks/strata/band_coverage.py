"""Coverage and width of ``predict_band``: python -m benchmarks.strata.band_coverage"""

from itertools import product

import numpy as np

from skhetquant import GroupedQuantileCI

from ..common.designs import ALL_MODELS, LAYOUTS, Array, covers, generator, simulate
from ..common.report import monte_carlo, percent, print_table, run_cases

RUNS = 4000
GRIDS = {
    "17 from 0.1 to 0.9": np.arange(2, 19) / 20,
    "0.5, 0.9, 0.95, 0.99": np.array([0.5, 0.9, 0.95, 0.99]),
}
DATA = "identical", "I, gamma=4", "II, gamma=1", "III, gamma=4", "two clusters", "counts"


def trial(
    grid: str, kind: str, model: str, layout: str, n: int, runs: int = RUNS
) -> tuple[Array, Array, float]:
    """Return the joint hits of the band and of pointwise intervals, and width over Bonferroni's."""
    tau, rng = GRIDS[grid], generator(grid, kind, model, layout, n)
    weights, sampled = "rising" if kind == "weighted" else None, kind == "random"
    data = simulate(
        ALL_MODELS[model], LAYOUTS[layout](n), runs, rng, tau=tau, weights=weights, sampled=sampled
    )
    est = GroupedQuantileCI(group_effects="random" if sampled else "fixed")
    est.fit(data.X, data.groups, sample_weight=data.weights)
    band = est.predict_band(tau)
    bonferroni = est.predict_interval(tau, confidence_level=1 - 0.05 / len(tau))
    finite = np.isfinite(bonferroni).all(axis=-1)
    ratio = np.diff(band[finite]).sum() / np.diff(bonferroni[finite]).sum()
    pointwise = covers(est.predict_interval(tau), data.truth).all(axis=1)
    return covers(band, data.truth).all(axis=1), pointwise, ratio


def main() -> None:
    sizes = [("fives", 100), ("pairs", 350), ("triangular", 1000), ("pairs", 3000)]
    rows = []
    for grid, kind in product(GRIDS, ("plain", "weighted", "random")):
        used = sizes if kind == "plain" else [("fives", 1000)]
        cases = [(grid, kind, model, *size) for model, size in product(DATA, used)]
        band, pointwise, ratio = map(np.array, zip(*run_cases(trial, cases), strict=True))
        least = (percent(hits.mean(axis=1).min()) for hits in (band, pointwise))
        rows.append([grid, kind, len(cases), *least, f"{ratio.mean():.2f}"])
    header = ["tau", "kind", "designs", "band", "pointwise", "mean width over Bonferroni's"]
    print_table(f"Least joint coverage, % ({monte_carlo(RUNS)})", header, rows)


if __name__ == "__main__":
    main()

"""Coverage with simulated clusters: python -m benchmarks.clusters.simulated_coverage

To run part of it, name one of: sampled heavy.
"""

import sys
from itertools import product

import numpy as np
from scipy import stats

from skhetquant import GroupedQuantileCI, quantiles_by

from ..common.coverage import (
    RUNS,
    WEIGHTED_RUNS,
    Result,
    gather,
    least,
)
from ..common.designs import (
    ALL_MODELS,
    MODELS,
    SPREADS,
    TAUS,
    covers,
    generator,
    simulate,
    true_quantiles,
)
from ..common.report import monte_carlo, percent, print_table, run_cases

SAMPLED_SIZES = {"2": [2], "10": [10], "1 to 20": [1, 2, 3, 5, 20]}


def sampled(model: str, sizes: str, g: int, weights: str | None = None, runs: int = RUNS) -> Result:
    rng, layout = generator(model, sizes, g, weights), np.resize(SAMPLED_SIZES[sizes], g)
    data = simulate(ALL_MODELS[model], layout, runs, rng, weights=weights, sampled=True)
    result = {}
    for name, method, effects in (
        ("auto", "auto", "random"),
        ("beta", "beta", "random"),
        ("asymptotic", "asymptotic", "random"),
        ("as fixed", "asymptotic", "fixed"),
    ):
        est = GroupedQuantileCI(method=method, group_effects=effects)
        interval = est.fit(data.X, data.groups, sample_weight=data.weights).predict_interval(TAUS)
        result[name] = covers(interval, data.truth).mean(axis=0)
        result[f"{name} finite"] = np.isfinite(interval).all(axis=-1).mean(axis=1)
        if name in ("auto", "beta"):
            shares = est.predict_cdf_interval(data.truth)
            result[f"{name} share"] = covers(shares, data.shares).mean(axis=0)
    return result


def heavy_groups(chance: float, size: int, g: int, runs: int = RUNS) -> Result:
    """Groups have 5 rows, but with a small chance ``size`` rows, which lie 3 higher."""
    rng = generator("heavy", chance, size, g)
    share = chance * size / (chance * size + (1 - chance) * 5)
    truth = true_quantiles(stats.norm([0, 3]), TAUS, np.array([1 - share, share]))
    heavy = rng.random(runs * g) < chance
    group = np.repeat(np.arange(runs * g), np.where(heavy, size, 5))
    x, result = rng.normal(3 * heavy[group]), {}
    for method in "auto", "beta", "asymptotic":
        options = {"groups": group % g, "group_effects": "random", "method": method}
        table = quantiles_by(x, group // g, TAUS, **options).to_dict()
        interval = np.reshape([table["low"], table["high"]], (2, runs, len(TAUS))).T
        result[method] = covers(interval, truth).mean(axis=0)
    return result


def study_sampled() -> None:
    smooth = [name for name in MODELS | SPREADS if name != "two clusters"]
    rows, keys = [], ["as fixed", "asymptotic", "auto", "beta", "auto share", "beta share"]
    for name, models, sizes, weights in (
        ("equal sizes", MODELS | SPREADS, ["2", "10"], None),
        ("equal sizes, weighted by row", MODELS | SPREADS, ["10"], "by row"),
        ("sizes 1 to 20", smooth, ["1 to 20"], None),
        ("sizes 1 to 20, two clusters", ["two clusters"], ["1 to 20"], None),
        ("equal sizes, 4% of groups far out", ["rare slow groups"], ["2", "10"], None),
        ("sizes 1 to 20, 4% of groups far out", ["rare slow groups"], ["1 to 20"], None),
    ):
        result = gather(run_cases(sampled, product(models, sizes, (20, 50, 200), [weights])))
        rows.append([*least(name, result, keys), f"{100 * result['beta finite'].mean():.0f}"])
    header = ["groups", "designs", *keys, "auto finite, %", "beta finite, %"]
    print_table(
        f"20, 50 or 200 sampled groups: least coverage, % ({monte_carlo(RUNS)})", header, rows
    )


def study_heavy() -> None:
    sizes, expected, methods = (20, 100, 500), (0.5, 2, 5, 20), ("asymptotic", "auto", "beta")
    cases = [(many / 200, size, 200, WEIGHTED_RUNS) for size, many in product(sizes, expected)]
    lowest = [[result[m].min() for m in methods] for result in run_cases(heavy_groups, cases)]
    by_size = np.reshape(lowest, (len(sizes), len(expected), len(methods)))
    print_table(
        f"Large groups among 200: least coverage of {methods}, % ({monte_carlo(WEIGHTED_RUNS)})",
        ["rows in a large group", *(f"{many} expected in a sample" for many in expected)],
        (
            [size, *(" / ".join(map(percent, cell)) for cell in row)]
            for size, row in zip(sizes, by_size, strict=True)
        ),
    )


if __name__ == "__main__":
    studies = {"sampled": study_sampled, "heavy": study_heavy}
    for name in sys.argv[1:] or studies:
        studies[name]()

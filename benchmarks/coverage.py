"""Coverage of the rules over a grid of designs: python -m benchmarks.coverage"""

from collections.abc import Iterable
from itertools import product

import numpy as np
from matplotlib import pyplot

from skhetquant import GroupedQuantileCI

from .designs import (
    ADVERSE,
    ALL_MODELS,
    CONTINUOUS,
    DISCRETE,
    LAYOUTS,
    MODELS,
    SPREADS,
    TAUS,
    WEIGHTS,
    Array,
    covers,
    generator,
    simulate,
)
from .report import IMAGES, monte_carlo, percent, print_table, run_cases

RUNS = 4000
METHODS = "asymptotic", "auto", "beta", "iid"
SAMPLED_SIZES = {"2": [2], "10": [10], "1 to 20": [1, 2, 3, 5, 20]}
Result = dict[str, Array]  # Each entry has a number for each tau.


def fixed(model: str, layout: str, n: int, weights: str | None = None, runs: int = RUNS) -> Result:
    rng = generator(model, layout, n, weights)
    data = simulate(ALL_MODELS[model], LAYOUTS[layout](n), runs, rng, weights=weights)
    est = GroupedQuantileCI().fit(data.X, data.groups, sample_weight=data.weights)
    result = {"nV": data.n_times_v}
    for side in "less", "greater":
        result[side] = covers(est.predict_interval(TAUS, alternative=side), data.truth).mean(axis=0)
    for method in METHODS[: 3 if weights else 4]:
        interval = est.set_params(method=method).predict_interval(TAUS)
        result[method] = covers(interval, data.truth).mean(axis=0)
        result[f"{method} finite"] = np.isfinite(interval).all(axis=-1).mean(axis=1)
        # The width in ranks: the rows above the lower limit, up to the upper one.
        inside = [
            ((low < data.X) & (high >= data.X)).sum() for low, high in interval.swapaxes(1, 2)
        ]
        result[f"{method} ranks"] = np.array(inside) / runs
    return result


def sampled(model: str, sizes: str, g: int, weights: str | None = None, runs: int = RUNS) -> Result:
    rng, layout = generator(model, sizes, g, weights), np.resize(SAMPLED_SIZES[sizes], g)
    data = simulate(ALL_MODELS[model], layout, runs, rng, weights=weights, sampled=True)
    result = {}
    for name, method, effects in (
        ("auto", "auto", "random"),
        ("asymptotic", "asymptotic", "random"),
        ("as fixed", "asymptotic", "fixed"),
    ):
        est = GroupedQuantileCI(method=method, group_effects=effects)
        interval = est.fit(data.X, data.groups, sample_weight=data.weights).predict_interval(TAUS)
        result[name] = covers(interval, data.truth).mean(axis=0)
        result[f"{name} finite"] = np.isfinite(interval).all(axis=-1).mean(axis=1)
    return result


def gather(results: Iterable[Result]) -> Result:
    results = list(results)
    return {key: np.concatenate([result[key] for result in results]) for key in results[0]}


def least(name: str, result: Result, keys: Iterable[str]) -> list[object]:
    """A row: the number of designs, the least coverages, and how often "auto" is finite."""
    lowest = [percent(result[key].min()) for key in keys]
    return [name, len(result["auto"]), *lowest, f"{100 * result['auto finite'].mean():.0f}"]


def study_fixed() -> None:
    families = {"continuous": CONTINUOUS, "discrete": DISCRETE, "adverse": ADVERSE}
    results = {
        name: gather(run_cases(fixed, product(models, LAYOUTS, (20, 100, 350, 1000))))
        for name, models in families.items()
    }
    keys = [*METHODS, "less", "greater"]
    print_table(
        f"Fixed groups: least coverage, % ({monte_carlo(RUNS)})",
        ["data", "designs", *METHODS, "auto, upper bound", "auto, lower bound", "auto finite, %"],
        (least(name, result, keys) for name, result in results.items()),
    )
    rows = []
    for name, result in results.items():
        large = result["nV"] > 20
        ours, papers = (result[f"{method} ranks"][large] for method in ("auto", "asymptotic"))
        gaps = np.abs(ours[papers > 0] / papers[papers > 0] - 1)
        rows.append([name, large.sum(), f"{ours.sum() / papers.sum():.4f}", percent(gaps.max())])
    header = ["data", "designs", "mean ratio", "largest gap in one design, %"]
    print_table("Width in ranks where nV > 20, auto over asymptotic", header, rows)

    result = gather(results.values())
    figure, axes = pyplot.subplots(1, 4, figsize=(10, 3), sharey=True, layout="constrained")
    for ax, method in zip(axes, METHODS, strict=True):
        ax.semilogx(result["nV"].clip(0.01), 100 * result[method].clip(0.5), ".", ms=2, alpha=0.5)
        ax.axhline(95, color="black", linewidth=0.8)
        ax.set(title=f'"{method}"', xlabel="n·V")
    axes[0].set_ylabel("coverage, % (cut off at 50)")
    figure.savefig(IMAGES / "coverage.png", dpi=100)


def study_weights() -> None:
    sizes = [("pairs", 20), ("fives", 100), ("some singletons", 350), ("triangular", 1000)]
    rows = []
    for weights in WEIGHTS:
        cases = [(model, *size, weights) for model, size in product(MODELS, sizes)]
        rows.append(least(weights, gather(run_cases(fixed, cases)), METHODS[:3]))
    header = ["weights from 1 to 10", "designs", *METHODS[:3], "auto finite, %"]
    print_table("Weights: least coverage, %", header, rows)


def study_sampled() -> None:
    smooth = [name for name in MODELS | SPREADS if name != "two clusters"]
    rows = []
    for name, models, sizes, weights in (
        ("equal sizes", MODELS | SPREADS, ["2", "10"], None),
        ("equal sizes, weighted by row", MODELS | SPREADS, ["10"], "by row"),
        ("sizes 1 to 20", smooth, ["1 to 20"], None),
        ("sizes 1 to 20, two clusters", ["two clusters"], ["1 to 20"], None),
        ("equal sizes, 4% of groups far out", ["rare slow groups"], ["2", "10"], None),
        ("sizes 1 to 20, 4% of groups far out", ["rare slow groups"], ["1 to 20"], None),
    ):
        result = gather(run_cases(sampled, product(models, sizes, (20, 50, 200), [weights])))
        rows.append(least(name, result, ["as fixed", "asymptotic", "auto"]))
    header = ["groups", "designs", "taken as fixed", "asymptotic", "auto", "auto finite, %"]
    print_table("20, 50 or 200 sampled groups: least coverage, %", header, rows)


if __name__ == "__main__":
    study_fixed()
    study_weights()
    study_sampled()

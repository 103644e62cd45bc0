"""Coverage of the rules over a grid of designs: python -m benchmarks.coverage

To run part of it, name some of: fixed weights sampled heavy.
"""

import sys
from collections.abc import Iterable
from functools import partial
from itertools import product

import numpy as np
from matplotlib import pyplot
from scipy import stats

from skhetquant import GroupedQuantileCI, quantiles_by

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
    Runs,
    covers,
    generator,
    rare_far,
    simulate,
    true_quantiles,
)
from .report import HERE, monte_carlo, percent, print_table, run_cases

RUNS, WEIGHTED_RUNS, RECHECKS = 4000, 2000, 20
METHODS = "asymptotic", "auto", "beta", "iid"
SAMPLED_SIZES = {"2": [2], "10": [10], "1 to 20": [1, 2, 3, 5, 20]}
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


def recheck(tau: float, n: int, excess: float, layout: str, weights: None) -> float:
    rng, taus, hits = generator("again", tau, n, excess, layout), np.array([tau]), []
    for _ in range(RECHECKS):
        data = simulate(partial(rare_far, tau, excess), LAYOUTS[layout](n), RUNS, rng, tau=taus)
        hits.append(
            covers(GroupedQuantileCI().fit(data.X, data.groups).predict_interval(taus), data.truth)
        )
    return float(np.mean(hits))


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


def study_fixed() -> None:
    families = {"continuous": CONTINUOUS, "discrete": DISCRETE, "adverse": ADVERSE}
    results = {
        name: gather(run_cases(fixed, product(models, LAYOUTS, (20, 100, 350, 1000))))
        for name, models in families.items()
    }
    results["rare far values"] = gather(run_cases(rare, rare_cases(LAYOUTS, [None])))
    print_table(
        f"Fixed groups: least coverage, % ({monte_carlo(RUNS)})",
        ["data", "designs", *METHODS, "auto, one side", "auto finite, %"],
        (least(name, result, [*METHODS, "one side 0.95"]) for name, result in results.items()),
    )
    print_levels(results)

    # The least of many noisy figures is too low, so the lowest designs are run again, afresh.
    cases = rare_cases(LAYOUTS, [None])
    lowest = [cases[i] for i in np.argsort(results["rare far values"]["auto"])[:4]]
    print_table(
        f"The rare far values on which auto covered least ({monte_carlo(RECHECKS * RUNS)})",
        ["tau, n, excess, layout, weights", "auto, %"],
        zip(lowest, map(percent, run_cases(recheck, lowest)), strict=True),
    )

    rows, smooth = [], results["continuous"]
    for name, chosen in ("under 10", smooth["nV"] < 10), ("10 or more", smooth["nV"] >= 10):
        for method in METHODS:
            ratio = smooth[f"{method} ranks"][chosen].sum() / smooth["iid ranks"][chosen].sum()
            infinite = percent(1 - smooth[f"{method} finite"][chosen].mean())
            rows.append([name, method, f"{ratio:.3f}", infinite])
    header = ["true variance", "method", "ranks over iid's", "an infinite limit, %"]
    print_table("What safety costs, on continuous data", header, rows)

    result = gather(results.values())
    figure, axes = pyplot.subplots(1, 4, figsize=(10, 3), sharey=True, layout="constrained")
    for ax, method in zip(axes, METHODS, strict=True):
        ax.semilogx(result["nV"].clip(0.01), 100 * result[method].clip(0.5), ".", ms=2, alpha=0.5)
        ax.axhline(95, color="black", linewidth=0.8)
        ax.set(title=f'"{method}"', xlabel="true variance of the count")
    axes[0].set_ylabel("coverage, % (cut off at 50)")
    figure.savefig(HERE / "coverage.png", dpi=100)


def study_weights() -> None:
    sizes = [("pairs", 20), ("fives", 100), ("some singletons", 350), ("triangular", 1000)]
    results = {
        weights: gather(
            run_cases(
                fixed, [(m, *size, weights, WEIGHTED_RUNS) for m, size in product(MODELS, sizes)]
            )
        )
        for weights in WEIGHTS
    }
    cases = rare_cases(["pairs", "fives"], ["mild", "by row", "few heavy rows"])
    results["rare far values"] = gather(run_cases(rare, [(*c, WEIGHTED_RUNS) for c in cases]))
    print_table(
        f"Weights: least coverage, % ({monte_carlo(WEIGHTED_RUNS)})",
        ["weights", "designs", *METHODS[:3], "auto, one side", "auto finite, %"],
        (least(name, result, [*METHODS[:3], "one side 0.95"]) for name, result in results.items()),
    )
    print_levels({"rare far values, weighted": results["rare far values"]})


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
    studies = {
        "fixed": study_fixed,
        "weights": study_weights,
        "sampled": study_sampled,
        "heavy": study_heavy,
    }
    for name in sys.argv[1:] or studies:
        studies[name]()

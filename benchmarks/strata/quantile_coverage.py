"""Coverage with fixed groups, over a grid of designs:

python -m benchmarks.strata.quantile_coverage
"""

from functools import partial
from itertools import product

import numpy as np
from matplotlib import pyplot

from skhetquant import GroupedQuantileCI

from ..common.coverage import METHODS, RUNS, fixed, gather, least, print_levels, rare, rare_cases
from ..common.designs import (
    ADVERSE,
    CONTINUOUS,
    DISCRETE,
    LAYOUTS,
    covers,
    generator,
    rare_far,
    simulate,
)
from ..common.report import BENCHMARKS, monte_carlo, percent, print_table, run_cases

RECHECKS = 20


def recheck(tau: float, n: int, excess: float, layout: str, weights: None) -> float:
    rng, taus, hits = generator("again", tau, n, excess, layout), np.array([tau]), []
    for _ in range(RECHECKS):
        data = simulate(partial(rare_far, tau, excess), LAYOUTS[layout](n), RUNS, rng, tau=taus)
        hits.append(
            covers(GroupedQuantileCI().fit(data.X, data.groups).predict_interval(taus), data.truth)
        )
    return float(np.mean(hits))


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
    figure.savefig(BENCHMARKS / "strata" / "coverage.png", dpi=100)


if __name__ == "__main__":
    study_fixed()

"""Coverage with weights, over a grid of designs:

python -m benchmarks.weights.simulated_coverage
"""

from itertools import product

from ..common.coverage import (
    METHODS,
    WEIGHTED_RUNS,
    fixed,
    gather,
    least,
    print_levels,
    rare,
    rare_cases,
)
from ..common.designs import (
    MODELS,
    WEIGHTS,
)
from ..common.report import monte_carlo, print_table, run_cases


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


if __name__ == "__main__":
    study_weights()

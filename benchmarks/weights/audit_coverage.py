"""Slices of a stratified audit, such as a classifier's recall:

python -m benchmarks.weights.audit_coverage

Each stratum is sampled at its own rate, and each of its rows falls in the slice with its own
chance. A heavy stratum therefore often gives the slice no rows. The study searches random designs,
and gives the worst of each kind fresh runs. With the argument "warning", it only measures how often
the warning about an audit that finds no mistake catches the wrong answers.
"""

import sys
import warnings
from itertools import product

import numpy as np
import pandas as pd
from scipy import optimize, stats

from skhetquant import DesignWarning, quantiles_by, rank_quantiles, rank_shares, shares_by

from ..common.designs import Array, generator
from ..common.report import monte_carlo, percent, print_table, run_cases

SEARCHED, SEARCH_RUNS, RECHECKED, RUNS = 600, 300, 4, 4000
WORST = 306  # The number of the design that the search finds to cover least.
CALLS = "proportion", "quantile", "paired proportions", "variants' proportions", "variants' medians"


def design(number: int) -> tuple[Array, ...]:
    """Return, by stratum, the rows, their weight, their chance of the slice, and their mean."""
    rng = generator("audit", number)
    H = rng.integers(2, 5)
    n = rng.choice([30, 100, 300], H)
    weight = np.sort(np.append(1, 10 ** rng.uniform(0.3, 3, H - 1))).round()
    chance = (10 ** rng.uniform(-1, 1.3, H) / n).clip(max=0.9)
    chance[0] = rng.choice([0.1, 0.5, 0.8, 0.9, 0.97])
    return n, weight, chance.round(4), rng.choice([-9, -1, 0, 1, 9], H) * (np.arange(H) > 0) - 1


def coverage(n: Array, weight: Array, chance: Array, mean: Array, runs: int) -> list[float]:
    """Return the coverage of each of ``CALLS``. Each run has strata and slices of its own."""
    rng, mass = generator("audit", *n, *weight, *chance, runs), n * weight * chance
    run, h = np.repeat(np.arange(runs), n.sum()), np.tile(np.repeat(np.arange(len(n)), n), runs)

    def share(x: float, mean: Array = mean) -> float:
        return mass @ stats.norm.cdf(x - mean) / mass.sum()

    def covers(table: object, truth: float, prefix: str = "") -> float:
        df = table.to_pandas().query("slice % 2 == 1")
        df = df.query("verdict != 'baseline'") if prefix else df
        return 1 - np.sum((truth < df[f"{prefix}low"]) | (truth > df[f"{prefix}high"])) / runs

    median = optimize.brentq(lambda x: share(x) - 0.5, -20, 20)
    x, by = rng.normal(mean[h]), 2 * run + (rng.random(len(h)) < chance[h])
    rows = {"groups": run * len(n) + h, "sample_weight": weight[h]}
    found = [covers(shares_by(x, by, 0, **rows), share(0))]
    found.append(covers(quantiles_by(x, by, **rows), median))
    table = rank_shares(np.c_[x, rng.normal(-mean[h])], x=0, by=by, baseline=1, **rows)
    found.append(covers(table, share(0) - share(0, -mean), "difference_"))

    # A second audit, of the same population, with strata of its own.
    x = np.append(x, rng.normal(mean[h]))
    by = np.append(by, 2 * run + (rng.random(len(h)) < chance[h]))
    variant = np.repeat([0, 1], len(h))
    rows = {key: np.tile(column, 2) for key, column in rows.items()}
    rows |= {"groups": np.c_[variant, rows["groups"]], "variants": variant, "by": by, "baseline": 0}
    for table in rank_shares(x, x=0, **rows), rank_quantiles(x, **rows):
        found.append(covers(table, 0, "difference_"))
    return found


def trial(number: int, runs: int) -> list[object]:
    n, weight, chance, mean = design(number)
    # If no light row falls outside the slice, the strata look nested in the slices.
    kind = "always" if chance[0] ** n[0] < 0.005 else "not always"
    text = "; ".join(f"{a} × {b:g} at {c:.2%}" for a, b, c in zip(n, weight, chance, strict=True))  # noqa: RUF001
    return [kind, text, *coverage(n, weight, chance, mean, runs)]


def search(numbers: list[int], runs: int) -> pd.DataFrame:
    found = run_cases(trial, product(numbers, [runs]))
    return pd.DataFrame(found, numbers, ["kind", "design", *CALLS])


def unwarned(name: str, n: Array, weight: Array, chance: Array, mean: Array | None) -> list[str]:
    """Return how often a proportion in the slice is wrong, wrong with no warning, and warned.

    Without a ``mean``, the proportion is a recall: that of the slice's rows in the first stratum.
    """
    rng, h, mass = generator("unwarned", name), np.repeat([0, 1], n), n * weight * chance
    truth = mass @ ([1, 0] if mean is None else stats.norm.cdf(-mean)) / mass.sum()
    wrong, warned = np.zeros((2, RUNS), bool)
    for run in range(RUNS):
        values = h == 0 if mean is None else rng.normal(mean[h]) <= 0
        in_slice = rng.random(len(h)) < chance[h]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DesignWarning)
            table = shares_by(values, in_slice, groups=h, sample_weight=weight[h])
        wrong[run] = not table["low"][-1] <= truth <= table["high"][-1]
        warned[run] = any(warning.category is DesignWarning for warning in caught)
    return [name, *(percent(runs.mean()) for runs in (wrong, wrong & ~warned, warned))]


def study_warning() -> None:
    n, weight, chance, mean = design(WORST)
    cases = [
        ("the worst design, with measured values", n, weight, chance, mean),
        ("the worst design, as a recall", n, weight, chance, None),
    ]
    for precision, missed in product([0.9, 0.99, 1], [0.002, 0.01]):
        name = f"a recall, with {precision:.0%} precision and {missed:.1%} of the others missed"
        cases.append((name, *np.array([[100, 100], [1, 99]]), np.array([precision, missed]), None))
    print_table(
        f"The warning about an audit that finds no mistake, % ({monte_carlo(RUNS)})",
        ["audit", "wrong", "wrong, unwarned", "warned"],
        run_cases(unwarned, cases),
    )


def study_coverage() -> None:
    first = search(list(range(SEARCHED)), SEARCH_RUNS)
    lowest = [first.sort_values(call).groupby("kind").head(RECHECKED).index for call in CALLS]
    again = search(sorted(set(np.concatenate(lowest).tolist())), RUNS)
    print_table(
        f"The worst of {SEARCHED} designs ({monte_carlo(RUNS)})",
        ["the strata share a slice", "call", "coverage, %", "rows, weight and chance of the slice"],
        (
            [kind, call, percent(own[call].min()), own.design[own[call].idxmin()]]
            for (kind, own), call in product(again.groupby("kind"), CALLS)
        ),
    )


if __name__ == "__main__":
    if sys.argv[1:] != ["warning"]:
        study_coverage()
    study_warning()

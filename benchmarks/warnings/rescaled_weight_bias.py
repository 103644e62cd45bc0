"""``group_weight`` on top of ``sample_weight``: python -m benchmarks.warnings.rescaled_weight_bias

Rows are drawn with chances that depend on their values, and are weighted inversely. The weights are
then rescaled within each stratum. In the harmless designs, they are unrelated to the values.
"""

import warnings
from itertools import product

import numpy as np
from scipy import stats

from skhetquant import DesignWarning, quantile_interval, quantiles_by, rank_quantiles, shares_by

from ..common.designs import generator
from ..common.report import monte_carlo, percent, print_table, run_cases

RUNS = 300
SIZES = (20, 5), (50, 2), (50, 10), (200, 3), (200, 10), (1000, 5), (5, 200)
CALLS = "median", "p90", "proportion", "10 slices", "nested", '"common"', '"common", one arm'
RELATIONS = "weak", "strong", "by spread", "unrelated", "unrelated, very unequal"


def draw(relation: str, n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return values and weights, under which the values are standard normal."""
    if relation.startswith("unrelated"):
        return rng.normal(size=n), rng.lognormal(0, 1.2 if "very" in relation else 0.5, n)
    if relation == "by spread":
        y = rng.normal(0, 2, n)
        return y, stats.norm.pdf(y) / stats.norm.pdf(y, 0, 2)
    shift = 0.25 if relation == "weak" else 0.5
    y = rng.normal(shift, 1, n)
    return y, np.exp(-shift * y)


def is_wrong(call: str, relation: str, n_strata: int, size: int, rng: np.random.Generator) -> bool:
    stratum = np.repeat(np.arange(n_strata), size)
    y, w = draw(relation, len(stratum), rng)
    options = {"sample_weight": w, "group_weight": "balanced"}
    if "common" in call:  # An A/A test. The second arm is drawn alike, or else at random.
        y_b, w_b = draw("unrelated" if "one arm" in call else relation, len(y), rng)
        table = rank_quantiles(
            np.append(y, y_b),
            np.tile(stratum, 2),
            variants=np.repeat([0, 1], len(y)),
            sample_weight=np.append(w, w_b),
            group_weight="common",
        )
        return "unclear" not in table.to_dict()["verdict"]
    if call == "proportion":
        table = shares_by(y > 1, None, groups=stratum, **options).to_dict()
        return not table["low"][0] <= stats.norm.sf(1) <= table["high"][0]
    if call == "10 slices":
        table = quantiles_by(y, rng.integers(10, size=len(y)), groups=stratum, **options).to_dict()
        return not table["low"][0] <= 0 <= table["high"][0]
    tau = 0.9 if call == "p90" else 0.5
    if call == "nested":  # The weights are the sizes of the clusters.
        options = {"counts": rng.poisson(20 * w), "group_weight": dict.fromkeys(stratum, 1)}
        options["counts"][::size] += options["counts"].reshape(-1, size).sum(axis=1) == 0
        stratum, options["group_effects"] = np.c_[stratum, np.arange(len(y))], "nested"
    low, high = quantile_interval(y, stratum, tau, **options)
    return not low <= stats.norm.ppf(tau) <= high


def trial(call: str, relation: str, n_strata: int, size: int, runs: int = RUNS) -> np.ndarray:
    """Return the rates of wrong answers, of wrong ones with no warning, and of warnings."""
    rng, outcomes = generator(call, relation, n_strata, size), []
    for _ in range(runs):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            wrong = is_wrong(call, relation, n_strata, size, rng)
        warned = any(issubclass(warning.category, DesignWarning) for warning in caught)
        outcomes.append([wrong, wrong and not warned, warned])
    return np.mean(outcomes, axis=0)


if __name__ == "__main__":
    cases = [(*pair, *size) for pair in product(CALLS, RELATIONS) for size in SIZES]
    rates = np.reshape(run_cases(trial, cases), (len(CALLS), len(RELATIONS), len(SIZES), 3))
    by_level, by_spread, unrelated = (rates[:, i].max(axis=(1, 2)) for i in ([0, 1], [2], [3, 4]))
    mean = rates[:, 3:, :, 2].mean(axis=(1, 2))
    header = ["call", "by level: wrong", "wrong, unwarned", "by spread: wrong", "wrong, unwarned"]
    print_table(
        f"The highest rate of any design, % ({monte_carlo(RUNS)})",
        [*header, "unrelated: warned", "on average"],
        (
            [call, *map(percent, [*by_level[i, :2], *by_spread[i, :2], unrelated[i, 2], mean[i]])]
            for i, call in enumerate(CALLS)
        ),
    )

"""Wrong verdicts, power and time of ``rank_quantiles``: python -m benchmarks.ranking"""

import time
from itertools import product

import numpy as np
from scipy import stats

from skhetquant import rank_quantiles

from .designs import Array, generator
from .report import monte_carlo, percent, print_table, run_cases

RUNS, POWER_RUNS, RESAMPLES, TAUS = 1000, 1000, 999, (0.5, 0.9)
SIZES = {"1,000 rows in 20 groups": (1000, 20), "1,000 rows in pairs": (1000, 500)}


def draw(n: int, g: int, k: int, rho: float, rng: np.random.Generator) -> tuple[Array, Array]:
    """The absolute errors of k equally good models. The groups' noise differs tenfold."""
    groups = np.arange(n) * g // n
    errors = np.sqrt(rho) * rng.normal(size=(n, 1)) + np.sqrt(1 - rho) * rng.normal(size=(n, k))
    return np.abs(errors) * 10 ** (groups[:, None] / (g - 1)), groups


def wrong_verdicts(k: int, rho: float, named: bool, rounded: bool, runs: int = RUNS) -> Array:
    """Return, for each tau, the share of runs with a verdict other than "unclear"."""
    rng, wrong = generator(k, rho, named, rounded), np.zeros(len(TAUS))
    for _ in range(runs):
        losses, groups = draw(500, 20, k, rho, rng)
        losses = losses.round(1) if rounded else losses
        table = rank_quantiles(losses, groups, TAUS, baseline=0 if named else None)
        wrong += np.isin(table.to_dict()["verdict"], ["higher", "lower"]).reshape(-1, k).any(axis=1)
    return wrong / runs


def bootstrap_difference(losses: Array, rng: np.random.Generator) -> Array:
    """SciPy's paired percentile bootstrap of the difference at p90."""

    def difference(a: Array, b: Array, axis: int) -> Array:
        return np.subtract(*(np.quantile(x, 0.9, axis, method="inverted_cdf") for x in (a, b)))

    options = {
        "paired": True,
        "n_resamples": RESAMPLES,
        "method": "percentile",
        "random_state": rng,
    }
    return np.array(stats.bootstrap(tuple(losses.T), difference, **options).confidence_interval)


def power(size: str, rho: float, runs: int = POWER_RUNS) -> list[str]:
    """One model's errors are 10% smaller. Return how often each method finds that, and its time."""
    rng, found, seconds = generator(size, rho), np.zeros(2), np.zeros(2)
    for _ in range(runs):
        losses, groups = draw(*SIZES[size], 2, rho, rng)
        losses *= [0.9, 1]
        start = time.perf_counter()
        found[0] += "lower" in rank_quantiles(losses, groups, 0.9, baseline=1).to_dict()["verdict"]
        middle = time.perf_counter()
        found[1] += bootstrap_difference(losses, rng)[1] < 0
        seconds += middle - start, time.perf_counter() - middle
    return [*map(percent, found / runs), f"{seconds[1] / seconds[0]:.1f}"]


def main() -> None:
    cases = list(product((2, 5, 10), (0.5, 0.9), (False, True), (False, True)))
    results = np.reshape(run_cases(wrong_verdicts, cases), (3, 2, 2, 2, len(TAUS)))
    print_table(
        f"Most runs with a wrong verdict, % ({monte_carlo(RUNS)})",
        ["equally good models", "default baseline", "named baseline"],
        (
            [k, *map(percent, row)]
            for k, row in zip((2, 5, 10), results.max(axis=(1, 3, 4)), strict=True)
        ),
    )
    settings = list(product(SIZES, (0.5, 0.9, 0.99)))
    print_table(
        f"A model that is 10% better at p90 is found, % of {POWER_RUNS:,} runs",
        ["data", "correlation of errors", "rank_quantiles", "bootstrap", "its time over ours"],
        ([*case, *row] for case, row in zip(settings, run_cases(power, settings), strict=True)),
    )


if __name__ == "__main__":
    main()

"""Wrong verdicts, power and time of ``rank_quantiles``:

python -m benchmarks.comparisons.verdicts_and_pvalues

To run part of it, name some of: verdicts pvalues levels.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
from scipy import stats

from skhetquant import QuantileSummary, rank_quantiles, rank_shares

from ..common.designs import Array, generator
from ..common.report import monte_carlo, percent, print_table, race, run_cases

RUNS, POWER_RUNS, RESAMPLES, TAUS = 1000, 1000, 999, (0.5, 0.9)
PVALUE_RUNS, ALPHAS = 4000, (0.001, 0.01, 0.05, 0.2, 0.5)
LEVELS = 0.8, 0.9, 0.95, 0.975, 0.99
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


def null_table(design: str, runs: int) -> Callable[..., QuantileSummary]:
    """Return a ranking in which each slice is an A/A test of 600 rows."""
    rng, n = generator("pvalues", design), 600 * runs
    group, arm, by = rng.integers(60, size=n), rng.integers(2, size=n), np.arange(n) // 600
    x = rng.normal(rng.normal(size=(runs, 60))[by, group])
    rows = {"variants": arm}
    if "tied" in design:
        x = (2 * x).round()
    if "paired" in design:
        x, rows = x[:, None] + rng.normal(0, 0.5, (n, 2)), {}
    if "adjusted" in design:
        x, rows = x + group % 4, rows | {"groups": group % 4, "group_weight": "common"}
    if "sampled" in design:
        variants = arm if "shared" in design else group % 2
        rows = {"variants": variants, "groups": group, "group_effects": "random"}
    if "shares" in design:
        return partial(rank_shares, x, x=0.5, by=by, baseline=0, **rows)
    return partial(rank_quantiles, x, by=by, baseline=0, **rows)


def null_pvalues(design: str) -> list[object]:
    """Return the rates of small p-values, how many disagree with a verdict, and their time."""
    rank = null_table(design, PVALUE_RUNS)
    p = rank(pvalues=True).to_pandas().pvalue.dropna().to_numpy()
    disagree = [
        np.sum((p <= alpha) != table.verdict[table.verdict != "baseline"].ne("unclear"))
        for alpha in ALPHAS
        for table in [rank(confidence_level=1 - alpha).to_pandas()]
    ]
    costs = []
    for slices in 1, 500:
        rank = null_table(design, slices)
        t = race(3, without=rank, asked=partial(rank, pvalues=True))
        costs.append(f"{t['asked'] / t['without']:.1f}")
    rates = (percent(np.mean(p <= alpha)) for alpha in ALPHAS)
    return [design, *rates, " / ".join(map(str, disagree)), " / ".join(costs)]


def study_pvalues() -> None:
    designs = [
        "independent",
        "tied",
        "paired",
        "adjusted",
        "sampled groups",
        "shared sampled groups",
    ]
    designs += [f"shares, {design}" for design in designs if design != "tied"]
    header = ["A/A test", *(f"p ≤ {alpha}, %" for alpha in ALPHAS)]
    header += [
        "disagree with the verdict at those levels",
        "time over the ranking's, 1 / 500 slices",
    ]
    print_table(f"{PVALUE_RUNS:,} runs", header, run_cases(null_pvalues, zip(designs)))


def across_levels(design: str, runs: int = PVALUE_RUNS) -> list[str]:
    """Return how often the intervals at ``LEVELS`` don't nest, and a verdict comes only higher."""
    rng, rho = generator("levels", design), float(design.partition(", ")[2] or 0)
    x = rng.normal(size=(2, runs * 100))
    x[1] = rho * x[0] + np.sqrt(1 - rho**2) * x[1] + 0.3 * np.sqrt(1 - rho)
    x, by = (8 * x).round() if "tied" in design else x, np.arange(runs * 100) // 100
    rows = {"X": x.T, "by": by}
    if not rho:
        rows = {"X": x.ravel(), "by": np.tile(by, 2), "variants": np.repeat([0, 1], len(by))}
    tables = (rank_quantiles(**rows, baseline=0, confidence_level=c).to_pandas() for c in LEVELS)
    limits = [
        t.query("verdict != 'baseline'")[["difference_low", "difference_high"]] for t in tables
    ]
    low, high = np.transpose(limits, (2, 0, 1))
    shrinks = ((np.diff(low, axis=0) > 0) | (np.diff(high, axis=0) < 0)).any(axis=0)
    late = (np.diff(1 * ((low > 0) | (high < 0)), axis=0) > 0).any(axis=0)
    return [design, percent(shrinks.mean()), f"{100 * late.mean():.2f}"]


def study_levels() -> None:
    designs = [
        f"{kind}{rho}" for kind in ("untied", "tied") for rho in ("", ", 0.5", ", 0.9", ", 0.99")
    ]
    print_table(
        f"100 rows a side at the levels {LEVELS}, % of {PVALUE_RUNS:,} runs",
        ["data, and its correlation if paired", "not nested", "a verdict only at a higher level"],
        run_cases(across_levels, zip(designs)),
    )


def study_verdicts() -> None:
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
    studies = {"verdicts": study_verdicts, "pvalues": study_pvalues, "levels": study_levels}
    for name in sys.argv[1:] or studies:
        studies[name]()

"""Coverage and power of ``rank_shares``: python -m benchmarks.comparisons.proportion_differences

Without groups, every possible outcome is a slice of one table, so the figures are exact. With
groups, each slice is a simulated run.
"""

import warnings
from itertools import product

import numpy as np
import pandas as pd
from scipy import special, stats

from skhetquant import rank_shares

from ..common.designs import Array, generator
from ..common.report import monte_carlo, percent, print_table, run_cases

RUNS = 4000
LOW_CHANCES = np.array([0.001, 0.005, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4])
CHANCES = np.r_[LOW_CHANCES, 0.5, 1 - LOW_CHANCES]


def limits(*rows: object, **options: object) -> Array:
    """Return the limits of each slice's difference from the baseline, 0."""
    table = rank_shares(*rows, baseline=0, **options).to_pandas().query("verdict != 'baseline'")
    return table[["difference_low", "difference_high"]].to_numpy().T


def summarise(low: Array, high: Array, peer: Array, laws: list[tuple[float, Array]]) -> Array:
    """Return two least coverages, and the least and most that our power exceeds the peer's."""
    coverage = [law @ ((low <= truth) & (truth <= high)) for truth, law in laws]
    gains = [law @ ((low > 0) | (high < 0)) - law @ (peer <= 0.05) for d, law in laws if d != 0]
    usual = [own for own, (truth, _) in zip(coverage, laws, strict=True) if abs(truth) < 0.91]
    return np.array([min(usual), min(coverage), min(gains), max(gains)])


def separate(n_a: int, n_b: int, equal_tails: bool = False) -> Array:
    a, b = (own.ravel() for own in np.indices((n_a + 1, n_b + 1)))
    counts, row = np.c_[a, n_a - a, b, n_b - b].ravel(), np.arange(4 * len(a))
    low, high = limits(row % 2 == 0, variants=1 - row // 2 % 2, by=row // 4, counts=counts)

    chance, fisher = stats.hypergeom.pmf(a, n_a + n_b, a + b, n_a), np.empty(len(a))
    for total in range(n_a + n_b + 1):  # The sum over outcomes that are no more likely.
        own = chance[a + b == total]
        fisher[a + b == total] = (own <= own[:, None] * (1 + 1e-7)) @ own
    if equal_tails:
        law = stats.hypergeom(n_a + n_b, a + b, n_a)
        fisher = 2 * np.minimum(law.cdf(a), law.sf(a - 1))
    laws = [
        (p - q, stats.binom.pmf(a, n_a, p) * stats.binom.pmf(b, n_b, q))
        for p, q in product(CHANCES, repeat=2)
    ]
    return summarise(low, high, fisher, laws)


def paired(n: int) -> Array:
    cells = np.indices((n + 1,) * 3).reshape(3, -1).T  # True in both, in a alone, in b alone.
    cells = np.c_[cells, n - cells.sum(axis=1)][cells.sum(axis=1) <= n]
    row = np.arange(cells.size)
    low, high = limits(np.c_[row % 2 == 0, row % 4 < 2], by=row // 4, counts=cells.ravel())

    only_a, only_b = cells[:, 1], cells[:, 2]
    mcnemar = 2 * stats.binom.cdf(np.minimum(only_a, only_b), only_a + only_b, 0.5)
    ways, laws = special.gammaln(n + 1) - special.gammaln(cells + 1).sum(axis=1), []
    for p, q, closeness in product(CHANCES, CHANCES, [0, 0.5, 0.9]):
        both = p * q + closeness * (min(p, q) - p * q)
        laws.append(
            (p - q, np.exp(ways + cells @ np.log([both, p - both, q - both, 1 - p - q + both])))
        )
    return summarise(low, high, mcnemar, laws)


def grouped(design: str, n: int, base: float, shift: float, runs: int = RUNS) -> float:
    """Return the coverage with n rows, or users, in both arms together."""
    rng, run = generator("shares", design, n, base, shift), np.repeat(np.arange(runs), n)
    if design == "a common mix":  # The difference is then the same in any mix.
        group, arm = rng.integers(4, size=len(run)), rng.integers(2, size=len(run))
        chance, options = base * (0.25 + group / 2), {}
    else:
        group = np.repeat(np.arange(len(run)), 1 + rng.poisson(4, len(run)))
        chance = rng.beta(4 * base, 4 * (1 - base - shift), len(run))[group] * (1 - shift)
        coins = rng.integers(2, size=len(group))
        run, arm = run[group], coins if design == "users in both arms" else coins[group]
        options = {"group_effects": "random"}
    true = rng.random(len(run)) < chance + shift * arm
    with warnings.catch_warnings():
        # In some small runs.
        warnings.filterwarnings("ignore", "Because the variants share too few")
        low, high = limits(true, group, variants=arm, by=run, **options)
    return np.mean((low <= shift) & (shift <= high))


def main() -> None:
    sizes, pairs = [(20, 20), (50, 50), (200, 200), (20, 200)], [(20,), (50,), (100,)]
    names = [f"{a} and {b} separate" for a, b in sizes] + [f"{n} paired" for (n,) in pairs]
    names.append("20 and 200, against Fisher's with equal tails")
    results = run_cases(separate, sizes) + run_cases(paired, pairs) + [separate(20, 200, True)]
    print_table(
        "Exact, %",
        [
            "rows",
            "least coverage, differences up to 0.9",
            "of any size",
            "power over the exact test's, least",
            "most",
        ],
        ([name, *map(percent, own)] for name, own in zip(names, results, strict=True)),
    )
    designs, totals = ["a common mix", "users in one arm", "users in both arms"], [40, 200, 1000]
    cases = list(product(designs, totals, [0.01, 0.1, 0.4], [0, 0.03, 0.25]))
    found = pd.Series(run_cases(grouped, cases), pd.MultiIndex.from_tuples(cases))
    least = found.groupby(level=[0, 1]).min()
    print_table(
        f"Least coverage, % ({monte_carlo(RUNS)})",
        ["groups", *(f"{n} rows or users" for n in totals)],
        ([design, *map(percent, least[design])] for design in designs),
    )


if __name__ == "__main__":
    main()

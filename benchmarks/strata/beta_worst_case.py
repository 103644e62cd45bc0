"""The exact chance that a "beta" limit misses, and a search for the design where it is largest.

python -m benchmarks.strata.beta_worst_case

An upper limit can miss only if p is at most the tail at the true quantile. That p depends on the
data through K and W alone, and their joint law is a convolution over the groups. A lower limit is
the mirror image, so one side serves for both. If no row can equal the quantile, the same K and W
decide both limits, which gives the chance that an interval misses.
"""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from operator import itemgetter

import numpy as np
from scipy import fft, special, stats

from skhetquant import GroupedQuantileCI
from skhetquant._rules import beta

from ..common.designs import Array, generator
from ..common.report import print_table, run_cases

TAILS = np.array([0.05, 0.025, 0.005, 0.0005])
DRAWS, STARTS, STEPS, RUNS = 5000, 8, 300, 200_000
MIXES = (2, 3), (2, 4), (2, 5), (2, 10), (3, 5), (2, 3, 5), (2, 4, 7)
FAMILIES = {f"groups of {size}": [(size,)] for size in range(2, 11)} | {
    "mixed sizes": list(MIXES),
    "with singletons": [(1,), (1, 2), (1, 2), (1, 3), (1, 5)],
}


@dataclass(frozen=True)
class Design:
    """Kinds of group, each with a size, a number, and a chance of lying below the quantile."""

    sizes: tuple[int, ...]
    numbers: tuple[int, ...]
    chances: tuple[float, ...]
    always: int = 0  # Further rows, in pairs that are always below it.
    never: int = 0

    @property
    def n(self) -> int:
        return int(np.dot(self.sizes, self.numbers)) + self.always + self.never

    @property
    def tau(self) -> float:
        return (np.dot(np.multiply(self.sizes, self.numbers), self.chances) + self.always) / self.n


def joint_law(design: Design) -> tuple[Array, Array, Array]:
    """Return every (K, W) whose chance is above rounding error, and that chance."""
    kinds = list(zip(design.sizes, design.numbers, design.chances, strict=True))
    groups = [kind for kind in kinds if kind[0] > 1]
    unit = math.lcm(*(m - 1 for m, _, _ in groups))  # W times this is a whole number.
    most_k = sum(m * g for m, g, _ in groups)
    most_w = sum(g * (m * m // 4) * unit // (m - 1) for m, g, _ in groups)
    shape = [fft.next_fast_len(most + 1, real=True) for most in (most_k, most_w)]
    transform = np.ones((shape[0], shape[1] // 2 + 1), complex)
    for m, g, chance in groups:
        below, one_group = np.arange(m + 1), np.zeros(shape)
        one_group[below, below * (m - below) * unit // (m - 1)] = stats.binom.pmf(below, m, chance)
        transform *= fft.rfft2(one_group) ** g
    law = fft.irfft2(transform, shape)
    K, W = np.nonzero(law > 1e-13)

    # Singletons are pooled into one group, whose rows have their own chances.
    pooled = np.ones(1)
    for _, g, chance in (kind for kind in kinds if kind[0] == 1):
        pooled = np.convolve(pooled, stats.binom.pmf(np.arange(g + 1), g, chance))
    m, below = len(pooled) - 1, np.arange(len(pooled))[:, None]
    term = np.full(below.shape, 0.25) if m == 1 else below * (m - below) / max(m - 1, 1)
    chances = np.outer(pooled, law[K, W]).ravel()
    kept = chances > 1e-13
    return (design.always + K + below).ravel()[kept], (W / unit + term).ravel()[kept], chances[kept]


def miss_chances(design: Design, tails: Array = TAILS, two_sided: bool = False) -> Array:
    """Return the chance that p is at most each tail. Chances too small to keep are misses."""
    K, W, chance = joint_law(design)
    ones = np.ones(len(K))
    n, tau = design.n * ones, design.tau * ones
    p = beta.p_value(K, W, n, tau, ones)
    if two_sided:
        p = np.minimum(p, beta.p_value(n - K, W, n, 1 - tau, ones))
    return 1 - (p > tails[:, None]) @ chance


def simulated_misses(
    design: Design, tails: Array = TAILS, two_sided: bool = False, runs: int = RUNS
) -> Array:
    """Return how often the public API misses, on uniform values whose true quantile is 0."""
    rng = generator(design)
    numbers = [*design.numbers, design.always // 2, design.never // 2]
    sizes = np.repeat([*design.sizes, 2, 2], numbers)
    chances = np.repeat(np.repeat([*design.chances, 1, 0], numbers), sizes)[:, None]
    groups, misses = np.repeat(np.arange(len(sizes)), sizes), np.zeros(len(tails))
    for _ in range(runs // 2000):
        X = rng.random((design.n, 2000)) - chances
        est = GroupedQuantileCI(method="beta", singletons="pool").fit(X, groups)
        for i, tail in enumerate(tails):
            low, high = est.predict_interval(
                design.tau,
                confidence_level=1 - tail * (1 + two_sided),
                alternative="two-sided" if two_sided else "less",
            ).T
            misses[i] += np.count_nonzero((low > 0) | (high < 0))
    return misses / runs


def identical_pairs(tail: float) -> Iterator[Design]:
    """Yield each design of up to 60 identical pairs in which some outcome only just misses.

    Between two such chances an upper limit misses more as the chance grows, so these are the peaks.
    """
    for number in range(2, 61):
        whole, split = np.triu_indices(number + 1)
        split = split - whole
        K, n = (2 * whole + split)[1:], 2 * number
        N = beta.effective_rows(K, split[1:], n, 1)
        for chance in np.unique(N * special.betaincinv(K, N - K + 1, tail) / n).tolist():
            yield Design((2,), (number,), (chance * (1 - 1e-9),))


def draw_design(family: str, rng: np.random.Generator) -> Design:
    """Up to three kinds of group, with chances that are often close to 0 or 1."""
    mix = FAMILIES[family][rng.integers(len(FAMILIES[family]))]
    sizes = np.resize(mix, rng.integers(len(mix), 4))
    rows = (120 if len(mix) > 1 else 600 / mix[0] ** 0.7) / len(sizes)
    numbers = np.ceil((rows / sizes) ** rng.random(len(sizes))).astype(int)
    chances = special.expit(rng.normal(0, 2.5, len(sizes)))
    always, never = 2 * (rng.random(2) < 0.6) * (1000 ** rng.random(2)).astype(int)
    never += 2 * (sizes @ numbers + always + never < 2)
    parts = (tuple(part.tolist()) for part in (sizes, numbers, chances))
    return Design(*parts, always=int(always), never=int(never))


def climb(
    design: Design, miss_of: Callable[[Design], float], rng: np.random.Generator
) -> tuple[float, Design]:
    """Move the chances and the numbers of groups at random, and keep each move that misses more."""
    worst, kinds = miss_of(design), len(design.sizes)
    for _ in range(STEPS):
        step = rng.normal(0, 10 ** rng.uniform(-3, 0), kinds)
        chances = special.expit(special.logit(design.chances) + step)
        numbers = np.maximum(design.numbers + rng.choice([-1, 0, 1], kinds, p=[0.1, 0.8, 0.1]), 1)
        trial = replace(design, chances=tuple(chances.tolist()), numbers=tuple(numbers.tolist()))
        if rng.random() < 0.2:
            always, never = (
                2 * round(r / 2 * rng.lognormal()) for r in (design.always, design.never)
            )
            trial = replace(trial, always=min(always, 10**6), never=min(never, 10**6))
        if trial.n > 1 and (miss := miss_of(trial)) > worst:
            worst, design = miss, trial
    return worst, design


def search(family: str, tail: float, two_sided: bool) -> tuple[float, Design, int]:
    """Return the largest miss found, its design, and the number of designs tried."""

    def miss_of(design: Design) -> float:
        return miss_chances(design, np.array([tail]), two_sided)[0]

    rng = generator(family)
    designs = [draw_design(family, rng) for _ in range(DRAWS)]
    if (mix := FAMILIES[family][0]) == (2,):  # Identical groups are often the worst, so scan them.
        designs += identical_pairs(tail)
    elif len(mix) == 1:
        grid = product(range(2, 120 // mix[0]), np.linspace(0.005, 0.995, 100).tolist())
        designs += [Design(mix, (number,), (chance,)) for number, chance in grid]
    starts = heapq.nlargest(STARTS, designs, miss_of)
    miss, design = max((climb(start, miss_of, rng) for start in starts), key=itemgetter(0))
    return miss, design, len(designs) + STARTS * STEPS


def main() -> None:
    limits = [(tail, False) for tail in TAILS.tolist()] + [(0.025, True)]
    names = [f"t = {tail}" + ", both limits" * two_sided for tail, two_sided in limits]
    cases = [(family, *limit) for family in FAMILIES for limit in limits]
    found = dict(zip(cases, run_cases(search, cases), strict=True))
    print_table(
        "The largest chance of a miss, over the nominal one, in "
        f"{sum(tried for *_, tried in found.values()):,} trials",
        ["designs", *names],
        (
            [family, *(f"{found[family, t, two][0] / t / (1 + two):.3f}" for t, two in limits)]
            for family in FAMILIES
        ),
    )
    worst = [max((found[f, *limit] for f in FAMILIES), key=itemgetter(0)) for limit in limits]
    simulated = run_cases(
        simulated_misses,
        [(d, np.array([t]), two) for (_, d, _), (t, two) in zip(worst, limits, strict=True)],
    )
    print_table(
        f"The worst designs, and {RUNS:,} runs of each through the public API",
        ["", "computed miss, %", "simulated miss, %", "standard error", "design"],
        (
            [name, *(f"{100 * x:.4f}" for x in (miss, seen, (miss / RUNS) ** 0.5)), design]
            for name, (miss, design, _), (seen,) in zip(names, worst, simulated, strict=True)
        ),
    )


if __name__ == "__main__":
    main()

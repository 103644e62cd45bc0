"""The exact chance that a "beta" limit misses, and a search for the design where it is largest.

python -m benchmarks.worst_case

An upper limit can miss only if p is at most the tail at the true quantile. That p depends on the
data through K and W alone, and their joint law is a convolution over the groups. A lower limit is
the mirror image, so one side serves for both.
"""

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import fft, special, stats

from skhetquant import GroupedQuantileCI
from skhetquant._rules import beta

from .designs import Array, generator
from .report import print_table, run_cases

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


def miss_chances(design: Design, tails: Array = TAILS) -> Array:
    """Return the chance that p is at most each tail. Chances too small to keep are misses."""
    K, W, chance = joint_law(design)
    ones = np.ones(len(K))
    p = beta.p_value(K, W, design.n * ones, design.tau * ones, ones)
    return 1 - (p > tails[:, None]) @ chance


def simulated_misses(design: Design, tails: Array = TAILS, runs: int = RUNS) -> Array:
    """Return how often the public API's bound misses, on values that are 1 or else below it."""
    rng = generator(design)
    numbers = [*design.numbers, design.always // 2, design.never // 2]
    sizes = np.repeat([*design.sizes, 2, 2], numbers)
    chances = np.repeat(np.repeat([*design.chances, 1, 0], numbers), sizes)[:, None]
    groups, misses = np.repeat(np.arange(len(sizes)), sizes), np.zeros(len(tails))
    for _ in range(runs // 2000):
        uniform = rng.random((design.n, 2000))
        X = np.where(uniform < chances, uniform, 1)
        est = GroupedQuantileCI(method="beta", singletons="pool").fit(X, groups)
        for i, tail in enumerate(tails):
            # Just past tau, the quantile is 1.
            bound = est.predict_interval(
                design.tau + 1e-12, confidence_level=1 - tail, alternative="less"
            )
            misses[i] += np.count_nonzero(bound[:, 1] < 1)
    return misses / runs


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


def climb(design: Design, tail: int, rng: np.random.Generator) -> tuple[float, Design]:
    """Move the chances and the numbers of groups at random, and keep each move that misses more."""
    worst, kinds = miss_chances(design)[tail], len(design.sizes)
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
        if trial.n > 1 and (miss := miss_chances(trial)[tail]) > worst:
            worst, design = miss, trial
    return worst, design


def search(family: str) -> list[tuple[float, Design]]:
    """Return the largest miss found at each tail, and its design."""
    rng = generator(family)
    designs = [draw_design(family, rng) for _ in range(DRAWS)]
    if len(mix := FAMILIES[family][0]) == 1:  # Identical groups are often the worst, so scan them.
        grid = product(range(2, 120 // mix[0]), np.linspace(0.005, 0.995, 100).tolist())
        designs += [Design(mix, (number,), (chance,)) for number, chance in grid]
    misses = np.array([miss_chances(design) for design in designs])
    return [
        max(
            (climb(designs[i], tail, rng) for i in np.argsort(column)[-STARTS:]), key=lambda r: r[0]
        )
        for tail, column in enumerate(misses.T)
    ]


def main() -> None:
    results = dict(zip(FAMILIES, run_cases(search, product(FAMILIES)), strict=True))
    ratios = {name: [miss for miss, _ in found] / TAILS for name, found in results.items()}
    tried = len(FAMILIES) * (DRAWS + len(TAILS) * STARTS * STEPS)
    print_table(
        f"The largest chance of a miss, over the nominal one, in over {tried:,} designs",
        ["designs", *(f"t = {tail}" for tail in TAILS)],
        ([name, *(f"{ratio:.3f}" for ratio in row)] for name, row in ratios.items()),
    )
    worst = [max(column, key=lambda r: r[0]) for column in zip(*results.values(), strict=True)]
    simulated = run_cases(simulated_misses, [(d, TAILS[[i]]) for i, (_, d) in enumerate(worst)])
    print_table(
        f"The worst designs, and {RUNS:,} runs of each through the public API",
        ["t", "computed miss, %", "simulated miss, %", "standard error", "design"],
        (
            [
                tail,
                f"{100 * miss:.4f}",
                f"{100 * seen[0]:.4f}",
                f"{100 * (miss / RUNS) ** 0.5:.4f}",
                d,
            ]
            for tail, (miss, d), seen in zip(TAILS, worst, simulated, strict=True)
        ),
    )
    print(f"\nAt 95%, one side covers at least {100 * (1 - worst[0][0]):.3f}%,")
    print(f"and two sides at least {100 * (1 - 2 * worst[1][0]):.3f}%.")


if __name__ == "__main__":
    main()

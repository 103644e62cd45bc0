"""Coverage and width of ``compare_quantiles``:

python -m benchmarks.comparisons.quantile_differences
"""

from functools import partial
from itertools import product

import numpy as np
from scipy import stats

from skhetquant import compare_quantiles

from ..common.designs import (
    ALL_MODELS,
    LAYOUTS,
    POPULATION,
    WEIGHTS,
    Array,
    generator,
    true_quantiles,
)
from ..common.report import monte_carlo, percent, print_table, run_cases

RUNS = 2000
TAUS = np.array([0.05, 0.5, 0.9, 0.99])
# Two models, and how far b is shifted.
PAIRS = {
    "identical": ("identical", "identical", 0.2),
    "paper's I": ("I, gamma=1", "I, gamma=4", 0),
    "paper's II": ("II, gamma=1", "II, gamma=1", 0),
    "two clusters": ("two clusters", "two clusters", 0),
    "a gap at the median": ("a gap at the median", "a gap at the median", 0),
    "ratings": ("ratings", "ratings", 0),
    "counts": ("counts", "counts", 1),
    "0/1": ("0/1", "0/1 just past p99", 0),
    "0/1 on either side of the median": ("0/1 over half", "0/1 under half", 0),
}
# A model, and an increasing function that is applied to its values.
POSITIVE = {
    "continuous": ("II, gamma=1", np.positive),
    "rounded": ("II, gamma=1", np.round),
    "a quarter zeros": ("I, gamma=1", lambda x: np.where(x > 1, x, 0)),
    "some negative": ("I, gamma=1", np.positive),
    "counts with zeros": ("counts", np.round),
}


def trial(
    pair: str, layout: str, n: int, rho: float, kind: str = "plain", runs: int = RUNS
) -> tuple[Array, Array]:
    """Return the hits (runs, taus), and the median width over that of an unpaired interval.

    ``rho`` correlates the two samples' normal scores row by row; 0 is analysed as unpaired.
    """
    rng, sizes = generator(pair, layout, n, rho, kind), LAYOUTS[layout](n)
    g, (*models, shift) = len(sizes), PAIRS[pair]
    groups = np.repeat(np.arange(1, g + 1), sizes)
    weights = WEIGHTS["rising"](groups / g) if kind == "weighted" else None
    noise = rng.normal(size=(2, n, runs))
    noise[1] = rho * noise[0] + np.sqrt(1 - rho**2) * noise[1]
    everyone, drawn = (groups, g), [(groups[:, None], g)] * 2
    if kind == "random":
        everyone = np.arange(1, POPULATION + 1), POPULATION
        chosen = rng.integers(1, POPULATION + 1, (2, g, runs))[:, groups - 1]
        drawn = [(chosen[0], POPULATION), (chosen[int(rho == 0)], POPULATION)]
    a, b = (
        ALL_MODELS[model](*own).ppf(stats.norm.cdf(z))
        for model, own, z in zip(models, drawn, noise, strict=True)
    )
    truths = [true_quantiles(ALL_MODELS[model](*everyone), TAUS, weights) for model in models]
    truth = truths[0] - truths[1] - shift
    effects = "random" if kind == "random" else "fixed"
    compare = partial(
        compare_quantiles, a, b + shift, groups, TAUS, sample_weight=weights, group_effects=effects
    )
    unpaired = compare()
    ours = compare(paired=True) if rho else unpaired
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio = np.median(ours.high - ours.low, 1) / np.median(unpaired.high - unpaired.low, 1)
    return (truth >= ours.low.T) & (truth <= ours.high.T), ratio


def relative_trial(data: str, layout: str, n: int, rho: float, runs: int = RUNS) -> Array:
    """Return the coverage of a / b - 1 at each tau where b's estimate is always above 0."""
    rng, sizes = generator("relative", data, layout, n, rho), LAYOUTS[layout](n)
    groups, (model, transform) = np.repeat(np.arange(1, len(sizes) + 1), sizes), POSITIVE[data]
    noise = rng.normal(size=(2, n, runs))
    noise[1] = rho * noise[0] + np.sqrt(1 - rho**2) * noise[1]
    a, b = ALL_MODELS[model](groups[:, None], len(sizes)).ppf(stats.norm.cdf(noise))
    truth = true_quantiles(ALL_MODELS[model](groups, len(sizes)), TAUS)
    a, b, truth_a, truth_b = (
        transform(1.3 * a),
        transform(b),
        transform(1.3 * truth),
        transform(truth),
    )
    usable = np.quantile(b, TAUS, axis=0, method="inverted_cdf").min(axis=1) > 0
    ours = compare_quantiles(a, b, groups, TAUS[usable], paired=rho > 0, relative=True)
    ratio = truth_a[usable] / truth_b[usable] - 1
    return ((ratio >= ours.low.T) & (ratio <= ours.high.T)).mean(axis=0)


def main() -> None:
    rhos = 0, 0.5, 0.9, 0.99
    sizes = [("fives", 100), ("pairs", 350), ("triangular", 1000)]
    cases = [(pair, *size, rho, "plain") for pair, size, rho in product(PAIRS, sizes, rhos)]
    cases += product(PAIRS, ["fives"], [350], (0, 0.9), ("weighted", "random"))
    results = dict(zip(cases, run_cases(trial, cases), strict=True))

    def least(pair: str, rho: float | None, kind: str) -> str:
        chosen = [c for c in cases if (c[0], c[4]) == (pair, kind) and rho in (None, c[3])]
        return percent(min(results[case][0].mean(axis=0).min() for case in chosen))

    print_table(
        f"Least coverage, % ({monte_carlo(RUNS)})",
        ["data", "independent", *(f"paired, {rho}" for rho in rhos[1:]), "weighted", "random"],
        (
            [pair, *(least(pair, rho, "plain") for rho in rhos)]
            + [least(pair, None, kind) for kind in ("weighted", "random")]
            for pair in PAIRS
        ),
    )
    print_table(
        "Width of a paired interval over an unpaired one, at the median of 1,000 rows",
        ["data", *(f"paired, {rho}" for rho in rhos[1:])],
        (
            [pair, *(f"{results[pair, *sizes[2], rho, 'plain'][1][1]:.2f}" for rho in rhos[1:])]
            for pair in list(PAIRS)[:3]
        ),
    )
    cases = [(data, *size, rho) for data, size, rho in product(POSITIVE, sizes, (0, 0.9))]
    lowest = np.reshape(
        [hits.min() for hits in run_cases(relative_trial, cases)], (len(POSITIVE), -1, 2)
    ).min(axis=1)
    print_table(
        "Relative differences: least coverage, %",
        ["data", "independent", "paired, 0.9"],
        ([data, *map(percent, row)] for data, row in zip(POSITIVE, lowest, strict=True)),
    )


if __name__ == "__main__":
    main()

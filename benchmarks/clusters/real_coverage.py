"""Whole groups drawn from the 2013 flights: python -m benchmarks.clusters.real_coverage

Each run draws groups with replacement. The truth is the quantile of all the flights, and their
share at or below it.
"""

from itertools import product

import numpy as np
from scipy import stats

from skhetquant import GroupedQuantileCI

from ..common.designs import Array, generator
from ..common.make_flights import all_flights
from ..common.report import monte_carlo, percent, print_table, run_cases

RUNS, RESAMPLES = 2000, 999
TAUS = np.array([0.5, 0.9, 0.95, 0.99])
SIZES = 15, 30, 100, 300, 1000
VARIABLES = "arr_delay", "air_time"
NESTED = "planes within carriers"
POPULATIONS = {
    "planes": ["tailnum"],
    "days": ["month", "day"],
    "flight numbers": ["carrier", "flight"],
    NESTED: ["carrier", "tailnum"],
}
METHODS = "auto", "beta", "R's normal", "bootstrap"


def histograms(population: str, variable: str) -> tuple[Array, Array, Array]:
    """Return the distinct values, each group's count of each, and each group's first label."""
    keys = POPULATIONS[population]
    table = all_flights([*keys, variable]).value_counts().unstack(fill_value=0).sort_index(axis=1)
    return (
        table.columns.to_numpy(float),
        table.to_numpy(),
        table.index.get_level_values(0).to_numpy(),
    )


def allot(carriers: Array, g: int) -> tuple[list[Array], Array]:
    """Return the strata's members, and how many to draw of each in proportion to their number.

    The carriers that would get under two planes make one stratum together.
    """
    _, codes, sizes = np.unique(carriers, return_inverse=True, return_counts=True)
    codes = np.where(sizes[codes] * g >= 2 * len(codes), codes, -1)
    strata = [np.flatnonzero(codes == code) for code in np.unique(codes)]
    shares = np.cumsum([len(members) for members in strata]) / len(codes)
    return strata, np.diff(np.rint(g * shares).astype(int), prepend=0).clip(2)


def look_up(values: Array, cdf: Array, shares: Array) -> Array:
    found = values[np.minimum(cdf.searchsorted(shares - 1e-12), len(values) - 1)]
    return np.where(shares < 0, -np.inf, np.where(shares > 1, np.inf, found))


def normal_intervals(
    values: Array, below: Array, strata: Array, taus: Array, at: Array, z: float
) -> tuple[Array, Array]:
    """Return the intervals of R's ``svyquantile`` (Woodruff's), and of ``svymean`` for shares.

    ``below`` has each unit's weight at or below each value, and ``at`` the shares' places in those.
    """
    cdf = below.sum(axis=0) / below[:, -1].sum()

    def share_interval(places: Array) -> Array:
        totals = (below[:, places] - cdf[places] * below[:, -1:]) / below[:, -1].sum()
        own = (totals[strata == stratum] for stratum in np.unique(strata))
        error = np.sqrt(sum(len(part) * part.var(axis=0, ddof=1) for part in own))
        return cdf[places, None] + np.outer(error, [-z, z])

    around_estimates = share_interval(cdf.searchsorted(taus - 1e-12))
    return look_up(values, cdf, around_estimates), share_interval(at).clip(0, 1)


def bootstrap_intervals(
    values: Array, below: Array, sizes: Array, at: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return percentile intervals from resampling whole groups within their strata."""
    times = np.hstack([rng.integers(size, size=(RESAMPLES, size)) for size in sizes])
    times += np.repeat(np.cumsum(sizes) - sizes, sizes) + len(below) * np.arange(RESAMPLES)[:, None]
    times = np.bincount(times.ravel(), minlength=times.size).reshape(times.shape)
    cdf = times.astype(np.float32) @ below.astype(np.float32)
    cdf /= cdf[:, -1:]
    quantiles = np.transpose([values[(cdf >= tau).argmax(axis=1)] for tau in TAUS])
    ends = [0.025, 0.975]
    return np.quantile(quantiles, ends, axis=0, method="inverted_cdf").T, np.quantile(
        cdf[:, at], ends, axis=0
    ).T


def trial(population: str, variable: str, g: int, runs: int = RUNS) -> dict[str, Array]:
    """Return each method's results, shaped (runs, hit or width, quantile or share, taus)."""
    rng, (values, table, first) = (
        generator(population, variable, g),
        histograms(population, variable),
    )
    cdf = table.sum(axis=0).cumsum() / table.sum()
    at = cdf.searchsorted(TAUS)
    truth = np.array([values[at], cdf[at]])
    members, sizes = (
        allot(first, g) if population == NESTED else ([np.arange(len(table))], np.array([g]))
    )
    strata = np.repeat(np.arange(len(sizes)), sizes)
    weights = (np.array([len(own) for own in members]) / sizes)[strata]
    z = stats.t.ppf(0.975, len(strata) - len(sizes))

    intervals: dict[str, list[tuple[Array, Array]]] = {}
    for _ in range(runs):
        drawn = table[
            np.concatenate([rng.choice(*own) for own in zip(members, sizes, strict=True)])
        ]
        group, place = drawn.nonzero()
        rows = {"sample_weight": weights[group], "counts": drawn[group, place]}
        found = {}
        for effects in ["nested", "random"] if population == NESTED else ["random"]:
            est = GroupedQuantileCI(group_effects=effects)
            labels = np.c_[strata[group], group] if effects == "nested" else group
            est.fit(values[place], labels, **rows)
            for method in ["without strata"] if found else ["auto", "beta"]:
                est.set_params(method="beta" if method == "beta" else "auto")
                found[method] = est.predict_interval(TAUS), est.predict_cdf_interval(truth[0])
        below = weights[:, None] * drawn.cumsum(axis=1)
        found["R's normal"] = normal_intervals(values, below, strata, TAUS, at, z)
        found["bootstrap"] = bootstrap_intervals(values, below, sizes, at, rng)
        for method, both in found.items():
            intervals.setdefault(method, []).append(both)

    results = {}
    for method, every in intervals.items():
        low, high = np.moveaxis(np.array(every), -1, 0)
        results[method] = np.stack([(low <= truth) & (truth <= high), high - low], axis=1)
    return results


def summarise(results: list[dict[str, Array]], method: str, over: str = "R's normal") -> list[str]:
    """Return the least coverages, the median widths over another's, and the % infinite."""
    own, other = (np.array([result[name] for result in results]) for name in (method, over))
    coverage = own[:, :, 0].mean(axis=1).min(axis=(0, 2))
    widths = []
    for kind in 0, 1:
        ours, theirs = own[:, :, 1, kind], other[:, :, 1, kind]
        both = np.isfinite(ours + theirs) & (theirs > 0)
        widths.append(f"{np.median(ours[both] / theirs[both]):.2f}")
    return [*map(percent, coverage), *widths, f"{100 * np.isinf(own[:, :, 1, 0]).mean():.0f}"]


def main() -> None:
    cases = list(product(POPULATIONS, VARIABLES, SIZES))
    results = dict(zip(cases, run_cases(trial, cases), strict=True))
    header = ["method", "quantile", "share", "quantile's width", "share's width", "infinite, %"]
    print_table(
        f"Least coverage, %, and median width over R's normal interval ({monte_carlo(RUNS)})",
        ["groups", *header],
        (
            [name, method, *summarise([results[c] for c in cases if c[0] == name], method)]
            for name, method in product(POPULATIONS, METHODS)
        ),
    )
    print_table(
        "By the number of groups",
        ["groups", *header],
        (
            [g, method, *summarise([results[c] for c in cases if c[2] == g], method)]
            for g, method in product(SIZES, METHODS[:2])
        ),
    )
    rows = [
        [
            variable,
            *(
                summarise([results[NESTED, variable, g]], "auto", "without strata")[2]
                for g in SIZES
            ),
        ]
        for variable in VARIABLES
    ]
    print_table(
        'Median width of "nested" over "random"', ["", *(f"{g} planes" for g in SIZES)], rows
    )


if __name__ == "__main__":
    main()

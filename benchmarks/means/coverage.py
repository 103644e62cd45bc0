"""The coverage and width of means: python -m benchmarks.means.coverage

To run part of it, name one of: real bounds. All the runs of a design go into one call, each as a
slice. Each miss is then analysed alone, to see whether it is warned of.
"""

import sys
from itertools import product
from typing import Any

import numpy as np
from scipy import stats

from skhetquant import means_by, rank_means

from ..common.designs import Array, generator
from ..common.report import monte_carlo, percent, print_table, run_cases, with_warnings
from .populations import HEAVY, USUAL, draw_clusters, large_clusters, population

RUNS, BOOTSTRAP_RUNS = 2000, 300
DESIGNS = {  # The kind of sample, and its number of rows or clusters.
    "1,000 rows": ("rows", 1000),
    "1,000 rows in bins of two": ("bins", 1000),
    "200 rows": ("rows", 200),
    "200 rows in bins of two": ("bins", 200),
    "30 rows": ("rows", 30),
    "500 rows with lognormal weights": ("weights", 500),
    "100 clusters": ("clusters", 100),
    "15 clusters": ("clusters", 15),
    "1,000 paired differences": ("pairs", 1000),
    "200 paired differences": ("pairs", 200),
}
NEEDS = {"clusters": "cluster", "pairs": "y"}
LARGE = "films, of which a few have most ratings"


def draw(name: str, kind: str, n: int) -> tuple[dict[str, Any], float]:
    """Return the arguments of one call for all the runs, and the true value."""
    df = large_clusters() if name == LARGE else population(name)
    rng = generator("means", name, kind, n)
    x = df.x.to_numpy(float)
    if kind == "clusters":
        rows, cluster = draw_clusters(df, (RUNS, n), name)
        return {"X": x[rows], "by": cluster // n, "groups": cluster % n}, x.mean()
    run, row = np.indices((RUNS, n)).reshape(2, -1)
    if kind == "bins":  # As in choose_rows, but with replacement from bins of equal size.
        size = len(x) // (n // 2)
        kept = rng.permutation(len(x))[: size * n // 2]
        x = x[kept[df.covariate.to_numpy()[kept].argsort(kind="stable")]]
        drawn = row // 2 * size + rng.integers(size, size=len(row))
        return {"X": x[drawn], "by": run, "groups": row // 2}, x.mean()
    drawn = rng.integers(len(x), size=len(row))
    if kind == "pairs":
        return {"X": df[["x", "y"]].to_numpy()[drawn], "by": run}, df.y.mean() - x.mean()
    weights = {"sample_weight": rng.lognormal(size=len(row))} if kind == "weights" else {}
    return {"X": x[drawn], "by": run} | weights, x.mean()


def limits(arguments: dict[str, Any], **options: Any) -> Array:
    """Return each run's limits for its mean, or for the difference of two columns."""
    if arguments["X"].ndim == 1:
        table = means_by(**arguments, **options)
        return np.array([table["low"], table["high"]])
    table = rank_means(**arguments, baseline=0, **options)
    is_second = np.array(table["column"]) == "x1"
    return np.array([table["difference_low"], table["difference_high"]])[:, is_second]


def bootstrap(sample: dict[str, Any], rng: np.random.Generator) -> tuple[float, float]:
    """Return SciPy's BCa interval, from resampled rows or clusters."""
    x = sample["X"] if sample["X"].ndim == 1 else sample["X"] @ [-1, 1]
    data, statistic = (x,), np.mean
    if "groups" in sample or "sample_weight" in sample:
        unit, w = sample.get("groups", np.arange(len(x))), sample.get("sample_weight", x**0)
        data = np.bincount(unit, w * x), np.bincount(unit, w)

        def statistic(totals: Array, weights: Array, axis: int) -> Array:
            return totals.sum(axis) / weights.sum(axis)

    result = stats.bootstrap(
        data, statistic, n_resamples=999, paired=len(data) > 1, random_state=rng
    )
    return result.confidence_interval


def trial(name: str, design: str) -> list[float]:
    """Return the coverage of ours, Student's and BCa, our unwarned misses, and two widths."""
    kind, n = DESIGNS[design]
    arguments, truth = draw(name, kind, n)
    effects = {"group_effects": "random" if kind == "clusters" else "fixed"}
    edges = arguments["by"].searchsorted(np.arange(RUNS + 1))

    def alone(run: int) -> dict[str, Any]:
        return {key: array[edges[run] : edges[run + 1]] for key, array in arguments.items()}

    ours, students = (limits(arguments, method=m, **effects) for m in ("auto", "asymptotic"))
    bca = np.full((2, 1), np.nan)
    if kind != "bins":  # It cannot take strata.
        rng = generator("bootstrap", name, design)
        found, _ = with_warnings(lambda: [bootstrap(alone(i), rng) for i in range(BOOTSTRAP_RUNS)])
        bca = np.transpose(found)
    covers = [(low <= truth) & (truth <= high) for low, high in (ours, students, bca)]
    misses = np.flatnonzero(~covers[0])
    unwarned = sum(not with_warnings(limits, alone(run), **effects)[1] for run in misses)
    with np.errstate(all="ignore"):
        widths = [
            np.median(np.diff(own, axis=0) / np.diff(students[:, : len(own.T)], axis=0))
            for own in (ours, bca)
        ]
    rates = [np.mean(own) for own in covers]
    return [*rates[:2], np.nan if kind == "bins" else rates[2], unwarned / RUNS, *widths]


def print_rows(title: str, first: str, found: dict[str, Array]) -> None:
    """Print a row for each set of trials, with the worst coverage and the median width."""

    def text(own: Array) -> list[str]:
        rates = [*own[:, :3].min(axis=0), own[:, 3].max()]
        widths = (
            np.nanmedian(own[:, 4]),
            np.nanmax(own[:, 4]),
            np.ma.median(np.ma.masked_invalid(own[:, 5])),
        )
        return [*map(percent, rates), *(f"{np.ma.filled(width, np.nan):.2f}" for width in widths)]

    header = [first, "ours", "Student's", "BCa", "ours, wrong and unwarned"]
    header += ["our width", "at most", "BCa's width"]
    rows = np.array([[name, *text(np.array(own))] for name, own in found.items()])
    rows[rows == "nan"] = ""
    if all(len(own) == 1 for own in found.values()):
        rows = np.delete(rows, header.index("at most"), axis=1)
        header.remove("at most")
    print_table(f"{title} ({monte_carlo(RUNS)})", header, rows.tolist())


def study_real() -> None:
    cases = [
        (name, design)
        for name, (design, (kind, _)) in product(USUAL + HEAVY, DESIGNS.items())
        if NEEDS.get(kind, "x") in population(name)
    ]
    cases += [(LARGE, "100 clusters"), (LARGE, "15 clusters")]
    found = dict(zip(cases, run_cases(trial, cases), strict=True))
    by_design = {d: [found[name, d] for name in USUAL if (name, d) in found] for d in DESIGNS}
    print_rows("Skewness under 15: lowest coverage, %", "design", by_design)
    skews = {name: f"{name} ({stats.skew(population(name).x):.1f})" for name in USUAL + HEAVY}
    by_name = {skews[name]: [found[name, "1,000 rows"]] for name in skews}
    print_rows("1,000 rows", "population (skewness)", by_name)
    hard = {f"{name}, {d}": [own] for (name, d), own in found.items() if name not in USUAL}
    print_rows("Very heavy tails, and very large clusters", "population and design", hard)
    n_worse = sum(ours < students for ours, students, *_ in found.values())
    print(f"\nOurs covers less often than Student's in {n_worse} of {len(found)} designs.")


SCORES = {  # Each turns uniform numbers into scores between 0 and 1.
    "spread out": lambda u: stats.beta.ppf(u, 2, 1),
    "quarters": lambda u: np.minimum(np.floor(6 * u), 4) / 4,
    "hardly varying": lambda u: 0.78 + 0.04 * u,
    **{
        f"near 1, with {rate:.1%} zeros": lambda u, rate=rate: (u > rate) * (0.95 + 0.05 * u)
        for rate in (0.005, 0.02, 0.05, 0.15)
    },
    "spread out, with 2% zeros": lambda u: (u > 0.02) * (0.6 + 0.4 * u),
}
SIZES = 20, 50, 200, 1000


def bounded(name: str, n: int, paired: bool) -> list[float]:
    """Return the coverage with bounds, without, and of Student's, and the width with bounds."""
    z = generator("bounds", name, n, paired).normal(size=(2, RUNS * n))
    scores = SCORES[name](stats.norm.cdf([z[0], 0.8 * z[0] + 0.6 * z[1]])).T
    arguments = {"X": scores if paired else scores[:, 0], "by": np.arange(RUNS * n) // n}
    truth = 0 if paired else SCORES[name]((np.arange(10**5) + 0.5) / 10**5).mean()
    found = [limits(arguments, **own) for own in ({"bounds": (0, 1)}, {}, {"method": "asymptotic"})]
    covers = [np.mean((low <= truth) & (truth <= high)) for low, high in found]
    return [*covers, np.median(np.diff(found[0], axis=0)) / np.median(np.diff(found[2], axis=0))]


def study_bounds() -> None:
    found = run_cases(bounded, product(SCORES, SIZES, (False, True)))
    found = np.reshape(found, (len(SCORES), len(SIZES), 2, 4))
    print_table(
        f"Lowest coverage, %, and width over Student's at {SIZES} rows ({monte_carlo(RUNS)})",
        [
            "scores",
            "with bounds",
            "without",
            "Student's",
            "width of a mean",
            "of a paired difference",
        ],
        (
            [
                name,
                *map(percent, own[..., :3].min(axis=(0, 1))),
                *(" / ".join(f"{ratio:.1f}" for ratio in ratios) for ratios in own[..., 3].T),
            ]
            for name, own in zip(SCORES, found, strict=True)
        ),
    )


if __name__ == "__main__":
    for study in sys.argv[1:] or ("real", "bounds"):
        globals()[f"study_{study}"]()

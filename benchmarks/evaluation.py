"""The claims of the guide to evaluating a model: python -m benchmarks.evaluation

To run part of it, name some of: chosen pilot threshold looks folds time.
"""

import sys
from functools import partial
from itertools import product

import numpy as np
from scipy import stats
from sklearn.linear_model import LinearRegression

from skhetquant import (
    choose_rows,
    make_quantile_scorer,
    quantile_interval,
    quantiles_by,
    rank_quantiles,
    shares_by,
)

from .designs import Array, expected_warnings, generator
from .report import monte_carlo, peak_bytes, percent, print_machine, print_table, race, run_cases

RUNS, TAUS = 2000, [0.5, 0.9]
PREDICTIONS = "strong", "tied", "constant", "useless", "three covariates", "a judge"
SIZES = (5000, 100), (5000, 501), (1999, 800), (600, 551), (301, 301)  # Of the pool, and chosen.


def pool(prediction: str, size: int) -> tuple[Array, Array, Array]:
    """Return the values, their covariates and two slices, of which the first has a fifth."""
    rng = generator("pool", prediction, size)
    X, common = rng.normal(size=(size, 3)), rng.random(size) < 0.8
    y = X @ [3, 1, 0] + rng.normal(common, 0.5)
    if prediction == "a judge":
        right = rng.random(size) < np.where(common, 0.8, 0.1)
        return 1.0 * right, rng.normal(right, 0.2), common
    covariates = {"strong": X @ [3, 1, 0], "tied": X[:, 0].round(), "constant": np.zeros(size)}
    return y, (covariates | {"useless": X[:, 2], "three covariates": X})[prediction], common


def chosen(prediction: str, size: int, n: int, runs: int = RUNS) -> Array:
    """Return the least coverage, and the largest width over a random sample's.

    Each is for quantiles and for proportions, overall and by slice.
    """
    (y, covariates, common), rng = pool(prediction, size), generator("chosen", prediction, size, n)
    draws = [choose_rows(covariates, n, random_state=rng) for _ in range(runs)]
    rows, groups, weights = map(np.concatenate, zip(*draws, strict=True))
    drawn = np.concatenate([rng.choice(size, n, replace=False) for _ in range(runs)])
    run, at = np.repeat(np.arange(runs), n), np.quantile(y, [0.25, 0.9]).clip(max=y.max() - 1e-9)

    found = []
    for call, by in product((quantiles_by, shares_by), (np.zeros(size, int), 1 * common)):
        points, parts = TAUS if call is quantiles_by else at, [y[by == s] for s in np.unique(by)]
        truth = [np.mean(part[:, None] <= at, axis=0) for part in parts]
        if call is quantiles_by:
            truth = [np.quantile(part, TAUS, method="inverted_cdf") for part in parts]
        ours = call(
            y[rows], 2 * run + by[rows], points, groups=n * run + groups, sample_weight=weights
        )
        usual = call(y[drawn], 2 * run + by[drawn], points, method="iid")
        (low, high), (usual_low, usual_high) = (
            np.reshape([table["low"], table["high"]], (2, runs, -1)) for table in (ours, usual)
        )
        covered = np.mean((low <= np.ravel(truth)) & (np.ravel(truth) <= high), axis=0)
        with np.errstate(all="ignore"):
            ratio = np.median(high - low, axis=0) / np.median(usual_high - usual_low, axis=0)
        found.append([covered.min(), np.max(ratio, where=np.isfinite(ratio), initial=0)])
    return np.transpose(found)


def study_chosen() -> None:
    found = np.reshape(
        run_cases(chosen, [(p, *s) for p in PREDICTIONS for s in SIZES]), (6, 5, 2, 4)
    )
    kinds = "quantile", "quantile by slice", "proportion", "proportion by slice"
    print_table(
        f"`choose_rows`: least coverage, % ({monte_carlo(RUNS)})",
        ["prediction", *kinds],
        (
            [name, *map(percent, own[:, 0].min(axis=0))]
            for name, own in zip(PREDICTIONS, found, strict=True)
        ),
    )
    print_table(
        "With a constant or useless prediction: largest width over a simple random sample's",
        ["pool", "chosen", *kinds],
        (
            [*size, *(f"{ratio:.2f}" for ratio in own)]
            for size, own in zip(SIZES, found[2:4, :, 1].max(axis=0), strict=True)
        ),
    )


def pilot(data: str, tau: float | None, n_pilot: int, runs: int = 500) -> list[object]:
    """Plan for a third of the usual width of a pilot, and return the widths that result."""
    rng = generator("pilot", data, tau, n_pilot)
    prediction = rng.normal(size=30_000)
    y = np.abs(rng.normal(0, np.exp(prediction / 2)))
    y = rng.normal(prediction, 0.05) if data == "values, predicted very well" else y
    y = np.ceil(5 * y) if data == "rounded errors" else y

    def width(n: int) -> float:
        rows, groups, weights = choose_rows(prediction, n, random_state=rng)
        call, values = (shares_by, y > 2) if tau is None else (partial(quantiles_by, tau=tau), y)
        table = call(values[rows], None, groups=groups, sample_weight=weights)
        return table["high"][0] - table["low"][0]

    widths = np.array([width(n_pilot) for _ in range(runs)])
    finite = widths[np.isfinite(widths)]
    row = [data, tau or "a proportion", n_pilot, percent(1 - len(finite) / runs)]
    if len(finite) < runs / 2:
        return [*row, "no plan"]
    wanted = np.median(finite) / 3
    planned = (n_pilot * (finite / wanted) ** 2).clip(n_pilot, len(y)).astype(int)
    ratios = np.quantile(
        [width(n) / wanted for n in planned], [0.1, 0.5, 0.9], method="inverted_cdf"
    )
    return [*row, " / ".join(f"{ratio:.2f}" for ratio in ratios)]


def study_pilot() -> None:
    cases = [("errors", tau, n) for tau in (None, 0.5, 0.9, 0.99) for n in (100, 400)]
    cases += [("rounded errors", 0.5, 400), ("values, predicted very well", 0.5, 100)]
    header = [
        "data",
        "tau",
        "pilot",
        "infinite pilots, %",
        "width over that wanted: 10% / median / 90%",
    ]
    print_table("Planning from a pilot", header, run_cases(pilot, cases))


def study_threshold() -> None:
    """100 users have 20 errors each. A bound holds if 90% of new users' errors are within it."""
    rng, user = generator("threshold"), np.repeat(np.arange(100), 20)
    X = np.abs(rng.normal(rng.normal(size=(100, 2 * RUNS))[user], 0.7))
    truth, bound = np.hypot(1, 0.7) * stats.norm.ppf(0.95), {"tau": 0.9, "alternative": "less"}
    thresholds = {
        "users as clusters": quantile_interval(X, user, group_effects="random", **bound)[:, 1],
        "clusters ignored": quantile_interval(X, **bound)[:, 1],
        "split conformal": np.sort(X, axis=0)[int(np.ceil(0.9 * (len(X) + 1))) - 1],
    }
    print_table(
        f"A threshold for 90% of future errors ({monte_carlo(2 * RUNS)})",
        ["threshold", "holds, %"],
        ([name, percent(np.mean(own >= truth))] for name, own in thresholds.items()),
    )


def study_looks() -> None:
    """An A/A test is analysed after each 200 rows, up to 4,000."""
    X, arm, rows = generator("looks").normal(size=(4000, RUNS)), np.arange(4000) % 2, []
    for name, level in ("95%", 0.95), ("1 - 0.05 / 20", 1 - 0.05 / 20):
        wrong = np.zeros(RUNS, bool)
        for n in range(200, 4001, 200):
            table = rank_quantiles(X[:n], variants=arm[:n], baseline=0, confidence_level=level)
            wrong |= np.isin(table["verdict"], ["higher", "lower"]).reshape(RUNS, 2).any(axis=1)
        rows.append([name, percent(wrong.mean())])
    print_table(f"20 looks ({monte_carlo(RUNS)})", ["level", "any false verdict, %"], rows)


def study_folds() -> None:
    """How often is minus the score at least the true p99 of the losses?"""
    rng, scorer = generator("folds"), make_quantile_scorer(0.99, loss="absolute_error")
    zero, rows = LinearRegression().fit([[0], [1]], [0, 0]), []
    for n in 50, 150, 298, 299:
        scores = [scorer(zero, np.zeros((n, 1)), rng.random(n)) for _ in range(RUNS)]
        rows.append([n, percent(np.mean(np.negative(scores) >= 0.99))])
    print_table(
        f"A scorer at p99 ({monte_carlo(RUNS)})", ["rows in the fold", "a true bound, %"], rows
    )


def study_time() -> None:
    print_machine()
    rng, rows = generator("time"), []
    for k, n in (1, 4000), (1, 10**6), (3, 4000):
        X, by = rng.normal(size=(k, 10**7)).T, rng.integers(1000, size=10**7)
        choose = partial(choose_rows, X, n, random_state=0)
        works = {
            "plain": choose,
            "slices": partial(choose, by=by),
            "round": partial(choose, previous=choose_rows(X, n // 2, random_state=0)),
            "both": partial(choose, by=by, previous=choose_rows(None, n // 2, by=by)),
        }
        t = race(2, **works)
        memory = {name: peak_bytes(work) / 10**7 for name, work in works.items()}
        ratios = [
            f"{t[name] / t['plain']:.2f} / {memory[name] / memory['plain']:.2f}"
            for name in ("slices", "round", "both")
        ]
        rows.append([k, f"{n:,}", f"{t['plain']:.1f}", f"{memory['plain']:.0f}", *ratios])
    header = ["covariates", "chosen", "seconds", "peak bytes per row"]
    header += ["1,000 slices", "a second round", "both"]
    print_table("`choose_rows` on 10^7 rows, and time / memory over the plain call's", header, rows)


if __name__ == "__main__":
    studies = {
        name[6:]: study for name, study in vars().copy().items() if name.startswith("study_")
    }
    with expected_warnings():
        for name in sys.argv[1:] or studies:
            studies[name]()

"""Labels chosen by slice and in rounds: python -m benchmarks.models.slices_and_rounds

To run part of it, name some of: weights plans search recheck strong stopping following audits.
"""

import sys
import warnings
from itertools import product

import numpy as np

from skhetquant import (
    DesignWarning,
    choose_rows,
    quantiles_by,
    rank_quantiles,
    rank_shares,
    shares_by,
)

from ..common.designs import Array, generator
from ..common.pools import POOL, POOLS, pool
from ..common.report import monte_carlo, percent, print_table, run_cases, with_warnings

RUNS, TAUS = 2000, [0.5, 0.9]


def rounds(covariate: Array, totals: tuple, by: Array | None, kind: str, rng: object) -> list:
    """Return the choice after each round. A "changing" covariate is useless in every other one."""
    choices = [None]
    for number, n in enumerate(totals):
        own = covariate
        if kind == "changing" and number % 2:
            own = np.sin(np.arange(len(covariate)) * number)
        choices.append(choose_rows(own, n, by=by, previous=choices[-1], random_state=rng))
    return choices[1:]


def mean_weights(sizes: list[int], totals: list[int], kind: str, runs: int) -> tuple[Array, Array]:
    """Return each pool row's mean weight, and its standard error."""
    by, rng = np.repeat(np.arange(len(sizes)), sizes), generator("weights", sizes, totals, kind)
    covariate = np.arange(len(by)) // (4 if kind == "tied" else 1)
    weights = np.zeros((runs, len(by)))
    for own in weights:
        chosen = rounds(covariate, totals, by, kind, rng)[-1]
        own[chosen.rows] = chosen.sample_weight
    return weights.mean(axis=0), weights.std(axis=0) / np.sqrt(runs)


def study_weights() -> None:
    cases = [
        ([11], [8, 10], "untied"),
        ([40], [5, 12, 15, 21], "changing"),
        ([30, 7, 3, 2, 1], [11], "tied"),
        ([30, 7, 3, 2, 1], [13, 18, 27], "tied"),
        ([30, 7, 3, 2, 1], [9, 11, 14, 17, 40], "changing"),
    ]
    found = run_cases(mean_weights, [(*case, 10 * RUNS) for case in cases])
    print_table(
        f"The mean weight of each row in {10 * RUNS:,} draws",
        ["rows in the slices", "totals", "covariate", "mean weights", "furthest from 1, in errors"],
        (
            [
                *(", ".join(map(str, numbers)) for numbers in case[:2]),
                case[2],
                f"{mean.min():.3f} to {mean.max():.3f}",
                f"{np.max(np.abs(mean - 1) / error.clip(1e-9)):.1f}",
            ]
            for case, (mean, error) in zip(cases, found, strict=True)
        ),
    )


def analyse(errors: Array, slices: Array, choices: list, paired: bool) -> Array:
    """Return the truth and the limits, shaped (3, runs, slices, [median, p90, a proportion]).

    They are of the first model, or with ``paired`` of the second's difference from it. All the runs
    go into one call, each with slices and bins of its own.
    """
    rows, bins, weights = map(np.concatenate, zip(*choices, strict=True))
    run = np.repeat(np.arange(len(choices)), [len(chosen.rows) for chosen in choices])
    n_slices, x = slices.max() + 1, np.quantile(errors[:, 0], 0.8)
    design = {"groups": run * POOL + bins, "by": run * n_slices + slices[rows]}
    design |= {"sample_weight": weights, "singletons": "pool"}
    if paired:
        design |= {"X": errors[rows], "baseline": 0}
        tables = rank_quantiles(tau=TAUS, **design), rank_shares(x=x, **design)
        frames = [table.to_pandas().query("column == 'x1'") for table in tables]
    else:
        design |= {"X": errors[rows, 0]}
        frames = [
            quantiles_by(tau=TAUS, **design).to_pandas(),
            shares_by(x=x, **design).to_pandas(),
        ]

    parts = [errors[slices == code] for code in range(n_slices)]
    truth = np.array(
        [
            [*np.quantile(part, TAUS, 0, method="inverted_cdf"), np.mean(part <= x, 0)]
            for part in parts
        ]
    )
    found = np.empty((3, len(choices) * n_slices, 3))
    found[0] = np.tile(
        truth[..., 1] - truth[..., 0] if paired else truth[..., 0], (len(choices), 1)
    )
    found[1:] = np.reshape([-np.inf, np.inf], (2, 1, 1))  # For a slice that got no rows.
    for frame, statistics in zip(frames, (slice(2), slice(2, 3)), strict=True):
        limits = frame[["difference_low", "difference_high"] if paired else ["low", "high"]]
        present = frame["slice"].unique()
        found[1:, present, statistics] = limits.to_numpy().T.reshape(2, len(present), -1)
    return found.reshape(3, len(choices), n_slices, 3)


def trial(
    name: str, totals: tuple, by_slice: bool, kind: str = "same", runs: int = RUNS
) -> tuple[list[float], Array, float]:
    """Return the lowest coverages, the overall mean widths, and how often a slice's is infinite.

    The coverages are overall, by slice, and for the paired difference overall and by slice.
    """
    (errors, covariate, slices), rng = pool(name), generator(name, totals, by_slice, kind, runs)
    by = slices if by_slice else None
    choices = [rounds(covariate, totals, by, kind, rng)[-1] for _ in range(runs)]
    found = [
        analyse(errors, cut, choices, paired)
        for paired, cut in product((False, True), (0 * slices, slices))
    ]
    coverage = [np.mean((low <= true) & (true <= high), axis=0).min() for true, low, high in found]
    (_, low, high), (_, slice_low, slice_high) = found[:2]
    return (
        coverage,
        np.mean(high - low, axis=0)[0],
        np.isinf(slice_high - slice_low)[..., :2].mean(),
    )


def print_plans(title: str, plans: list[tuple], runs: int) -> None:
    """Rounds are set against the same plan at once, and that against the one without slices."""
    cases = [(name, *plan) for name, plan in product(POOLS, plans)]
    found = dict(zip(cases, run_cases(trial, [(*case, runs) for case in cases]), strict=True))

    def widths(case: tuple, by_slice: bool) -> str:
        at_once = found[case[0], case[1][-1:], by_slice, "same"][1]
        return " / ".join(f"{ratio:.2f}" for ratio in found[case][1] / at_once)

    rows = []
    for case, (coverage, _, infinite) in found.items():
        name, totals, by_slice, kind = case
        plan = ", ".join(map(str, totals if len(totals) < 4 else [*totals[:2], "...", totals[-1]]))
        plan += ", by slice" * by_slice + ", changing covariates" * (kind == "changing")
        width = widths(case, by_slice and len(totals) > 1)
        rows.append([name, plan, *map(percent, coverage), width, f"{100 * infinite:.0f}"])
    header = ["pool", "totals", "overall", "by slice", "difference", "difference by slice"]
    print_table(f"{title} ({monte_carlo(runs)})", [*header, "width", "infinite, %"], rows)


def study_plans() -> None:
    totals = (600,), (400, 600), (60, 200, 600)
    print_plans("Usual plans", [(t, by, "same") for by in (False, True) for t in totals], RUNS)


def study_search() -> None:
    plans = [((200,), by, "same") for by in (False, True)]
    plans += [(tuple(range(40, 201, 4)), by, "same") for by in (False, True)]
    plans += [(tuple(range(40, 201, 40)), by, "changing") for by in (False, True)]
    plans += [((198, 200), True, "same"), ((40, 200), True, "changing")]
    print_plans("Awkward plans", plans, RUNS // 2)


def study_recheck() -> None:
    """The lowest of many noisy coverages is biased, so the search's four lowest get fresh runs."""
    cases = [
        ("a rare class", tuple(range(40, 201, 4)), True, "same"),
        ("a rare class", tuple(range(40, 201, 40)), True, "changing"),
        ("flights", (200,), True, "same"),
        ("diamonds", (200,), True, "same"),
    ]
    found = run_cases(trial, [(*case, 2 * RUNS) for case in cases])
    print_table(
        f"The lowest plans again ({monte_carlo(2 * RUNS)})",
        ["pool", "rounds", "overall", "by slice", "difference", "difference by slice"],
        (
            [name, len(totals), *map(percent, coverage)]
            for (name, totals, *_), (coverage, *_) in zip(cases, found, strict=True)
        ),
    )


def strong_prediction(totals: tuple) -> Array:
    """Return the mean widths if the value itself is labelled, and is predicted very well."""
    rng = generator("strong")
    covariate = rng.normal(size=POOL)
    values = rng.normal(covariate[:, None], 0.1)
    choices = [rounds(covariate, totals, None, "same", rng)[-1] for _ in range(RUNS // 2)]
    _, low, high = analyse(values, np.zeros(POOL, int), choices, paired=False)
    return np.mean(high - low, axis=0)[0]


def study_strong() -> None:
    plans = (600,), (400, 600), (60, 200, 600), tuple(range(60, 601, 60))
    widths = run_cases(strong_prediction, zip(plans))
    print_table(
        "With a correlation of 0.995: width of the median / p90 / a proportion, over one round's",
        ["rounds", "width"],
        (
            [len(plan), " / ".join(f"{ratio:.2f}" for ratio in own / widths[0])]
            for plan, own in zip(plans[1:], widths[1:], strict=True)
        ),
    )


def stopping(name: str, by_slice: bool) -> list[str]:
    """Add 100 labels at a time, until the width is at most its median for 400 labels."""
    (errors, covariate, slices), rng = pool(name), generator("stopping", name, by_slice)
    totals, by = range(100, 1001, 100), slices if by_slice else None
    runs = [rounds(covariate, totals, by, "same", rng) for _ in range(RUNS)]
    by_round = [analyse(errors, 0 * slices, own, paired=False) for own in zip(*runs, strict=True)]
    true, low, high = np.moveaxis(np.array(by_round)[:, :, :, 0], 1, 0)  # (rounds, runs, 3)
    covered, is_narrow = (low <= true) & (true <= high), high - low <= np.median((high - low)[3], 0)
    is_narrow[-1] = True
    at_stop = np.take_along_axis(covered, is_narrow.argmax(axis=0)[None], axis=0)[0]
    rates = (" / ".join(map(percent, own.mean(axis=0))) for own in (covered[3], at_stop))
    return [name + ", by slice" * by_slice, *rates]


def study_stopping() -> None:
    print_table(
        f"Coverage of the median / p90 / a proportion, % ({monte_carlo(RUNS)})",
        ["pool", "400 labels, fixed beforehand", "until it is narrow enough"],
        run_cases(stopping, product(POOLS, (False, True))),
    )


def following(n_slices: int, n_first: int, factor: float) -> list[str]:
    """Grow by ``factor`` each slice whose first round had more mistakes than the pool's 5%.

    A factor of 0 stands for the remedy, which is a whole number: three times the first round.
    """
    rng = generator("following", n_slices, n_first, factor)
    by = np.arange(5 * POOL) % n_slices
    is_wrong = np.arange(5 * POOL) // n_slices % 20 == 0
    found = []
    for _ in range(RUNS // 4):
        first = choose_rows(None, n_slices * n_first, by=by, random_state=rng)
        looks_bad = np.bincount(by[first.rows], is_wrong[first.rows]) > 0.05 * n_first - 1e-9
        n = dict(enumerate(np.where(looks_bad, round(factor * n_first), n_first)))
        (rows, bins, weights), warned = first, set()
        if looks_bad.any():
            budget = n if factor else 3 * n_slices * n_first
            (rows, bins, weights), warned = with_warnings(
                choose_rows, None, budget, by=by, previous=first, random_state=rng
            )
        table = shares_by(
            is_wrong[rows], by[rows], groups=bins, sample_weight=weights, overall=True
        )
        covers = (np.array(table["low"]) <= 0.05) & (np.array(table["high"]) >= 0.05)
        is_missed = not covers[0] and not warned
        found.append([table["estimate"][0], covers[0], covers[1:].mean(), bool(warned), is_missed])
    plan = f"times {factor:g}" if factor else "a whole number"
    return [f"{n_slices} of {n_first}", plan, *map(percent, np.mean(found, axis=0))]


def study_following() -> None:
    print_table(
        f"A second round that follows the labels, % ({monte_carlo(RUNS // 4)})",
        [
            "slices",
            "second round",
            "mean estimate",
            "overall",
            "by slice",
            "warned",
            "wrong, unwarned",
        ],
        run_cases(
            following,
            [(*size, f) for size in ((2, 100), (4, 100), (50, 20)) for f in (5, 1.5, 1.2, 0)],
        ),
    )


def audit(noise: float, stray: float, binned: bool, totals: tuple) -> list[str]:
    """Audit a classifier of a rare class, which a ``stray`` fraction of all rows join at random."""
    rng = generator("audit", noise)
    signal = rng.normal(size=10 * POOL)
    score = rng.normal(signal, noise)
    positive = (signal > np.quantile(signal, 0.994)) | (rng.random(len(signal)) < stray)
    flagged = score > np.quantile(score, 0.9937)
    truth = positive[flagged].mean(), flagged[positive].mean()
    wrong, warned = np.zeros((2, RUNS // 2, 2), bool)
    for run in range(RUNS // 2):
        chosen = None
        for n in totals:
            budget = {True: n // 5, False: n - n // 5}
            covariate = score if binned else None
            chosen = choose_rows(covariate, budget, by=flagged, previous=chosen, random_state=rng)
        rows, bins, weights = chosen
        for i, (values, by) in enumerate([(positive, flagged), (flagged, positive)]):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", DesignWarning)
                table = shares_by(values[rows], by[rows], groups=bins, sample_weight=weights)
            wrong[run, i] = not table["low"][-1] <= truth[i] <= table["high"][-1]
            warned[run, i] = any(warning.category is DesignWarning for warning in caught)
    rates = (" / ".join(map(percent, own.mean(axis=0))) for own in (~wrong, wrong & ~warned))
    plan = ", ".join(map(str, totals)) + ", binned by the score" * binned
    return [" / ".join(f"{share:.2f}" for share in truth), plan, *rates]


def study_audits() -> None:
    classifiers = (0.3, 0), (0.01, 0.003)
    plans = list(product((False, True), ((300,), (150, 300))))
    print_table(
        f"Audits by class: precision / recall ({monte_carlo(RUNS // 2)})",
        ["true values", "totals", "coverage, %", "wrong and unwarned, %"],
        run_cases(audit, [(*one, *plan) for one, plan in product(classifiers, plans)]),
    )


if __name__ == "__main__":
    studies = "weights", "plans", "search", "recheck", "strong", "stopping", "following", "audits"
    for study in sys.argv[1:] or studies:
        globals()[f"study_{study}"]()

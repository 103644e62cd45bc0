"""Tests of non-inferiority with ``margin``: python -m benchmarks.comparisons.non_inferiority

The variant is worse than the baseline by exactly the margin, so every "yes" counts as false. The
second table has equally good models, and gives how often the answer is "yes". The last two have a
candidate that fails for whole clusters. To run a part, name one of: margin power clusters.
"""

import sys
from itertools import product

import numpy as np
from scipy import stats

from skhetquant import choose_rows, rank_quantiles, rank_shares

from ..common.designs import Array, generator
from ..common.pools import POOL, REAL, pool
from ..common.report import monte_carlo, percent, print_table, run_cases

RUNS, ROWS_A_USER, USER_CORRELATION = 4000, 5, 0.5
DESIGNS = "independent", "paired", "users in one arm", "users in both arms"
STATISTICS = "median", "p90", "a proportion of 0.5", "a proportion of 0.9", "a proportion of 0.98"
CLUSTERS, ROWS_A_CLUSTER = (15, 30, 100, 150, 200, 300, 500, 1000), 10
ACCURACY = {"greater_is_better": True, "margin": 0.02}
ERROR = {"greater_is_better": False, "relative": True}
GATES = {  # The call, its margin, and the fraction of failures that puts a candidate at the margin.
    "an accuracy of 0.8": (rank_shares, ACCURACY, 0.02 / 0.8),
    "an accuracy of 0.98": (rank_shares, ACCURACY, 0.02 / 0.98),
    "median within 5%": (rank_quantiles, ERROR | {"tau": 0.5, "margin": 0.05}, 1 - 1 / 1.05),
    "p90 within 2%": (rank_quantiles, ERROR | {"tau": 0.9, "margin": 0.02}, 1 - 1 / 1.02),
}


def scores(design: str, n: int, runs: int, rho: float, rng: np.random.Generator) -> Array:
    """Return standard normal scores, shaped (baseline or variant, runs, rows)."""
    z = rng.normal(size=(2, runs, n))
    if design == "paired":
        z[1] = rho * z[0] + np.sqrt(1 - rho**2) * z[1]
    if design.startswith("users"):
        users = rng.normal(size=(1 if "both" in design else 2, runs, n // ROWS_A_USER))
        z = np.sqrt(1 - USER_CORRELATION) * z
        z += np.sqrt(USER_CORRELATION) * users.repeat(ROWS_A_USER, axis=2)
    return z


def rate_of_yes(rank: object, values: Array, design: str, **options: object) -> float:
    """Analyse all the runs in one call, each as a slice."""
    arm, run, row = np.indices(values.shape).reshape(3, -1)
    if design == "paired":
        rows = {"X": values.reshape(2, -1).T, "by": run[arm == 0]}
    else:
        rows = {"X": values.ravel(), "by": run, "variants": arm}
    if design.startswith("users"):
        user = row // ROWS_A_USER + ("one" in design) * arm * len(row)
        rows |= {"groups": user, "group_effects": "random"}
    return rank(baseline=0, **rows, **options)["within_margin"].count("yes") / values.shape[1]


def false_yes(design: str, statistic: str, relative: bool, n: int, runs: int = RUNS) -> float:
    z = scores(design, n, runs, 0.9, generator("margin", design, statistic, relative, n))
    if statistic in ("median", "p90"):
        losses = np.exp(z)
        losses[1] = 1.1 * losses[1] if relative else losses[1] + 0.1
        tau = 0.5 if statistic == "median" else 0.9
        options = {"tau": tau, "margin": 0.1, "greater_is_better": False}
        return rate_of_yes(rank_quantiles, losses, design, relative=relative, **options)
    p, margin = float(statistic.split()[-1]), 0.05 if relative else 0.02
    both = np.reshape([p, p * (1 - margin) if relative else p - margin], (2, 1, 1))
    options = {"margin": margin, "greater_is_better": True}
    return rate_of_yes(rank_shares, z < stats.norm.ppf(both), design, relative=relative, **options)


def false_yes_on_a_pool(name: str, statistic: str, relative: bool) -> float:
    """Label 600 rows by slice. The margin is the two models' true difference in the pool."""
    (errors, covariate, slices), rng = pool(name), generator("margin", name, statistic, relative)
    chosen = [choose_rows(covariate, 600, by=slices, random_state=rng) for _ in range(RUNS // 2)]
    rows, bins, weights = map(np.concatenate, zip(*chosen, strict=True))
    run = np.arange(len(rows)) // 600
    if statistic in ("median", "p90"):
        tau = 0.5 if statistic == "median" else 0.9
        rank, point = rank_quantiles, {"tau": tau}
        a, b = np.quantile(errors, tau, axis=0, method="inverted_cdf")
    else:
        x = np.quantile(errors[:, 0], float(statistic.split()[-1]))
        rank, point, (a, b) = rank_shares, {"x": x}, np.mean(errors <= x, axis=0)
    table = rank(
        errors[rows],
        run * POOL + bins,
        by=run,
        sample_weight=weights,
        baseline=0,
        relative=relative,
        margin=abs(b / a - 1 if relative else b - a),
        greater_is_better=bool(b < a),
        singletons="pool",
        **point,
    )
    return table["within_margin"].count("yes") / len(chosen)


def power(question: str, n: int, runs: int = RUNS // 4) -> float:
    rho = 1 if "itself" in question else 0.9
    z = scores("paired", n, runs, rho, generator("power", question, n))
    if question.startswith("accuracy"):
        right = z < stats.norm.ppf(0.85)
        return rate_of_yes(rank_shares, right, "paired", margin=0.02, greater_is_better=True)
    margin = {"margin": 0.05 if "5%" in question else 0.1, "greater_is_better": False}
    return rate_of_yes(rank_quantiles, np.abs(z), "paired", tau=0.9, relative=True, **margin)


def whole_clusters(
    statistic: str, paired: bool, n_clusters: int, failing: float, method: str = "auto"
) -> float:
    """Return how often a candidate gets a "yes" if it fails for some clusters, and is else equal.

    The fraction of those clusters is ``failing`` times that which puts it exactly at the margin.
    """
    rng, runs = generator("whole", statistic, paired, n_clusters, failing), RUNS // 4
    shape = 1 if paired else 2, runs, n_clusters, ROWS_A_CLUSTER
    u = np.broadcast_to(rng.random(shape), (2, *shape[1:])).copy()  # The lower, the better.
    rank, options, at_margin = GATES[statistic]
    u[1, rng.random(shape[1:3]) < failing * at_margin] = 2
    values = u.reshape(2, runs, -1)
    values = values < float(statistic.split()[-1]) if rank is rank_shares else values
    arm, run, row = np.indices(values.shape).reshape(3, -1)
    cluster = row // ROWS_A_CLUSTER + (not paired) * arm * n_clusters
    design = {"groups": cluster, "variants": arm, "by": run, "group_effects": "random"}
    table = rank(values.ravel(), baseline=0, method=method, **design, **options)
    return table["within_margin"].count("yes") / runs


def study_clusters() -> None:
    rows = list(product(GATES, (True, False)))
    names = [f"{statistic}, {'paired' if paired else 'not paired'}" for statistic, paired in rows]
    for title, failing, methods in (
        ('False "yes" at the margin, auto / asymptotic', 1.0001, ("auto", "asymptotic")),
        ('"yes" for an equally good candidate', 0, ("auto",)),
    ):
        cases = [(*row, n, failing, method) for row, n, method in product(rows, CLUSTERS, methods)]
        found = np.reshape(run_cases(whole_clusters, cases), (len(rows), len(CLUSTERS), -1))
        print_table(
            f"{title}, % ({monte_carlo(RUNS // 4)})",
            ["gate", *(f"{n:,} clusters" for n in CLUSTERS)],
            (
                [name, *(" / ".join(map(percent, rates)) for rates in own)]
                for name, own in zip(names, found, strict=True)
            ),
        )


def study_margin() -> None:
    cases = product(DESIGNS, STATISTICS, (False, True), (100, 1000))
    simulated = np.reshape(run_cases(false_yes, cases), (len(DESIGNS), -1, 2, 2)).max(axis=3)
    cases = product(REAL, STATISTICS, (False, True))
    real = np.reshape(run_cases(false_yes_on_a_pool, cases), (len(REAL), -1, 2))
    print_table(
        f'False "yes", %, absolute / relative ({monte_carlo(RUNS)})',
        ["design", *STATISTICS],
        (
            [name, *(" / ".join(map(percent, rates)) for rates in own)]
            for name, own in zip([*DESIGNS, *REAL], [*simulated, *real], strict=True)
        ),
    )


def study_power() -> None:
    questions = [
        "p90 within 5% of itself",
        "p90 within 5%",
        "p90 within 10%",
        "accuracy within 2 points",
    ]
    sizes = 100, 400, 1600, 6400
    found = np.reshape(run_cases(power, product(questions, sizes)), (len(questions), -1))
    print_table(
        '"yes" for an equally good model, %',
        ["question", *(f"{n:,} rows" for n in sizes)],
        ([name, *map(percent, own)] for name, own in zip(questions, found, strict=True)),
    )


if __name__ == "__main__":
    for study in sys.argv[1:] or ("margin", "power", "clusters"):
        globals()[f"study_{study}"]()

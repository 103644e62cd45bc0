"""The guide's recipe for the mean of scores between 0 and 1:

python -m benchmarks.models.partial_credit
"""

from itertools import product

import numpy as np
from scipy import stats

from skhetquant import rank_shares, shares_by

from ..common.designs import Array, generator
from ..common.report import monte_carlo, percent, print_table, run_cases

RUNS, SIZES = 2000, (30, 100, 500)
SCORES = {  # Each turns uniform numbers into scores.
    "spread out": lambda u: stats.beta.ppf(u, 2, 1),
    "mostly 0 or 1": lambda u: stats.beta.ppf(u, 0.4, 0.2),
    "quarters": lambda u: np.minimum(np.floor(6 * u), 4) / 4,
    "near 1, with 1% zeros": lambda u: (u > 0.01) * (0.95 + 0.05 * u),
    "hardly varying": lambda u: 0.78 + 0.04 * u,
}


def trial(name: str, n: int, paired: bool, runs: int = RUNS) -> tuple[float, float, float]:
    """Return our coverage, that of Student's interval, and our median width over his."""
    z = generator("credit", name, n, paired).normal(size=(2, runs, n))
    scores: Array = SCORES[name](stats.norm.cdf([z[0], 0.8 * z[0] + 0.6 * z[1]]))[: 1 + paired]
    variant, run, item = np.tile(np.indices(scores.shape).reshape(3, -1), 2)
    rows = {"X": np.repeat([True, False], scores.size), "by": run, "groups": item}
    rows |= {"sample_weight": np.append(scores, 1 - scores), "group_effects": "random"}
    if paired:
        table = rank_shares(variants=variant, baseline=0, **rows).to_pandas().query("variant == 1")
        ours = table.difference_low, table.difference_high
        truth, values = 0, scores[1] - scores[0]
    else:
        table = shares_by(**rows).to_pandas()
        ours = table.low, table.high
        truth, values = SCORES[name]((np.arange(10**5) + 0.5) / 10**5).mean(), scores[0]
    reach = stats.t.ppf(0.975, n - 1) * stats.sem(values, axis=1)
    students = values.mean(axis=1) - reach, values.mean(axis=1) + reach
    covered = (np.mean((low <= truth) & (truth <= high)) for low, high in (ours, students))
    return *covered, np.median(ours[1] - ours[0]) / np.median(2 * reach)


if __name__ == "__main__":
    found = run_cases(trial, product(SCORES, SIZES, (False, True)))
    found = np.reshape(found, (len(SCORES), len(SIZES), 2, 3))
    print_table(
        f"Lowest coverage, %, and width over Student's at {SIZES} rows ({monte_carlo(RUNS)})",
        ["scores", "ours", "Student's", "width of a mean", "width of a paired difference"],
        (
            [
                name,
                *map(percent, own[..., :2].min(axis=(0, 1))),
                *(" / ".join(f"{ratio:.1f}" for ratio in ratios) for ratios in own[..., 2].T),
            ]
            for name, own in zip(SCORES, found, strict=True)
        ),
    )

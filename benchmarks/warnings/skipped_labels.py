"""Labellers who skip rows of one slice: python -m benchmarks.warnings.skipped_labels

Each run chooses rows with ``choose_rows``, and loses some of their labels. It is analysed by the
plain call with ``nan_policy="omit"``, and from the guide's labelling sheet.
"""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from skhetquant import choose_rows, means_by, quantiles_by, rank_shares, shares_by

from ..common.designs import Array, generator
from ..common.pools import pool
from ..common.report import monte_carlo, percent, print_table, run_cases, with_warnings

RUNS, LABELS = 1000, 600
SKIPPED = 0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5  # Of one slice's labels.
AT_RANDOM = 0.02  # Of all the labels.
CALLS = "p90", "proportion", "mean", "gate", "median, by the label", "recall"


def population() -> pd.DataFrame:
    """Return the diamonds, whose slices 0, 1 and 2 have ever higher predictions, and larger errors.

    A row is ``flagged`` by its prediction, and is ``positive`` if its error is large.
    """
    errors, prediction, _ = pool("diamonds")
    rank = pd.Series(prediction).rank(pct=True, method="first")
    old, new = (errors <= np.quantile(errors[:, 0], 0.8)).T * 1.0
    columns = {"error": errors[:, 0], "old": old, "new": new, "positive": 1 - old}
    df = pd.DataFrame(columns | {"prediction": prediction, "flagged": rank > 0.85})
    return df.assign(slice=np.digitize(rank, [0.5, 0.85]))


def limits(call: str, df: pd.DataFrame, **design: Any) -> Array:
    """Return the estimate and the limits of one of the ``CALLS``."""
    keys = "estimate", "low", "high"
    if call == "gate":
        gate = {"baseline": "old", "greater_is_better": True, "margin": 0.1}
        table = rank_shares(df[["old", "new"]], **gate, **design)
        row = table["column"].index("new")
        return np.array([table[f"difference{end}"][row] for end in ("", "_low", "_high")])
    table = {
        "p90": lambda: quantiles_by(df.error, None, 0.9, **design),
        "proportion": lambda: shares_by(df.old, None, **design),
        "mean": lambda: means_by(df.error, None, **design),
        "median, by the label": lambda: quantiles_by(df.prediction, df.positive, **design),
        "recall": lambda: shares_by(df.flagged, df.positive, **design),
    }[call]()
    return np.array([table[key][-1] for key in keys])


def trial(skipped: float, everywhere: bool, runs: int = RUNS) -> Array:
    """Return rates shaped (calls, [plain, sheet], [wrong, wrong and unwarned, warned, width]).

    The labels are skipped in the slice with the largest errors, or else everywhere.
    """
    df, rng = population(), generator("skips", skipped)
    truth = [limits(call, df)[0] for call in CALLS]
    sizes = df.slice.value_counts()
    found = np.zeros((runs, len(CALLS), 2, 4))
    for run in range(runs):
        chosen = choose_rows(df.prediction, LABELS, by=df.slice, random_state=rng)
        sheet = df.iloc[chosen.rows].assign(**chosen._asdict())
        is_skipped = (rng.random(LABELS) < skipped) & (everywhere | (sheet.slice == 2))
        sheet.loc[is_skipped, ["error", "old", "new", "positive"]] = np.nan
        done = sheet.dropna()
        plain = {"groups": sheet.groups, "nan_policy": "omit"}
        recipe = {"groups": done[["slice", "groups"]], "group_weight": sizes, "singletons": "pool"}
        ways = enumerate([(sheet, plain), (done, recipe)])
        for (i, call), (way, (rows, design)) in product(enumerate(CALLS), ways):
            (_, low, high), classes = with_warnings(
                limits, call, rows, sample_weight=rows.sample_weight, **design
            )
            wrong = not low <= truth[i] <= high
            warned = "DesignWarning" in classes if way == 0 else bool(classes)
            found[run, i, way] = wrong, wrong and not warned, warned, high - low
    return found.mean(axis=0)


if __name__ == "__main__":
    cases = [*product(SKIPPED, [False]), (AT_RANDOM, True)]
    found = np.array(run_cases(trial, cases))
    widths = (found[..., 1, 3] / found[0, ..., 1, 3]).max(axis=1)
    names = [f"{rate:.0%} of {'all' if everywhere else 'one slice'}" for rate, everywhere in cases]
    print_table(
        f"The plain call: wrong / wrong and unwarned / warned, % ({monte_carlo(RUNS)})",
        ["skipped", *CALLS],
        (
            [name, *(" / ".join(map(percent, rates[0, :3])) for rates in own)]
            for name, own in zip(names, found, strict=True)
        ),
    )
    print_table(
        "The sheet: coverage, %",
        ["skipped", *CALLS, "warned, %", "width over no skips"],
        (
            [name, *map(percent, 1 - own[:, 1, 0]), percent(own[:, 1, 2].max()), f"{width:.2f}"]
            for name, own, width in zip(names, found, widths, strict=True)
        ),
    )

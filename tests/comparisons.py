"""Tables of variants that several test files compare."""

from functools import partial

import numpy as np
import pandas as pd

from skhetquant import DesignWarning, rank_shares

from .common import warned

DIFFERENCES = ["difference", "difference_low", "difference_high"]
COMMON = {"group_weight": "common"}
T = pd.DataFrame(
    [
        (site, arm, run < passes)
        for site, arm, passes, n in [
            ("x", "old", 720, 900),
            ("x", "new", 80, 100),
            ("y", "old", 20, 100),
            ("y", "new", 180, 900),
        ]
        for run in range(n)
    ],
    columns=["site", "arm", "passed"],
)


rank_t = partial(rank_shares, T.passed, groups=T.site, variants=T.arm, baseline="old")


def challenger(table):
    return table.to_pandas().query("verdict != 'baseline'").iloc[0]


def design_warning(call):
    answer, text = warned(call, DesignWarning)
    assert len(text.split()) <= 75, text
    return answer, text


def small_groups(seed, odds=(0.1, 0.4)):
    rng = np.random.default_rng(seed)
    group = rng.integers(400, size=2400)
    propensity = np.take(odds, group % 2)
    arm = rng.random(2400) < propensity
    rows = {"X": rng.normal(10 * (group % 2)), "groups": group, "variants": arm, "baseline": False}
    return rows | {"singletons": "pool"}, 1 / np.where(arm, propensity, 1 - propensity)


def differences(table):
    return table.to_pandas().query("verdict != 'baseline'")[DIFFERENCES].to_numpy()[0]


def keep_shared(df, keys, variant):
    return df[df.groupby(keys)[variant].transform("nunique") == df[variant].nunique()]


def coin_split(n=3000, arms=3, n_strata=12, unit="row"):
    """Users in strata, of which the last few are rare. A coin assigns each unit to an arm."""
    rng = np.random.default_rng(0)
    user = rng.integers(n // 2, size=n)
    stratum = np.where(user < 30, n_strata + user // 2, user % n_strata)
    columns = {"x": rng.normal(stratum % 5), "user": user, "stratum": stratum, "by": user % 5 % 2}
    df = pd.DataFrame(columns | {"row": np.arange(n)})
    return df.assign(arm=rng.integers(arms, size=n)[df[unit]])

"""The check of omitted rows that change the proportions of the strata. Its advice works."""

import numpy as np
import pandas as pd
import pytest

from skhetquant import compare_quantiles, quantile_interval, quantiles_by, rank_shares, shares_by

from ..common import fit, quiet
from ..comparisons import design_warning

pytestmark = quiet
OMIT = {"nan_policy": "omit"}


def labelled(n_hard=100):
    """Of 9,000 easy rows and 1,000 hard ones, a few are labelled, and 95% and 40% are right."""
    df = pd.DataFrame({"kind": ["easy"] * 9000 + ["hard"] * 1000, "y": np.nan})
    df.loc[:99, "y"] = 1.0 * (np.arange(100) < 95)
    df.loc[9000 : 8999 + n_hard, "y"] = 1.0 * (np.arange(n_hard) < 0.4 * n_hard)
    return df


def accuracy(df, **options):
    return shares_by(df.y, None, groups=df.kind, **OMIT, **options)["estimate"][0]


def test_strata_that_are_labelled_at_different_rates():
    df = labelled()
    estimate, text = design_warning(lambda: accuracy(df))
    assert estimate == 0.675 and "40%" in text and "group_weight=df.kind.value_counts()" in text
    assert accuracy(df, group_weight=df.kind.value_counts()) == pytest.approx(0.895)
    assert accuracy(df.dropna()) == 0.675


@pytest.mark.parametrize("group_weight", [None, "balanced"])
def test_a_stratum_that_lost_every_row(group_weight):
    df = labelled(n_hard=0)
    estimate, text = design_warning(lambda: accuracy(df, group_weight=group_weight))
    assert estimate == 0.95 and "'hard'" in text and ("50%" if group_weight else "10%") in text
    assert accuracy(df.dropna()) == 0.95
    assert accuracy(labelled(n_hard=10), group_weight=df.kind.value_counts()) == pytest.approx(
        0.895
    )


def test_every_call_warns_once():
    df = pd.concat([labelled()] * 2, ignore_index=True).assign(half=np.arange(20_000) // 10_000)
    x = df.y + np.random.default_rng(0).normal(0, 0.1, len(df))
    nested = {"groups": np.c_[df.kind, df.index // 2], "group_effects": "nested"}
    for call in (
        lambda: fit(x, df.kind, **OMIT),
        lambda: fit(df.y, df.kind, **OMIT),
        lambda: quantile_interval(x, **nested, **OMIT),
        lambda: quantile_interval(x.repeat(50), df.kind.repeat(50), **OMIT),  # Without sorting.
        lambda: quantiles_by(x, df.half, groups=df.kind, overall=True, **OMIT),
        lambda: quantiles_by(x, df.kind, groups=df.kind, overall=True, **OMIT),
        lambda: rank_shares(df.y, df.kind, variants=df.half, **OMIT),
        lambda: compare_quantiles(x, x, df.kind, paired=True, **OMIT),
    ):
        assert "more rows of some" in design_warning(call)[1]
    crashed = x.where(df.index % 3 > 0)
    _, text = design_warning(lambda: compare_quantiles(x, crashed, df.kind, paired=True, **OMIT))
    assert "biased in its favour" in text


def test_omissions_that_change_no_answer_are_silent():
    df, rng = labelled(), np.random.default_rng(0)
    assert accuracy(df, group_weight="balanced") == 0.675
    assert shares_by(df.y, df.kind, groups=df.kind, **OMIT)["estimate"] == [0.95, 0.4]
    assert accuracy(df.assign(y=df.y * 0 + df.index % 2)) == 0.5  # The strata are alike.

    # A slight move of the proportions, although it is many standard errors.
    stratum = np.arange(200_000) % 2
    x = rng.normal(5 * stratum)
    x[rng.random(len(x)) < 0.14 * stratum] = np.nan
    assert quantile_interval(x, stratum, **OMIT)[1] < 2

    # Among many small slices, some lose a stratum by chance.
    x = np.where(rng.random(6000) < 0.03, np.nan, rng.normal(size=6000))
    table = quantiles_by(x, np.arange(6000) // 15, groups=rng.integers(10, size=6000), **OMIT)
    assert min(table["n"]) < 14

"""Paired columns, separate samples and baselines that cannot be compared."""

import numpy as np
import pandas as pd
import pytest

from skhetquant import (
    compare_quantiles,
    rank_quantiles,
    rank_shares,
)

X = np.random.default_rng(0).normal(size=1200)


@pytest.mark.parametrize("rank", [rank_quantiles, rank_shares])
def test_separate_samples_as_columns(rank):
    for samples in {"a": X[:10], "b": X[:14]}, [X[:10], X[:14]]:
        with pytest.raises(ValueError, match=r"\(10, 14\).*variants=.*compare_quantiles"):
            rank(samples)


@pytest.mark.parametrize("nan_policy", ["raise", "omit"])
def test_a_pivoted_table_is_pointed_to_variants(nan_policy):
    wide = pd.DataFrame({"arm": list("ab") * 20, "ms": range(40)}).pivot(columns="arm", values="ms")
    with pytest.raises(ValueError, match=r"paired row by row.*variants"):
        rank_quantiles(wide, nan_policy=nan_policy)
    with pytest.raises(ValueError, match="paired=False"):
        compare_quantiles(wide.a, wide.b, paired=True, nan_policy=nan_policy)


def test_a_baseline_whose_values_are_all_missing():
    with pytest.raises(ValueError, match=r"'a' has no usable rows.*variants are 'b'\.$"):
        rank_quantiles([None, 1, 2], variants=list("abb"), baseline="a", nan_policy="omit")


def test_a_name_of_the_wrong_type_is_told_so():
    days = pd.date_range("2024-01-01", periods=2).repeat(20)
    with pytest.raises(ValueError, match=r"types differ \(text against date\)"):
        rank_quantiles(range(40), variants=days, baseline="2024-01-01")
    table = rank_quantiles(range(40), variants=days, baseline=pd.Timestamp("2024-01-01"))
    assert table["verdict"] == ["baseline", "higher"]
    with pytest.raises(ValueError, match=r"types differ \(text against number\)"):
        rank_quantiles(np.eye(4), [0, 0, 1, 1], group_weight={"0": 1, "1": 1})

"""What a caption says."""

import numpy as np
import pandas as pd
import pytest

from skhetquant import (
    GroupedQuantileCI,
    quantiles_by,
    rank_quantiles,
    rank_shares,
    shares_by,
)

from ..common import B_X, fit, quiet


@quiet
def test_summary_says_what_it_is_about():
    assert "2 groups are treated as a random sample" in fit(group_effects="random").summary().about
    assert "weighted proportions" in fit(sample_weight=B_X).summary().about
    assert "groups are ignored" in fit(method="iid").summary().about
    assert fit().summary(band=True).about.startswith("Simultaneous")


@quiet
def test_tables_count_sampled_groups_and_speak_of_counts():
    row, random = np.arange(60), {"group_effects": "random"}
    user, counts = row // np.where(row < 30, 3, 10), 1 + row % 2
    for call, n_groups in (
        (lambda **o: quantiles_by(row, row < 30, groups=user + 10 * (row < 30), **o), [3, 10]),
        (lambda **o: rank_quantiles(np.c_[row, -row], row % 7, **o), [7, 7]),
        (lambda **o: rank_shares(row % 2, row // 5, 0, variants=row < 20, **o), [8, 4]),
        (
            lambda counts=None, **o: (
                GroupedQuantileCI(**o).fit(row, row % 7, counts=counts).summary()
            ),
            [7],
        ),
    ):
        table = call(**random)
        assert table.to_dict()["n_groups"] == n_groups and "n_groups" in repr(table)
        assert "bucket" not in table.about and "95% level" in table.about
        assert "edges of histogram buckets" in call(counts=counts, **random).about
    assert "n_groups" not in fit().summary().to_dict()


def test_a_caption_of_shares_says_only_what_bears_on_them():
    about = rank_shares([True, False] * 2, variants=list("aabb"), counts=[40, 10, 30, 20]).about
    assert "prediction" not in about and "bucket" not in about


@quiet
def test_a_level_near_1_has_enough_digits():
    x, level = np.arange(400), {"confidence_level": 1 - 1e-12}
    for table in quantiles_by(x, None, **level), rank_quantiles(x, variants=x % 2, **level):
        assert "at the 99.9999999999% level" in table.about
    assert "0.999999999999" in repr(quantiles_by(x, None, 1 - 1e-12))


def test_the_caption_says_when_slices_have_mixes_of_their_own():
    i = np.arange(600)
    x, group = np.random.default_rng(0).normal(size=600), i % 4
    uneven, even, whole = i < 100 * (1 + group), i < 200, group < 2
    assert "rank_quantiles as variants" in quantiles_by(x, uneven, groups=group).about
    assert "rank_shares as variants" in shares_by(x > 0, uneven, groups=group).about
    for by, options in (even, {}), (whole, {}), (uneven, {"sample_weight": 1 + group}):
        assert "own mix" not in quantiles_by(x, by, groups=group, **options).about


@quiet
def test_balanced_clusters_count_equally_and_shares_balance_the_strata():
    df = pd.DataFrame({"category": ["easy"] * 90 + ["hard"] * 10, "prompt": range(100)})
    rows = {"X": df.category == "easy", "by": None, "groups": df, "group_effects": "nested"}
    table = shares_by(**rows, group_weight="balanced")
    assert table["estimate"] == [0.9] and "Each cluster counts equally" in table.about
    balanced = shares_by(**rows, group_weight=dict.fromkeys(df.category, 1))
    assert balanced["estimate"] == pytest.approx([0.5])

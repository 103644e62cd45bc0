"""The checks that the label columns make the clusters that the user means. Their advice works."""

import re

import numpy as np
import pandas as pd
import pytest
from sklearn.dummy import DummyRegressor

from skhetquant import (
    compare_quantiles,
    make_quantile_scorer,
    quantile_interval,
    quantiles_by,
    rank_quantiles,
    shares_by,
)

from ..common import fit, quiet, warned
from ..comparisons import design_warning

RANDOM, NESTED = {"group_effects": "random"}, {"group_effects": "nested"}
SCHOOL, PUPIL = np.arange(2000) // 100, np.arange(2000) // 5


def test_users_who_cross_the_strata():
    rng = np.random.default_rng(0)
    df = pd.DataFrame({"user": rng.integers(500, size=3000), "x": rng.normal(size=3000)})
    df["endpoint"] = (df.user * 7 + rng.integers(3, size=3000)) % 11
    labels = df[["endpoint", "user"]]
    for call in (
        lambda: fit(df.x, labels, **NESTED),
        lambda: quantile_interval(df.x, labels.astype(str), **NESTED),
        lambda: shares_by(df.x, df.user % 2, 0, groups=labels, **NESTED),
        lambda: rank_quantiles(df.x, labels, variants=df.user % 2, **NESTED),
    ):
        assert re.search('cross the strata.*last column alone.*"random"', warned(call)[1])
    fit(df.x, df.user, **RANDOM)
    quantiles_by(df.x, df.endpoint, groups=labels, **NESTED)  # No answer counts a user twice.


@pytest.mark.parametrize(
    "labels",
    [
        [(task, seed) for task in range(20) for seed in range(5)],
        [(task, seed) for task in range(20) for seed in (7, 42, 1234)],
        [(task, f"p{prompt}") for task in range(8) for prompt in range(3 + 20 * task)],
        [(user % 5, user) for user in range(500)] + [(5, user) for user in range(0, 500, 50)],
    ],
)
def test_groups_that_are_nested(labels):
    assert fit(range(len(labels)), labels, **NESTED).n_groups_ == len(labels)


def first_schools(groups, **options):
    table = shares_by(SCHOOL < 10, None, groups=groups, **options)
    return np.round([*table["low"], *table["high"]], 3).tolist()


def test_two_label_columns_as_clusters_and_each_remedy():
    limits, text = design_warning(lambda: first_schools(np.c_[SCHOOL, PUPIL], **RANDOM))
    assert limits == [0.45, 0.55]
    assert re.search('coarser column alone.*"nested".*ngroup', text)
    assert first_schools(SCHOOL, **RANDOM) == [0.257, 0.743]
    assert first_schools(np.c_[SCHOOL, PUPIL], **NESTED)[0] > 0.45
    combined = pd.DataFrame({"user": SCHOOL, "day": PUPIL}).groupby(["user", "day"]).ngroup()
    assert first_schools(combined, **RANDOM) == limits


def test_every_call_warns_of_two_label_columns():
    x, arm = np.random.default_rng(0).normal(SCHOOL), np.arange(2000) % 2
    crossed, model = np.c_[SCHOOL, PUPIL % 7], DummyRegressor().fit(x, x)
    for call in (
        lambda: fit(x, crossed, **RANDOM),
        lambda: quantile_interval(x, list(map(tuple, crossed)), **RANDOM),
        lambda: quantiles_by(x, arm, groups=crossed, overall=True, **RANDOM),
        lambda: rank_quantiles(x, crossed, variants=arm, **RANDOM),
        lambda: compare_quantiles(x, x, crossed, **RANDOM),
        lambda: make_quantile_scorer(0.5, loss=np.subtract, **RANDOM)(model, x, x, groups=crossed),
    ):
        assert "each combination" in design_warning(call)[1]


def test_a_column_that_names_the_variant_or_the_slice_does_not_count():
    x, half = np.random.default_rng(0).normal(size=2000), SCHOOL // 10
    for labels, options in (np.c_[half, PUPIL], RANDOM), (np.c_[half, SCHOOL, PUPIL], NESTED):
        assert sum(rank_quantiles(x, labels, variants=half, **options)["n_groups"]) == 400
        assert sum(quantiles_by(x, half, groups=labels, **options)["n_groups"]) == 400


@quiet
@pytest.mark.parametrize("order", [[0, 1, 2], [1, 0, 2]])
def test_a_hierarchy_among_the_strata_and_each_remedy(order):
    labels = np.c_[SCHOOL % 2, SCHOOL, PUPIL]
    limits, text = design_warning(lambda: first_schools(labels[:, order], **NESTED))
    assert limits == [0.491, 0.509] and re.search("drop the finer.*drop the coarser", text)
    assert first_schools(labels[:, :2], **NESTED) == [0.253, 0.747]
    assert first_schools(labels[:, 1:], **NESTED) == limits


@quiet
def test_strata_that_cross_or_that_key_the_shares_are_no_hierarchy():
    low, high = first_schools(np.c_[PUPIL % 2, PUPIL % 3, PUPIL], **NESTED)
    assert low < 0.5 < high
    low, high = first_schools(np.c_[SCHOOL % 2, SCHOOL, PUPIL], group_weight={0: 1, 1: 3}, **NESTED)
    assert low < 0.5 < high

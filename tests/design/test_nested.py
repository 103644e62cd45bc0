"""Groups that are drawn within fixed strata, through every entry point."""

from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.dummy import DummyRegressor
from sklearn.model_selection import KFold, cross_validate

from skhetquant import (
    SingletonWarning,
    compare_quantiles,
    cross_validate_quantiles,
    make_quantile_scorer,
    quantile_interval,
    quantiles_by,
)

from ..common import TAUS, answers, fit, quiet, random_rows

RNG = np.random.default_rng(0)
TASK, SEED = RNG.integers(4, size=2000), RNG.integers(30, size=2000)
X = RNG.lognormal(TASK + RNG.normal(0, 0.3, (4, 30))[TASK, SEED])
LABELS = pd.DataFrame({"task": TASK, "seed": SEED})
NESTED = {"group_effects": "nested"}
ZERO = DummyRegressor(strategy="constant", constant=0)


@quiet
def test_a_groups_name_means_nothing_in_another_stratum():
    distinct = np.c_[TASK, 100 * TASK + SEED]
    assert_array_equal(answers(fit(X, LABELS, **NESTED)), answers(fit(X, distinct, **NESTED)))


@quiet
def test_all_the_columns_but_the_last_are_the_stratum():
    split = {"high": TASK // 2, "low": np.array(["a", "b"])[TASK % 2], "seed": SEED}
    assert_array_equal(answers(fit(X, split, **NESTED)), answers(fit(X, LABELS, **NESTED)))


@quiet
@pytest.mark.parametrize("seed", range(4))
def test_the_other_designs_are_special_cases(seed):
    x, groups, w = random_rows(seed)
    random = answers(fit(x, groups, w, group_effects="random"))
    for strata in 0 * groups, groups:  # Strata of one group are pooled.
        assert_allclose(answers(fit(x, np.c_[strata, groups], w, **NESTED)), random, atol=1e-12)
    for weights in None, w:
        rows_as_groups = fit(x, np.c_[groups, np.arange(len(x))], weights, method="beta", **NESTED)
        fixed = fit(x, groups, weights, method="beta")
        assert_allclose(answers(rows_as_groups), answers(fixed), atol=1e-12)


def test_strata_narrow_the_interval():
    nested = fit(X, LABELS, group_effects="nested").summary()
    random = fit(X, 30 * TASK + SEED, group_effects="random").summary()
    assert nested.to_dict()["width_vs_iid"][0] < 0.7 * random.to_dict()["width_vs_iid"][0]
    assert "within fixed strata" in nested.about


def test_a_stratum_of_one_group_follows_singletons():
    x, labels = np.r_[X, 1, 2, 3], [*zip(TASK, SEED, strict=True), (7, 0), (7, 0), (8, 0)]
    with pytest.warns(SingletonWarning, match="2 strata of one group.*7, 8.*pooled"):
        fit(x, labels, **NESTED)
    with pytest.raises(ValueError, match=r'1 stratum of one group.*singletons="pool"'):
        fit(x[:-1], labels[:-1], singletons="raise", **NESTED)
    with pytest.warns(SingletonWarning, match="7 in slice 0"):
        quantiles_by(x, np.zeros(len(x), int), groups=labels, **NESTED)
    assert fit(x, labels, singletons="pool", **NESTED).n_groups_ == 122


def test_errors():
    with pytest.raises(ValueError, match=r'two label columns.*"country", "user".*"random"'):
        fit(X, SEED, **NESTED)
    with pytest.raises(ValueError, match="at least two groups"):
        fit(X, 0 * LABELS, **NESTED)
    with pytest.raises(ValueError, match="ignores the groups"):
        fit(X, LABELS, method="iid", **NESTED)
    with pytest.raises(ValueError, match="fit again"):
        fit(X, LABELS, **NESTED).set_params(group_effects="random").predict_interval()


@quiet
@pytest.mark.parametrize("weights", [None, 1.0 + SEED % 3], ids=["equal", "weighted"])
def test_the_functions_give_the_estimators_answer(weights):
    est, options = fit(X, LABELS, weights, **NESTED), NESTED | {"sample_weight": weights}
    assert_array_equal(quantile_interval(X, LABELS, TAUS, **options), est.predict_interval(TAUS))
    validated = cross_validate_quantiles(
        ZERO, X[:, None], X, groups=LABELS, loss="absolute_error", cv=KFold(), **options
    )
    assert_array_equal(answers(validated), answers(est))
    from_a_constant = compare_quantiles(X, 0 * X, LABELS, **options)
    assert_allclose(astuple(from_a_constant)[1:], est.predict_interval())


def test_the_scorer_gets_each_folds_strata():
    scorer = make_quantile_scorer(0.5, loss="absolute_error", **NESTED)
    with config_context(enable_metadata_routing=True):
        result = cross_validate(ZERO, X[:, None], X, scoring=scorer, params={"groups": LABELS})
    for score, (_, test) in zip(result["test_score"], KFold().split(X), strict=True):
        est = fit(X[test], LABELS.iloc[test], **NESTED)
        assert score == -est.predict_interval(alternative="less")[1]

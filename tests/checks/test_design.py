"""The checks of every call: its input and its singletons. Their advice works."""

import pickle
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.dummy import DummyRegressor

from skhetquant import (
    SingletonWarning,
    compare_quantiles,
    cross_val_losses,
    cross_validate_quantiles,
    make_quantile_scorer,
    rank_quantiles,
    rank_shares,
    shares_by,
)

from ..common import B_GROUPS, B_X, fit, message, warned


def test_indexes_with_other_labels():
    rng = np.random.default_rng(0)
    df = pd.DataFrame({"ms": rng.normal(size=400), "endpoint": rng.integers(4, size=400)})
    a, b = df.iloc[(order := rng.permutation(400))[:200]], df.iloc[order[200:]]
    assert "as groups_b" in warned(lambda: compare_quantiles(a.ms, b.ms, a.endpoint))[1]
    compare_quantiles(a.ms, b.ms, a.endpoint, groups_b=b.endpoint)
    model, loss = DummyRegressor(), {"loss": "absolute_error"}
    for call in (
        lambda: fit(a.ms, b.endpoint),
        lambda: compare_quantiles(a.ms, b.ms, a.endpoint, paired=True),
        lambda: rank_quantiles({"a": a.ms, "b": b.ms}),
        lambda: cross_val_losses(model, a, b.ms, **loss),
        lambda: cross_validate_quantiles(model, a, a.ms, groups=b.endpoint, **loss),
    ):
        text = warned(call)[1]
        assert "different index labels" in text and "groups_b" not in text
    fit(a.ms, b.endpoint.to_numpy())
    fit(a.ms, b.endpoint.reset_index(drop=True))
    make_quantile_scorer(0.5, **loss)(model.fit(a, a.ms), a, a.ms, groups=b.endpoint)


@pytest.mark.parametrize("make", [np.array, list, pd.Series, pl.Series, lambda b: [None, *b[1:]]])
def test_booleans_lead_to_shares(make):
    a, b = (make((np.arange(1000) < k).tolist()) for k in (800, 900))
    omit, by = {"nan_policy": "omit"}, np.arange(1000) % 2
    for call in (
        lambda: compare_quantiles(a, b, **omit),
        lambda: rank_quantiles({"a": a, "b": b}, **omit),
        lambda: rank_quantiles(a, variants=by, **omit),
    ):
        assert "rank_shares" in message(call, UserWarning)
    assert rank_shares({"a": a, "b": b}, **omit).to_dict()["verdict"] == ["baseline", "lower"]
    for call in (
        lambda: shares_by(a, by, 1, **omit),
        lambda: rank_shares(a, x=1, variants=by, **omit),
    ):
        assert re.search("every row is at or below.*leave out x", message(call, UserWarning))
    assert shares_by(a, by, 0, **omit).to_dict()["estimate"][1] == 0.2


def test_an_estimator_of_booleans_leads_to_the_overall_share():
    passed, groups = np.arange(1000) < 800, np.arange(1000) % 3
    est = pickle.loads(pickle.dumps(fit(passed, groups)))
    for query in est.predict_cdf, est.predict_cdf_interval:
        assert "shares_by(X, None, groups=groups)" in message(lambda q=query: q(1), UserWarning)
    row = shares_by(passed, None, groups=groups).to_pandas().iloc[0]
    assert [row.high, row.low] == pytest.approx(1 - est.predict_cdf_interval(0))
    assert row.estimate == 0.8 and est.fit(passed * 1, groups).predict_cdf(1) == 1


def test_singletons_are_named_as_labels_of_the_calls_own_arguments():
    groups = [397, *[1] * 40]
    text = message(lambda: compare_quantiles(range(41), range(41), groups), SingletonWarning)
    assert "group 397 in X_a" in text and "variant" not in text


def test_singletons():
    rows = [*B_X, 0, 13], [*B_GROUPS, "c", "d"]
    with pytest.warns(SingletonWarning, match="2 groups.*pooled") as caught:
        est = fit(*rows)
    assert [warning.filename for warning in caught] == [fit.__code__.co_filename]
    assert est.n_groups_ == 4
    with pytest.raises(ValueError, match='singletons="pool"'):
        fit(*rows, singletons="raise")
    assert fit(*rows, singletons="pool").cdf_variance() == 3 / 14
    assert fit(*rows, singletons="raise", group_effects="random").n_groups_ == 4

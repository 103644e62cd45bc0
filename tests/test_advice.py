"""A warning says what is wrong, and its advice works. Any warning that is not expected fails."""

import pickle
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest

from skhetquant import (
    SingletonWarning,
    UnboundedLimitWarning,
    compare_quantiles,
    quantile_interval,
    quantiles_by,
    rank_quantiles,
    rank_shares,
    shares_by,
)

from .common import fit, warned

RANDOM = {"group_effects": "random"}


def message(call, category=UnboundedLimitWarning):
    return warned(call, category)[1]


@pytest.mark.parametrize("method", ["auto", "beta"])
def test_one_heavy_user_is_named(method):
    rng, options = np.random.default_rng(0), RANDOM | {"method": method, "nan_policy": "omit"}
    user = np.r_[rng.integers(2000, size=30_000), [700] * 10_000]
    x, names = rng.lognormal(rng.normal(0, 0.3, 2000)[user]), np.char.add("u", user.astype(str))
    gappy = np.c_[np.where(user < 100, np.nan, x), np.where(user == 700, np.nan, x)]
    for call in (
        lambda **more: quantile_interval(x, names, 0.95, **more),
        lambda **more: quantiles_by(x, user * 0, 0.95, groups=names, **more),
        lambda **more: pickle.loads(pickle.dumps(fit(gappy, names, **more))).summary(0.95),
        lambda **more: fit(x, 2 * user, **more).predict_interval(0.95),
    ):
        text = message(lambda call=call: call(**options))
        assert re.search(r"Group ('u700'|1400) has 2[56]% of the rows.*\"balanced\"", text)
        assert "Roughly" not in text and "asymptotic" not in text
        call(**options, group_weight="balanced")


def test_few_launches_lead_to_shares_and_not_in_a_circle():
    rng, launch = np.random.default_rng(0), np.repeat(np.arange(10), 20)
    seconds = rng.lognormal(rng.normal(0, 0.1, 10)[launch], 0.02) * np.where(launch < 5, 1, 10)
    rows = {"groups": launch, "variants": launch // 5, "baseline": 0} | RANDOM
    text = message(lambda: rank_quantiles(seconds, **rows))
    assert 'rank_shares, with the "beta" method' in text and "asymptotic" not in text
    with pytest.warns(UnboundedLimitWarning, match="Only more groups can help"):
        table = rank_shares(seconds, x=np.median(seconds), method="beta", **rows)
    assert table.to_dict()["verdict"] == ["baseline", "lower"]


def test_the_papers_rule_is_advised_only_where_it_gives_no_warning():
    x, day = np.random.default_rng(0).normal(size=3000), np.arange(3000) % 30
    assert 'method="asymptotic"' in message(lambda: quantile_interval(x, day, 0.95, **RANDOM))
    assert np.isfinite(quantile_interval(x, day, 0.95, method="asymptotic", **RANDOM)).all()
    assert "asymptotic" not in message(lambda: quantile_interval(x, day, [0.95, 0.999], **RANDOM))


def test_verdicts_that_need_a_stricter_level_say_how_many_runs():
    def verdicts(runs):
        i = np.arange(60 * runs)
        seconds = np.random.default_rng(0).normal(100 + 100 * (i % 2))
        table = rank_quantiles(seconds, variants=i % 2, by=i // (2 * runs), simultaneous=True)
        return set(table.to_dict()["verdict"])

    text = message(lambda: verdicts(8))
    assert "stricter level than the intervals shown, 99.8333%" in text and "Roughly 11 rows" in text
    assert verdicts(11) == {"baseline", "higher"}
    message(lambda: verdicts(10))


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


def test_pass_rates_lead_to_counts():
    with pytest.raises(ValueError, match=r"row for each attempt.*counts.*at or below x"):
        rank_shares({"weak": [0.2, 0.4], "strong": [0.8, 1]})
    rows = {"variants": ["weak", "weak", "strong", "strong"], "counts": [30, 70, 90, 10]}
    assert rank_shares([True, False] * 2, **rows).to_dict()["variant"] == ["strong", "weak"]


def test_singletons_are_named_as_labels_of_the_calls_own_arguments():
    groups = [397, *[1] * 40]
    text = message(lambda: compare_quantiles(range(41), range(41), groups), SingletonWarning)
    assert "group 397 in X_a" in text and "variant" not in text


def test_a_name_that_may_be_the_values_gets_no_guess():
    with pytest.raises(ValueError, match="rank_quantiles takes the values first") as error:
        rank_quantiles(pd.DataFrame({"ms": [1.0, 2.0], "arm": ["a", "b"]}), "ms")
    assert "groups=" not in str(error.value)


def test_a_baseline_whose_values_are_all_missing():
    with pytest.raises(ValueError, match=r"'a' has no usable rows.*variants are 'b'\.$"):
        rank_quantiles([None, 1, 2], variants=list("abb"), baseline="a", nan_policy="omit")

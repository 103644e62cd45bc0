"""The warnings about limits that tell little or nothing. Their advice works."""

import pickle
import re

import numpy as np
import pytest

from skhetquant import (
    AsymptoticWarning,
    UnboundedLimitWarning,
    quantile_interval,
    quantiles_by,
    rank_quantiles,
    rank_shares,
)

from ..common import B_X, fit, message


@pytest.mark.parametrize("tau", [0.01, 0.9, 0.999])
def test_unbounded_warning_names_enough_rows(tau):
    with pytest.warns(UnboundedLimitWarning) as caught:
        fit(np.c_[B_X, B_X], method="iid").predict_interval([tau, 0.5, tau])
    (warning,) = caught
    n = int(re.search(r"Roughly (\d+) rows", str(warning.message))[1])
    assert np.isfinite(fit(range(n), [0] * n, method="iid").predict_interval(tau)).all()
    with pytest.warns(UnboundedLimitWarning):
        fit(range(n - 1), [0] * (n - 1), method="iid").predict_interval(tau)


def test_few_sampled_groups_cannot_bound_a_tail():
    x = np.random.default_rng(0).normal(size=71 * 72)
    with pytest.warns(UnboundedLimitWarning, match='72 groups.*unsampled.*"asymptotic"'):
        few = fit(x, np.arange(len(x)) % 71, group_effects="random").predict_interval(0.95)
    enough = fit(x, np.arange(len(x)) % 72, group_effects="random").predict_interval(0.95)
    assert few[1] == np.inf and np.isfinite(enough).all()


def test_no_warning_for_infinite_data_or_the_open_side():
    assert fit(B_X[:8] + [np.inf] * 4).predict_interval()[1] == np.inf
    assert fit().predict_interval(0.99, alternative="greater").tolist() == [11, np.inf]


def test_asymptotic_warning():
    est = fit(method="asymptotic")
    for query in est.predict_interval, lambda tau: est.quantile_test(6, tau):
        with pytest.warns(AsymptoticWarning, match='method="auto"') as caught:
            query([0.4, 0.5])
        assert len(caught) == 1
    assert fit(range(100), [0] * 100, method="asymptotic").predict_interval().tolist() == [40, 59]


@pytest.mark.parametrize("n", [12, 20_000])
def test_warnings_name_the_groups_and_the_column(n):
    x, groups = np.arange(n + 6.0), ["a", "b"] * (n // 2) + list("zyxwvu")
    X = {"full": x, "sparse": np.where(x < 4, x, np.nan)}
    for call in quantile_interval, lambda *rows, **o: fit(*rows, **o).predict_interval():
        with pytest.warns(UserWarning) as caught:
            call(X, groups, nan_policy="omit")
        *_, singletons, unbounded = (str(warning.message) for warning in caught)
        assert "'u', 'v', 'w', 'x' and 2 more" in singletons
        assert "column 'sparse'" in unbounded and "full" not in unbounded


RANDOM = {"group_effects": "random"}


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
    assert 'rank_shares(..., x=threshold, method="beta")' in text and "asymptotic" not in text
    with pytest.warns(UnboundedLimitWarning, match="Only more groups can help"):
        table = rank_shares(seconds, x=np.median(seconds), method="beta", **rows)
    assert table.to_dict()["verdict"] == ["baseline", "lower"]


def test_the_papers_rule_is_advised_only_where_it_gives_no_warning():
    x, day = np.random.default_rng(0).normal(size=3000), np.arange(3000) % 30
    assert 'method="asymptotic"' in message(lambda: quantile_interval(x, day, 0.95, **RANDOM))
    assert np.isfinite(quantile_interval(x, day, 0.95, method="asymptotic", **RANDOM)).all()
    assert "asymptotic" not in message(lambda: quantile_interval(x, day, [0.95, 0.999], **RANDOM))

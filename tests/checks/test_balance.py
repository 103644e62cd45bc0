"""The tests of whether variants have one mix of strata."""

from functools import partial
from unittest import mock

import numpy as np
import pytest
from scipy import stats

from skhetquant import rank_quantiles, rank_shares
from skhetquant._checks import balance
from skhetquant._checks.balance import score_balance_p

from ..common import quiet
from ..comparisons import challenger, design_warning, small_groups


@pytest.mark.parametrize("seed", range(5))
def test_a_slight_imbalance_over_many_groups_is_seen_only_if_it_follows_the_values(seed):
    rng = np.random.default_rng(seed)
    group = rng.integers(1000, size=20_000)
    arm = rng.random(20_000) < 0.475 + 0.05 * (group % 2)
    rank = partial(
        rank_quantiles, groups=group, variants=arm, sample_weight=rng.uniform(1, 2, 20_000)
    )
    _, text = design_warning(lambda: rank(rng.normal(group % 2)))
    assert "not adjusted" in text
    # Here the groups differ in a way that has nothing to do with the arms, which differ too.
    assert challenger(rank(rng.normal(group // 2 % 2 + arm))).verdict == "higher"


@quiet
def test_the_test_of_scores_equals_a_loop_over_the_rows():
    rng = np.random.default_rng(0)
    g, arm, counts = rng.integers([[6], [3], [3]], size=(3, 90))
    x, w = rng.normal(g + arm), rng.uniform(1, 3, 90)
    rows = {"variants": arm, "sample_weight": w, "counts": counts}
    with mock.patch.object(balance, "score_balance_p", wraps=score_balance_p) as spy:
        rank_quantiles(x, g, **rows)

    x, g, arm, w = (np.repeat(column, counts) for column in (x, g, arm, w))
    variants = [arm == v for v in range(3)]
    r = np.empty(len(x))
    for own in variants:
        w[own] /= w[own].max()
        above = x[own] > np.average(x[own], weights=w[own])
        r[own] = above - np.average(above, weights=w[own])
    s = np.array([np.delete(r, i)[np.delete(g, i) == g[i]].mean() for i in range(len(x))])
    s -= np.average(s, weights=w)
    M = np.array([np.average(s[own], weights=w[own]) for own in variants])
    V = np.array([np.sum((w * s)[own] ** 2) / w[own].sum() ** 2 for own in variants])
    Q = np.sum((M - np.average(M, weights=1 / V)) ** 2 / V)
    assert score_balance_p(*spy.call_args.args) == pytest.approx(stats.chi2.sf(Q, 2))


def test_inverse_propensity_weights_on_small_groups_are_silent():
    for seed in range(20):
        rows, weights = small_groups(seed)
        assert "ignored" in rank_quantiles(**rows, sample_weight=weights).about


@quiet
def test_many_small_slices_add_up_to_no_shift():
    rng, by = np.random.default_rng(0), np.arange(80_000) // 16
    group, arm = rng.integers(2, size=(2, len(by)))
    with pytest.warns(UserWarning) as caught:
        rank_shares(by % 2 == 0, group, variants=arm, by=by)
    assert not any("different proportions" in str(warning.message) for warning in caught)

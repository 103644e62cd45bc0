"""Shares of true rows, and differences of shares."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_equal

from skhetquant import UnboundedLimitWarning, rank_shares, shares_by

from . import naive
from .common import DESIGNS, any_design, fit, labels_for, quiet, random_rows
from .comparisons import challenger

DIFFERENCES = ["difference", "difference_low", "difference_high"]


def first(k, n):
    return np.arange(n) < k


@pytest.mark.parametrize(
    ("a", "b", "n", "expected", "verdict"),
    [
        (900, 800, 1000, [0.1, 0.068283, 0.131694], "higher"),
        (4, 0, 4, [1, 0.148128, 1], "higher"),
        (3, 0, 3, [1, -0.000695, 1], "unclear"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*no verdict was possible")
def test_known_variants(a, b, n, expected, verdict):
    true = np.r_[first(a, n), first(b, n)]
    row = challenger(rank_shares(true, variants=first(n, 2 * n), baseline=False))
    assert_allclose(row[DIFFERENCES].tolist(), expected, atol=1e-6)
    assert row.verdict == verdict


def test_known_paired_columns():
    table = rank_shares({"b": np.roll(first(880, 1000), 25), "a": first(900, 1000)}, baseline="b")
    assert table.to_dict()["column"] == ["a", "b"]  # The greater is the better.
    assert_allclose(challenger(table)[DIFFERENCES].tolist(), [0.02, 0.008521, 0.032005], atol=1e-6)


@quiet
@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("effects", DESIGNS)
def test_a_difference_is_mover_of_the_shares_own_limits(effects, relative):
    a, groups, w = random_rows(0)
    b, labels = a + np.random.default_rng(0).normal(size=len(a)), labels_for(effects, groups)
    options = {"sample_weight": w, "group_effects": effects}
    table = rank_shares(np.c_[a, b], labels, [0.5, -0.5], baseline=1, relative=relative, **options)
    for row in table.to_pandas().query("column == 'x0'").itertuples():
        lows, ends, spreads = (a <= row.x, b <= row.x), [], []
        for x, low in zip((a, b), lows, strict=True):
            est = fit(x, labels, **options)
            own = np.r_[est.predict_cdf(row.x), est.predict_cdf_interval(row.x)]
            ends.append(np.log(own) if relative else own)
            L = naive.BetaTest(x, labels, w, effects, "auto").L
            spreads.append(np.sqrt(naive.covariance(low, low, labels, w, effects) + 2 * L**2))
        rho = naive.covariance(*lows, labels, w, effects, lone=False) / np.prod(spreads)
        (p, p_low, p_high), (q, q_low, q_high) = ends
        u, v = np.array([p - p_low, p_high - p]), np.array([q_high - q, q - q_low])
        expected = p - q + np.array([-1, 1]) * np.sqrt(u**2 + v**2 - 2 * rho * u * v)
        expected = np.expm1(expected) if relative else expected
        assert_allclose([row.difference_low, row.difference_high], expected)


@any_design
def test_the_common_mix_undoes_simpsons_paradox():
    rows = {"X": [1, 0] * 4, "variants": list("aaaabbbb"), "baseline": "b"}
    rows["counts"], groups = [81, 6, 192, 71, 234, 36, 55, 25], np.arange(8) // 2 % 2
    assert challenger(rank_shares(**rows)).difference < 0
    m = np.array([1 / (1 / 87 + 1 / 270), 1 / (1 / 263 + 1 / 80)])
    expected = np.average([81 / 87 - 234 / 270, 192 / 263 - 55 / 80], weights=m)
    assert challenger(rank_shares(groups=groups, **rows)).difference == pytest.approx(expected)


@pytest.mark.parametrize("make", [np.array, list, pd.Series, pl.Series, lambda true: true * 1.0])
def test_without_x_the_share_is_of_true_rows(make):
    x, by = np.arange(60) % 7, np.arange(60) % 2
    for call in (
        (lambda X, *at: shares_by(X, by, *at)),
        (lambda X, *at: rank_shares(X, None, *at, variants=by)),
    ):
        table, expected = call({"correct": make(x <= 4)}), call({"correct": x}, 4).to_dict()
        del expected["x"]
        assert_equal(table.to_dict(), expected)
        assert "rows where correct is true" in table.about
        with pytest.raises(ValueError, match=r"booleans or 0 and 1, but it has 2. Pass x"):
            call(x)


def test_missing_booleans_are_omitted():
    true = pd.array([True, None, False, True], "boolean")
    assert shares_by(true, [0] * 4, nan_policy="omit").to_dict()["estimate"] == [2 / 3]


def test_slices_that_cannot_be_judged():
    rows = {"X": [1, 1, 0, 1, 1, 0, 0], "variants": list("abaaabb"), "by": [0, 0, 0, 1, 1, 1, 1]}
    with pytest.warns(UnboundedLimitWarning, match="^In variant 'b' of slice 0, there are fewer"):
        assert challenger(rank_shares(**rows, baseline="b"))[DIFFERENCES[1:]].tolist() == [-1, 1]
    with pytest.warns(UnboundedLimitWarning, match="slice 1, so the relative difference is"):
        table = rank_shares(**rows, baseline="b", relative=True).to_pandas()
    assert table.difference_high[table.variant == "a"].tolist() == [np.inf] * 2
    with pytest.raises(ValueError, match=r"but that is 0.* relative=False or another baseline"):
        rank_shares({"a": [1, 0], "b": [0, 0]}, baseline="b", relative=True)

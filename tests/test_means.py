"""``means_by`` and ``rank_means``: their input, warnings, tables and plots."""

import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal

from skhetquant import (
    AsymptoticWarning,
    QuantileSummary,
    SingletonWarning,
    UnboundedLimitWarning,
    means_by,
    rank_means,
    rank_shares,
    shares_by,
)

from .common import message, quiet, warned
from .comparisons import COMMON, T, design_warning, differences

ROW = np.arange(400)
SCORES = 1.0 + ROW * 7 % 5
OMIT = {"nan_policy": "omit"}
GATE = {"baseline": "old", "greater_is_better": True}


def test_scores_that_are_all_equal_need_bounds():
    table = means_by([5] * 50, None, bounds=(1, 5))
    assert_allclose(table["low"] + table["high"], [4.6955, 5], atol=5e-5)
    table, text = warned(lambda: means_by([5] * 50, None), UnboundedLimitWarning)
    assert table["low"] + table["high"] == [-np.inf, np.inf] and "bounds=(1, 5)" in text
    warned(lambda: means_by([5] * 50, None, method="asymptotic"), AsymptoticWarning)

    equal = {"old": SCORES, "new": SCORES}
    assert "the differences from the baseline show no" in message(lambda: rank_means(equal))
    assert 0 < differences(rank_means(equal, bounds=(1, 5)))[2] < 0.04


def test_booleans_have_the_bounds_0_and_1_column_by_column():
    frame = pd.DataFrame({"ok": ROW % 50 > 0, "score": SCORES})
    alone = means_by(1.0 * frame.ok, None, bounds=(0, 1)), means_by(frame.score, None)
    assert means_by(frame, None)["low"] == [table["low"][0] for table in alone]


@quiet
def test_durations_and_narrow_floats_with_their_bounds():
    bounds = datetime.timedelta(0), datetime.timedelta(minutes=1)
    seconds = means_by(pd.to_timedelta(SCORES, "s"), None, bounds=bounds)
    assert seconds["high"] == means_by(SCORES, None, bounds=(0, 60))["high"]
    table = means_by(np.float32([0.3] * 9), None, bounds=(0.1, 0.3))
    assert table["low"] < table["estimate"] == table["high"]


@pytest.mark.parametrize("call", [lambda x, **kw: means_by(x, None, **kw), rank_means])
@pytest.mark.parametrize(
    ("value", "options", "match"),
    [
        (np.inf, {}, "infinite value.*quantile.*cap the values"),
        (-np.inf, {"bounds": (1, 5)}, "infinite value"),
        (5.25, {"bounds": (1, 5)}, r"value 5\.25, which is outside the bounds 1\.0 and 5\.0"),
        (3, {"bounds": (5, 1)}, r"got \(5, 1\)"),
        (3, {"bounds": (0, np.inf)}, r"got \(0, inf\).*leave out bounds"),
        *[(3, {"bounds": bad}, "two finite numbers") for bad in (5, "1, 5", (0, None), (1, 2, 5))],
        (3, {"method": "beta"}, "for a mean, must be one of 'auto', 'asymptotic'"),
        (np.nan, {}, "nan_policy"),
    ],
)
def test_bad_input(call, value, options, match):
    with pytest.raises(ValueError, match=match):
        call([[1, 2], [3, value], [2, 4]], **options)


@pytest.mark.parametrize("scores", [SCORES, SCORES / 5])
def test_the_calls_for_proportions_point_to_those_for_means(scores):
    for call in lambda: shares_by(scores, None), lambda: rank_shares(scores, variants=ROW % 2):
        with pytest.raises(ValueError, match="means_by or rank_means"):
            call()


def test_a_few_rows_that_make_the_variance():
    x = np.r_[SCORES, 1000]
    _, text = warned(lambda: means_by(x, None), AsymptoticWarning)
    assert "rests on a few rows" in text and len(text.split()) < 70
    means_by(x, None, bounds=(0, 1000))
    means_by(np.tile(x, 5), None)
    assert (
        'with method="auto"'
        in warned(lambda: means_by(x, None, bounds=(0, 1000), method="asymptotic"))[1]
    )
    nearly_equal = {"old": SCORES, "new": SCORES + (ROW == 7)}
    assert "of the difference" in warned(lambda: rank_means(nearly_equal), AsymptoticWarning)[1]


def test_a_heavy_stratum_that_gave_a_slice_no_rows():
    flagged, positive = ROW < 200, ROW < 160
    audit = {"groups": flagged, "sample_weight": np.where(flagged, 1, 99)}
    table, text = warned(lambda: means_by(SCORES, positive, **audit), AsymptoticWarning)
    assert "slice True" in text and "Only bounds would allow" in table.about
    table = means_by(SCORES, positive, bounds=(1, 5), **audit)
    assert (table["low"][1], table["high"][1]) == (1, 5) and "limits there allow" in table.about


@pytest.mark.parametrize(("bounds", "limits"), [(None, "infinite"), ((1, 5), "1 and 5")])
def test_a_slice_of_one_row(bounds, limits):
    table, text = warned(lambda: means_by(SCORES, ROW > 0, bounds=bounds), UnboundedLimitWarning)
    assert (table["low"][0], table["high"][0]) == (bounds or (-np.inf, np.inf))
    assert f"the limits are {limits}" in text and table["rule"] == ["none", "gamma"]


def test_the_checks_of_the_design_serve_for_means():
    warned(lambda: means_by(SCORES, None, groups=ROW.clip(max=5)), SingletonWarning)
    with pytest.raises(ValueError, match="at least two groups"):
        means_by(SCORES, None, groups=0 * ROW, group_effects="random")
    simpson = {"X": 1.0 * T.passed, "groups": T.site, "variants": T.arm, "baseline": "old"}
    assert "against -0.48 unadjusted" in design_warning(lambda: rank_means(**simpson))[1]
    assert differences(rank_means(**simpson, **COMMON))[0] == pytest.approx(0, abs=1e-12)


def test_omitted_strata_are_judged_by_the_mean_and_not_by_quantiles():
    """The strata differ only in their top 5%, which no checked quantile sees."""
    row = np.arange(40_000)
    kind, x = row % 2, np.where(row % 40 == 1, 1000, row // 2 % 20 * 19 % 20).astype(float)
    x[(kind == 0) & (x == 0)] = 20
    gappy = np.where((kind == 1) & (row >= 20_000), np.nan, x)
    _, text = design_warning(lambda: means_by(gappy, None, groups=kind, **OMIT))
    assert "group_weight=df.kind.value_counts()" in text
    mended = means_by(gappy, None, groups=kind, group_weight={0: 1, 1: 1}, **OMIT)
    assert mended["estimate"] == pytest.approx([x.mean()])


def test_weights_that_are_rescaled_in_pairs_bias_a_mean():
    rng = np.random.default_rng(0)
    x = rng.normal(size=2000)
    design = {"groups": np.arange(2000) // 2, "group_weight": "balanced"}
    assert (
        "biased" in design_warning(lambda: means_by(x, None, sample_weight=np.exp(x), **design))[1]
    )
    means_by(x, None, sample_weight=rng.lognormal(size=2000), **design)


def test_a_yes_with_few_clusters_or_omitted_rows():
    scores = {"old": SCORES, "new": SCORES + np.where(ROW % 2, 0.01, -0.01) * (SCORES == 3)}
    clusters = {"groups": ROW // 7, "group_effects": "random", "margin": 0.1, **GATE}
    table, text = warned(
        lambda: rank_means(scores, bounds=(1, 5), **clusters), UnboundedLimitWarning
    )
    assert "yes" not in table["within_margin"] and "about 73 groups" in text
    table = rank_means(scores, **clusters)  # Without bounds, a failure has no worst value.
    assert "yes" in table["within_margin"] and "rare bad values" in table.about

    gappy = pd.DataFrame(scores).mask(pd.Series(ROW == 0), axis=0)
    assert "yes" in rank_means(gappy, bounds=(1, 5), margin=0.1, **GATE, **OMIT)["within_margin"]
    assert '"yes"' in design_warning(lambda: rank_means(gappy, margin=0.1, **GATE, **OMIT))[1]
    with pytest.raises(ValueError, match="worse by more than 4, so a margin of 5"):
        rank_means(scores, bounds=(1, 5), margin=5, **GATE)


def test_the_lowest_mean_comes_first_and_simultaneous_tables_are_bonferronis():
    table = rank_means(SCORES + ROW % 3, variants=ROW % 3)
    assert table["variant"] == [0, 1, 2] and table["verdict"] == ["baseline", "higher", "higher"]
    together = means_by(SCORES, ROW % 3, overall=True, simultaneous=True)
    assert (
        together["low"] == means_by(SCORES, ROW % 3, overall=True, confidence_level=0.9875)["low"]
    )


def test_tables_print_export_pickle_and_plot():
    score = pd.Series(1000 * SCORES, name="cost")
    table = means_by(score, ROW % 2, groups=ROW % 3, overall=True)
    assert repr(table).split()[:7] == [
        "slice",
        "column",
        "n",
        "estimate",
        "low",
        "high",
        "width_vs_iid",
    ]
    assert "  3000  " in repr(table) and "Without bounds" in table.to_markdown()
    assert table.to_pandas().columns.tolist() == table.to_polars().columns == list(table.to_dict())
    for copy in pickle.loads(pickle.dumps(table)), QuantileSummary(table.to_dict(), table.about):
        assert repr(copy) == repr(table)
        assert_equal(copy.to_dict(), table.to_dict())
    assert table.plot().get_xlabel() == table.plot(along="slice").get_ylabel() == "cost (mean)"
    ranking = rank_means(score, variants=ROW % 2, by=ROW % 3, baseline=0)
    assert ranking.plot().get_xlabel() == "difference in cost (mean) from 0"
    with pytest.raises(ValueError, match="along must be one of 'slice', None"):
        ranking.plot(along="tau")

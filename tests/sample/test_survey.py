"""Against stored values from R's survey package. data/survey.R has the commands."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from benchmarks.clusters.real_coverage import normal_intervals
from skhetquant import means_by, quantiles_by, shares_by

from ..common import DESIGNS, fit, quiet

pytestmark = quiet
STORED = json.loads((Path(__file__).parents[1] / "data" / "survey.json").read_text())
WITH_AND_WITHOUT_WEIGHTS = [effects + suffix for effects in DESIGNS for suffix in ("", "_weighted")]


def fitted(name, design):
    data, (effects, _, weighted) = STORED["sets"][name]["data"], design.partition("_")
    labels = np.c_[data["h"], data["j"]] if effects == "nested" else data["g"]
    return fit(data["x"], labels, data["w"] if weighted else None, group_effects=effects)


@pytest.mark.parametrize("design", WITH_AND_WITHOUT_WEIGHTS)
@pytest.mark.parametrize("name", STORED["sets"])
def test_estimate_and_variance(name, design):
    est, expected = fitted(name, design), STORED["sets"][name][design]
    assert_array_equal(est.predict_quantile(STORED["tau"]), expected["estimate"])
    assert_allclose(est.cdf_variance(STORED["tau"]), expected["variance"], rtol=1e-10, atol=1e-15)


@pytest.mark.parametrize("name", ["pairs", "uneven"])
def test_limits_without_ties_where_n_tau_is_whole(name):
    data, expected = STORED["sets"][name]["data"], STORED["sets"][name]["fixed"]
    interval = fit(data["x"], data["g"], method="asymptotic").predict_interval(STORED["tau"])
    assert_array_equal(interval.T, [expected["low"], expected["high"]])


@pytest.mark.parametrize("design", WITH_AND_WITHOUT_WEIGHTS)
@pytest.mark.parametrize("name", STORED["sets"])
def test_shares(name, design):
    est, expected = fitted(name, design), STORED["sets"][name][design]
    x, share = expected["estimate"], np.array(expected["share"])
    assert_allclose(est.predict_cdf(x), share, rtol=1e-12)
    z = stats.norm.ppf(0.975) if "fixed" in design else stats.t.ppf(0.975, expected["freedom"])
    wald = share + np.outer([-z, z], expected["share_error"])
    assert_allclose(est.set_params(method="asymptotic").predict_cdf_interval(x).T, wald.clip(0, 1))


@pytest.mark.parametrize("design", ["fixed", "fixed_weighted", "nested", "nested_weighted"])
@pytest.mark.parametrize("name", STORED["sets"])
def test_slices_are_svybys_domains(name, design):
    data, expected = STORED["sets"][name]["data"], STORED["sets"][name]["slices"][design]
    effects, _, weighted = design.partition("_")
    x, by = np.array(data["x"]), np.arange(1, len(data["x"]) + 1) % 3
    labels = np.c_[data["h"], data["j"]] if effects == "nested" else data["g"]
    options = {"groups": labels, "group_effects": effects}
    options["sample_weight"] = data["w"] if weighted else np.ones(len(x))
    estimates = quantiles_by(x, by, STORED["tau"], **options).to_dict()["estimate"]
    assert_array_equal(estimates, np.ravel(expected["estimate"]))

    z = stats.norm.ppf(0.975)
    if effects == "nested":
        g, G = np.array([len(set(np.array(data["g"])[by == s])) for s in range(3)]), max(data["g"])
        z = stats.t.ppf(0.975, (g - 1) * (G - 3) / (G - 1))
    table = shares_by(x, by, expected["at"], method="asymptotic", **options).to_pandas()
    assert_allclose(table.estimate, expected["share"], rtol=1e-12)
    assert_allclose((table.high - table.estimate) / z, expected["share_error"], rtol=1e-9)


@pytest.mark.parametrize("design", ["random_weighted", "nested_weighted"])
@pytest.mark.parametrize("name", STORED["sets"])
def test_the_benchmarks_normal_interval_is_rs(name, design):
    data, expected = STORED["sets"][name]["data"], STORED["sets"][name][design]
    values, place = np.unique(data["x"], return_inverse=True)
    groups, unit = np.unique(data["g"], return_inverse=True)
    below = np.zeros((len(groups), len(values)))
    np.add.at(below, (unit, place), data["w"])
    strata = groups % 3 if "nested" in design else 0 * groups
    at, z = values.searchsorted(expected["estimate"]), stats.norm.ppf(0.975)
    quantiles, shares = normal_intervals(
        values, below.cumsum(axis=1), strata, np.array(STORED["tau"]), at, z
    )
    limits = np.array([expected["low"], expected["high"]], float)  # R has NaN for an infinite one.
    ours = np.where(np.isinf(quantiles), np.nan, quantiles).T
    compared = ours != values[0]  # Where the limit is the least row, R gives the next one.
    assert_array_equal(ours[compared], limits[compared])
    wald = expected["share"] + np.outer([-z, z], expected["share_error"])
    assert_allclose(shares.T, wald.clip(0, 1))


@pytest.mark.parametrize("design", WITH_AND_WITHOUT_WEIGHTS)
@pytest.mark.parametrize("name", STORED["sets"])
def test_means_are_svymeans_and_svybys(name, design):
    data, expected = STORED["sets"][name]["data"], STORED["sets"][name]["means"][design]
    effects, _, weighted = design.partition("_")
    y, by = np.exp(np.array(data["x"]) / 3), np.arange(1, len(data["x"]) + 1) % 3
    table = means_by(
        y,
        by,
        groups=np.c_[data["h"], data["j"]] if effects == "nested" else data["g"],
        sample_weight=data["w"] if weighted else np.ones(len(y)),
        group_effects=effects,
        method="asymptotic",
        overall=True,
    ).to_pandas()
    assert_allclose([table.low[0], table.high[0]], expected["limits"], rtol=1e-10)
    assert_allclose(table.estimate[1:], expected["slice_means"], rtol=1e-12)

    group = np.array(data["g"])
    unit = np.arange(len(y)) if effects == "fixed" else group
    stratum = {"fixed": group, "random": 0 * group, "nested": group % 3}[effects]
    for row, error in zip(table[1:].itertuples(), expected["slice_errors"], strict=True):
        inside = by == row.slice
        g, H = len(set(unit[inside])), len(set(stratum[inside]))
        G = len(set(unit[np.isin(stratum, stratum[inside])]))
        if effects == "random":  # The slice is analysed alone, where R counts all the clusters.
            error *= np.sqrt(g / (g - 1) * (G - 1) / G)
        t = stats.t.ppf(0.975, (g - 1) * (G - H) / (G - 1))
        assert row.high - row.estimate == pytest.approx(t * error, rel=1e-9)

"""With ``counts``, every answer is the one for repeated rows."""

import pickle
import re
import tracemalloc
import warnings
from fractions import Fraction
from itertools import accumulate, product
from math import ceil

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from scipy import special, stats
from sklearn import config_context
from sklearn.model_selection import KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skhetquant import (
    GroupedQuantileCI,
    quantile_interval,
    quantiles_by,
    rank_quantiles,
    rank_shares,
    shares_by,
)

from .. import inputs
from ..common import B_GROUPS, B_X, DESIGNS, METHODS, TAUS, answers, any_design, labels_for, quiet

CASES = [("fixed", None, "iid"), *product(DESIGNS, [None, "by row", "mix"], METHODS[:3])]
SIDES = "two-sided", "less", "greater"


def histogram(seed):
    """Counts of 0, equal values, and groups that are one row with a count of 1 or more."""
    rng, n = np.random.default_rng(seed), 80
    groups = rng.integers(rng.choice([5, 24]), size=n)
    counts = rng.integers(rng.choice([3, 40]), size=n)
    groups[:3], counts[:3] = [30, 31, 32], [7, 1, rng.integers(2)]
    if seed % 3 == 0:
        counts[rng.integers(n)] = 10_000  # Nearly all of the count.
    x = rng.normal(groups % 4)
    X = np.c_[
        x.round(seed % 2 * 5), np.where(rng.random(n) < 0.1, np.nan, (x + rng.random(n)).round())
    ]
    X[5, 0], groups[counts == 0] = np.inf, 99  # A label and a slice that no observation has.
    by, variants = np.where(counts == 0, 9, rng.integers(3, size=n)), rng.integers(2, size=n)
    return {"X": X, "groups": groups, "by": by, "variants": variants}, counts, rng.uniform(1, 5, n)


def every_answer(X, groups, by, variants, sample_weight, counts, **options):
    rows = {"groups": groups, "sample_weight": sample_weight, "counts": counts}
    at = np.array([-9, 0, 1, 1.5, 9])
    est = GroupedQuantileCI(**options).fit(X, **rows)
    found = {name: getattr(est, name) for name in ("groups_", "group_counts_", "n_samples_")}
    found |= {"answers": answers(est), "shares": est.predict_cdf(at)}
    for side, level in zip(SIDES, (0.99, 0.9, 0.4), strict=True):
        query = {"alternative": side, "confidence_level": level}
        test = est.quantile_test(at[:, None], TAUS, alternative=side)
        found |= {
            ("interval", side): est.predict_interval(TAUS, **query),
            ("band", side): est.predict_band(TAUS, **query),
            ("share", side): est.predict_cdf_interval(at, **query),
            ("test", side): [test.statistic, test.pvalue],
        }
    found["one call"] = quantile_interval(X, tau=TAUS, **rows, **options)
    found["score"] = est.score(X.clip(max=9), sample_weight=sample_weight, counts=counts)
    tables = {
        "summary": est.summary(TAUS),
        "quantiles_by": quantiles_by(X, by, TAUS, **rows, **options),
        "shares_by": shares_by(X, by, at, simultaneous=True, **rows, **options),
        "paired": rank_quantiles(X, tau=[0.3, 0.9], by=by, **rows, **options),
        "variants": rank_quantiles(X, tau=[0.3, 0.9], variants=variants, **rows, **options),
        "shares": rank_shares(X, x=at, variants=variants, by=by, **rows, **options),
    }
    for name, table in tables.items():
        found |= {(name, key): column for key, column in table.to_dict().items()}
        found[name] = re.sub(" If the counted values.*edge\\.", "", table.about)
    return found


@pytest.mark.parametrize(
    ("effects", "weights", "method"),
    CASES,
)
def test_every_answer_is_that_for_repeated_rows(effects, weights, method):
    rows, counts, w = histogram(CASES.index((effects, weights, method)) * 7 // 5)
    rows |= {
        "groups": labels_for(effects, rows["groups"]),
        "sample_weight": w ** (weights == "by row"),
    }
    options = {"method": method, "group_effects": effects, "nan_policy": "omit"}
    options["group_weight"] = "balanced" if weights == "mix" else None
    repeated = {name: np.repeat(array, counts, axis=0) for name, array in rows.items()}
    results, messages = [], []
    for given in rows | {"counts": counts}, repeated | {"counts": None}:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            results.append(every_answer(**given, **options))
        messages.append([str(warning.message) for warning in caught])
    # The advice on omitted rows names the counts, so it is left out.
    counted, repeated = ([text.split(" group_weight=")[0] for text in own] for own in messages)
    assert counted == repeated
    ours, expected = results
    assert_array_equal(ours["answers"], expected["answers"])  # To the last bit.
    for key in expected:
        if np.asarray(expected[key]).dtype.kind == "f":
            assert_allclose(ours[key], expected[key], rtol=1e-9, atol=1e-12, err_msg=str(key))
        else:
            assert_equal(ours[key], expected[key], str(key))


@quiet
def test_fitted_attributes_and_pickles():
    X = np.c_[[3, 1, 2, 9], [np.nan, 5, 4, 9]]
    est = GroupedQuantileCI(nan_policy="omit").fit(X, list("abaz"), counts=[10, 20, 30, 0])
    for own in est, pickle.loads(pickle.dumps(est)):
        assert_array_equal(own.order_statistics_, [[1, 4], [2, 5], [3, np.nan]])
        assert own.counts_.tolist() == [[20, 30], [30, 20], [10, 0]]
        assert (own.n_samples_, own.group_counts_.tolist()) == (60, [40, 20])
        assert_array_equal(answers(own), answers(est))
    assert est.fit(B_X, B_GROUPS).counts_ is None
    assert est.fit([7], ["a"], counts=[50]).predict_interval().tolist() == [7, 7]


@quiet
def test_two_tables_merge_by_being_stacked():
    rng = np.random.default_rng(0)
    log = pd.DataFrame({"ms": rng.poisson(30, 2000), "user": rng.integers(40, size=2000)})
    hist = pd.concat(part.value_counts().reset_index() for part in (log[:700], log[700:]))
    est = GroupedQuantileCI(group_effects="random")
    expected = answers(est.fit(log.ms, log.user))
    assert_array_equal(answers(est.fit(hist.ms, hist.user, counts=hist["count"])), expected)


def test_metadata_routing():
    X, groups, counts = np.arange(40.0)[:, None] % 13, np.arange(40) % 2, 1 + np.arange(40) % 5
    routed = {"groups": groups, "counts": counts}
    with config_context(enable_metadata_routing=True):
        scores = cross_validate(GroupedQuantileCI(), X, params=routed)["test_score"]
        pipe = make_pipeline(FunctionTransformer(), GroupedQuantileCI()).fit(X, **routed)
    assert pipe[-1].n_samples_ == counts.sum()
    for score, split in zip(scores, KFold().split(X), strict=True):
        train, test = (np.repeat(rows, counts[rows]) for rows in split)
        assert score == pytest.approx(
            GroupedQuantileCI().fit(X[train], groups[train]).score(X[test])
        )


def huge_histogram(total):
    """Eight alike groups of unlike sizes, with single observations at both ends."""
    rng = np.random.default_rng(0)
    x, groups = np.tile(np.arange(60), 8), np.repeat(np.arange(8), 60)
    shape = stats.norm.pdf(x, 29.5, 4) * (1 + groups) * rng.uniform(1, 1.001, 480)
    counts = (0.999 * total * shape / shape.sum()).astype(np.int64) + 1
    counts[30] += total - counts.sum()
    return x, groups, counts


def exact_variance(x, groups, counts, w, at, effects):
    """The definition of W, in Python's integers and fractions."""
    rows = list(zip(x.tolist(), groups.tolist(), counts.tolist(), w.tolist(), strict=True))
    mass = sum(c * own for _, _, c, own in rows)
    F = Fraction(sum(c * own for v, _, c, own in rows if v <= at), mass)
    strata = {}  # From each to its units' totals, with how many units have that total.
    for i, (v, g, c, own) in enumerate(rows):
        term = own * ((v <= at) - F) * Fraction(int(counts.sum()), mass)
        if effects == "fixed":
            strata.setdefault(g, {})[i] = term, c
        else:
            units = strata.setdefault(g % 2 if effects == "nested" else 0, {})
            units[g] = units.get(g, (0,))[0] + c * term, 1
    W = 0
    for units in strata.values():
        size = sum(c for _, c in units.values())
        mean = sum(T * c for T, c in units.values()) / size
        W += Fraction(size, size - 1) * sum(c * (T - mean) ** 2 for T, c in units.values())
    return W


@quiet
@pytest.mark.parametrize("total", [10**8, 10**10, 10**12])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("effects", DESIGNS)
def test_large_totals_against_python_integers(effects, weighted, total):
    x, groups, counts = huge_histogram(total)
    w = 1 + x % 3 if weighted else np.ones(480, int)
    labels = np.c_[groups % 2, groups] if effects == "nested" else groups
    est = GroupedQuantileCI(group_effects=effects).fit(x, labels, sample_weight=w, counts=counts)
    assert est.n_samples_ == total == sum(est.group_counts_.tolist()) == sum(est.counts_.tolist())

    steps = list(accumulate(sum((counts * w)[x == value].tolist()) for value in range(60)))
    assert_allclose(
        est.predict_cdf(range(60)), [step / steps[-1] for step in steps], rtol=1e-15, atol=1e-17
    )
    for value, step in enumerate(
        steps[:-1]
    ):  # One observation tells the two sides of a step apart.
        assert est.predict_quantile([step / steps[-1], (step + 0.5) / steps[-1]]).tolist() == [
            value,
            value + 1,
        ]
    for value in 0, 1, 12, 29, 45, 57, 58:
        expected = exact_variance(x, groups, counts, w, value, effects)
        ours = total * est.cdf_variance(steps[value] / steps[-1])
        # W is a float. With weights or sampled groups it comes from terms of up to K times a
        # unit's weight, which cancel.
        K = total * min(steps[value], steps[-1] - steps[value]) / steps[-1]
        largest_unit = 3 if effects == "fixed" else est.group_counts_.max()
        tolerance = K * (1e-5 + 4e-16 * largest_unit) if weighted or effects != "fixed" else 0
        assert ours == pytest.approx(float(expected), rel=1e-7, abs=tolerance)


@pytest.mark.parametrize("method", METHODS)
def test_limits_at_a_total_of_10_to_the_12(method):
    """Single observations surround the ranks of the limits, so that each value is its own rank."""
    n = 10**12
    reach = stats.norm.isf(0.025) * 500_000
    ranks = np.concatenate([ceil(n / 2 + side * reach) + np.arange(-9, 10) for side in (-1, 1)])
    ranks = np.sort(np.r_[ranks, n // 2 - 1, n // 2, n])
    est = GroupedQuantileCI(method=method).fit(ranks, 0 * ranks, counts=np.diff(ranks, prepend=0))
    (low, high), slack = map(int, est.predict_interval()), 0
    if method in ("auto", "asymptotic"):
        assert (low, high) == (ceil(n / 2 - reach), ceil(n / 2 + reach))
    else:  # So many rows are normal, with a correction for continuity.
        # Older versions of SciPy's beta function are off by a few observations at this size.
        error = special.betainc(high, n - high + 1, 0.5) - stats.norm.sf(high - 0.5, n / 2, 500_000)
        slack = 0 if abs(error) < 1e-9 else 8
        assert abs(low - ceil(n / 2 - reach - 0.5)) <= slack
        assert abs(high - ceil(n / 2 + reach + 0.5)) <= slack
    p = est.quantile_test([low - 1 - slack, low + slack, high - slack, high + 1 + slack]).pvalue
    assert (p <= 0.05).tolist() == [True, False, False, True]


@quiet
@any_design
@pytest.mark.parametrize("effects", DESIGNS)
def test_nothing_is_allocated_by_the_observation(effects):
    x, groups, counts = huge_histogram(10**12)
    rows = {
        "X": np.c_[x, -x],
        "groups": labels_for(effects, groups),
        "by": x % 2,
        "variants": x % 3,
    }
    tracemalloc.start()
    found = every_answer(**rows, sample_weight=None, counts=counts, group_effects=effects)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**7 and sum(found["quantiles_by", "n"]) == 2 * len(TAUS) * 10**12


@quiet
@pytest.mark.parametrize("name", [name for name in inputs.VALUE_TABLE if "integers" in name])
def test_any_container(name):
    make, items, _ = inputs.VALUE_TABLE[name]
    expected = quantile_interval(np.repeat(B_X, B_X), np.repeat(B_GROUPS, B_X), TAUS)
    assert_array_equal(quantile_interval(B_X, B_GROUPS, TAUS, counts=make(items)), expected)
    with pytest.raises(ValueError, match=r"1 count.* missing"):
        quantile_interval(B_X, B_GROUPS, counts=make([*items[1:], None]), nan_policy="omit")


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ([1.5] * 12, "not whole numbers, such as 1.5.*round them.*sample_weight"),
        ([1] * 11 + [10**11 + 0.25], "not whole numbers"),
        ([1] * 11 + [-1], "1 negative"),
        ([1] * 11 + [np.inf], "not finite"),
        ([0] * 12, "0 usable"),
        ([1] * 11 + [10**12 - 10], r"more than 10\*\*12.*shorter period"),
        (np.full(12, 2**63, np.uint64), r"more than 10\*\*12"),
        ([1e308] * 12, r"more than 10\*\*12"),
        ([1] * 11, "12 rows but counts has 11"),
        (np.ones((12, 2)), "one count for each row"),
        (np.ones(12, "m8[s]"), "holds times"),
        (["1"] * 12, "holds text"),
        (pd.Series(B_X)[::-1], "pair by position"),
        (da.ones(12), r"groupby.*counts=hist\.n"),
    ],
)
def test_bad_counts(counts, message):
    X = pd.Series(B_X)
    for call in (
        lambda: GroupedQuantileCI().fit(X, B_GROUPS, counts=counts),
        lambda: quantile_interval(X, counts=counts),
        lambda: shares_by(X, B_GROUPS, 3, counts=counts),
        lambda: rank_quantiles(X, variants=B_GROUPS, counts=counts),
    ):
        with pytest.raises((ValueError, TypeError), match=message):
            call()


@quiet
def test_counts_that_are_whole_but_for_rounding():
    est = GroupedQuantileCI().fit([1, 2, 3], [0] * 3, counts=[549.9999999999997, -1e-13, 0.1 * 30])
    assert est.counts_.tolist() == [550, 3]


def test_dask_input_is_shown_the_way_to_counts():
    with pytest.raises(ValueError, match=r"counts is not supported.*compute.*groupby"):
        quantile_interval(da.ones(12), counts=da.ones(12))
    with pytest.raises(TypeError, match=r"groupby.*\.size\(\).*counts=hist\.n"):
        quantiles_by(da.ones(12), B_GROUPS)


@quiet
@pytest.mark.parametrize("count", [123_456_789, 10**9, 8_333_333_333])
def test_a_variance_that_cancels(count):
    row = np.arange(120)
    est = GroupedQuantileCI(group_effects="random").fit(row % 10, row // 10, counts=[count] * 120)
    assert est.predict_band([0.25, 0.75]).tolist() == [[-np.inf, 2], [7, np.inf]]


@quiet
@any_design
@pytest.mark.parametrize("effects", DESIGNS)
@pytest.mark.parametrize("seed", range(12))
def test_every_query_is_sound_with_huge_counts(seed, effects):
    rng, taus, at = np.random.default_rng(seed), [0.1, 0.25, 0.5, 0.75], [-1, 2, 4.5, 9]
    row = np.arange(10 * rng.integers(8, 40))
    x, group = row % 10, row // 10  # The groups are alike, so that sampled ones show no variance.
    counts = np.full(len(row), rng.integers(10**12 // len(row)) // 10 ** (seed % 4))
    counts -= (rng.random(len(row)) * counts * [0, 1e-9, 1][seed % 3]).astype(int)
    rows = {"groups": labels_for(effects, group), "counts": counts}
    rows["sample_weight"] = [None, 1 + x % 3, rng.uniform(1, 3, len(x))][seed // 4]
    options = {"group_effects": effects, "method": rng.choice(METHODS[:3])}

    est = GroupedQuantileCI(**options).fit(x, **rows)
    interval, band = est.predict_interval(taus), est.predict_band(taus)
    assert (band[:, 0] <= interval[:, 0]).all() and (interval[:, 1] <= band[:, 1]).all()
    assert_array_equal(quantile_interval(x, tau=taus, **rows, **options), interval)
    p = est.quantile_test(at, taus).pvalue
    assert (est.cdf_variance(taus) >= 0).all() and ((p >= 0) & (p <= 1)).all()
    limits = [interval.T, est.predict_cdf_interval(at).T]
    rows |= options
    tables = [est.summary(taus, band=True), quantiles_by(x, x % 2, taus, **rows)]
    tables.append(shares_by(x, group % 2, at, **rows))
    for contenders in {"X": np.c_[x, x, 9 - x]}, {"X": x, "variants": row % 3}:
        tables += [
            rank_quantiles(tau=taus, **contenders, **rows),
            rank_shares(x=at, **contenders, **rows),
        ]
    for table in map(lambda table: table.to_pandas(), tables):
        limits += [table.filter(regex=f"^{kind}(low|high)").to_numpy().T for kind in ("", "iid_")]
        if "verdict" in table:
            limits.append([table.difference_low, table.difference_high])
    assert all((low <= high).all() for low, high in limits)  # NaN would fail too.

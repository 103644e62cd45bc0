"""Every public call gives one answer to one question, however the question is written.

Each seed draws a call and an awkward design. The numbers and the classes of warning must stay the
same when the weights are scaled, the labels are renamed, the rows are shuffled, or the question is
put in another way that the docs say is equal. For a longer search, set INVARIANCE_DRAWS.
"""

import os
import warnings
from dataclasses import astuple, dataclass, replace
from itertools import cycle
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.dummy import DummyRegressor
from sklearn.model_selection import KFold

import skhetquant as sq

DRAWS = int(os.environ.get("INVARIANCE_DRAWS", 360))
LABELS = ["stratum", "cluster", "slice", "variant"]
TAUS, THRESHOLDS = [0.3, 0.5, 0.9], [10, 11.3]
ESTIMATES = ["estimate", "low", "high"]
DIFFERENCES = ["difference", "difference_low", "difference_high"]
STATISTICS = [  # The ranking, the table by slice, and what they are asked for.
    (sq.rank_quantiles, sq.quantiles_by, {"tau": TAUS}),
    (sq.rank_shares, sq.shares_by, {"x": THRESHOLDS}),
    (sq.rank_means, sq.means_by, {}),
]
ABOUT_ORDER_OR_SPELLING = "The groups cross the strata", "The columns are compared row by row"
ZERO = DummyRegressor(strategy="constant", constant=0).fit([[0]], [0])


@dataclass(frozen=True)
class Question:
    """Some rows, and the arguments to ask about them with."""

    df: pd.DataFrame  # The values x and y, the labels, and any weight and count.
    groups: list  # The label columns that make the groups.
    options: dict  # Those that every call takes, but for group_weight.
    group_weight: object
    flags: dict  # Those that only some calls take.
    spelling: dict  # For each label column, the label that stands for each of 0, 1, 2, ...

    def labels(self, name):
        return self.spelling[name][self.df[name].to_numpy()]

    def rows(self):
        groups = {name: self.labels(name) for name in self.groups}
        rows = {"groups": groups or None, "sample_weight": self.df.get("weight")}
        return rows | ({"counts": self.df["count"]} if "count" in self.df else {})

    def design(self):
        shares = self.group_weight
        if isinstance(shares, dict):
            shares = {self.spelling[self.groups[0]][key]: share for key, share in shares.items()}
        return self.options | {"group_weight": shares}

    def where(self, keep):
        return replace(self, df=self.df[keep])

    def numbers(self, table, columns):
        """Return a table's numbers, in an order that does not depend on its labels."""
        frame = pd.DataFrame({name: table[name] for name in columns})
        keys = [table[name] for name in ("column", "tau", "x") if name in table.to_dict()]
        for name in "slice", "variant":
            if name in table.to_dict():
                number = {label: i for i, label in enumerate(self.spelling[name].tolist())}
                keys.append([number.get(label, -1) for label in table[name]])
        return frame.to_numpy(float)[np.lexsort(keys)]


def draw(rng, call):
    def choose(*choices):
        return choices[rng.integers(len(choices))]

    n = choose(30, 120, 500)
    chances = 1 / np.arange(1, choose(2, 5, 60) + 1)  # With 60 strata, many are rare.
    stratum = rng.choice(len(chances), n, p=chances / chances.sum())
    df = pd.DataFrame({"stratum": stratum, "slice": rng.integers(choose(2, 4), size=n)})
    df["cluster"] = 8 * stratum + rng.integers(choose(2, 8), size=n)
    df["variant"] = 1 * (rng.random(n) < choose(0.5, 0.1, np.where(stratum % 2, 0.2, 0.7)))
    if call in (rank_quantiles, rank_shares, rank_means) and rng.random() < 0.3:
        df.loc[rng.random(n) < 0.2, "variant"] = 2
    df.loc[:3, "variant"] = [0, 0, 1, 1]
    values = rng.normal(10 + np.log1p(stratum) + df.cluster % 3 / 3, size=(2, n))
    df["x"], df["y"] = values.round(choose(0, 1, 12)).astype(choose(float, float, np.float32))

    varied = rng.lognormal(0, choose(0.3, 1), n)
    in_one_variant = np.where(df.variant == choose(0, 1), choose(1, 7), varied)
    with_zeros = rng.integers(4, size=n)
    weights = varied, in_one_variant, 1 + stratum % 3, 1 + 9 * df.variant, with_zeros
    if (weight := choose(None, None, *weights)) is not None:
        df["weight"] = 1.0 * weight
    if call not in WITHOUT_COUNTS and rng.random() < 0.3:
        df["count"] = rng.integers(4, size=n)

    effects, groups = choose(
        *[("fixed", ["stratum"])] * 3,
        ("fixed", []),
        ("fixed", ["stratum", "slice"]),
        ("random", ["cluster"]),
        ("random", ["stratum", "slice"]),
        ("nested", ["stratum", "cluster"]),
    )
    options = {"group_effects": effects, "method": choose("auto", "auto", "beta", "asymptotic")}
    if rng.random() < 0.4:
        options["nan_policy"] = "omit"
        for name in "xy":
            df[name] = df[name].mask(rng.random(n) < choose(0.05, np.where(stratum, 0.05, 0.7)))
    shares = {label: rng.uniform(1, 3) for label in df[groups[0]]} if groups else None
    common = "common" if call in COMPARISONS and groups and effects != "random" else None
    group_weight = choose(None, None, "balanced", "balanced", shares, common) if groups else None
    flags = {name: rng.random() < 0.4 for name in ("by", "paired", "relative", "baseline")}
    return Question(df, groups, options, group_weight, flags, dict.fromkeys(LABELS, np.arange(500)))


# The calls. Each returns an array of numbers.


def fitted(q, columns="x"):
    return sq.GroupedQuantileCI(**q.design()).fit(q.df[columns], **q.rows())


def estimator(q):
    est = fitted(q, ["x", "y"])
    quantiles = est.predict_interval(TAUS), est.predict_band(TAUS), est.cdf_variance(TAUS)
    at_thresholds = est.predict_cdf_interval(THRESHOLDS), est.quantile_test(THRESHOLDS).pvalue
    return np.concatenate([*quantiles, *at_thresholds], axis=None)


def interval(q):
    return sq.quantile_interval(q.df.x, tau=TAUS, **q.rows(), **q.design())


def quantiles_by(q):
    by = q.labels("slice")
    table = sq.quantiles_by(q.df[["x", "y"]], by, TAUS, overall=True, **q.rows(), **q.design())
    return q.numbers(table, ESTIMATES)


def shares_by(q):
    by = q.labels("slice") if q.flags["by"] else None
    return q.numbers(sq.shares_by(q.df.x, by, THRESHOLDS, **q.rows(), **q.design()), ESTIMATES)


def of_means(q):
    """Return the question with a method that means have, and their bounds."""
    method = "auto" if q.options["method"] == "beta" else q.options["method"]
    bounds = (0, 25) if q.options["method"] == "beta" else None
    return replace(q, options=q.options | {"method": method, "bounds": bounds})


def means_by(q):
    rows = {"by": q.labels("slice"), "overall": True} | q.rows()
    return q.numbers(sq.means_by(q.df[["x", "y"]], **rows, **of_means(q).design()), ESTIMATES)


def ranking(q, rank, **points):
    if q.flags["paired"]:
        compared, baseline = {"X": q.df[["x", "y"]]}, "y"
    else:
        compared = {"X": q.df.x, "variants": q.labels("variant")}
        baseline = q.spelling["variant"][1]
    table = rank(
        by=q.labels("slice") if q.flags["by"] else None,
        baseline=baseline if q.flags["baseline"] else None,
        relative=q.flags["relative"],
        pvalues=rank is sq.rank_shares,
        **compared | points | q.rows() | q.design(),
    )
    return q.numbers(table, ESTIMATES + DIFFERENCES + ["pvalue"] * (rank is sq.rank_shares))


def rank_quantiles(q):
    return ranking(q, sq.rank_quantiles, tau=TAUS)


def rank_shares(q):
    return ranking(q, sq.rank_shares, x=THRESHOLDS)


def rank_means(q):
    return ranking(of_means(q), sq.rank_means)


def compare(q):
    if q.flags["paired"]:
        samples = {"X_a": q.df.x, "X_b": q.df.y, "paired": True} | q.rows()
    else:
        a, b = q.where(q.df.variant == 0), q.where(q.df.variant == 1)
        samples = {"X_a": a.df.x, "X_b": b.df.x} | a.rows()
        samples |= {f"{name}_b": column for name, column in b.rows().items()}
    result = sq.compare_quantiles(tau=TAUS, relative=q.flags["relative"], **samples, **q.design())
    return np.transpose(astuple(result))


def compare_with_a_bare_sample(q):
    """Only the second sample has labels and weights."""
    a, b = q.where((q.df.variant == 0) & (q.df.get("weight", 1) > 0)), q.where(q.df.variant == 1)
    rows = {f"{name}_b": column for name, column in b.rows().items()}
    design = q.design() | {"group_effects": "fixed", "group_weight": "balanced"}
    return np.transpose(astuple(sq.compare_quantiles(a.df.x, b.df.x, tau=TAUS, **rows, **design)))


def scorer(q):
    score = sq.make_quantile_scorer(0.5, loss=np.subtract, singletons="warn", **q.design())
    return score(ZERO, q.df.x, q.df.x, **q.rows())


def cross_validated(q):
    y = q.df.x.fillna(10)
    est = sq.cross_validate_quantiles(
        ZERO, y, y, loss=np.subtract, cv=KFold(2), **q.rows(), **q.design()
    )
    return est.predict_interval(TAUS)


COMPARISONS = [rank_quantiles, rank_shares, compare, rank_means]
WITHOUT_COUNTS = [compare, compare_with_a_bare_sample, scorer, cross_validated]
CALLS = [estimator, interval, quantiles_by, shares_by, *COMPARISONS, *WITHOUT_COUNTS, means_by]


# Changes to a question that must not matter to any call.


def scaled(q, rng):
    factor = rng.choice([0.001, 1000, 3e-12])
    if isinstance(q.group_weight, dict):
        q = replace(q, group_weight={key: share / factor for key, share in q.group_weight.items()})
    return replace(q, df=q.df.assign(weight=q.df.weight * factor)) if "weight" in q.df else q


def scaled_in_one_variant(q):
    return replace(q, df=q.df.assign(weight=q.df.weight * 17.0 ** (q.df.variant == 1)))


def renamed(q, rng):
    retypings = [
        lambda numbers: numbers + 100,
        lambda numbers: numbers / 8 - 3,
        lambda numbers: numbers.astype(str),
        lambda numbers: numbers.astype(str).astype(object),
        lambda numbers: numbers.astype("M8[D]"),
    ]
    return replace(q, spelling={n: rng.choice(retypings)(rng.permutation(500)) for n in LABELS})


def shuffled(q, rng):
    return replace(q, df=q.df.iloc[rng.permutation(len(q.df))])


def counts_as_rows(q, rng):
    if "count" not in q.df:
        return q
    repeated = q.df.loc[q.df.index.repeat(q.df["count"])]
    return replace(q, df=repeated.drop(columns="count").reset_index(drop=True))


def without_rows_of_weight_0(q, rng):
    return q.where(q.df.weight > 0) if "weight" in q.df else q


CHANGES = [scaled, renamed, shuffled, counts_as_rows, without_rows_of_weight_0]


# Other calls that the docs say are equal.


def interval_from_fit(q):
    return fitted(q).predict_interval(TAUS)


def interval_without_sorting(q):
    with mock.patch("skhetquant._one_call._FEWEST_ROWS", 0):
        return interval(q)


def interval_from_table(q):
    table = sq.quantiles_by(q.df.x, None, TAUS, **q.rows(), **q.design())
    return q.numbers(table, ["low", "high"])


def overall_row_by_itself(q):
    overall = sq.quantiles_by(q.df[["x", "y"]], None, TAUS, **q.rows(), **q.design())
    slices = sq.quantiles_by(q.df[["x", "y"]], q.labels("slice"), TAUS, **q.rows(), **q.design())
    return np.r_[q.numbers(overall, ESTIMATES), q.numbers(slices, ESTIMATES)]


def shares_from_fit(q):
    est = fitted(q)
    return np.c_[est.predict_cdf(THRESHOLDS), est.predict_cdf_interval(THRESHOLDS)]


def shares_of_a_condition(q):
    by = q.labels("slice") if q.flags["by"] else None
    conditions = {f"x{i}": (q.df.x <= x).where(q.df.x.notna()) for i, x in enumerate(THRESHOLDS)}
    return q.numbers(sq.shares_by(conditions, by, **q.rows(), **q.design()), ESTIMATES)


def compare_by_ranking(q):
    numbers = rank_quantiles(replace(q, flags=q.flags | {"by": False, "baseline": True}))
    return (numbers[::2] if q.flags["paired"] else numbers[:3])[:, 3:]


def cross_validated_by_fit(q):
    return interval_from_fit(replace(q, df=q.df.fillna({"x": 10})))


def equal_calls(call, q):
    """Yield the other ways to ask a question."""
    if call is interval:
        yield from (interval_from_fit, interval_without_sorting, interval_from_table)
    if call is quantiles_by:
        yield overall_row_by_itself
    # With clusters, the other methods read the design effect at every value of x, not just one.
    if call is shares_by and (
        q.options["group_effects"] == "fixed" or q.options["method"] == "beta"
    ):
        yield shares_of_a_condition
    # A fit cannot know the thresholds to come, so it judges omitted rows at the median instead.
    if call is shares_by and not q.flags["by"] and "nan_policy" not in q.options:
        yield shares_from_fit
    if call is cross_validated:
        yield cross_validated_by_fit
    # A ranking takes a cluster that is in both variants for one, and compare_quantiles for two.
    if call is compare and (q.flags["paired"] or q.options["group_effects"] == "fixed"):
        yield compare_by_ranking
    # Only the ratios of the weights within a variant matter. With slices, even equal weights make
    # the slices domains, and with omitted rows they make the check stricter.
    if call in COMPARISONS and not q.flags["paired"] and "weight" in q.df:
        yield lambda q: call(scaled_in_one_variant(q))
        is_plain = not q.flags["by"] and "nan_policy" not in q.options
        if is_plain and q.df.groupby("variant").weight.nunique().max() == 1:
            yield lambda q: call(replace(q, df=q.df.drop(columns="weight")))


def answer(call, q):
    """Return the numbers and the classes of warning, or None if the call refuses the question."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            numbers = call(q)
        except ValueError:
            return None
    kept = [each for each in caught if not str(each.message).startswith(ABOUT_ORDER_OR_SPELLING)]
    return numbers, {each.category for each in kept}


def draw_answered(seed, call):
    """Return a question that the call does not refuse, and its answer."""
    rng = np.random.default_rng(seed)
    for _ in range(20):
        q = draw(rng, call)
        if expected := answer(call, q):
            return q, expected
    pytest.fail(f"{call.__name__} refused every question.")


FOUND_BY_LONGER_SEARCHES = [(940, rank_shares), (7221, rank_shares)]


@pytest.mark.parametrize(
    ("seed", "call"), [*zip(range(DRAWS), cycle(CALLS)), *FOUND_BY_LONGER_SEARCHES]
)
def test_one_question_has_one_answer(seed, call):
    q, (numbers, classes) = draw_answered(seed, call)
    rng = np.random.default_rng([seed, 1])
    changed = {change.__name__: change(q, rng) for change in CHANGES}
    answers = {name: answer(call, other) for name, other in changed.items() if other is not q}
    answers |= {other.__name__: answer(other, q) for other in equal_calls(call, q)}
    for name, found in answers.items():
        where = f"{call.__name__}, {name}"
        assert found is not None, f"{where}: refused"
        assert_allclose(found[0], numbers, rtol=1e-7, atol=1e-9, err_msg=where)
        assert found[1] == classes, f"{where}: other warnings"


@pytest.mark.parametrize("seed", range(DRAWS // 5))
def test_a_paired_columns_own_interval_is_that_of_the_table_by_slice(seed):
    rank, by_slice, points = STATISTICS[seed % len(STATISTICS)]
    q = draw(np.random.default_rng(seed), shares_by)
    q = (q if points else of_means(q)).where(q.df.x.notna() & q.df.y.notna())
    arguments = {"X": q.df[["x", "y"]], "by": q.labels("slice")} | points | q.rows() | q.design()
    ranked, alone = (
        answer(lambda q, call=call: q.numbers(call(**arguments), ESTIMATES), q)
        for call in (rank, by_slice)
    )
    assert (ranked is None) == (alone is None)
    if ranked:
        assert_allclose(ranked[0], alone[0], rtol=1e-9)


@pytest.mark.parametrize("seed", range(DRAWS // 5))
def test_pooled_singletons_equal_the_same_units_merged_by_hand(seed):
    rng = np.random.default_rng(seed)
    rank, by_slice, points = STATISTICS[seed % len(STATISTICS)]
    q = draw(rng, scorer)  # It has no counts.
    effects, groups = [("fixed", ["stratum"]), ("nested", ["stratum", "cluster"])][rng.integers(2)]
    df = q.df.dropna().assign(weight=lambda df: 1 + df.stratum % 4 * rng.uniform(0, 9))
    if effects == "fixed":
        df["cluster"] = np.arange(len(df))
    lone = df.cluster.isin(df.cluster.unique()[: rng.integers(1, 9)])
    df["stratum"] = df.stratum.mask(lone, 100 + pd.factorize(df.cluster)[0])
    is_singleton = df.groupby("stratum").cluster.transform("nunique") == 1
    design = (q if points else of_means(q)).options | {
        "group_effects": effects,
        "singletons": "pool",
    }

    def numbers(q):
        rows = {"X": q.df[["x", "y"]], "by": q.labels("slice")} | q.rows() | points | design
        ranking = q.numbers(rank(baseline="x", **rows), ESTIMATES + DIFFERENCES)
        return np.c_[ranking, q.numbers(by_slice(**rows), ESTIMATES)]

    pooled, merged = (
        answer(numbers, replace(q, df=own, groups=groups))
        for own in (df, df.assign(stratum=df.stratum.mask(is_singleton, 99)))
    )
    assert_allclose(pooled[0], merged[0], rtol=1e-7, atol=1e-9)
    assert pooled[1] == merged[1]

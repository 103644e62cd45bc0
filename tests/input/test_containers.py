"""Every container gives the plain NumPy answer, and so does every public entry."""

from dataclasses import astuple
from unittest import mock

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_equal
from sklearn.dummy import DummyRegressor

from skhetquant import (
    compare_quantiles,
    cross_validate_quantiles,
    make_quantile_scorer,
    neighbor_groups,
    quantile_interval,
    quantiles_by,
    rank_quantiles,
    rank_shares,
    shares_by,
)

from .. import inputs
from ..common import answers, fit, quiet

pytestmark = quiet
ZERO = DummyRegressor(strategy="constant", constant=0).fit([[0]], [0])


def by_selection(X, groups, **options):
    with mock.patch("skhetquant._one_call._FEWEST_ROWS", 0):
        return quantile_interval(X, groups, **options)


def by_cross_validation(X, groups, **options):
    est = cross_validate_quantiles(
        ZERO, X[:, None], X, groups=groups, loss="absolute_error", cv=2, **options
    )
    return answers(est)


def by_scorer(X, groups, **options):
    return make_quantile_scorer(0.5, loss="absolute_error", **options)(ZERO, X, X, groups=groups)


def length(data):
    return len(data["x"] if isinstance(data, dict) else data)


def numbers(table):
    return [table.to_dict()[key] for key in ("estimate", "low", "high")]


BOTH = {
    "fit": lambda X, groups, **options: answers(fit(X, groups, **options)),
    "quantile_interval": quantile_interval,
    "selection": by_selection,
    "quantiles_by": lambda X, g, **o: numbers(quantiles_by(X, [0] * length(X), groups=g, **o)),
    "compare_quantiles": lambda X, g, **o: astuple(compare_quantiles(X, X, g, paired=True, **o)),
}
TAKE_VALUES = BOTH | {
    "score": lambda X, _, **options: fit(**options).score(X),
    "neighbor_groups": lambda X, _, **options: neighbor_groups(X, **options),
}
TAKE_LABELS = BOTH | {
    "cross-validation": by_cross_validation,
    "scorer": by_scorer,
    "rank_quantiles": lambda X, g, **o: rank_quantiles(np.c_[X, -X], g, **o).to_dict(),
    "shares_by": lambda X, by, **options: numbers(shares_by(X, by, 6, **options)),
    "rank_shares": lambda X, g, **o: rank_shares(np.c_[X, X / 2], g, 4, **o).to_dict(),
    "variants": lambda X, labels, **o: numbers(rank_quantiles(X, variants=labels, **o)),
    "by": lambda X, by, **options: numbers(quantiles_by(X, by, **options)),
}


def take_turns(entries, table, name):
    """All entries open their input in one way. So each container tries two, by turns."""
    first, listed = 2 * list(table).index(name), list(entries.items())
    return [listed[i % len(listed)] for i in (first, first + 1)]


@pytest.mark.parametrize("name", inputs.VALUE_TABLE)
def test_values(name):
    make, items, plain = inputs.VALUE_TABLE[name]
    gappy, groups = make([*items, None, None]), [*inputs.G, "a", "b"]
    for entry, call in take_turns(TAKE_VALUES, inputs.VALUE_TABLE, name):
        assert_equal(call(make(items), inputs.G), call(plain, inputs.G), entry)
        expected = call(np.r_[plain, np.nan, np.nan], groups, nan_policy="omit")
        assert_equal(call(gappy, groups, nan_policy="omit"), expected, entry)
        with pytest.raises(ValueError, match=r'2 missing values.*nan_policy="omit"'):
            call(gappy, groups)
    assert_equal(answers(fit(gappy, groups, nan_policy="omit")), answers(fit(plain)))
    ranked = rank_quantiles({"a": gappy, "b": range(14)}, groups, nan_policy="omit")
    assert_equal(ranked.to_dict(), rank_quantiles({"a": plain, "b": range(12)}, inputs.G).to_dict())


@pytest.mark.parametrize("name", inputs.VALUE_TABLE)
def test_weights_and_values_to_test(name):
    make, items, plain = inputs.VALUE_TABLE[name]
    assert_equal(answers(fit(sample_weight=make(items))), answers(fit(sample_weight=plain)))
    est = fit(plain)
    assert_equal(est.quantile_test(make(items)).pvalue.ravel(), est.quantile_test(plain).pvalue)
    assert_equal(est.predict_cdf(make(items)).ravel(), np.arange(1, 13) / 12)
    with pytest.raises(ValueError, match=r"1 weight.* missing"):
        fit(sample_weight=make([*items[:11], None]))
    with pytest.raises(ValueError, match="not NaN"):
        est.quantile_test(make([*items, None]))


@pytest.mark.parametrize("name", inputs.LABEL_TABLE)
def test_labels(name):
    make, items = inputs.LABEL_TABLE[name]
    gappy, x = make([*items, None, None]), np.arange(1.0, 15)
    assert fit(groups=make(items)).group_counts_.tolist() == [6, 6]
    for entry, call in take_turns(TAKE_LABELS, inputs.LABEL_TABLE, name):
        expected = call(inputs.X, inputs.G)
        assert_equal(call(inputs.X, make(items)), expected, entry)
        assert_equal(call(x, gappy, nan_policy="omit"), expected, entry)
        with pytest.raises(ValueError, match=r'2 missing labels.*nan_policy="omit"'):
            call(x, gappy)


def test_a_polars_array_of_booleans_with_a_null():
    rows = [[None, True], *[[True, False]] * 10, None]
    table = shares_by(pl.Series(rows, dtype=pl.Array(pl.Boolean, 2)), None, nan_policy="omit")
    assert table.to_dict()["estimate"] == [1, 1 / 11]


@pytest.mark.parametrize("name", inputs.EQUAL_INDEXES)
def test_indexes_are_equal_if_their_labels_are(name):
    x, groups = map(pd.Series, (inputs.X, inputs.G), inputs.EQUAL_INDEXES[name])
    assert quantile_interval(x, groups).tolist() == [3, 10]
    with pytest.raises(ValueError, match=r"different order.*groups.loc\[X.index\]"):
        quantile_interval(x, groups.iloc[::-1])
    assert quantile_interval(x, groups.iloc[::-1].loc[x.index]).tolist() == [3, 10]


def test_reordered_labels_that_repeat_are_not_advised_to_be_looked_up():
    x, groups = (pd.Series(column, [0, 1] * 6) for column in (inputs.X, inputs.G))
    with pytest.raises(ValueError, match="take both from one frame"):
        quantile_interval(x, groups.iloc[::-1])


def test_the_fields_of_tuples_are_headed_by_their_positions():
    table = quantiles_by(range(240), {"v": [(0, "a"), (1, "b")] * 120})
    assert list(table.to_dict())[:2] == ["slice_0", "slice_1"]

"""What comes back to the user as a label is the label they gave."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skhetquant import neighbor_groups, quantiles_by, rank_quantiles, shares_by

from . import inputs
from .common import B_X, answers, fit, quiet

pytestmark = quiet


@pytest.mark.parametrize("name", inputs.OWN_LABELS)
def test_a_label_reads_as_given_and_can_be_named(name):
    make, given = inputs.OWN_LABELS[name]
    labels = make(inputs.pick(*given))
    table = quantiles_by(B_X, labels)
    assert list(map(str, table.to_dict()["slice"])) == list(map(str, given))
    assert all(str(label) in repr(table) for label in given)
    assert table.to_pandas()["slice"].nunique() == 2
    exported = table.to_polars()["slice"]
    assert exported.n_unique() == 2 and not exported.null_count()
    if given is inputs.TOKYO:
        assert str(exported[0]) == str(table.to_pandas()["slice"][0]) == str(given[0])

    expected = answers(fit(sample_weight=1 + 2 * inputs.IS_B))
    for keys in given, fit(groups=labels).groups_:
        mix = dict(zip(keys, [1, 3], strict=True))
        assert_array_equal(answers(fit(groups=labels, group_weight=mix)), expected)
    ranking = rank_quantiles(B_X, variants=labels, baseline=given[1]).to_dict()
    assert str(ranking["variant"][ranking["verdict"].index("baseline")]) == str(given[1])


def test_a_float32_is_named_by_its_digits_or_by_its_value():
    narrow = np.array(inputs.pick(0.1, 0.3), np.float32)
    expected = answers(fit(sample_weight=1 + 2 * inputs.IS_B))
    for labels, mix in (
        (narrow, pd.Series([1, 3], np.unique(narrow))),
        (inputs.pick(0.1, 0.3), dict(zip(np.unique(narrow), [1, 3], strict=True))),
        ({"dose": narrow, "site": ["s"] * 12}, {(0.1, "s"): 1, (0.3, "s"): 3}),
    ):
        assert_array_equal(answers(fit(groups=labels, group_weight=mix)), expected)


@pytest.mark.parametrize("name", inputs.ORDERED)
def test_a_declared_order_is_kept(name):
    labels = inputs.ORDERED[name](["high", "low", "mid"] * 4)
    table = quantiles_by(B_X, labels).to_dict()
    assert (table["slice"], table["estimate"]) == (inputs.ORDER, [5, 6, 4])
    assert shares_by(B_X, labels, 1).to_dict()["estimate"] == [0, 0, 0.25]
    assert rank_quantiles([0] * 12, variants=labels).to_dict()["variant"] == inputs.ORDER


def test_times_of_unlike_units_do_not_overflow():
    times = [np.timedelta64(1, "ns"), np.timedelta64(146_000, "D")]
    assert fit(times * 6).predict_quantile([0.1, 0.9]).tolist() == [1e-9, 1.26144e10]
    assert fit().predict_cdf(times).tolist() == [0, 1]
    dates = [*inputs.FAR_APART, np.datetime64("2024-01-01"), np.datetime64("2300-01-01")]
    assert neighbor_groups(dates).tolist() == [0, 1, 0, 1]


def test_shares_meet_the_label_columns_of_their_own_names():
    labels = pd.DataFrame({"origin": ["a", "b"] * 6, "dest": inputs.G})
    shares = labels.value_counts()
    assert fit(groups=labels, group_weight=shares).n_groups_ == 4
    for moved in shares.swaplevel(), labels.dest.value_counts():
        with pytest.raises(ValueError, match="different order"):
            fit(groups=labels, group_weight=moved)


@pytest.mark.parametrize(
    ("call", "arguments", "shown"),
    [
        (quantiles_by, {"by": "cut"}, "quantiles_by(df['price'], by=df['cut'])"),
        (quantiles_by, {"by": ["cut"]}, "quantiles_by(df['price'], by=df[['cut']])"),
        (rank_quantiles, {"variants": "cut"}, "rank_quantiles(df['price'], variants=df['cut'])"),
        (fit, {"groups": "cut"}, "groups=df['cut']"),
    ],
)
def test_a_columns_name_is_answered_with_the_call_to_make(call, arguments, shown):
    with pytest.raises(ValueError, match="not looked up by name") as error:
        call(pd.DataFrame({"cut": inputs.G, "price": B_X}), **arguments)
    assert shown in str(error.value)

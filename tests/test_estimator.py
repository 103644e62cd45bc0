"""Shapes, fitted state and warnings."""

import inspect
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.exceptions import NotFittedError

import skhetquant
from skhetquant import (
    AsymptoticWarning,
    GroupedQuantileCI,
    SingletonWarning,
    UnboundedLimitWarning,
    quantile_interval,
)

from .common import B_GROUPS, B_X, answers, fit, quiet, random_rows


@pytest.mark.parametrize("shape", [(), (0,), (1,), (3,), (2, 3)])
@pytest.mark.parametrize(("n_columns", "axis"), [(1, ()), (2, (2,))])
def test_shapes(shape, n_columns, axis):
    est, tau = fit(np.tile(B_X, (n_columns, 1)).T), np.full(shape, 0.5)
    interval = est.predict_interval(tau)
    assert (interval.shape, interval.dtype) == ((*shape, *axis, 2), np.float64)
    test = est.quantile_test(6, tau)
    for result in est.predict_quantile(tau), est.cdf_variance(tau), test.pvalue, test.statistic:
        assert result.shape == shape + axis


def test_fitted_attributes():
    est = fit(pd.DataFrame({"a": B_X[::-1], "b": B_X}))
    assert_array_equal(est.order_statistics_, np.c_[B_X, B_X])
    assert (est.groups_.tolist(), est.group_counts_.tolist()) == (["a", "b"], [6, 6])
    assert (est.n_samples_, est.n_groups_, est.n_features_in_) == (12, 2, 2)
    assert est.feature_names_in_.tolist() == ["a", "b"]
    est.fit(B_X, B_GROUPS)
    assert est.order_statistics_.tolist() == B_X
    assert est.n_features_in_ == 1 and not hasattr(est, "feature_names_in_")


@quiet
def test_state_is_apart_from_the_input_and_from_queries():
    rows = random_rows(0)
    est = fit(*rows)
    for given, original in zip(rows, random_rows(0), strict=True):
        assert_array_equal(given, original)
    before = pickle.dumps(est)
    for given in rows:
        given[:] = 0
    answers(est)
    est.predict_quantile([0.5])[:] = 0
    assert pickle.dumps(est) == before
    with pytest.raises(ValueError, match="read-only"):
        est.order_statistics_[0] = 0


@quiet
@pytest.mark.parametrize("groups", [[0] * 11, [0] * 11 + [1]])
def test_a_failed_fit_changes_nothing(groups):
    fresh, fitted = GroupedQuantileCI(singletons="raise"), fit(singletons="raise")
    for est in fresh, fitted:
        with pytest.raises(ValueError, match="groups"):
            est.fit(np.zeros((12, 3)), groups)
    assert_array_equal(answers(fitted), answers(fit()))
    assert fitted.n_features_in_ == 1
    with pytest.raises(NotFittedError):
        fresh.predict_interval()


def test_a_regression_target_is_not_taken_for_labels():
    target = np.linspace(0, 1, 12)
    with pytest.raises(ValueError, match=r"regression target.*groups="):
        fit(groups=target)
    assert GroupedQuantileCI().fit(B_X, target, groups=B_GROUPS).n_groups_ == 2
    assert fit(groups=np.repeat(target[:6], 2)).n_groups_ == 6


def test_options_that_the_fit_cannot_serve_are_refused():
    with pytest.raises(ValueError, match="fit again"):
        fit().set_params(group_effects="random").predict_interval()
    with pytest.raises(ValueError, match="unequal sample_weight"):
        fit(sample_weight=B_X).set_params(method="iid").predict_interval()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"q": np.nan}, "not NaN"),
        ({"q": "6"}, "must be a number"),
        ({"q": [1, 2], "tau": [0.1, 0.2, 0.3]}, "one q for each tau"),
        ({"q": 1, "alternative": "upper"}, "alternative must be one of"),
    ],
)
def test_bad_hypothesis(arguments, message):
    with pytest.raises(ValueError, match=message):
        fit().quantile_test(**arguments)


def test_singletons():
    rows = [*B_X, 0, 13], [*B_GROUPS, "c", "d"]
    with pytest.warns(SingletonWarning, match="2 groups.*pooled") as caught:
        est = fit(*rows)
    assert [warning.filename for warning in caught] == [fit.__code__.co_filename]
    assert est.n_groups_ == 4
    with pytest.raises(ValueError, match='singletons="pool"'):
        fit(*rows, singletons="raise")
    assert fit(*rows, singletons="pool").cdf_variance() == 3 / 14
    assert fit(*rows, singletons="raise", group_effects="random").n_groups_ == 4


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
        singletons, unbounded = (str(warning.message) for warning in caught)
        assert "'u', 'v', 'w', 'x' and 2 more" in singletons
        assert "column 'sparse'" in unbounded and "full" not in unbounded


def test_cdf_variance_of_a_value_points_to_the_share():
    with pytest.raises(ValueError, match="predict_cdf_interval"):
        fit().cdf_variance(15)


def test_help_opens_with_a_signature_that_can_be_read():
    members = [getattr(skhetquant, name) for name in skhetquant.__all__]
    methods = [getattr(cls, name) for cls in filter(inspect.isclass, members) for name in vars(cls)]
    for call in filter(inspect.isroutine, members + methods):
        assert not re.search(r"numpy|typing\.|_Supports", str(inspect.signature(call))), call

"""The estimator's shapes, fitted state and score."""

import copy
import inspect
import pickle
import re
import sys
from itertools import count

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn import metrics
from sklearn import model_selection as ms
from sklearn.exceptions import NotFittedError

import skhetquant
from skhetquant import GroupedQuantileCI

from .common import B_GROUPS, B_X, answers, fit, quiet, random_rows
from .regression import GROUPS, WEIGHTS, X, Y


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


def test_cdf_variance_of_a_value_points_to_the_share():
    with pytest.raises(ValueError, match="predict_cdf_interval"):
        fit().cdf_variance(15)


def test_help_opens_with_a_signature_that_can_be_read():
    members = [getattr(skhetquant, name) for name in skhetquant.__all__]
    methods = [getattr(cls, name) for cls in filter(inspect.isclass, members) for name in vars(cls)]
    for call in filter(inspect.isroutine, members + methods):
        assert not re.search(r"numpy|typing\.|_Supports", str(inspect.signature(call))), call


@pytest.mark.parametrize("weights", [None, WEIGHTS])
def test_score_is_minus_the_pinball_loss(weights):
    est, new = fit(X[:100], GROUPS[:100]), X * 2
    losses = [
        metrics.mean_pinball_loss(
            new, np.tile(est.predict_quantile(tau), (300, 1)), alpha=tau, sample_weight=weights
        )
        for tau in np.arange(1, 100) / 100
    ]
    assert est.score(new, sample_weight=weights) == pytest.approx(-np.mean(losses))


def test_score_with_missing_and_infinite_values():
    assert fit(nan_policy="omit").score([3, np.nan]) == fit().score([3])
    assert fit([np.inf] * 12).score([np.inf]) == 0
    assert fit().score([1, np.inf]) == -np.inf
    with pytest.raises(ValueError, match="1 missing value"):
        fit().score([3, np.nan])


def test_score_checks_the_columns():
    frame = pd.DataFrame({"a": B_X, "b": B_X})
    with pytest.raises(ValueError, match="same order"):
        fit(frame).score(frame[["b", "a"]])
    with pytest.raises(ValueError, match="expecting 2 features"):
        fit(frame).score(B_X)


def test_the_estimator_runs_under_cross_validate(routing):
    expected = [fit(Y[a], GROUPS[a]).score(Y[b]) for a, b in ms.KFold(5).split(Y)]
    for arguments in {"y": GROUPS, "params": {}}, {"params": {"groups": GROUPS}}:
        scores = ms.cross_validate(GroupedQuantileCI(), Y, **arguments)
        assert_array_equal(scores["test_score"], expected)


def test_a_refit_is_all_or_nothing_wherever_it_is_interrupted():
    def state(est):
        return pickle.dumps(sorted(est.__getstate__().items()))

    old = fit(pd.DataFrame({"a": B_X}), B_GROUPS)
    rows = np.arange(40) > 9, np.arange(40) % 4
    outcomes = [state(old), state(copy.copy(old).fit(*rows))]
    seen = set()
    for stop in count():
        lines, est = count(), copy.copy(old)

        def interrupt(frame, event, _, lines=lines, stop=stop):
            if event == "line" and next(lines) == stop:
                raise KeyboardInterrupt
            return interrupt if frame.f_code is GroupedQuantileCI.fit.__code__ else None

        tracer = sys.gettrace()
        sys.settrace(interrupt)
        try:
            est.fit(*rows)
            break
        except KeyboardInterrupt:
            seen.add(outcomes.index(state(est)))
        finally:
            sys.settrace(tracer)
    assert seen == {0, 1}


def test_the_summary_counts_the_omitted_rows():
    est = fit([*B_X, np.nan, np.nan], [*B_GROUPS, "a", "b"], nan_policy="omit")
    table = pickle.loads(pickle.dumps(est)).summary()
    assert "Missing values left out 2 rows." in table.about and table["n"] == [12]
    assert "Missing" not in est.fit(B_X, B_GROUPS).summary().about


def test_a_subclass_may_make_a_fitted_attribute_a_property():
    class Limited(GroupedQuantileCI):
        @property
        def n_samples_(self):
            return self._n

        @n_samples_.setter
        def n_samples_(self, n):
            if n > 50:
                raise ValueError("Too many rows.")
            self._n = n

    est = Limited().fit(B_X, B_GROUPS)
    with pytest.raises(ValueError, match="Too many"):
        est.fit(range(100))
    assert est.n_samples_ == 12 and est.summary()["high"] == [10]

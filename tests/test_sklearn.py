"""scikit-learn's contract."""

import numpy as np
import pytest
from sklearn import clone, config_context
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import parametrize_with_checks

from skhetquant import GroupedQuantileCI

from .common import B_GROUPS, B_X, fit, quiet

DELIBERATE = {
    "check_fit1d": "One column of values is the usual input, so 1-D X is accepted.",
    "check_estimators_nan_inf": "Infinite values are data, such as time-outs.",
}


@quiet
@parametrize_with_checks([GroupedQuantileCI()], expected_failed_checks=lambda _: DELIBERATE)
def test_estimator_checks(estimator, check):
    check(estimator)


def test_clone_keeps_parameters_only():
    est = fit(confidence_level=0.8, method="beta")
    copy = clone(est)
    assert copy.get_params() == est.get_params()
    for query in copy.predict_interval, copy.predict_quantile, copy.cdf_variance:
        with pytest.raises(NotFittedError):
            query()


def test_pipeline_passes_labels_in_three_ways():
    X, target = np.c_[B_X], np.linspace(0, 1, 12)
    pipe = make_pipeline(FunctionTransformer(np.square), GroupedQuantileCI())
    fits = [clone(pipe).fit(X, B_GROUPS), clone(pipe).fit(X, groupedquantileci__groups=B_GROUPS)]
    with config_context(enable_metadata_routing=True):
        fits.append(clone(pipe).fit(X, target, groups=B_GROUPS))
    assert [fitted[-1].predict_interval().tolist() for fitted in fits] == [[9, 100]] * 3
    assert pipe.fit(X)[-1].n_groups_ == 1

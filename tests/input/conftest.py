"""The public calls that must all read their input alike."""

from dataclasses import astuple
from unittest import mock

import pytest

from skhetquant import compare_quantiles, quantile_interval

from ..common import B_GROUPS, B_X, fit


def by_estimator(X=B_X, groups=B_GROUPS, tau=0.5, **options):
    return fit(X, groups, **options).predict_interval(tau)


def in_one_call(X=B_X, groups=B_GROUPS, tau=0.5, **options):
    return quantile_interval(X, groups, tau, **options)


def by_selection(*args, **options):
    with mock.patch("skhetquant._one_call._FEWEST_ROWS", 0):
        return in_one_call(*args, **options)


def by_comparison(X=B_X, groups=B_GROUPS, tau=0.5, **options):
    return astuple(compare_quantiles(X, X, groups, tau, paired=True, **options))


@pytest.fixture(params=[by_estimator, in_one_call, by_selection, by_comparison])
def call(request):
    return request.param

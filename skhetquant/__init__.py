"""Tight confidence intervals for quantiles of data that comes in unlike groups."""

from . import datasets
from ._estimator import GroupedQuantileCI
from ._hypothesis import QuantileTestResult
from .exceptions import AsymptoticWarning, SingletonWarning, UnboundedLimitWarning

__version__ = "0.1.0"

__all__ = [
    "AsymptoticWarning",
    "GroupedQuantileCI",
    "QuantileTestResult",
    "SingletonWarning",
    "UnboundedLimitWarning",
    "datasets",
]

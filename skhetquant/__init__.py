"""Tight confidence intervals for quantiles and proportions of stratified or clustered data."""

from . import datasets
from ._by_slice import quantiles_by, shares_by
from ._compare import QuantileComparison, compare_quantiles
from ._display import QuantileIntervalDisplay
from ._estimator import GroupedQuantileCI
from ._hypothesis import QuantileTestResult
from ._model_selection.cross_validation import cross_val_losses, cross_validate_quantiles
from ._model_selection.scorer import make_quantile_scorer
from ._neighbors import choose_rows, neighbor_groups
from ._one_call import quantile_interval
from ._ranking import rank_quantiles, rank_shares
from ._summary import QuantileSummary
from .exceptions import AsymptoticWarning, DesignWarning, SingletonWarning, UnboundedLimitWarning

__version__ = "0.4.0"

__all__ = [
    "AsymptoticWarning",
    "DesignWarning",
    "GroupedQuantileCI",
    "QuantileComparison",
    "QuantileIntervalDisplay",
    "QuantileSummary",
    "QuantileTestResult",
    "SingletonWarning",
    "UnboundedLimitWarning",
    "choose_rows",
    "compare_quantiles",
    "cross_val_losses",
    "cross_validate_quantiles",
    "datasets",
    "make_quantile_scorer",
    "neighbor_groups",
    "quantile_interval",
    "quantiles_by",
    "rank_quantiles",
    "rank_shares",
    "shares_by",
]

"""Tight confidence intervals for quantiles, proportions and means of stratified or clustered data.

Notes
-----
These rules hold for every function and class of the package.

**Containers.** Sequences, a dict's keys or values, NumPy arrays, and pandas, polars, Arrow and
xarray objects are all accepted. A dict of equally long columns counts as a frame, and so does a
two-dimensional xarray object, whose coordinate names the columns. A polars LazyFrame must be
collected first. Columns are not looked up by name, so pass ``df["route"]`` and not ``"route"``.

**Values** and thresholds are real numbers, and are read as float64. They may be infinite, except
for a mean. Durations are read as seconds, and the results are then in seconds. Text, complex
numbers, sparse matrices and dates are refused.

A threshold is first rounded to the precision of its column, so 0.3 equals a float32 of 0.3. That
goes for ``np.float64(0.3)`` and ``np.nextafter(2, 0)`` too, which NumPy 2 would not round, so for
"strictly below" pass the condition itself. Limits are not rounded: that float32 is reported as
0.30000001, which is not ``<= 0.3``.

**Labels** (``groups``, ``by`` and ``variants``) are strings, numbers, booleans, dates or
categoricals. With several columns, a list of Series, a MultiIndex, tuples or a Struct, each
combination is one label. Times with a zone are equal if they are the same instant, and 0-d tensors
are read by their values. Mixed types such as ``1`` and ``"1"`` are refused, and so is a ``y`` that
looks like a regression target. The order of the rows and the spelling of the labels never affect
an interval, beyond a rounding error in a mean.

**Rows are matched by position.** pandas and xarray objects that hold the same index labels in
different orders are refused, whatever the labels' types, and even under the extra level that
``groupby().apply()`` adds. So are frames whose columns are matched by position, if a name that
they share has moved.

**Missing values** are NaN, NaT, None, nulls and masked entries, and so is a label with a missing
part. They are an error unless ``nan_policy="omit"``. Missing weights and counts are always an
error.

**Size.** Memory grows with the number of rows and the size of the result, and never with the
product of the numbers of labels. A ranking may have a million combinations of a variant, a slice
and a column, or as many as it has values if that is more. Nothing else limits the number of rows,
groups or slices.

**Warnings** say what was seen and what to pass, and name the first few groups, columns or slices
concerned. A plain ``UserWarning`` says that the inputs have different index labels, that booleans
or values of 0 and 1 were compared by their quantiles, that booleans were given an ``x`` of 1 or
more, that unequal values became equal as float64, that a relative margin is over 100%, or that a
plot has many panels.
"""

from . import datasets
from ._by_slice import means_by, quantiles_by, shares_by
from ._compare import QuantileComparison, compare_quantiles
from ._display import QuantileIntervalDisplay
from ._estimator import GroupedQuantileCI
from ._hypothesis import QuantileTestResult
from ._model_selection.cross_validation import cross_val_losses, cross_validate_quantiles
from ._model_selection.scorer import make_quantile_scorer
from ._neighbors import choose_rows, neighbor_groups
from ._one_call import quantile_interval
from ._ranking import rank_means, rank_quantiles, rank_shares
from ._summary import QuantileSummary
from .exceptions import AsymptoticWarning, DesignWarning, SingletonWarning, UnboundedLimitWarning

__version__ = "0.7.0"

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
    "means_by",
    "neighbor_groups",
    "quantile_interval",
    "quantiles_by",
    "rank_means",
    "rank_quantiles",
    "rank_shares",
    "shares_by",
]

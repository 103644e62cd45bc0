"""The warnings that skhetquant gives. Each is a ``UserWarning`` that can be filtered by class."""

__all__ = ["AsymptoticWarning", "DesignWarning", "SingletonWarning", "UnboundedLimitWarning"]


class UnboundedLimitWarning(UserWarning):
    """The sample is too small for the data to determine a confidence limit.

    The limit of a quantile is then infinite. So are those of a mean whose values show no variance
    and have no bounds. The limit of a proportion is finite, but is set by the number of sampled
    groups and not by their values. The warning is also given when a slice is too small for any
    limit or verdict, when there are too few clusters for a ``"yes"``, and when the scorer cannot
    score a fold by its bound. The message says roughly how many rows or groups are needed.

    See Also
    --------
    AsymptoticWarning : An approximation was used on too little data.
    """


class AsymptoticWarning(UserWarning):
    """An approximation was used on too little data, so the interval may often miss.

    For a quantile or a proportion, ``method="asymptotic"`` needs the variance of the count of rows
    below to be at least 10. Otherwise ``method="auto"`` should be used. For a mean, the warning
    says that a few rows or clusters make most of the variance. Add data, or pass ``bounds``.

    See Also
    --------
    UnboundedLimitWarning : The sample is too small for a confidence limit.
    """


class SingletonWarning(UserWarning):
    """Some fixed groups have only one row, or some strata have only one sampled group.

    No variance can be estimated from one sampling unit, so such singletons are pooled. The interval
    is then conservative, unless omitted rows made them. Pass ``singletons="pool"`` to accept that.

    See Also
    --------
    DesignWarning : The data suggests another design than the call describes.
    """


class DesignWarning(UserWarning):
    """The data suggests another design than the call describes, so the result may mislead.

    For example, the variants have different proportions of the groups, the splits follow time, or
    one variant has most of the missing values. The message says what was seen, what the result
    therefore is, and which argument or change to the data silences the warning. A call gives one
    such warning for each finding. Follow its advice instead of filtering it.

    See Also
    --------
    rank_quantiles : Its ``group_weight="common"`` confirms an adjusted comparison.
    """

"""Make groups from covariates, for data that comes with none."""

from __future__ import annotations

from numbers import Integral

import numpy as np
from scipy import stats

from ._arrays import sort_with_order
from ._input.opening import check_indexes, open_argument
from ._input.options import check_option
from ._input.rows import Names, check_missing, check_row_count
from ._input.values import read_values
from ._types import Array, Data, NanPolicy
from ._wording import brief


def neighbor_groups(covariates: Data, size: int = 2, *, nan_policy: NanPolicy = "raise") -> Array:
    """Form small strata of rows whose covariates are similar.

    Use it for data that has no groups, or to bin a pool by a cheap prediction before you choose the
    rows to label. The interval is then about rows with these covariates. To compare two samples,
    label all their rows in one call, so that a label means the same in both.

    **Never pass the measured values, or anything computed from them.** Rows that are grouped by
    their own noise look alike, so the interval shrinks and misses. For the same reason, ties are
    broken by a fixed shuffle and not by the order of the rows, which may follow the values.

    Parameters
    ----------
    covariates : array-like of shape (n,) or (n, n_covariates)
        Numbers, dates or durations that are known apart from the measurement, such as the time, the
        input size or a prediction. Only their ranks matter. With several, the rows are halved
        repeatedly along the covariate whose ranks spread most, as in a k-d tree.
    size : int, default=2
        The least number of rows in a group. Rows that are left over are spread among the groups.
    nan_policy : {"raise", "omit"}, default="raise"
        Whether a missing covariate is an error, or gives its row the label NaN.

    Returns
    -------
    labels : ndarray of shape (n,)
        Integers from 0, or floats if any label is NaN. The same input always gives the same labels.

    See Also
    --------
    GroupedQuantileCI : Fit once, and then ask for intervals, bands and tests.
    quantile_interval : The interval of a quantile in one call.

    Examples
    --------
    >>> from skhetquant import neighbor_groups
    >>> neighbor_groups([10, 500, 12, 480, 505]).tolist()
    [0, 1, 0, 1, 1]
    """
    if not isinstance(size, Integral) or size < 2:
        raise ValueError(
            f"size must be a whole number of at least 2, since one row shows no variance; "
            f"got {brief(size)}."
        )
    check_option(nan_policy, "nan_policy")
    names = Names(values="covariates")
    argument = open_argument(covariates, names.values)
    values, _ = read_values(argument, durations="ranks")
    check_indexes(argument)
    missing = np.isnan(values)
    check_missing(int(missing.sum()), names.values, "value", nan_policy)
    rows = np.random.default_rng(0).permutation(np.flatnonzero(~missing.any(axis=1)))
    check_row_count(len(rows), names, int(size))

    n_groups = len(rows) // size
    starts = np.arange(n_groups + 1) * len(rows) // n_groups
    labels = np.full(len(values), np.nan) if missing.any() else np.empty(len(values), np.int64)
    labels[rows[_arrange(values[rows], starts)]] = np.repeat(np.arange(n_groups), np.diff(starts))
    return labels


def _arrange(values: Array, starts: Array) -> Array:
    """Return an order in which the rows from each start to the next are close together."""
    n = len(values)
    ranks = (2 * stats.rankdata(values.T, axis=1)).astype(np.min_scalar_type(2 * n))
    order, cuts = np.arange(n), np.array([0, len(starts) - 1])
    while len(cuts) < len(starts):  # Each turn halves every box.
        first, lengths = starts[cuts[:-1]], np.diff(starts[cuts])
        highest = np.maximum.reduceat(ranks, first, axis=1)
        lowest = np.minimum.reduceat(ranks, first, axis=1)
        widest = np.repeat((highest - lowest).argmax(axis=0), lengths)
        # Sort by box, and within each by its widest covariate.
        keys = np.repeat(np.arange(len(first)) * 2 * n, lengths) + ranks[widest, np.arange(n)]
        (step,) = sort_with_order(keys.astype(np.int64)[None])[1]
        order, ranks = order.take(step), ranks.take(step, axis=1)
        if len(ranks) == 1:  # One covariate is in order after the first turn.
            break
        cuts = np.union1d(cuts, (cuts[:-1] + cuts[1:]) // 2)
    return order

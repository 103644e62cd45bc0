"""Make strata from covariates: for data that has no groups, or to choose the rows to label."""

from __future__ import annotations

from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from sklearn.utils import check_random_state

from ._arrays import Segments, sort_with_order
from ._input.opening import check_indexes, open_covariates
from ._input.options import check_option
from ._input.rows import Names, check_missing, check_row_count
from ._input.values import read_values
from ._types import Array, Data, NanPolicy
from ._wording import brief, counted


def neighbor_groups(covariates: Data, size: int = 2, *, nan_policy: NanPolicy = "raise") -> Array:
    """Form small strata of rows whose covariates are similar.

    Use it for data that has no groups. The interval is then about rows with these covariates. To
    compare two samples, label all their rows in one call, so that a label means the same in both.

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
    choose_rows : Choose which rows of a pool to label.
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
    values = _read_covariates(covariates)
    missing = np.isnan(values)
    check_missing(int(missing.sum()), "covariates", "value", nan_policy)
    rows = np.random.default_rng(0).permutation(np.flatnonzero(~missing.any(axis=1)))
    check_row_count(len(rows), Names(values="covariates"), int(size))

    ordered, sizes = _cut_into_bins(values, rows, len(rows) // int(size))
    labels = np.full(len(values), np.nan) if missing.any() else np.empty(len(values), np.int64)
    labels[ordered] = Segments(sizes).owners()
    return labels


class ChosenRows(NamedTuple):
    """What ``choose_rows`` returns."""

    rows: Array
    groups: Array
    sample_weight: Array


def choose_rows(
    covariates: Data,
    n: int,
    *,
    random_state: int | np.random.RandomState | np.random.Generator | None = None,
) -> ChosenRows:
    """Choose which rows of a pool to label, so that few labels give a narrow interval.

    The pool is cut into ``n // 2`` bins of similar rows and nearly equal size, and two rows are
    drawn at random from each, or three from one of them if ``n`` is odd. Pass both ``groups`` and
    ``sample_weight`` on to the call that analyses the labels. **The weights matter even if they
    are all equal**, because without them the interval of a slice is too narrow.

    The result is about the whole pool. The covariates only decide which rows are labelled, so they
    may be biased or badly calibrated, but they must not be computed from those labels.

    Parameters
    ----------
    covariates : array-like of shape (n_pool,) or (n_pool, n_covariates)
        Numbers, dates or durations that are known for the whole pool, such as a cheap prediction
        of the label. Only their ranks matter, and ties are broken at random. None may be missing.
    n : int
        The number of rows to choose, from 2 to the size of the pool.
    random_state : int, RandomState or Generator, optional
        The source of randomness. Pass an integer to get the same rows on each call.

    Returns
    -------
    rows : ndarray of shape (n,)
        The positions of distinct rows of the pool, in ascending order. With pandas, use ``iloc``.
    groups : ndarray of shape (n,)
        The bin of each chosen row.
    sample_weight : ndarray of shape (n,)
        The number of pool rows that each chosen row stands for. These add up to the pool's size.
        The three arrays come as a named tuple.

    See Also
    --------
    neighbor_groups : Form small strata of rows whose covariates are similar.
    quantiles_by : Quantiles for each slice of the data.
    shares_by : Proportions for each slice of the data.

    Examples
    --------
    A judge scores 100,000 answers. Label 1,000 of them, to learn the accuracy on the easy ones.

    >>> import numpy as np
    >>> from skhetquant import choose_rows, shares_by
    >>> rng = np.random.default_rng(0)
    >>> easy = rng.random(100_000) < 0.8
    >>> right = rng.random(100_000) < np.where(easy, 0.8, 0.1)
    >>> rows, groups, sample_weight = choose_rows(rng.normal(right, 0.2), 1000, random_state=0)
    >>> table = shares_by(right[rows], easy[rows], groups=groups, sample_weight=sample_weight)
    >>> table["slice"][1], round(table["low"][1], 2), round(table["high"][1], 2)
    (True, 0.78, 0.82)
    """
    if not isinstance(n, Integral) or n < 2:
        raise ValueError(
            "n must be a whole number of at least 2, since one row shows no variance; got "
            f"{brief(n)}. Pass the number of rows that you can label."
        )
    n, rng, values = int(n), _read_random_state(random_state), _read_covariates(covariates)
    if n_missing := np.count_nonzero(np.isnan(values)):
        raise ValueError(
            f"covariates has {counted(n_missing, 'missing value')}, and a row without a bin could "
            "never be chosen. Fill them in. A constant will do, and puts those rows together."
        )
    if n > len(values):
        raise ValueError(
            f"n is {n:,}, but covariates has only {counted(len(values), 'row')}. Pass the "
            "covariates of the whole pool, or a smaller n."
        )
    ordered, sizes = _cut_into_bins(values, rng.permutation(len(values)), n // 2)

    # These are positions within each bin. The second draw skips the first.
    groups, first, second = np.arange(len(sizes)), rng.integers(sizes), rng.integers(sizes - 1)
    groups, drawn = np.tile(groups, 2), np.append(first, second + (second >= first))
    if n % 2:  # Only the largest bins are sure to have a third row.
        extra = rng.choice(np.flatnonzero(sizes == sizes.max()))
        third = rng.choice(np.delete(np.arange(sizes[extra]), drawn[groups == extra]))
        groups, drawn = np.append(groups, extra), np.append(drawn, third)
    rows = ordered[Segments(sizes).starts[groups] + drawn]
    order = rows.argsort()
    return ChosenRows(rows[order], groups[order], (sizes / np.bincount(groups))[groups[order]])


def _read_random_state(random_state: Any) -> np.random.Generator:
    if isinstance(random_state, np.random.Generator):
        return random_state
    try:
        return np.random.default_rng(check_random_state(random_state).randint(2**31, size=4))
    except ValueError as error:
        raise ValueError(
            "random_state must be None, an integer from 0 to 2**32 - 1, a RandomState or a "
            f"Generator; got {brief(random_state)}."
        ) from error


def _read_covariates(covariates: Data) -> Array:
    argument = open_covariates(covariates)
    values, _ = read_values(argument, "covariates")
    check_indexes(argument)
    return values


def _cut_into_bins(values: Array, rows: Array, n_bins: int) -> tuple[Array, Array]:
    """Return the rows bin after bin, and each bin's size. Ties stay in the order of ``rows``."""
    starts = np.arange(n_bins + 1) * len(rows) // n_bins
    return rows[_arrange(values[rows], starts)], np.diff(starts)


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

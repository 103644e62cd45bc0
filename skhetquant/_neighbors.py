"""Make strata from covariates: for data that has no groups, or to choose the rows to label."""

from __future__ import annotations

import heapq
from collections.abc import Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from sklearn.utils import check_random_state

from ._arrays import Segments, sort_with_order, stable_order
from ._checks.design import check_unlike_indexes
from ._checks.rounds import check_uneven_growth
from ._input.containers import is_instance
from ._input.opening import check_indexes, open_table
from ._input.options import check_option
from ._input.pool import Pool, read_pool, read_previous, read_total, read_totals_by_slice
from ._input.rows import Names, check_missing, check_row_count
from ._input.values import read_values
from ._types import Array, ByLabel, Data, NanPolicy
from ._wording import brief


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
        Numbers, dates, durations or ordered categories that are known apart from the measurement,
        such as the time, the input size or a prediction. Only their ranks matter. With several, the
        rows are halved repeatedly along the covariate whose ranks spread most, as in a k-d tree.
    size : int, default=2
        The least number of rows in a group. Rows that are left over are spread among the groups.
    nan_policy : {"raise", "omit"}, default="raise"
        Whether a missing covariate is an error, or gives its row the label NaN.

    Returns
    -------
    labels : ndarray of shape (n,)
        Integers from 0, or floats if any label is NaN. Within one version of NumPy, the same input
        always gives the same labels.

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
    argument = open_table(covariates, "covariates")
    values, _ = read_values(argument, "covariates")
    check_indexes(argument)
    missing = np.isnan(values)
    check_missing(int(missing.sum()), "covariates", "value", nan_policy)
    rows = np.random.default_rng(0).permutation(np.flatnonzero(~missing.any(axis=1)))
    check_row_count(len(rows), Names(values="covariates"), int(size))

    n_bins = np.array([len(rows) // int(size)])
    ordered, sizes = _cut_into_bins(values, rows, np.array([len(rows)]), n_bins)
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
    n: int | ByLabel,
    *,
    by: Data = None,
    previous: Data = None,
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
    covariates : array-like of shape (n_pool,) or (n_pool, n_covariates), or None
        Numbers, dates, durations or ordered categories that are known for the whole pool, such as a
        cheap prediction of the label. Only their ranks matter, and ties are broken at random. None
        may be missing. With ``by``, pass None to draw at random within each slice.
    n : int, mapping or pandas Series
        The number of rows to choose, from 2 to the size of the pool, including those of
        ``previous``. With ``by``, a whole number is divided among the slices as equally as their
        sizes allow, and a mapping gives each slice's own number.
    by : array-like of shape (n_pool,) or (n_pool, n_label_columns), optional
        The slice of each row, such as its segment or a rare predicted class. The bins are cut
        within each slice, and every slice gets at least two rows, or its only one. Equal slices
        make the overall interval wider if the slices' sizes are very unequal.
    previous : result of choose_rows, optional
        An earlier choice from the same pool, with its rows in the same order. It may also be a
        tuple of the three arrays, or a table with the columns ``rows``, ``groups`` and
        ``sample_weight``, as read back from a file. Its rows are kept, and new ones are drawn from
        the rest in bins of their own, so the covariates may change. They go to the slices that have
        fewest, at least two at a time. ``by`` must be the same as before, or coarser. **Use the new
        weights for all the rows**, since those of the earlier rows change.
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

    Warns
    -----
    DesignWarning
        If a mapping ``n`` with ``previous`` grows three or more slices by clearly unequal factors,
        as it does when the slices that looked bad get more labels.

    See Also
    --------
    neighbor_groups : Form small strata of rows whose covariates are similar.
    quantiles_by : Quantiles for each slice of the data.
    shares_by : Proportions for each slice of the data.
    means_by : Means for each slice of the data.

    Notes
    -----
    Within a slice, the rounds count in proportion to their numbers of rows. The weights are those
    of Des Raj's estimator, so each row's weight averages exactly 1 over repeated draws. **That
    holds only if the numbers in** ``n`` **did not depend on the earlier labels.** Otherwise each
    slice's own interval still holds, but the overall estimate is biased.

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

    Label 200 rows of each kind, and later bring that to 300.

    >>> first = choose_rows(None, 400, by=easy, random_state=0)
    >>> both = choose_rows(None, 600, by=easy, previous=first, random_state=1)
    >>> len(np.setdiff1d(both.rows, first.rows)), int(easy[both.rows].sum())
    (200, 300)
    """
    rng = _read_random_state(random_state)
    pool = read_pool(covariates, by)
    earlier = ChosenRows(*read_previous(previous, pool))
    n_earlier = np.bincount(pool.slice_of(earlier.rows), minlength=len(pool.sizes))
    if isinstance(n, Mapping) or is_instance(n, "pandas", "Series"):
        totals = read_totals_by_slice(n, pool, n_earlier)
        check_uneven_growth(pool, n_earlier, totals)
        n_new = totals - n_earlier
    else:
        n_new = _divide_budget(read_total(n, pool, len(earlier.rows)), pool.sizes, n_earlier)
    check_unlike_indexes(pool.unlike_indexes)
    if previous is not None:  # The same seed in two rounds must not give related draws.
        rng = np.random.default_rng([len(earlier.rows), *rng.integers(2**32, size=4)])

    new = _draw(pool, earlier.rows, n_earlier, n_new, rng)

    # Both the earlier rows and the new round can estimate a slice without bias. The new round does
    # so by counting each earlier row as itself alone. Mix the two, so that the new rows get the
    # fraction n_new / n of the slice's weight.
    n_left = np.maximum(pool.sizes - n_earlier, 1)
    mixed_in = pool.sizes / n_left * (n_new / (n_earlier + n_new))
    for_earlier = mixed_in[pool.slice_of(earlier.rows)]
    weights = np.append(
        (1 - for_earlier) * earlier.sample_weight + for_earlier,
        mixed_in[pool.slice_of(new.rows)] * new.sample_weight,
    )
    rows = np.append(earlier.rows, new.rows)
    groups = np.append(earlier.groups, earlier.groups.max(initial=-1) + 1 + new.groups)
    order = rows.argsort()
    return ChosenRows(rows[order], groups[order], weights[order])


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


def _divide_budget(total: int, sizes: Array, n_earlier: Array) -> Array:
    """Return each slice's number of new rows. Each goes to the slice that has the fewest so far.

    A slice's first new rows come two at a time, since a bin of one row shows no variance. Of slices
    that have equally few, the largest goes first.
    """
    if len(sizes) == 1:
        return total - n_earlier
    n_new = np.where(n_earlier == 0, np.minimum(sizes, 2), 0).tolist()
    room = (sizes - n_earlier - n_new).tolist()
    left = total - int(n_earlier.sum()) - sum(n_new)
    is_first_round = not n_earlier.any()
    queue = [(size - room[i], -size, i) for i, size in enumerate(sizes.tolist())]
    heapq.heapify(queue)
    while left and queue:
        n_so_far, minus_size, i = heapq.heappop(queue)
        step = 1 if n_new[i] else 2
        # If a full slice left one row over, another slice might have to take that row alone.
        strands_a_row = room[i] == step == left - 1 and not is_first_round
        if step <= min(room[i], left) and not strands_a_row:
            n_new[i] += step
            room[i] -= step
            left -= step
            heapq.heappush(queue, (n_so_far + step, minus_size, i))

    # Rows are left only if nearly the whole pool is chosen. They go wherever there is room.
    room_before = np.cumsum(room) - room
    return n_new + np.clip(left - room_before, 0, room)


def _draw(
    pool: Pool, earlier_rows: Array, n_earlier: Array, n_new: Array, rng: np.random.Generator
) -> ChosenRows:
    """Draw each slice's new rows from its unchosen ones, with weights that stand for all those."""
    rows = rng.permutation(len(pool.covariates))
    if earlier_rows.size:
        is_open = (
            np.full(len(rows), True) if pool.slices is None else (n_new > 0)[pool.slices.codes]
        )
        is_open[earlier_rows] = False
        rows = rows[is_open[rows]]
    if pool.slices is not None:
        rows = rows[stable_order(pool.slice_of(rows)[None], len(pool.sizes))[0]]

    # From here on, the slices are only those that get new rows.
    n_open = (pool.sizes - n_earlier)[n_new > 0]
    n_new = n_new[n_new > 0]
    by_slice = Segments(np.maximum(n_new // 2, 1))  # The bins of each slice.
    ordered, sizes = _cut_into_bins(pool.covariates, rows, n_open, by_slice.lengths)

    # The draws are positions within a bin. A later draw skips the positions already drawn.
    first = rng.integers(sizes)
    second = rng.integers(np.maximum(sizes - 1, 1))
    second += second >= first
    with_two = np.flatnonzero(by_slice.spread(n_new > 1))

    # A slice with an odd number draws a third row. Only its largest bins are sure to have one.
    odd = np.flatnonzero((n_new % 2 == 1) & (n_new > 1))
    is_largest = sizes == by_slice.spread(by_slice.max(sizes))
    largest = Segments(by_slice.sum(is_largest))
    with_three = np.flatnonzero(is_largest)[
        largest.starts[odd] + rng.integers(largest.lengths[odd])
    ]
    third = rng.integers(sizes[with_three] - 2)
    for drawn_before in np.sort([first[with_three], second[with_three]], axis=0):
        third += third >= drawn_before

    bins = np.concatenate([np.arange(len(sizes)), with_two, with_three])
    positions = np.concatenate([first, second[with_two], third])
    weights = sizes / np.bincount(bins)
    return ChosenRows(ordered[Segments(sizes).starts[bins] + positions], bins, weights[bins])


def _cut_into_bins(values: Array, rows: Array, n_rows: Array, n_bins: Array) -> tuple[Array, Array]:
    """Return the rows bin after bin, and each bin's size. Ties stay in the order of ``rows``.

    ``rows`` come slice after slice, and ``n_rows`` and ``n_bins`` have an entry for each slice.
    """
    by_slice = Segments(n_bins)
    number_in_slice = np.arange(n_bins.sum()) - by_slice.spread(by_slice.starts)
    starts = number_in_slice * by_slice.spread(n_rows) // by_slice.spread(n_bins)
    starts = np.append(starts + by_slice.spread(Segments(n_rows).starts), len(rows))
    order = _arrange(values[rows], starts, cuts=np.append(0, by_slice.ends))
    return rows[order], np.diff(starts)


def _arrange(values: Array, starts: Array, cuts: Array) -> Array:
    """Return an order of the rows in which those of each bin are close together.

    ``starts`` has the position of each bin's first row, and then the number of rows. A *box* is a
    run of bins, and ``cuts`` has the first bin of each box, and then the number of bins. No row
    leaves its box. Each turn sorts every box along its widest covariate, and halves it.
    """
    n = len(values)
    ranks = (2 * stats.rankdata(values.T, axis=1)).astype(np.min_scalar_type(2 * n))
    order = np.arange(n)
    while len(cuts) < len(starts):
        boxes = Segments(np.diff(starts[cuts]))
        highest = np.maximum.reduceat(ranks, boxes.starts, axis=1)
        lowest = np.minimum.reduceat(ranks, boxes.starts, axis=1)
        widest = boxes.spread((highest - lowest).argmax(axis=0))
        keys = boxes.spread(np.arange(len(boxes)) * 2 * n) + ranks[widest, np.arange(n)]
        _, (step,) = sort_with_order(keys.astype(np.int64)[None])
        order = order.take(step)
        ranks = ranks.take(step, axis=1)
        if len(ranks) == 1:  # One covariate is in order after the first turn.
            break
        cuts = np.union1d(cuts, (cuts[:-1] + cuts[1:]) // 2)
    return order

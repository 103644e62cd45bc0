"""Look up the limits that the rules choose, and run the test that agrees with them."""

import numpy as np

from .._input.options import Level
from .._rules.choice import Rule
from .._rules.estimate import Estimate, Share
from .._sample.sorted import SortedSample
from .._types import Array


def find_interval(
    estimate: Estimate | Share, rule: Rule, level: Level, tail: Array | None = None
) -> Array:
    """Return limits of shape (estimates, 2), with no warnings."""
    if isinstance(estimate, Estimate):
        sides, _, _, rank = find_ranks(estimate, rule, level, tail)
        return limits_at(sides, rank, level)
    interval, K = np.tile(estimate.WIDEST, (len(estimate.x), 1)), estimate.at_or_below.weight
    tail = np.full(len(K), level.tail) if tail is None else tail
    if level.lower:
        interval[:, 0] = rule.least_share(estimate, K, tail)
    if level.upper:  # The mirror image, for the rows above.
        interval[:, 1] = 1 - rule.least_share(estimate, estimate.n - K, tail)
    return np.maximum.accumulate(interval, axis=1).clip(0, 1)  # Rounding could cross them.


def find_ranks(
    estimate: Estimate, rule: Rule, level: Level, tail: Array | None
) -> tuple[Estimate, Array, Array, Array]:
    """Return ``each_side``, with the tail and the rank of each limit."""
    sides, upper = each_side(estimate, level)
    tails = np.full(len(upper), level.tail) if tail is None else np.tile(tail, level.n_sides)
    return sides, upper, tails, rule.limit_rank(sides, upper, tails)


def limits_at(sides: Estimate, rank: Array, level: Level) -> Array:
    limits = order_statistics(sides, rank).reshape(level.n_sides, -1).T
    interval = np.tile([-np.inf, np.inf], (len(limits), 1))
    interval[:, [level.lower, level.upper]] = limits
    return interval


def run_test(
    sample: SortedSample, estimate: Estimate, q: Array, rule: Rule, level: Level
) -> tuple[Array, Array]:
    """Return the statistic and the p-value of testing each estimate's quantile against its q."""
    sides, upper = each_side(estimate, level)
    tally = sample.tally_at(sides.cell, np.tile(q, level.n_sides), strict=upper)
    p = rule.p_value(sides, upper, tally).reshape(level.n_sides, -1)
    tallied = tally.weight.reshape(level.n_sides, -1)
    statistic = np.where(p[-1] < p[0], tallied[-1], tallied[0])
    return statistic, np.minimum(level.n_sides * p.min(axis=0), 1)


def each_side(estimate: Estimate, level: Level) -> tuple[Estimate, Array]:
    """Repeat the estimates for each side that is bounded, and tell which entries are upper."""
    size = len(estimate.tau)
    upper = np.repeat([False, True] if level.two_sided else [level.upper], size)
    return estimate.select(np.tile(np.arange(size), level.n_sides)), upper


def order_statistics(estimate: Estimate, rank: Array) -> Array:
    """Return X(rank), which is infinite beyond the data."""
    n = estimate.n
    values = estimate.sample.value(estimate.cell, np.clip(rank, 1, n))
    return np.where(rank < 1, -np.inf, np.where(rank > n, np.inf, values))


def shaped(result: Array, n_columns: int, shape: tuple[int, ...]) -> Array:
    """Give results that run column after column tau's shape, then a column axis if needed."""
    rest = result.shape[1:]
    by_tau = result.reshape(n_columns, len(result) // n_columns, *rest).swapaxes(0, 1)
    columns = (n_columns,) if n_columns > 1 else ()
    return np.ascontiguousarray(by_tau).reshape(shape + columns + rest)[()]

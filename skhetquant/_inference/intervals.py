"""Look up the limits that the rules choose."""

import numpy as np

from .._input.options import Level
from .._rules.choice import Rule
from .._rules.estimate import Estimate
from .._types import Array
from .warning_log import WarningLog


def find_interval(
    estimate: Estimate,
    method: str,
    level: Level,
    log: WarningLog | None = None,
    tail: Array | None = None,
) -> Array:
    """Return limits of shape (estimates, 2). ``tail``, by column, replaces the level's own."""
    rule, (both, upper) = Rule(method, level.two_sided), each_side(estimate, level)
    tails = np.full(len(upper), level.tail) if tail is None else tail[both.column]
    rank = rule.limit_rank(both, upper, tails)
    if log is not None:
        log.note_variance(estimate, method)
        if (i := np.flatnonzero((rank < 1) | (rank > both.n))).size:
            unbounded = both.select(i)
            log.note_unbounded(unbounded, rule.size_needed(unbounded, upper[i], tails[i]))
    interval = np.tile([-np.inf, np.inf], (len(estimate.tau), 1))
    interval[:, level.sides] = order_statistics(both, rank).reshape(1 + level.two_sided, -1).T
    return interval


def each_side(estimate: Estimate, level: Level) -> tuple[Estimate, Array]:
    """Repeat the estimates for each side that is bounded, and tell which entries are upper."""
    upper, size = np.array([False, True])[level.sides], len(estimate.tau)
    return estimate.select(np.tile(np.arange(size), len(upper))), np.repeat(upper, size)


def order_statistics(estimate: Estimate, rank: Array) -> Array:
    """Return X(rank), which is infinite beyond the data."""
    n = estimate.n
    values = estimate.sample.value(estimate.column, np.clip(rank, 1, n))
    return np.where(rank < 1, -np.inf, np.where(rank > n, np.inf, values))


def shaped(result: Array, n_columns: int, shape: tuple[int, ...]) -> Array:
    """Give results that run column after column tau's shape, then a column axis if needed."""
    rest = result.shape[1:]
    by_tau = result.reshape(n_columns, len(result) // n_columns, *rest).swapaxes(0, 1)
    columns = (n_columns,) if n_columns > 1 else ()
    return np.ascontiguousarray(by_tau).reshape(shape + columns + rest)[()]

"""Positions and W for unequal weights or sampled groups.

With weights of mean 1, let A be a group's weight at or below the threshold, S its whole weight,
m its size and F the weighted distribution function. Both variances in docs/method.md expand to

    W = G + (1 - 2 F) P + F**2 P_all

where G and P are running sums and P_all is the last value of P. For fixed groups G sums
A (S - A) / (m - 1) over groups and P sums w (w - S / m) m / (m - 1) over rows. For sampled
groups G sums -A (S - A) and P sums A S, and W is then scaled by g / (g - 1). As in ``variance``,
all sums are of fixed-point integers, so that their order never matters.
"""

import numpy as np

from .._rules.sampled import iid_variance
from .._sorting import put_rows, stable_order, take_rows
from .._types import Array
from .variance import LONE_VARIANCE


def whole_weights(weights: Array) -> Array:
    """Return positive integers in proportion to the weights, with a sum below 2**62."""
    relative = weights / weights.max()
    return np.maximum(_fix(relative, _unit(relative)), 1)


def running_weighted(
    codes: Array, sizes: Array, weights: Array, random: bool
) -> tuple[Array, Array]:
    """Return the position and W after 0, 1, ..., n rows.

    ``codes`` and the whole ``weights`` are (columns, rows), in the order of each column's values.
    """
    n, total = codes.shape[1], weights[0].sum()
    fraction = _accumulate(weights) / total
    order = stable_order(codes, len(sizes))
    weights = take_rows(weights, order)

    # From here on the rows run group after group.
    starts, m = np.cumsum(sizes) - sizes, np.repeat(sizes, sizes)
    group_weight = np.add.reduceat(weights[0], starts)
    whole = np.repeat(group_weight, sizes)
    passed = np.cumsum(weights, axis=1) - np.repeat(np.cumsum(group_weight) - group_weight, sizes)
    mean = total / n
    straddle = (passed / mean) * ((whole - passed) / mean)
    squares = (group_weight / mean) ** 2

    def over_groups(terms: Array, bounds: Array) -> Array:
        unit = _unit(bounds)
        fixed = _fix(terms, unit)
        steps = np.diff(fixed, axis=1, prepend=0)
        steps[:, starts] = fixed[:, starts]
        return _accumulate(put_rows(steps, order)) / unit

    if random:
        g_sum = -over_groups(straddle, squares)
        p_sum = over_groups((passed / mean) * (whole / mean), squares)
    else:
        pairs = np.maximum(m - 1, 1)
        g_sum = over_groups(straddle / pairs, squares / pairs[starts])
        excess = (weights - whole // m) - (whole % m) / m  # Exactly 0 in an evenly weighted group.
        terms = (weights / mean) * (excess / mean) * (m / pairs)
        unit = _unit(np.abs(terms[0]))
        p_sum = _accumulate(put_rows(_fix(terms, unit), order)) / unit

    p_all = p_sum[:, -1:]
    variance = g_sum + (1 - 2 * fraction) * p_sum + fraction**2 * p_all
    variance[variance < 16 * np.finfo(np.float64).eps * np.abs(p_all)] = 0  # Rounding noise.
    if random:
        variance *= len(sizes) / (len(sizes) - 1)
    else:
        variance += LONE_VARIANCE * squares[sizes == 1].sum()
    return fraction * n, variance


def effective_groups(codes: Array, weights: Array | None) -> float:
    """Return Kish's effective number of groups, and at least 2."""
    totals = np.zeros(int(codes.max()) + 1, np.int64)
    np.add.at(totals, codes, 1 if weights is None else weights)
    shares = np.sort(totals) / totals.sum()
    return max(1 / (shares**2).sum(), 2.0)


def largest_effect(values: Array, positions: Array, variance: Array) -> Array:
    """Return each column's largest design effect at any threshold, shrunk toward 1."""
    effect = (variance[:, 1:-1] + 2) / (iid_variance(positions[:, 1:-1], values.shape[1]) + 2)
    return effect.max(axis=1, where=values[:, 1:] > values[:, :-1], initial=1)


def _unit(bounds: Array) -> float:
    """Return the power of two that takes the sum of ``bounds`` to just under 2**61."""
    return 2.0 ** (61 - int(np.frexp(np.sort(bounds).sum())[1]))


def _fix(terms: Array, unit: float) -> Array:
    return np.rint(terms * unit).astype(np.int64)


def _accumulate(steps: Array) -> Array:
    sums = np.zeros((len(steps), steps.shape[1] + 1), np.int64)
    np.cumsum(steps, axis=1, out=sums[:, 1:])
    return sums

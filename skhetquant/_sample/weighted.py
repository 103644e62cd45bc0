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
from sklearn.utils import gen_batches

from .._rules.sampled import iid_variance
from .._sorting import gather, put_rows, stable_order
from .._types import Array
from .grouping import Grouping
from .segments import Segments
from .variance import LONE_VARIANCE


def whole_weights(weights: Array, rows: Segments, equal: Array) -> Array:
    """Return positive integers in proportion to each segment's weights, with a sum below 2**62."""
    relative = weights / rows.spread(rows.max(weights))
    relative *= rows.spread(np.where(equal, 1, _unit(rows.sum(relative))))
    return _fix(np.maximum(relative, 1, out=relative))


class RunningWeighted:
    """Sums after 0, 1, ..., n rows of each segment.

    ``codes`` and the whole ``weights`` are in the order of each segment's values.
    """

    def __init__(self, codes: Array, grouping: Grouping, weights: Array, rows: Segments) -> None:
        self.rows, self.groups = rows, Segments(grouping.n_groups)
        self.members, self.sizes = Segments(grouping.sizes), grouping.sizes
        total = rows.sum(weights)
        self.fraction = rows.running_sum(weights) / rows.spread(total, 1)
        self.mean = total / rows.lengths

        # From here on the rows run group after group. A sum that wraps round is still exact.
        self.order = stable_order(codes[None], len(self.sizes))
        self.weights = gather(weights, self.order[0])
        self.passed = np.cumsum(self.weights)
        ends = self.passed[self.members.ends - 1]
        self.group_weight = np.diff(ends, prepend=0)
        self.remaining = self.members.spread(ends) - self.passed
        self.passed -= self.members.spread(ends - self.group_weight)
        self.squares = (self.group_weight / self.groups.spread(self.mean)) ** 2

    def positions(self) -> Array:
        return self.fraction * self.rows.spread(self.rows.lengths, 1)

    def max_weight(self) -> Array:
        return self.rows.max(self.weights) / self.mean

    def effective_groups(self) -> Array:
        """Return Kish's effective number of groups, and at least 2."""
        unit = _unit(self.groups.sum(self.squares))
        squares = self.groups.sum(_fix(self.squares * self.groups.spread(unit))) / unit
        return np.maximum(self.rows.lengths**2.0 / squares, 2)

    def fixed_variance(self) -> Array:
        rows, members, m = self.rows, self.members, self.sizes
        pairs = np.maximum(m - 1, 1)
        variance = self._over_groups(self.remaining, 1 / pairs)

        quotient, remainder = np.divmod(self.group_weight, m)
        terms = self.weights - members.spread(quotient + remainder / m)
        if terms.any():  # They are exactly 0 in an evenly weighted group.
            terms *= self.weights
            terms *= members.spread(m / pairs / self.groups.spread(self.mean**2))
            unit = _unit(rows.sum(np.abs(terms)))
            terms *= rows.spread(unit)
            variance = self._combine(variance, self._accumulate(_fix(terms), unit))
        if (m == 1).any():
            variance += rows.spread(LONE_VARIANCE * self.groups.sum(self.squares * (m == 1)), 1)
        return variance

    def sampled_variance(self) -> Array:
        ones, g = np.ones(len(self.sizes)), self.groups.lengths
        g_sum = -self._over_groups(self.remaining, ones)
        variance = self._combine(g_sum, self._over_groups(self.passed + self.remaining, ones))
        variance *= self.rows.spread(g / np.maximum(g - 1, 1), 1)
        return variance

    def _over_groups(self, other: Array, factor: Array) -> Array:
        """Return the running sum over groups of A times ``other`` times the group's factor."""
        unit = _unit(self.groups.sum(self.squares * factor))
        terms = np.multiply(self.passed, other, dtype=np.float64)
        terms *= self.members.spread(factor * self.groups.spread(unit / self.mean**2))
        fixed = _fix(terms)
        steps = np.empty_like(fixed)
        np.subtract(fixed[1:], fixed[:-1], out=steps[1:])
        steps[0] = fixed[0]
        if other is not self.remaining:  # Otherwise each group's terms end at 0 anyway.
            steps[self.members.starts] = fixed[self.members.starts]
        return self._accumulate(steps, unit)

    def _accumulate(self, steps: Array, unit: Array) -> Array:
        return self.rows.running_sum(put_rows(steps, self.order)[0]) * self.rows.spread(1 / unit, 1)

    def _combine(self, g_sum: Array, p_sum: Array) -> Array:
        last = self.rows.ends + np.arange(len(self.rows))
        p_all, F = self.rows.spread(p_sum[last], 1), self.fraction
        variance = g_sum
        for part in gen_batches(len(F), 2**14):  # A stretch at a time stays in the cache.
            total = p_all[part] if len(p_all) > 1 else p_all
            variance[part] += p_sum[part] + F[part] * (F[part] * total - 2 * p_sum[part])
        variance[variance < 16 * np.finfo(np.float64).eps * np.abs(p_all)] = 0  # Rounding noise.
        return variance


def largest_effect(values: Array, positions: Array, variance: Array, rows: Segments) -> Array:
    """Return each segment's largest design effect at any threshold, shrunk toward 1."""
    n = rows.spread(np.maximum(rows.lengths, 2), 1)
    effect = (variance + 2) / (iid_variance(positions, n) + 2)
    after_each_row = np.delete(effect, rows.starts + np.arange(len(rows)))
    between_values = np.append(values[1:] > values[:-1], False)
    between_values[rows.ends - 1] = False
    return rows.max(np.where(between_values, after_each_row, 1)).clip(1)


def _unit(total: Array) -> Array:
    """Return a power of two that takes each total to between 2**59 and 2**61.

    A float sum's last bit depends on the order of its terms. The factor keeps round totals, which
    are common, away from the step where that would matter.
    """
    return np.ldexp(1.0, 61 - np.frexp(total * np.sqrt(2))[1])


def _fix(terms: Array) -> Array:
    """Round to integers, overwriting the terms."""
    return np.rint(terms, out=terms).astype(np.int64)

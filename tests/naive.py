"""The formulas of docs/method.md, written as slowly and plainly as possible."""

import math
from fractions import Fraction

import numpy as np
from scipy import stats


def members(groups, pool=True):
    rows = [np.flatnonzero(groups == label) for label in np.unique(groups)]
    single = [index for index in rows if len(index) == 1]
    if not pool or len(single) < 2:
        return rows
    return [index for index in rows if len(index) > 1] + [np.concatenate(single)]


def pair_sum(low, groups):
    """The paper's double sum over pairs, exactly."""
    total = Fraction(0)
    for index in members(groups):
        pairs = sum(bool(low[i] and not low[j]) for i in index for j in index)
        total += Fraction(pairs, len(index) - 1) if len(index) > 1 else Fraction(1, 4)
    return total


def linearised_covariance(low_a, low_b, groups, weights, random, lone=True):
    """n**2 times the covariance of two weighted shares."""
    w = weights / weights.mean()
    u, v = (w * (low - np.average(low, weights=w)) for low in (low_a, low_b))
    rows = members(groups, pool=not random)
    if random:
        return len(rows) / (len(rows) - 1) * sum(u[i].sum() * v[i].sum() for i in rows)
    extra = lone * sum(w[i[0]] ** 2 / 4 for i in rows if len(i) == 1)
    return extra + sum(len(i) * np.cov(u[i], v[i])[0, 1] for i in rows if len(i) > 1)


def variance(low, groups, weights):
    if weights is None:
        return pair_sum(low, groups)
    return linearised_covariance(low, low, groups, weights, random=False)


def beta_p(side, groups, chances, weights=None):
    """The "beta" rule's p for the rows on one side of a value, for each chance of lying there."""
    n, w = len(side), np.ones(len(side)) if weights is None else weights / weights.mean()
    K, W = w[side].sum() / w.max(), float(variance(side, groups, weights)) / w.max() ** 2
    N = n if K <= W else min(max(1 + K * (K - 1) / (K - W), K, 1), n)
    if K == 0:
        return np.ones(len(chances))
    p = stats.beta.cdf(n * chances / w.max() / N, K, N - K + 1)
    return np.minimum(p, stats.binom.sf(K - 1, n, chances)) if weights is None else p


def beta_tests(x, groups, taus, weights=None):
    """Return every candidate value, and its p as a lower and as an upper limit at each tau."""
    values = np.unique(np.r_[-np.inf, x, np.inf])
    too_low = [beta_p(x > value, groups, 1 - taus, weights) for value in values]
    too_high = [beta_p(x < value, groups, taus, weights) for value in values]
    return values, np.transpose(too_low), np.transpose(too_high)


def beta_intervals(tests, tail):
    values, too_low, too_high = tests
    return np.array(
        [
            [values[low > tail].min(), values[high > tail].max()]
            for low, high in zip(too_low, too_high, strict=True)
        ]
    )


def paper_interval(x, groups, tau, tail):
    """Return the paper's limits, and whether "auto" takes them."""
    n, ordered, center = len(x), np.sort(x), len(x) * Fraction(str(tau))
    q = ordered[math.ceil(center) - 1]
    w = pair_sum(x <= q, groups)
    ranks = [
        math.ceil(center + Fraction(z * math.sqrt(w))) for z in stats.norm.ppf([tail, 1 - tail])
    ]
    limits = [-np.inf if r < 1 else np.inf if r > n else ordered[r - 1] for r in ranks]
    return limits, w >= 10 and (x == q).sum() == 1

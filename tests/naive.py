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


def interval(x, groups, tau, level, method):
    n, ordered, t = len(x), np.sort(x), (1 - level) / 2
    center = n * Fraction(str(tau))
    q = ordered[math.ceil(center) - 1]
    sides = [x < q if (x == q).sum() > 1 and method != "asymptotic" else x <= q, x <= q]
    w = [pair_sum(low, groups) for low in sides]
    k = [int(low.sum()) for low in sides]
    d = [min(1, (float(w[i]) + 2) / (k[i] * (n - k[i]) / (n - 1) + 2)) for i in (0, 1)]
    if method == "asymptotic" or (method == "auto" and min(w) >= 10):
        reach = [stats.norm.ppf(p) * math.sqrt(v) for p, v in zip([t, 1 - t], w, strict=True)]
        ranks = [math.ceil(center + Fraction(r)) for r in reach]
    else:
        ranks = [np.argmax(at_most(n, tau, d[0]) > t), np.argmax(at_least(n, tau, d[1]) <= t)]
    if method != "asymptotic" and k[0] < k[1]:
        null = [float(w[i] + abs(k[i] - center)) / (n * tau * (1 - tau)) for i in (0, 1)]
        if at_most(n, tau, np.clip(null[0], d[0], 1))[k[0]] > t:
            ranks[0] = min(ranks[0], k[0])
        if at_least(n, tau, np.clip(null[1], d[1], 1))[k[1]] > t:
            ranks[1] = max(ranks[1], k[1] + 1)
    return [-np.inf if r < 1 else np.inf if r > n else ordered[r - 1] for r in ranks]


def at_most(n, tau, d):
    """P(B <= k / d) for k = 0, ..., n."""
    k = np.arange(n)
    return np.r_[stats.beta.sf(tau, k / d + 1, (n - k) / d), 1]


def at_least(n, tau, d):
    """P(B >= k / d) for k = 0, ..., n + 1."""
    k = np.arange(1, n + 1)
    return np.r_[1, stats.beta.cdf(tau, k / d, (n - k) / d + 1), 0]

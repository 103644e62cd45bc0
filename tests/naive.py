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


def linearised_covariance(low_a, low_b, groups, weights, random):
    """n**2 times the covariance of two weighted shares."""
    w = weights / weights.mean()
    u, v = (w * (low - np.average(low, weights=w)) for low in (low_a, low_b))
    rows = members(groups, pool=not random)
    if random:
        return len(rows) / (len(rows) - 1) * sum(u[i].sum() * v[i].sum() for i in rows)
    lone = sum(w[i[0]] ** 2 / 4 for i in rows if len(i) == 1) * np.array_equal(low_a, low_b)
    return lone + sum(len(i) * np.cov(u[i], v[i])[0, 1] for i in rows if len(i) > 1)


def interval(x, groups, tau, level, method):
    n, ordered, t = len(x), np.sort(x), (1 - level) / 2
    center = n * Fraction(str(tau))
    q = ordered[math.ceil(center) - 1]
    sides = [x < q if (x == q).sum() > 1 and method != "asymptotic" else x <= q, x <= q]
    w = [pair_sum(low, groups) for low in sides]
    if method == "asymptotic" or (method == "auto" and min(w) >= 10):
        reach = [stats.norm.ppf(p) * math.sqrt(v) for p, v in zip([t, 1 - t], w, strict=True)]
        ranks = [math.ceil(center + Fraction(r)) for r in reach]
    else:
        d = [
            min(1, (float(v) + 2) / (low.sum() * (n - low.sum()) / (n - 1) + 2))
            for v, low in zip(w, sides, strict=True)
        ]
        k = np.arange(n)
        at_most = np.append(stats.beta.sf(tau, k / d[0] + 1, (n - k) / d[0]), 1)
        at_least = np.append(stats.beta.cdf(tau, (k + 1) / d[1], (n - k - 1) / d[1] + 1), 0)
        ranks = [np.argmax(at_most > t), 1 + np.argmax(at_least <= t)]
    return [-np.inf if k < 1 else np.inf if k > n else ordered[k - 1] for k in ranks]

"""The formulas of docs/method.md, written as slowly and plainly as possible."""

import math
from fractions import Fraction

import numpy as np
import pandas as pd
from scipy import stats


def members(labels, pool=True):
    """Return the positions that have each label. Those of labels that occur once may be pooled."""
    positions = {}
    for i, label in enumerate(labels):
        positions.setdefault(tuple(np.atleast_1d(label)), []).append(i)
    rows = [np.array(positions[key]) for key in sorted(positions)]
    single = [index for index in rows if len(index) == 1]
    if not pool or len(single) < 2:
        return rows
    return [index for index in rows if len(index) > 1] + [np.concatenate(single)]


def strata_of(groups, effects):
    """Return the strata, each a list of units, each an array of rows."""
    if effects == "fixed":
        return [list(index[:, None]) for index in members(groups)]
    units = members(groups, pool=False)
    if effects == "random":
        return [units]
    return [[units[j] for j in own] for own in members([groups[unit[0], :-1] for unit in units])]


def pair_sum(low, groups):
    """The paper's double sum over pairs, exactly."""
    total = Fraction(0)
    for index in members(groups):
        pairs = sum(bool(low[i] and not low[j]) for i in index for j in index)
        total += Fraction(pairs, len(index) - 1) if len(index) > 1 else Fraction(1, 4)
    return total


def covariance(low_a, low_b, groups, weights, effects, lone=True, strata=None):
    """n**2 times the covariance of two weighted shares. For one share, that is W."""
    w, total = weights / weights.mean(), 0
    u, v = (w * (low - np.average(low, weights=w)) for low in (low_a, low_b))
    for units in strata or strata_of(groups, effects):
        g = len(units)
        if g > 1:
            a, b = (np.array([own[unit].sum() for unit in units]) for own in (u, v))
            total += g / (g - 1) * (a - a.mean()) @ (b - b.mean())
        elif lone:
            total += w[units[0]].sum() ** 2 / 4
    return total


def local_weight(w, K, W, for_the_switch=False):
    third, top = np.sum(w**3) / np.sum(w**2), w.max()
    unseen = max(top**2, for_the_switch * np.sum(w[w > 2 * third] ** 2)) / 4
    return min(max((W * third + top * unseen) / (W + unseen), W / K), top)


class BetaTest:
    """The "beta" rule, and what "auto" makes of it for weights and for sampled groups."""

    def __init__(self, x, groups, weights=None, effects="fixed", method="beta"):
        self.x, self.n = x, len(x)
        self.w = np.ones(len(x)) if weights is None else weights / weights.mean()
        self.strata = strata_of(groups, effects)
        units = [unit for stratum in self.strata for unit in stratum]
        totals = np.array([self.w[unit].sum() for unit in units])
        self.L, self.few_groups = totals.max(), effects != "fixed" and method == "auto"
        self.local = effects == "fixed" and method == "auto"
        if self.few_groups:
            g, H = len(units), len(self.strata)
            self.kish = max(self.n**2 / (totals**2).sum(), 2)
            self.freedom = max((self.kish - 1) * (g - H) / (g - 1), 1)
            self.L = max(self.w.max(), *(self.effect(x <= at, units) for at in np.unique(x)))
            self.L = 1 if self.L < 1 + 1e-9 else self.L

    def effect(self, side, units):
        K, W = self.w[side].sum(), covariance(side, side, None, self.w, None, strata=[units])
        return (W + 2) / (K * (self.n - K) / (self.n - 1) + 2)

    def p(self, side, chances):
        """Return p for the rows on one side of a value, for each chance of lying there."""
        n, L = self.n, self.L
        W = covariance(side, side, None, self.w, None, strata=self.strata)
        if not side.any():
            return np.ones(len(chances))
        if self.local:
            L = local_weight(self.w, self.w[side].sum(), W)
        K, W = self.w[side].sum() / L, W / L**2
        N = n if K <= W + 1e-12 * K else min(max(1 + K * (K - 1) / (K - W), K, 1), n)
        p = stats.beta.cdf(n * chances / L / N, K, N - K + 1)
        if L == 1:
            p = np.minimum(p, stats.binom.sf(K - 1, n, chances))
        if self.few_groups:
            z = np.clip(stats.norm.ppf(p), -37, 1e100)
            p = np.maximum(stats.t.cdf(z, self.freedom), chances**self.kish)
        return p

    def every_value(self, taus):
        """Return every candidate value, and its p as a lower and as an upper limit at each tau."""
        values = np.unique(np.r_[-np.inf, self.x, np.inf])
        too_low = [self.p(self.x > value, 1 - taus) for value in values]
        too_high = [self.p(self.x < value, taus) for value in values]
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


def slice_variance(low, inside, groups, weights, effects):
    """The variance of a slice's share. Units outside it stay, with a total of 0."""
    w = weights * inside / (weights * inside).sum()
    totals = w * (low - w @ low)
    strata = groups if effects == "fixed" else groups[:, 0]
    units = np.arange(len(low)) if effects == "fixed" else groups[:, 1]
    each = pd.Series(totals).groupby([strata, units]).sum().groupby(level=0)
    return (each.var() * each.size()).sum()


def common_mix(strata, units, variants):
    """Return Mantel and Haenszel's weight for each row, or None if too few strata are shared."""
    u = pd.Series(units).groupby([strata, variants]).nunique().unstack(fill_value=0)
    shared = (u > 0).all(axis=1)
    if (u[~shared].sum() > u.sum() / 10).any():
        return None
    m = 1 / (1 / u).sum(axis=1)
    return np.array([m[h] / u.loc[h, v] for h, v in zip(strata, variants, strict=True)])


class Mean:
    """A weighted mean and its units' deviations. Only the rows ``inside`` a domain count."""

    def __init__(self, x, groups, weights, effects, inside=None, bounds=None):
        inside = np.ones(len(x), bool) if inside is None else inside
        w = weights * inside / (weights * inside).sum()
        self.m = w @ x
        self.r, self.roots, shares, G, H = {}, {}, [], 0, 0
        for units in strata_of(groups, effects):
            T = np.array([w[unit] @ (x[unit] - self.m) for unit in units])
            g = len(units)
            for unit, total in zip(units, T, strict=True):
                key = unit[0] if effects == "fixed" else tuple(np.atleast_1d(groups[unit[0]]))
                self.r[key] = (total - T.mean()) * g / (g - 1) if g > 1 else total
                self.roots[key] = self.r[key] * np.sqrt((g - 1) / g if g > 1 else 1)
            if touched := [w[unit].sum() for unit in units if inside[unit].any()]:
                shares, G, H = shares + touched, G + g, H + 1
        self.kish = max(1 / np.sum(np.square(shares)), 2)
        self.freedom = max((self.kish - 1) * (G - H) / (G - 1), 1)
        self.bounds = bounds or (-np.inf, np.inf)
        self.u = w.max() * np.abs(np.subtract(bounds, self.m)) if bounds else np.zeros(2)
        self.W, self.L = steps(self.r.values(), self.roots.values())

    def limits(self, tail):
        return np.clip(
            self.m + gamma_reaches(self.W, self.L, self.u, self.freedom, tail), *self.bounds
        )


def steps(r, roots):
    """Return W, and the L of the lower and the upper limit."""
    r, v = np.array(list(r)), np.square(list(roots))
    return v.sum(), np.array([v @ np.maximum(-r, 0), v @ np.maximum(r, 0)]) / v.sum()


def gamma_reaches(W, L, u, freedom, tail):
    U = u**2 / 4
    L = np.maximum(L, (W * L + U * u) / (W + U)).clip(1e-5 * np.sqrt(W))
    k = W / L**2
    G = stats.gamma.isf(stats.norm.cdf(stats.t.ppf(tail, freedom)), k + 1)
    return L * (G - k) * [-1, 1]


def mean_difference(a, b, tail, *, relative, share_units):
    """Return the limits of a - b, or of a / b - 1, for two ``Mean`` objects."""
    s_a, s_b = (a.m, b.m) if relative else (1, 1)

    def differences(of_a, of_b):
        of_b = of_b if share_units else {("b", key): own for key, own in of_b.items()}
        return [of_a.get(key, 0) / s_a - of_b.get(key, 0) / s_b for key in of_a | of_b]

    W, L = steps(differences(a.r, b.r), differences(a.roots, b.roots))
    if share_units and 2 * len(a.r.keys() & b.r.keys()) > max(len(a.r), len(b.r)):
        u, freedom = a.u / s_a + b.u[::-1] / s_b, min(a.freedom, b.freedom)
    else:
        lacked_by_a, lacked_by_b = b.L / s_b * b.kish / a.kish, a.L / s_a * a.kish / b.kish
        u = np.max([a.u / s_a, b.u[::-1] / s_b, lacked_by_a, lacked_by_b[::-1]], axis=0)
        W_a, W_b = a.W / s_a**2, b.W / s_b**2
        freedom = (W_a + W_b) ** 2 / (W_a**2 / a.freedom + W_b**2 / b.freedom)
    reaches = gamma_reaches(W, L, u, freedom, tail)
    return a.m / b.m * np.exp(reaches) - 1 if relative else a.m - b.m + reaches

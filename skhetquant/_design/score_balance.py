"""A test of whether one weighted variant has more of the strata whose values are high.

A chi-squared test looks in every direction, so with hundreds of strata it misses an imbalance that
is enough to change a verdict. This one looks only in the direction that biases a comparison.

Let r be 1 for a value above its variant's mean and otherwise 0, less the variant's mean of that.
A unit's *score* is the mean r of the other units in its stratum. Its own r is left out, so that an
effect of the variant does not pass for an imbalance. Let s be the score less its contest's mean,
and w the weight. In each contest, variant v has the mean and the variance

    M_v = sum of w s / sum of w        V_v = sum of (w s)**2 / (sum of w)**2

If the weights balance the strata, the M_v differ by chance alone. Cochran's Q, the sum of
(M_v - M)**2 / V_v, is then about chi-squared on one degree of freedom fewer than there are
variants. M is the mean of the M_v, weighted by 1 / V_v.
"""

import numpy as np
from scipy import stats

from .._types import Array
from .mixes import Mixes
from .weighted_balance import Units

_LEAST_VARIANCE = 1e-16  # So that scores which differ only by rounding count as equal.


def score_balance_p(mixes: Mixes, units: Units, contests: Array) -> float:
    """Return the least p of the chosen contests, with Bonferroni's correction for their number."""
    strata, w, score = mixes.strata, units.weights, _scores(mixes, units)  # The last two by unit.
    total, total_score = (strata.own_contest_sum(units.sum_by_entry(x)) for x in (w, w * score))
    s = score - (total_score / total)[units.entry]

    # From here on, the arrays are by chosen contest, and then by variant.
    sum_w, sum_ws, sum_squares = (
        strata.sum_by_variant(units.sum_by_entry(x))[contests] for x in (w, w * s, (w * s) ** 2)
    )
    present = sum_w > 0
    sum_w[~present] = 1
    M_v, precision = sum_ws / sum_w, present / (sum_squares / sum_w**2 + _LEAST_VARIANCE)
    M = np.sum(precision * M_v, axis=1) / precision.sum(axis=1)
    Q = np.sum(precision * (M_v - M[:, None]) ** 2, axis=1)
    return stats.chi2.sf(Q, (present.sum(axis=1) - 1).clip(1)).min() * len(Q)


def _scores(mixes: Mixes, units: Units) -> Array:
    cells, strata = mixes.cells, mixes.strata
    assert mixes.weights is not None
    by_cell, weights = cells.segments, cells.with_counts(mixes.weights)  # By value.
    shares = weights / by_cell.spread(by_cell.sum(weights))

    def variant_mean(by_value: Array) -> Array:
        return by_cell.spread(by_cell.sum(shares * by_value))

    above = cells.values > variant_mean(np.nan_to_num(cells.values, posinf=0, neginf=0))
    r: Array = above - variant_mean(above)
    if units.of_value is not None:
        r = np.bincount(units.of_value, weights * r) / units.weights.clip(np.finfo(float).tiny)
    n_h, R_h = (strata.own_label_sum(units.sum_by_entry(term))[units.entry] for term in (1, r))
    return (R_h - r) / (n_h - 1).clip(1)

"""The bias of weights that are rescaled within small strata.

Scaling each stratum's weights to its share makes a separate ratio estimator. Its bias adds up over
the strata while its noise averages out. Let stratum h have m_h units, whose weights w add up to the
share P_h. With I_i for lying at or below a threshold, and F_h its weighted mean in the stratum,

    bias = -sum over h of m_h / (m_h - 1) * sum over i in h of w_i**2 (I_i - F_h) / P_h

A slice's proportion F is a ratio too, so for it I_i becomes I_i - F inside the slice, and 0
outside. Mantel and Haenszel's weights rescale a variant only part of the way, toward the other
variants, and only the part of the bias that the variants don't share moves their difference.
"""

import numpy as np

from .._arrays import distinct
from .._design.cells import Cells
from .._rules.estimate import estimate_quantiles
from .._rules.tails import normal_critical
from .._sample.sorted import SortedSample
from .._types import Array
from .._warnings.findings import Finding, RatioBias

# Weights that follow the spread of the values, and not their level, leave the median unbiased.
_TAUS = np.array([0.1, 0.5, 0.9])
_MOST_BIAS = 0.5  # In standard errors. It takes a 95% interval's coverage down to 92%.
# The estimated bias is noisy and skewed, so with very unequal weights or many slices it passes that
# by chance. The logarithms of the weights must therefore be correlated with I_i, at this level.
_BEYOND_CHANCE = 0.01
# With one cell, chance took it this far in about 1% of runs at most, so no such test is needed.
_CLEAR_BIAS = 0.75


def ratio_bias(cells: Cells, sample: SortedSample, common: bool = False) -> list[Finding]:
    """``common`` tells whether Mantel and Haenszel's weights did the rescaling."""
    rows, by_cell, mix = cells.rows, cells.segments, cells.rows.named_mix
    population = cells.column * rows.n_variants + cells.variant  # By cell.
    if cells.weights is None:
        return []
    if common:
        label, scope, of_clusters = cells.strata, cells.numbers, cells.sampled
    elif mix is not None:
        label, scope = rows.labels.leading_codes(mix.n_keyed)[cells.groups], population
        of_clusters = cells.sampled and mix.n_keyed < len(rows.labels.levels)
        if rows.weights is None and not of_clusters:
            return []
    else:
        return []

    stratum, keys = distinct(by_cell.spread(scope * rows.labels.n_codes) + label)
    each = cells.weights / by_cell.spread(by_cell.max(cells.weights)) if common else cells.weights
    each = each / each.max()
    w, units = cells.with_counts(each), cells.with_counts(np.ones(len(each)))
    if of_clusters:
        cluster, _ = distinct(stratum * rows.labels.n_codes + cells.groups)
        each, units = np.bincount(cluster, w)[cluster], 1 / np.bincount(cluster)[cluster]
    P, m = np.bincount(stratum, w).clip(1e-300), np.bincount(stratum, units)
    factor = m / (m - 1).clip(1) / P
    if common:
        number, code = np.divmod(keys, rows.labels.n_codes)
        line, _ = distinct(number // rows.n_variants * rows.labels.n_codes + code)
        factor *= 1 - 1 / (m * np.bincount(line, 1 / m)[line])
    leverage = w * (each - (np.bincount(stratum, w * each) / P)[stratum]) * factor[stratum]
    leverage *= by_cell.spread(sample.n / by_cell.sum(w).clip(1e-300))  # In the units of K.

    logs = np.log(each.clip(1e-300))
    deviation = units * (logs - (np.bincount(stratum, units * logs) / m)[stratum])

    def by_cell_sum(terms: Array) -> Array:
        total = by_cell.sum(terms)
        if not common:
            return total
        contest, _ = distinct(cells.contest)
        mean = np.bincount(contest, total / sample.n) / np.bincount(contest)
        return (total - mean[contest] * sample.n) * np.sqrt(2)

    population_of_stratum = np.empty(len(P), np.intp)
    population_of_stratum[stratum] = by_cell.spread(population)
    z = normal_critical(_BEYOND_CHANCE / (2 * len(_TAUS) * rows.n_columns * rows.n_variants))
    estimate, worst = estimate_quantiles(sample, _TAUS), np.zeros(len(by_cell))
    for i in range(len(_TAUS)):
        at = estimate.select(np.arange(i, len(estimate.tau), len(_TAUS)))
        strict = at.at_or_below.rows == sample.n  # As when most booleans are true.
        tally = sample.tally_at(at.cell, at.value, strict)
        threshold = by_cell.spread(at.value)
        below = np.where(
            by_cell.spread(strict), cells.values < threshold, cells.values <= threshold
        )
        residual = below - by_cell.spread(tally.weight / sample.n)
        products = deviation * residual
        noise = np.bincount(population_of_stratum, np.bincount(stratum, products) ** 2)
        is_real = np.bincount(population, by_cell_sum(products)) ** 2 > z**2 * noise
        size = np.abs(by_cell_sum(leverage * residual)) / np.sqrt(tally.variance).clip(1e-6)
        is_clear = (size > _CLEAR_BIAS) & (len(size) == 1)
        worst = np.maximum(worst, size * (is_real[population] | is_clear))
    if worst.max() <= _MOST_BIAS:
        return []
    name = cells.name(cells.numbers[worst.argmax()])
    return [RatioBias(name and f" of {name}", worst.max(), rows.weights is not None, common)]

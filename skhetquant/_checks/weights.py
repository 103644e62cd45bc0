"""The bias of weights that are rescaled within small strata.

Scaling each stratum's weights to its share makes a separate ratio estimator. Its bias adds up
over the strata while its noise averages out. Let stratum h have m_h units, whose weights w add up
to the share P_h. With I_i for a value's score, such as lying at or below a threshold, and F_h its
weighted mean in the stratum,

    bias = -sum over h of m_h / (m_h - 1) * sum over i in h of w_i**2 (I_i - F_h) / P_h

A slice's proportion F is a ratio too, so for it I_i becomes I_i - F inside the slice, and 0
outside. Mantel and Haenszel's weights rescale a variant only part of the way, toward the other
variants, and only the part of the bias that the variants don't share moves their difference.
"""

import numpy as np

from .._arrays import TINY, distinct
from .._design.cells import Cells
from .._inference.statistics import Score, Statistic
from .._rules.estimate import CellSizes
from .._rules.tails import normal_critical
from .._types import Array
from .._wording import warn
from ..exceptions import DesignWarning

_MOST_BIAS = 0.5  # In standard errors. It takes a 95% interval's coverage down to 92%.
# The estimated bias is noisy and skewed, so with very unequal weights or many slices it passes that
# by chance. The logarithms of the weights must therefore be correlated with I_i, at this level.
_RELATED = 0.01
# With one cell, chance took it this far in about 1% of runs at most, so no such test is needed.
_CLEAR_BIAS = 0.75


def check_rescaled_weights(
    cells: Cells, sample: CellSizes, statistic: Statistic, common: bool = False
) -> bool:
    """Warn if rescaling the weights biases an estimate, and return whether it did.

    With ``common``, Mantel and Haenszel's weights did the rescaling, and otherwise the shares of
    ``group_weight`` did.
    """
    rows = cells.rows
    mix = rows.named_mix
    if common:
        label = cells.strata
        scope = cells.numbers  # The cells that are rescaled together have one number here.
        of_clusters = cells.sampled
    elif mix is not None:
        label = rows.labels.leading_codes(mix.n_keyed)[cells.groups]
        scope = cells.population_of_cell
        of_clusters = cells.sampled and mix.n_keyed < len(rows.labels.levels)
    else:
        return False
    if cells.weights is None or (rows.weights is None and (common or not of_clusters)):
        return False

    stratum, keys = distinct(cells.segments.spread(scope * rows.labels.n_codes) + label)
    leverage, log_weight, m = _leverage(cells, cells.weights, stratum, of_clusters)
    if common:
        cell_number, code = np.divmod(keys, rows.labels.n_codes)
        in_contest, _ = distinct(cell_number // rows.n_variants * rows.labels.n_codes + code)
        leverage *= (1 - 1 / (m * np.bincount(in_contest, 1 / m)[in_contest]))[stratum]
    scores = statistic.scores(cells, sample)
    bias = _bias(cells, sample.n, scores, stratum, leverage, log_weight, common)
    if not bias.max() > _MOST_BIAS:
        return False

    name = rows.name_cell(cells.numbers[bias.argmax()])
    weights = "sizes of their clusters" if rows.weights is None else "sampling weights"
    alone = "" if rows.weights is None else " and use sample_weight alone"
    warn(
        "group_weight rescales the weights within each stratum, but the strata are "
        f"small and the {weights} are related to the values. The "
        f"{'difference' if common else 'estimate'}{name and f' of {name}'} is therefore "
        f"biased by about {bias.max():.1f} standard errors, and the interval may miss. Merge "
        f"the strata into coarser ones, or leave out group_weight{alone}.",
        DesignWarning,
    )
    return True


def _leverage(
    cells: Cells, weights: Array, stratum: Array, of_clusters: bool
) -> tuple[Array, Array, Array]:
    """Return what the formula for the bias needs of the weights.

    That is each value's factor of I_i in the formula, the logarithm of its unit's weight less the
    mean of those in its stratum, and each stratum's m_h.
    """
    unit_weight = weights / weights.max()
    w = cells.with_counts(unit_weight)
    units = cells.with_counts(np.ones(len(weights)))  # How many units each value makes.
    if of_clusters:
        cluster, _ = distinct(stratum * cells.rows.labels.n_codes + cells.groups)
        unit_weight = np.bincount(cluster, w)[cluster]
        units = 1 / np.bincount(cluster)[cluster]
    P = np.bincount(stratum, w).clip(TINY)
    m = np.bincount(stratum, units)
    excess = unit_weight - (np.bincount(stratum, w * unit_weight) / P)[stratum]
    fraction_of_cell = w / cells.segments.spread(cells.segments.sum(w).clip(TINY))
    leverage = fraction_of_cell * excess * (m / (m - 1).clip(1) / P)[stratum]

    logs = np.log(unit_weight.clip(TINY))
    log_weight = units * (logs - (np.bincount(stratum, units * logs) / m)[stratum])
    return leverage, log_weight, m


def _bias(
    cells: Cells,
    n: Array,
    scores: list[Score],
    stratum: Array,
    leverage: Array,
    log_weight: Array,
    common: bool,
) -> Array:
    """Return each cell's largest bias in standard errors, or 0 if chance explains it.

    ``n`` has each cell's observations, and the other arrays have an entry for each value.
    """
    by_cell = cells.segments
    population = cells.population_of_cell
    population_of_stratum = np.empty(stratum.max() + 1, np.intp)
    population_of_stratum[stratum] = by_cell.spread(population)
    z = normal_critical(_RELATED / (2 * len(scores) * cells.rows.n_columns * cells.rows.n_variants))

    def unshared(bias: Array) -> Array:
        """Return the part of each cell's bias that does not cancel in a difference."""
        if not common:
            return bias
        contest, _ = distinct(cells.contest)
        # Each of two variants lies half their difference from the mean. The standard error of the
        # difference is sqrt(2) times that of one variant.
        mean = np.bincount(contest, bias) / np.bincount(contest)
        return (bias - mean[contest]) * np.sqrt(2)

    largest = np.zeros(len(n))
    for score in scores:
        residual = score.of(cells.values, by_cell.owners()) - by_cell.spread(score.mean)
        bias = np.abs(unshared(by_cell.sum(leverage * residual)))
        bias /= score.error.clip(1e-6 / n)  # If W is 0, so is the bias, but for rounding.

        products = log_weight * residual
        relation = np.bincount(population, unshared(by_cell.sum(products) / n) * n)
        noise = np.bincount(population_of_stratum, np.bincount(stratum, products) ** 2)
        is_related = (relation**2 > z**2 * noise)[population]
        is_clear = (bias > _CLEAR_BIAS) & (len(n) == 1)
        largest = np.maximum(largest, bias * (is_related | is_clear))
    return largest

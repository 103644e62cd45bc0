"""Checks of what weights can do to a result without the interval showing it."""

from collections.abc import Iterator

import numpy as np

from .._arrays import TINY, Segments, count_codes, distinct
from .._design.cells import Cells
from .._input.values import round_thresholds
from .._rules.estimate import Tally, estimate_quantiles
from .._rules.tails import normal_critical
from .._sample.sorted import SortedSample
from .._types import Array
from .._wording import warn
from ..exceptions import DesignWarning

# An audit that finds no mistake.
#
# If every flagged row is positive and every other row is negative, the slices coincide with the
# strata. Precision and recall then have the same data, but only for precision is it certain that a
# slice can get no rows from the other stratum. No rule can give both the right interval. If the
# strata are bins of the classifier's score, the same goes for an audit whose only mistakes fill
# whole bins, since no stratum then links the slices.


def check_audit(cells: Cells, thresholds: Array | None) -> None:
    """Warn if the slices of a weighted population look like an audit that found no mistake."""
    if cells.unseen_weight is None or cells.weights is None:  # The slices are no weighted domains.
        return
    if _looks_like_an_audit(cells, cells.weights, thresholds):
        warn(
            "The values are constant in each stratum, and no stratum is in two slices, as in an "
            "audit that found no mistake. This result assumes that no stratum could be, so a "
            "recall may be far below its interval. Bound each stratum's rate of missed rows "
            'instead, with shares_by(missed, stratum, alternative="less"). If the slices are the '
            "strata by definition, as for precision, leave out the weights.",
            DesignWarning,
        )


def _looks_like_an_audit(cells: Cells, weights: Array, thresholds: Array | None) -> bool:
    """Tell whether some population has all the signs of an audit that found no mistake.

    Each stratum has constant values and lies in one slice, and the strata weigh unequally. The
    values differ between slices, but not among the heavy strata of one slice. Those are the strata
    whose rows weigh at least half as much as the slice's heaviest.
    """

    def are_constant(least: Array, greatest: Array, cell: Array | slice) -> Array:
        """Return, by range and threshold, whether a cell's range of values gives one outcome."""
        if thresholds is None:
            return (least == greatest)[:, None]
        x = round_thresholds(thresholds, cells.rows.origin.float_bits[cells.column[cell]])
        return (least[:, None] <= x) == (greatest[:, None] <= x)

    by_cell = cells.segments
    every_cell = slice(None)
    if not are_constant(by_cell.min(cells.values), by_cell.max(cells.values), every_cell).any():
        return False  # In such an audit one slice has constant values, which is quick to test.

    # Summarise each entry, which is one stratum in one cell.
    n_labels = cells.stratum_labels.n_codes + 1
    entry_of_value, keys = distinct(by_cell.owners() * n_labels + cells.pooled_strata)
    cell, stratum = np.divmod(keys, n_labels)
    least = np.full(len(keys), np.inf)
    greatest = np.full(len(keys), -np.inf)
    np.minimum.at(least, entry_of_value, cells.values)
    np.maximum.at(greatest, entry_of_value, cells.values)
    totals = np.bincount(entry_of_value, cells.with_counts(weights / weights.max()))
    weight = totals / count_codes(entry_of_value, 0, cells.counts)
    stratum_in_population, _ = distinct(cells.population_of_cell[cell] * n_labels + stratum)
    n_slices = np.bincount(stratum_in_population)[stratum_in_population]

    # Summarise each cell.
    entries = Segments(np.bincount(cell))
    is_heavy = weight >= entries.spread(entries.max(weight)) / 2
    heavy_least = entries.min(np.where(is_heavy, least, np.inf))
    heavy_greatest = entries.max(np.where(is_heavy, greatest, -np.inf))
    cell_fits = entries.min(are_constant(least, greatest, cell) & (n_slices == 1)[:, None])
    cell_fits &= are_constant(heavy_least, heavy_greatest, every_cell)

    # Look for the signs in each population.
    _, population = np.unique(cells.population_of_cell, return_inverse=True)
    order = population.argsort()
    by_population = Segments(np.bincount(population))
    slices_differ = ~are_constant(
        by_population.min(heavy_least[order]),
        by_population.max(heavy_greatest[order]),
        order[by_population.starts],
    )
    lightest = by_population.min(entries.min(weight)[order])
    weights_differ = lightest < (1 - 1e-9) * by_population.max(entries.max(weight)[order])
    return bool((by_population.min(cell_fits[order]) & slices_differ)[weights_differ].any())


# The bias of weights that are rescaled within small strata.
#
# Scaling each stratum's weights to its share makes a separate ratio estimator. Its bias adds up
# over the strata while its noise averages out. Let stratum h have m_h units, whose weights w add up
# to the share P_h. With I_i for lying at or below a threshold, and F_h its weighted mean in the
# stratum,
#
#     bias = -sum over h of m_h / (m_h - 1) * sum over i in h of w_i**2 (I_i - F_h) / P_h
#
# A slice's proportion F is a ratio too, so for it I_i becomes I_i - F inside the slice, and 0
# outside. Mantel and Haenszel's weights rescale a variant only part of the way, toward the other
# variants, and only the part of the bias that the variants don't share moves their difference.

# The bias is estimated at these quantiles. The median alone would miss weights that follow the
# spread of the values and not their level.
_TAUS = np.array([0.1, 0.5, 0.9])
_MOST_BIAS = 0.5  # In standard errors. It takes a 95% interval's coverage down to 92%.
# The estimated bias is noisy and skewed, so with very unequal weights or many slices it passes that
# by chance. The logarithms of the weights must therefore be correlated with I_i, at this level.
_RELATED = 0.01
# With one cell, chance took it this far in about 1% of runs at most, so no such test is needed.
_CLEAR_BIAS = 0.75


def check_rescaled_weights(cells: Cells, sample: SortedSample, common: bool = False) -> bool:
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
    bias = _bias(cells, sample, stratum, leverage, log_weight, common)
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
    sample: SortedSample,
    stratum: Array,
    leverage: Array,
    log_weight: Array,
    common: bool,
) -> Array:
    """Return each cell's largest bias in standard errors, or 0 if chance explains it."""
    by_cell = cells.segments
    population = cells.population_of_cell
    n = sample.n
    population_of_stratum = np.empty(stratum.max() + 1, np.intp)
    population_of_stratum[stratum] = by_cell.spread(population)
    z = normal_critical(_RELATED / (2 * len(_TAUS) * cells.rows.n_columns * cells.rows.n_variants))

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
    for is_below, tally in split_cells(cells, sample, _TAUS):
        residual = is_below - by_cell.spread(tally.weight / n)
        bias = np.abs(unshared(by_cell.sum(leverage * residual))) * n
        bias /= np.sqrt(tally.variance).clip(1e-6)  # If W is 0, so is the bias, but for rounding.

        products = log_weight * residual
        relation = np.bincount(population, unshared(by_cell.sum(products) / n) * n)
        noise = np.bincount(population_of_stratum, np.bincount(stratum, products) ** 2)
        is_related = (relation**2 > z**2 * noise)[population]
        is_clear = (bias > _CLEAR_BIAS) & (len(n) == 1)
        largest = np.maximum(largest, bias * (is_related | is_clear))
    return largest


def split_cells(
    cells: Cells, sample: SortedSample, taus: Array, thresholds: Array | None = None
) -> Iterator[tuple[Array, Tally]]:
    """Yield, for each threshold or else each tau, which values lie below it and each cell's tally.

    Values that equal a quantile count as below it, unless that would leave none above, as it does
    when most booleans are true.
    """
    cell = np.arange(len(sample.n))
    if thresholds is None:
        estimate = estimate_quantiles(sample, taus)
        at = estimate.value.reshape(len(cell), -1)
        strict = (estimate.at_or_below.rows == estimate.n).reshape(at.shape)
    else:
        at = round_thresholds(thresholds, cells.rows.origin.float_bits[cells.column])
        strict = np.zeros(at.shape, bool)
    for value, is_strict in zip(at.T, strict.T, strict=True):
        limit = cells.segments.spread(value)
        is_below = np.where(
            cells.segments.spread(is_strict), cells.values < limit, cells.values <= limit
        )
        yield is_below, sample.tally_at(cell, value, strict=is_strict)

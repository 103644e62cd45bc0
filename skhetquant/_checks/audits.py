"""An audit that finds no mistake.

If every flagged row is positive and every other row is negative, the slices coincide with the
strata. Precision and recall then have the same data, but only for precision is it certain that a
slice can get no rows from the other stratum. No rule can give both the right interval. If the
strata are bins of the classifier's score, the same goes for an audit whose only mistakes fill
whole bins, since no stratum then links the slices.
"""

import numpy as np

from .._arrays import Segments, count_codes, distinct
from .._design.cells import Cells
from .._input.values import round_thresholds
from .._types import Array
from .._wording import warn
from ..exceptions import DesignWarning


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

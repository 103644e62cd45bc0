"""Checks that the rows which ``nan_policy="omit"`` left out do not change the question."""

import numpy as np

from .._arrays import TINY, count_codes, distinct, encode_integers
from .._design.crosstab import BEYOND_CHANCE
from .._design.post_stratification import weighted_cells
from .._input.options import Options
from .._input.rows import Rows
from .._rules.tails import at_least
from .._sample.sorted import sort_cells
from .._types import Array
from .._wording import NAMED, percent, warn
from ..exceptions import DesignWarning
from .weights import split_cells

# Omitted rows that change the proportions of the strata.
#
# A result is for the strata in the proportions of the rows that remain. The user most likely means
# the proportions of all the rows, so we warn in either of two cases:
#
# - The strata that lost all their rows held much of a cell's weight.
# - A cell's proportions moved far, and restoring them would move its estimate by over a standard
#   error. Neither is enough alone: in a large sample, a slight move is many standard errors.
#
# Among many small slices, a stray missing row or two makes over 5% of some slice. So a slice of N
# rows must also lose or move over 1 / sqrt(N), which is how far its interval for a proportion of
# one half would reach anyway.

_MOST_LOST = 0.05  # The fraction of a cell's weight.
_MOST_MOVED = 0.1  # In total variation: half the sum of the changes in the proportions.


def check_omitted_strata(rows: Rows, options: Options, thresholds: Array | None = None) -> bool:
    """Warn if omitted rows change the strata's proportions, and return whether it did.

    ``thresholds`` are the x of a call that asks for proportions. Other calls are tested at the
    median.
    """
    given = rows.with_missing
    if given is None or not rows.grouped or not options.has_strata or options.has_shares:
        return False
    is_plain = given.weights is None and not options.balanced and not rows.is_cut
    if is_plain and rows.n_omitted <= _MOST_LOST * rows.n_observations:
        return False  # The proportions cannot move by more than the fraction that is omitted.

    table = _StratumWeights(given, options)
    strata = options.strata
    lost = table.fraction_lost()
    if lost.max() > _MOST_LOST:
        worst = int(lost.argmax())
        seen = (
            f"every row of {table.list_lost(worst)}, or {percent(lost[worst])} of "
            f"{table.name_weight(worst)}. This result is about the other {strata} alone. To "
            f"include the lost {strata}, add values for some of their rows, and pass the sizes of "
            f"all the {strata} as group_weight"
        )
    else:
        moved = table.total_variation()
        if moved.max() > _MOST_MOVED:
            moved *= _restoring_matters(table, rows, options, thresholds)
        if moved.max() <= _MOST_MOVED:
            return False
        worst = int(moved.argmax())
        seen = (
            f"more rows of some {strata} than of others, which moved {percent(moved[worst])} of "
            f"{table.name_weight(worst)} between them. This result is for the {strata} in the "
            "proportions of the remaining rows. For their original proportions, pass their sizes, "
            "as in group_weight=df.kind.value_counts()"
        )
    warn(
        f'nan_policy="omit" left out {seen}. To confirm this result, drop the missing rows before '
        "the call.",
        DesignWarning,
    )
    return True


class _StratumWeights:
    """The weight of each stratum in each cell, before and after the missing values are omitted.

    ``before`` and ``after`` have an entry for each of ``keys``, which ascend. A key is
    ``cell number * n_strata + stratum``. The methods' results are indexed by cell number.
    """

    def __init__(self, given: Rows, options: Options) -> None:
        if given.labels.missing is not None:  # Such rows belong to no stratum.
            given = given.select(~given.labels.missing)
        self._rows = given
        self._strata = given.labels.leading(len(given.labels.levels) - options.nested)
        self.n_strata = self._strata.n_codes

        key = self._strata.codes
        if given.is_cut:
            key = given.cell_codes * self.n_strata + key
        entry_of_row, keys = encode_integers(key)

        def totals(is_counted: Array | None) -> Array:
            weights = _row_weights(given, is_counted, options.balanced)
            return np.bincount(entry_of_row, weights, len(keys))

        keys_per_column = given.n_slices * given.n_variants * self.n_strata
        self.keys = np.add.outer(np.arange(given.n_columns) * keys_per_column, keys).ravel()
        self.before = np.tile(totals(None), given.n_columns)
        self.after = np.concatenate([totals(~np.isnan(column)) for column in given.values.T])
        self._cell_number = self.keys // self.n_strata

    def fraction_lost(self) -> Array:
        """Return the fraction of each cell's weight that lay in strata with no rows left."""
        lost = np.bincount(self._cell_number, self._proportions(self.before) * (self.after == 0))
        return self._unless_negligible(lost)

    def total_variation(self) -> Array:
        """Return the fraction of each cell's weight that moved between its strata."""
        changes = np.abs(self._proportions(self.before) - self._proportions(self.after))
        return self._unless_negligible(np.bincount(self._cell_number, changes) / 2)

    def list_lost(self, cell_number: int) -> str:
        """Name the first few strata that a cell lost."""
        is_lost = (self._cell_number == cell_number) & (self.after == 0) & (self.before > 0)
        return self._strata.listed(self.keys[is_lost] % self.n_strata, NAMED)

    def name_weight(self, cell_number: int) -> str:
        name = self._rows.name_cell(cell_number)
        return f"the weight in {name}" if name else "the weight"

    def _proportions(self, weights: Array) -> Array:
        return weights / np.bincount(self._cell_number, weights).clip(TINY)[self._cell_number]

    def _unless_negligible(self, fractions: Array) -> Array:
        """Put 0 for a slice that is too small to tell, and for a cell whose result is empty."""
        rows = self._rows
        matters = np.bincount(self._cell_number, self.after) > 0
        if rows.n_slices > 1:
            N = count_codes(rows.cell_codes, rows.n_slices * rows.n_variants, rows.counts)
            matters &= fractions**2 * np.resize(N, len(fractions)) > 1
        return (fractions * matters).round(9)  # So that no rounding error decides a tie.


def _row_weights(rows: Rows, is_counted: Array | None, balanced: bool) -> Array | None:
    """Return each row's weight times its count, or 0 if it is not counted. None means all 1."""
    weights = is_counted
    for factor in rows.counts, None if rows.weights is None else rows.weights / rows.weights.max():
        if factor is not None:
            weights = factor if weights is None else weights * factor
    if not balanced:
        return weights
    group, _ = distinct(rows.labels.codes * rows.n_variants + rows.variant_codes)
    return (1 if weights is None else weights) / np.bincount(group, weights).clip(TINY)[group]


def _restoring_matters(
    table: _StratumWeights, rows: Rows, options: Options, thresholds: Array | None
) -> Array:
    """Return, by cell number, whether the original proportions would move the estimate far."""
    cells = weighted_cells(rows, options.group_effects)
    sample = sort_cells(cells)
    by_cell = cells.segments
    entry = table.keys.searchsorted(by_cell.spread(cells.numbers) * table.n_strata + cells.strata)
    restored = cells.with_counts(table.before[entry] / table.after[entry].clip(TINY))
    if cells.weights is not None:
        restored = restored * (cells.weights / cells.weights.max())

    matters = np.zeros(table.keys[-1] // table.n_strata + 1, bool)
    for is_below, tally in split_cells(cells, sample, np.array([0.5]), thresholds):
        K = sample.n * by_cell.sum(restored * is_below) / by_cell.sum(restored).clip(TINY)
        rounding = 1e-9 * sample.n
        matters[cells.numbers] |= np.abs(K - tally.weight) > np.sqrt(tally.variance) + rounding
    return matters


# Missing values that are more of one side of a comparison than of the others.
#
# If values go missing alike, a side with the fraction s of the rows has a binomial number of the m
# missing ones, with chance s. For two paired columns that is McNemar's exact test. The rows of a
# sampled group may go missing together, so both counts are first divided by how many typically do.


def check_uneven_omissions(rows: Rows, options: Options) -> bool:
    """Warn if one variant or paired column lost more than its part, and return whether it did."""
    if rows.with_missing is None:
        return False
    given = rows.as_paired or rows.with_missing
    total, missing, one_sided, squares = _count_omissions(given, rows.n_paired, options.sampled)
    m = one_sided.sum(axis=0)
    together = (squares.sum(axis=0) / m.clip(1)).clip(1)
    p = at_least(one_sided / together, (m - one_sided) / together, total / total.sum(axis=0))
    if p.min() * p.size >= BEYOND_CHANCE:
        return False

    worst, metric = np.unravel_index(p.argmin(), p.shape)
    total = total[:, metric]
    missing = missing[:, metric]
    side = rows.name_side(int(worst))
    if n_others := missing.sum() - missing[worst]:
        seen = f"{int(missing[worst]):,} missing rows of {side}"
        elsewhere = percent(n_others / (total.sum() - total[worst]))
    else:
        seen = f"{int(missing[worst]):,} rows, all from {side}"
        elsewhere = "none"
    warn(
        f'nan_policy="omit" left out {seen}: {percent(missing[worst] / total[worst])} of its rows, '
        f"against {elsewhere} for the others. "
        "If those rows are crashes or time-outs, the comparison is biased in its favour, so record "
        "them as np.inf, or as False for a proportion. If they are missing for an unrelated "
        "reason, drop them before the call.",
        DesignWarning,
    )
    return True


def _count_omissions(rows: Rows, n_paired: int, sampled: bool) -> Array:
    """Return four counts for each side of a comparison, each shaped (sides, metrics).

    They are the side's observations, its missing ones, those of them that are not missing from
    every paired column, and the sum over sampling units of the squares of that last count.
    """
    counts = np.ones(len(rows.values)) if rows.counts is None else rows.counts * 1.0
    if rows.weights is not None:
        counts = counts * (rows.weights > 0)
    variant = rows.variant_codes
    missing = np.isnan(rows.values)
    if n_paired > 1:
        missing_from_all = missing.reshape(len(missing), n_paired, -1).all(axis=1)
        one_sided = missing & ~np.tile(missing_from_all, n_paired)
    else:
        if rows.labels.missing is not None:
            missing |= rows.labels.missing[:, None]
        one_sided = missing

    def by_variant(chosen: Array | slice, factor: Array | int = 1) -> Array:
        return np.bincount(variant[chosen], counts[chosen] * factor, rows.n_variants)

    total = by_variant(slice(None))
    by_column = []
    for is_missing, lone in zip(missing.T, map(np.flatnonzero, one_sided.T), strict=True):
        in_its_unit: Array | int = 1
        if sampled and lone.size:
            unit, _ = distinct(rows.labels.codes[lone] * rows.n_variants + variant[lone])
            in_its_unit = np.bincount(unit, counts[lone])[unit]
        by_column.append(
            [total, by_variant(is_missing), by_variant(lone), by_variant(lone, in_its_unit)]
        )
    return np.stack(by_column, axis=-1).reshape(4, rows.n_variants * n_paired, -1)

"""The weight that ``nan_policy="omit"`` took from each cell, and from each stratum in it.

Everything here starts from ``Rows.with_missing``. A row whose slice or variant is missing is taken
to be like the rows that have one, so its weight is divided among the cells as theirs is.
"""

from dataclasses import replace

import numpy as np

from .._arrays import TINY, distinct, encode_integers
from .._input.rows import NamedMix, Rows
from .._types import Array
from .cells import Cells


def row_weights(given: Rows, mix: NamedMix | None, is_counted: Array | bool = True) -> Array:
    """Return each row's weight times its count, or 0 if it is not counted.

    With a ``mix``, the counted rows of each label divide its share, within each variant.
    """
    weights = np.ones(len(given.values)) * is_counted
    if given.counts is not None:
        weights *= given.counts
    if given.weights is not None:
        weights *= given.weights / given.weights.max()
    if mix is None:
        return weights
    label = given.labels.leading(mix.n_keyed).codes
    labelled = weights if given.labels.missing is None else weights * ~given.labels.missing
    group, _ = distinct(label * given.n_variants + given.variant_codes)
    factor = np.nan_to_num(mix.shares)[label] * _ratio(1, np.bincount(group, labelled))[group]
    if given.labels.missing is not None:  # A row with no label gets the mean factor.
        factor[given.labels.missing] = _ratio(factor @ labelled, labelled.sum())
    return weights * factor


def kept_weights(given: Rows, weights: Array) -> Array:
    """Return, by cell number, the total of the rows' ``weights`` that was not omitted."""
    for lost in given.labels.missing, given.unassigned:
        weights = weights if lost is None else weights * ~lost
    n_cells = given.n_slices * given.n_variants
    cell = given.cell_codes
    return np.ravel([np.bincount(cell, weights * ~lost, n_cells) for lost in given.lacks_value().T])


def omitted_fractions(rows: Rows) -> Array:
    """Return, by cell number, the fraction of the weight that was omitted."""
    given = rows.with_missing
    assert given is not None
    weights = row_weights(given, rows.named_mix)
    assigned = _assign(given, weights, np.zeros(len(weights), np.intp))
    before = np.bincount(given.cell_codes, assigned, given.n_slices * given.n_variants)
    kept = _ratio(kept_weights(given, weights), np.tile(before, given.n_columns))
    return (1 - kept).round(12)


class StratumWeights:
    """The weight of each stratum in each cell, before and after the rows are omitted.

    An *entry* is one stratum in one cell. The methods that return fractions index them by cell
    number.
    """

    def __init__(self, rows: Rows, nested: bool) -> None:
        given = rows.with_missing
        assert given is not None
        if given.labels.missing is not None:  # Such rows belong to no stratum.
            given = given.select(~given.labels.missing)
        self.labels = given.labels.leading(len(given.labels.levels) - nested)
        n_strata = self.labels.n_codes
        stratum = self.labels.codes
        entry, keys = encode_integers(
            given.cell_codes * n_strata + stratum if given.is_cut else stratum
        )

        weights = row_weights(given, rows.named_mix)
        assigned = _assign(given, weights, stratum)
        is_usable = ~given.lacks_value()
        if (unassigned := given.unassigned) is not None:
            is_usable &= ~unassigned[:, None]
        kept = (row_weights(given, rows.named_mix, column) for column in is_usable.T)

        # These have a number for each entry. A key is cell number * n_strata + stratum.
        keys_per_column = given.n_slices * given.n_variants * n_strata
        self._keys = np.add.outer(np.arange(given.n_columns) * keys_per_column, keys).ravel()
        self._cell_number, self._stratum = np.divmod(self._keys, n_strata)
        self._before = np.tile(np.bincount(entry, assigned, len(keys)), given.n_columns)
        self._after = np.concatenate([np.bincount(entry, each, len(keys)) for each in kept])

        # The strata of which no row has a slice and a variant. Every cell may have lost those.
        self._in_no_cell = np.zeros(n_strata, bool)
        self._fraction_in_no_cell = 0.0
        if unassigned is not None:
            totals = np.bincount(stratum, weights, n_strata)
            self._in_no_cell = (totals > 0) & (np.bincount(stratum, assigned, n_strata) == 0)
            self._fraction_in_no_cell = totals[self._in_no_cell].sum() / totals.sum()

    @property
    def has_rows(self) -> Array:
        """Whether each cell has any rows left."""
        return np.bincount(self._cell_number, self._after) > 0

    def fraction_lost(self) -> Array:
        """Return the fraction of each cell's weight that lay in strata with no rows left."""
        lost = np.bincount(self._cell_number, self._proportions(self._before) * (self._after == 0))
        return 1 - (1 - lost) * (1 - self._fraction_in_no_cell)

    def fraction_moved(self) -> Array:
        """Return the fraction of each cell's weight that moved between its strata."""
        changes = np.abs(self._proportions(self._before) - self._proportions(self._after))
        return np.bincount(self._cell_number, changes) / 2

    def lost_strata(self, cell_number: int) -> Array:
        """Return the codes of the strata that a cell lost."""
        is_lost = (self._cell_number == cell_number) & (self._after == 0) & (self._before > 0)
        return np.union1d(self._stratum[is_lost], np.flatnonzero(self._in_no_cell))

    def restored(self, cells: Cells) -> Cells:
        """Return the cells with weights that give each remaining stratum its weight back."""
        keys = cells.segments.spread(cells.numbers * self.labels.n_codes) + cells.strata
        factor = _ratio(self._before, self._after)[self._keys.searchsorted(keys)]
        if cells.weights is not None:
            factor *= cells.weights / cells.weights.max()
        return replace(cells, weights=factor)

    def _proportions(self, weights: Array) -> Array:
        return weights / np.bincount(self._cell_number, weights).clip(TINY)[self._cell_number]


def _assign(given: Rows, weights: Array, stratum: Array) -> Array:
    """Pass the weight of the rows that lack a variant or a slice on to the others of the stratum.

    A row that has its variant keeps its weight within that variant.
    """
    in_variant = stratum * given.n_variants + given.variant_codes
    for labels, key in (given.variants, stratum), (given.slices, in_variant):
        if labels is not None and labels.missing is not None:
            among, _ = distinct(key)
            kept = weights * ~labels.missing
            weights = kept * _ratio(np.bincount(among, weights), np.bincount(among, kept))[among]
    return weights


def _ratio(top: Array | float, bottom: Array | float) -> Array:
    """Divide two weights, with 0 wherever the divisor is 0."""
    return np.divide(top, bottom, out=np.zeros(np.shape(bottom)), where=np.greater(bottom, 0))

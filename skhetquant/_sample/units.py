"""The covariance of the counts in two cells that share units: paired rows, or sampled groups."""

import numpy as np

from .._input.options import Options
from .._input.rows import Rows
from .._types import Array
from .cells import cut_into_cells
from .grouping import fixed_groups, sampled_groups
from .variance import deviations


class Units:
    """The units of every cell. A unit has the same name in each cell that shares it.

    A sampled group's name is its label. A row's is its place: paired cells have the same rows.
    """

    def __init__(self, rows: Rows, options: Options) -> None:
        cells = cut_into_cells(rows)
        self._rows, self._values = cells.segments, cells.values
        counts = np.ones(len(cells.values)) if cells.counts is None else cells.counts
        self._n = self._rows.sum(counts)
        self._each = np.ones(len(counts))
        if cells.weights is not None:  # Scale them to a mean of 1 in each cell.
            self._each = cells.weights / self._rows.spread(self._rows.max(cells.weights))
            self._each *= self._rows.spread(self._n / self._rows.sum(self._each * counts))
        self._weights = self._each * counts

        self._group_of_row: Array | None = None
        if options.sampled:
            sampled = sampled_groups(cells, options.nested)
            self._group_of_row = sampled.groups.codes.astype(np.intp)
            self.cell, self.name = sampled.groups.segments.owners(), sampled.labels
            self._strata, self._repeats = sampled.strata.codes, np.ones(len(self.cell))
        else:
            self.cell = self._rows.owners()
            self.name = np.arange(len(counts)) - self._rows.spread(self._rows.starts)
            self._strata = self.cell if options.method == "iid" else fixed_groups(cells).codes
            self._repeats = counts
        self._strata = self._strata.astype(np.intp)  # Once, and not at each threshold.
        self.n_cells = len(self._rows)

    def deviations(self, cell: Array, threshold: Array) -> Array:
        """Return each unit's deviation, given a threshold for some of the cells.

        A threshold of NaN has no rows at or below it, and is what the other cells get.
        """
        thresholds = np.full(self.n_cells, np.nan)
        thresholds[cell] = threshold
        below = self._values <= self._rows.spread(thresholds)
        centred: Array = below - self._rows.spread(self._rows.sum(self._weights * below) / self._n)
        totals: Array
        if self._group_of_row is None:
            totals = self._each * centred
        else:
            totals = np.bincount(self._group_of_row, self._weights * centred)
        return deviations(totals, self._strata, self._repeats)


class SharedUnits:
    """The units that each of a's cells shares with one of b's. b's cells may repeat."""

    def __init__(self, a: Units, cell_a: Array, b: Units, cell_b: Array) -> None:
        self._a, self._cell_a, self._b, self._cell_b = a, cell_a, b, cell_b
        partner = np.full(a.n_cells, -1)
        partner[cell_a] = cell_b
        n_names = max(a.name.max(), b.name.max()) + 1
        known = b.cell * n_names + b.name  # They ascend.
        wanted = partner[a.cell] * n_names + a.name
        found = np.minimum(known.searchsorted(wanted), len(known) - 1)
        self._in_a = np.flatnonzero(known[found] == wanted)
        self._in_b = found[self._in_a]

    def is_for(self, cell_a: Array, cell_b: Array) -> bool:
        return np.array_equal(cell_a, self._cell_a) and np.array_equal(cell_b, self._cell_b)

    def covariance(self, threshold_a: Array, threshold_b: Array) -> Array:
        """Return the covariance of each two cells' counts at or below their thresholds."""
        products = self._a.deviations(self._cell_a, threshold_a)[self._in_a]
        products *= self._b.deviations(self._cell_b, threshold_b)[self._in_b]
        return np.bincount(self._a.cell[self._in_a], products, self._a.n_cells)[self._cell_a]

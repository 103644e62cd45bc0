"""The cells of a table, all asked at once."""

import numpy as np

from .._input.options import Level
from .._input.rows.rows import Rows
from .._rules.estimate import Estimate, Share, estimate_quantiles
from .._types import Array
from .analysis import Analysis, is_large_enough
from .answers import Answers, find_answers


class Grid:
    """A *place* for each column, slice, variant and point, in that order. A point is a tau or an x.

    The sample has a column for each cell with rows. A cell that is empty, or too small for limits,
    gets those that tell nothing. ``estimate`` is of the others, which are at ``asked_places``.
    """

    def __init__(self, analysis: Analysis, rows: Rows, points: Array, shares: bool = False) -> None:
        self.analysis, self.rows, self.points = analysis, rows, points
        self.sample = sample = analysis.sort(rows)
        self.shape = rows.n_columns, rows.n_slices, rows.n_variants, len(points)
        self.size = int(np.prod(self.shape))

        self._cells = np.flatnonzero(rows.cell_lengths)  # The cell of each of the sample's columns.
        large_enough = is_large_enough(sample)
        self._too_small = np.flatnonzero(~self.by_cell(large_enough))
        filled = (self._cells[:, None] * len(points) + np.arange(len(points))).ravel()
        asked = np.repeat(large_enough, len(points))
        self.asked_places = filled[asked]

        every = sample.shares(points) if shares else estimate_quantiles(sample, points)
        self.estimate: Estimate | Share = every.select(asked)
        self.values = np.full(self.size, np.nan)  # The estimate at every place.
        self.values[filled] = every.value

    def answers(self, level: Level) -> Answers:
        """Return the answers at every place."""
        estimate, analysis = self.estimate, self.analysis
        tail = np.full(len(estimate.column), level.tail)
        asked = find_answers(analysis, estimate, self.name, tail, tail)
        analysis.log.note_too_small(
            estimate.POINT, self.points, self._too_small, self.rows.cell_name
        )
        low, high = estimate.WIDEST
        unasked = {
            estimate.POINT: np.resize(self.points, self.size),
            "estimate": self.values,
            "low": low,
            "high": high,
            "level": analysis.level.confidence,
            "rule": "none",
            "width_vs_iid": np.nan,
            "iid_low": low,
            "iid_high": high,
        }
        answers = {}
        for key, column in asked.items():
            answers[key] = np.full(self.size, unasked[key], column.dtype)
            answers[key][self.asked_places] = column
        return answers

    def by_cell(self, entries: Array) -> Array:
        """Give each cell the entry of its column of the sample, or 0 if it is empty."""
        spread = np.zeros(self.rows.cell_lengths.size, entries.dtype)
        spread[self._cells] = entries
        return spread

    def name(self, column: int) -> str:
        """Name one of the sample's columns."""
        return self.rows.cell_name(self._cells[column])

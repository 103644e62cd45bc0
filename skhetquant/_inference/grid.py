"""The cells of a table, all asked at once."""

import numpy as np

from .._input.options import Level
from .._input.rows import Rows, default_names
from .._rules.estimate import Estimate, estimate_quantiles
from .._types import Array
from .analysis import Analysis, is_large_enough
from .answers import Answers, quantile_answers, share_answers


class Grid:
    """A *place* for each column, slice, variant and point, in that order. A point is a tau or an x.

    The sample has a column for each cell with rows. A cell that is empty, or too small for limits,
    gets those that tell nothing.
    """

    def __init__(self, analysis: Analysis, rows: Rows, points: Array) -> None:
        self.analysis, self.rows, self.points = analysis, rows, points
        self.sample = analysis.sort(rows)
        self.shape = rows.n_columns, rows.n_slices, rows.n_variants, len(points)
        self.size = int(np.prod(self.shape))
        self.columns = default_names(rows.columns, rows.n_columns)

        self._cells = np.flatnonzero(rows.cell_lengths)  # The cell of each of the sample's columns.
        self.n = np.zeros(rows.cell_lengths.size, np.int64)  # Of each cell.
        self.n[self._cells] = self.sample.n
        large_enough = is_large_enough(self.sample)
        self._too_small = np.setdiff1d(np.arange(len(self.n)), self._cells[large_enough], True)
        self._filled = (self._cells[:, None] * len(points) + np.arange(len(points))).ravel()
        self._asked = np.repeat(large_enough, len(points))  # Among the filled places.
        self.asked_places = self._filled[self._asked]

    def quantiles(self, level: Level) -> tuple[Answers, Estimate]:
        """Return the answers at every place, and the estimates at ``asked_places``."""
        every = estimate_quantiles(self.sample, self.points)
        estimate = every.select(self._asked)
        tail = np.full(len(estimate.tau), level.tail)
        answers = quantile_answers(self.analysis, estimate, self.name, tail, tail)
        return self._everywhere(answers, "tau", every.value, (-np.inf, np.inf)), estimate

    def shares(self, level: Level) -> Answers:
        """Return the answers at every place."""
        sample, asked = self.sample, self._asked
        column, x, count = sample.count_points(self.points)
        answers = share_answers(
            self.analysis, sample, column[asked], count.select(asked), x[asked], self.name, level
        )
        return self._everywhere(answers, "x", count.weight / sample.n[column], (0, 1))

    @property
    def weighted(self) -> bool:
        return self.sample.design.any_weighted

    def name(self, column: int) -> str:
        """Name one of the sample's columns."""
        return self.cell_name(self._cells[column])

    def cell_name(self, cell: int) -> str:
        column, part = divmod(cell, self.rows.n_parts)
        texts = [self.rows.part_text(part)] if self.rows.is_cut else []
        if len(self.columns) > 1:
            texts.append(f"column {self.columns[column]!r}")
        return " of ".join(texts)

    def _everywhere(
        self, answers: Answers, kind: str, estimates: Array, widest: tuple[float, float]
    ) -> Answers:
        self.analysis.log.note_too_small(kind, self.points, self._too_small, self.cell_name)
        unasked = {
            kind: np.tile(self.points, len(self.n)),
            "estimate": np.nan,
            "low": widest[0],
            "high": widest[1],
            "level": self.analysis.level.confidence,
            "rule": "none",
            "width_vs_iid": np.nan,
            "iid_low": widest[0],
            "iid_high": widest[1],
        }
        everywhere = {}
        for key, column in answers.items():
            everywhere[key] = np.full(self.size, unasked[key], column.dtype)
            everywhere[key][self.asked_places] = column
        everywhere["estimate"][self._filled] = estimates
        return everywhere

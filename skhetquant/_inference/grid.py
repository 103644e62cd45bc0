"""The cells of a table, all asked at once."""

import numpy as np

from .._design.cells import Cells
from .._input.options import Level
from .._rules.estimate import Estimate, Share, estimate_quantiles
from .._types import Array
from .._warnings.findings import TooFewUnits, Where
from .analysis import Analysis, is_large_enough
from .answers import Answers, find_answers
from .diagnosis import Naming


class Grid:
    """A *place* for each column, slice, variant and point, in that order.

    A cell that is empty, or too small for limits, gets those that tell nothing. ``estimate`` is of
    the others, which are at ``asked_places``.
    """

    def __init__(self, analysis: Analysis, cells: Cells, points: Array, shares: bool) -> None:
        self.analysis, self.cells, self.rows, self.points = analysis, cells, cells.rows, points
        self.sample = sample = analysis.sort(cells)
        self.shape = *cells.shape, len(points)
        self.size = int(np.prod(self.shape))
        self.naming = Naming(lambda i: cells.name(cells.numbers[i]), cells.group_label, cells)

        filled = (cells.numbers[:, None] * len(points) + np.arange(len(points))).ravel()
        asked = np.repeat(is_large_enough(sample), len(points))
        self.asked_places = filled[asked]
        self.estimate_of_place = np.full(self.size, -1)  # Its index in ``estimate``, if it has one.
        self.estimate_of_place[self.asked_places] = np.arange(len(self.asked_places))

        every = sample.shares(points) if shares else estimate_quantiles(sample, points)
        self.estimate: Estimate | Share = every.select(asked)
        self.values = np.full(self.size, np.nan)  # The estimate at every place.
        self.values[filled] = every.value

    def answers(self, level: Level) -> Answers:
        """Return the answers at every place."""
        estimate, analysis = self.estimate, self.analysis
        tail = np.full(len(estimate.cell), level.tail)
        asked = find_answers(analysis, estimate, self.naming, tail, tail)
        too_small = np.flatnonzero(~self.by_number(is_large_enough(self.sample)))
        if too_small.size and self.points.size:
            where = Where(estimate.POINT, self.points, too_small, self.cells.name)
            analysis.note([TooFewUnits(where)])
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
        for key, answer in asked.items():
            answers[key] = np.full(self.size, unasked[key], answer.dtype)
            answers[key][self.asked_places] = answer
        return answers

    def cell_of(self, places: Array) -> Array:
        """Return the number of each place's cell, as in ``Cells.numbers``."""
        return places // max(len(self.points), 1)

    def contest_of(self, places: Array) -> Array:
        """Return the contest of each place, as in ``Cells.contest``."""
        return self.cell_of(places) // self.rows.n_variants

    def point_of(self, places: Array) -> Array:
        return self.points[places % max(len(self.points), 1)]

    def by_number(self, entries: Array) -> Array:
        """Spread an entry for each of the sample's cells over all the numbers, with 0 if empty."""
        spread = np.zeros(np.prod(self.cells.shape), entries.dtype)
        spread[self.cells.numbers] = entries
        return spread

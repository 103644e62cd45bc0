"""The numbers of a table: the estimate and the limits of every cell at every tau or x."""

import numpy as np

from .._design.cells import Cells
from .._design.domains import as_domains
from .._design.post_stratification import weighted_cells
from .._input.options import Level, Options
from .._input.rows import Rows
from .._rules.choice import Rule
from .._types import Array, CellNumbers, EstimateIndexes, Places
from .intervals import Intervals, is_large_enough
from .statistics import Statistic

Answers = dict[str, Array]  # A table's columns.


def table_cells(rows: Rows, options: Options) -> Cells:
    """Cut a table's usable rows into weighted cells, and make its slices domains if they are.

    They are if the rows describe one population: the groups are nested, or there are strata and
    any weights, even equal ones.
    """
    cells = weighted_cells(rows, options.group_effects)
    weighted = rows.weights_given or options.balanced or options.has_shares
    is_population = options.nested or (weighted and rows.grouped and options.has_strata)
    return as_domains(cells) if is_population and rows.n_slices > 1 else cells


def find_answers(statistic: Statistic, intervals: Intervals, iid_tail: Array) -> Answers:
    """Return a table's columns for some intervals, with the i.i.d. limits at ``iid_tail``."""
    estimate = intervals.estimate
    level = intervals.level
    value = estimate.value
    ours = intervals.limits
    iid = statistic.iid_limits(intervals, iid_tail)
    width = _width(value, ours, level)
    iid_width = _width(value, iid, level)
    comparable = np.isfinite(width) & np.isfinite(iid_width) & (iid_width > 0)
    points = {} if statistic.point is None else {statistic.point: estimate.point}
    return points | {
        "estimate": value,
        "low": ours[:, 0],
        "high": ours[:, 1],
        "level": np.full(len(value), level.confidence),
        "rule": statistic.rule_names(intervals),
        "width_vs_iid": np.divide(width, iid_width, np.full(len(value), np.nan), where=comparable),
        "iid_low": iid[:, 0],
        "iid_high": iid[:, 1],
    }


def _width(value: Array, interval: Array, level: Level) -> Array:
    """Return each interval's width. A one-sided width runs from the estimate to the bound."""
    low = interval[:, 0] if level.lower else value
    high = interval[:, 1] if level.upper else value
    with np.errstate(all="ignore"):
        return high - low


class Grid:
    """The estimates of a table, with a *place* for each column, slice, variant and point.

    The places are numbered in that order, and the points are the tau or the x. ``values`` has the
    estimate at every place. ``estimate`` has only those at ``asked_places``, whose cells are large
    enough for limits. The other places get limits that say nothing.
    """

    def __init__(self, cells: Cells, statistic: Statistic, options: Options, level: Level) -> None:
        self.cells = cells
        self.rows = cells.rows
        self.statistic = statistic
        self.points = points = statistic.points
        self.options = options
        self.level = level
        self.rule = Rule(options.method, two_sided=level.two_sided)
        self.sample = sample = statistic.fit(cells, options)
        self.shape = *cells.shape, len(points)
        self.size = int(np.prod(self.shape))

        filled = (cells.numbers[:, None] * len(points) + np.arange(len(points))).ravel()
        asked = np.repeat(is_large_enough(sample), len(points))
        self.asked_places: Places = filled[asked]
        self.estimate_of_place: EstimateIndexes = np.full(self.size, -1)  # -1 if it has none.
        self.estimate_of_place[self.asked_places] = np.arange(len(self.asked_places))

        every = statistic.estimate(sample, cells)
        self.estimate = every.select(asked)
        self.values = np.full(self.size, np.nan)  # The estimate at every place.
        self.values[filled] = every.value

    def intervals(self, n_at_once: int = 1) -> Intervals:
        """Return the estimates' intervals, at a level at which that many hold at once."""
        tail = self.level.bonferroni(n_at_once).tail
        return self.statistic.intervals(self.estimate, self.rule, self.level, tail)

    def answers(self, intervals: Intervals) -> Answers:
        """Return a table's columns, with an entry for every place."""
        asked = find_answers(self.statistic, intervals, intervals.tail)
        low, high = self.widest(np.arange(self.size))
        unasked = {
            self.statistic.point: np.resize(self.points, self.size),
            "estimate": self.values,
            "low": low,
            "high": high,
            "level": self.level.confidence,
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

    def widest(self, places: Places) -> Array:
        """Return the limits that say nothing at those places, shaped (2, places)."""
        column = self.cell_of(places) // (self.rows.n_slices * self.rows.n_variants)
        return self.statistic.widest(self.rows)[column].T

    def cell_of(self, places: Places) -> CellNumbers:
        """Return the number of each place's cell, as in ``Cells.numbers``."""
        return places // max(len(self.points), 1)

    def contest_of(self, places: Places) -> Array:
        """Return the contest of each place, as in ``Cells.contest``."""
        return self.cell_of(places) // self.rows.n_variants

    def point_of(self, places: Places) -> Array:
        """Return the tau or the x of each place."""
        return self.points[places % max(len(self.points), 1)]

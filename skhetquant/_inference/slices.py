"""Intervals for every slice of every column at once."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._input.labels import Labels
from .._input.options import Level, Options
from .._input.rows import Rows, default_names
from .._rules.estimate import Estimate, estimate_quantiles
from .._sample.grouping import report_singletons
from .._sample.sort import sort_slices
from .._types import Array
from .._wording import FEW
from .intervals import find_interval
from .warning_log import WarningLog


@dataclass(frozen=True)
class SliceIntervals:
    slices: Labels
    sizes: Array  # (columns, slices)
    weighted: bool
    values: Array  # The estimates of the slices that have rows, column after column.
    fitted: Array  # (columns, slices): those that are large enough for limits.
    estimate: Estimate  # This and the limits are of the fitted slices alone.
    interval: Array
    iid: Array


def slice_intervals(
    rows: Rows, taus: Array, options: Options, level: Level, simultaneous: bool
) -> SliceIntervals:
    assert rows.slices is not None
    slices, (sample, sizes) = rows.slices, sort_slices(rows, options)
    enough = (sample.n if sample.sampled_groups is None else sample.sampled_groups) >= 2
    cells, fitted = np.flatnonzero(sizes), np.zeros(sizes.shape, bool)
    fitted.flat[cells[enough]] = True

    singletons = np.zeros(sizes.shape, np.int64)
    singletons[fitted] = sample.singletons[enough]
    worst = int(singletons.sum(axis=1).argmax())
    names = partial(_singleton_names, rows.column(worst), np.flatnonzero(singletons[worst]))
    report_singletons(int(singletons[worst].sum()), names, options)

    columns = default_names(rows.columns, len(sizes))

    def name(cell: int) -> str:
        column, code = divmod(cell, slices.n_codes)
        return f"slice {slices.text(code)}" + f" of column {columns[column]!r}" * (len(sizes) > 1)

    every = estimate_quantiles(sample, taus)
    estimate = every.select(np.flatnonzero(enough[every.column]))
    tail = np.full(len(cells), level.tail / max(sizes.size * len(taus) * simultaneous, 1))
    log = WarningLog(lambda column: name(cells[column]))
    interval = find_interval(estimate, options.method, level, log, tail)
    log.name = name
    log.note_too_small(taus, np.flatnonzero(~fitted), tail[0], options.random)
    log.give()
    iid = find_interval(estimate, "iid", level, tail=tail)
    weighted = sample.positions is not None
    return SliceIntervals(slices, sizes, weighted, every.value, fitted, estimate, interval, iid)


def _singleton_names(rows: Rows, concerned: Array) -> list[str]:
    """Name a one-row group in each of the first few slices that have one."""
    assert rows.slices is not None
    names = []
    for code in concerned[:FEW]:
        labels = rows.labels.select(rows.slices.codes == code)
        first = int(np.argmax(labels.counts() == 1))
        names.append(f"{labels.text(first)} in slice {rows.slices.text(code)}")
    return names

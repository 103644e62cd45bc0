"""Lay out the answers of a grid as a table's columns, with the labels in front."""

import numpy as np

from .._inference.grid import Answers, Grid
from .._input.containers import objects
from .._input.labels import Labels
from .._types import Array
from .layout import Layout, Table


def lay_out(grid: Grid, answers: Answers, layout: Layout, order: Array | None = None) -> Table:
    """List the places in that ``order``, or else by slice, column and point."""
    rows = grid.rows
    if order is None:
        order = np.arange(grid.size).reshape(grid.shape).swapaxes(0, 1).ravel()
    cell = grid.cell_of(order)
    column, slice_code, variant = np.unravel_index(cell, grid.shape[:3])

    table = {}
    if rows.slices is not None:
        for heading, level in zip(_headings(rows.slices), rows.slices.levels, strict=True):
            table[heading] = _plain(level)[slice_code]
    if rows.variants is not None:
        table["variant"] = _whole_labels(rows.variants)[variant]
    table["column"] = np.array(rows.column_names, object)[column]
    if rows.is_cut or (rows.n_omitted and rows.n_paired == 1):
        table["n"] = grid.by_number(grid.sample.n)[cell]
    if grid.sample.design.sampled:
        table["n_groups"] = grid.by_number(grid.sample.design.n_groups)[cell]
    table |= {key: answer[order] for key, answer in answers.items()}
    if layout.of_true:
        del table["x"]
    return as_lists(table)


def as_lists(columns: Answers) -> Table:
    return {key: column.tolist() for key, column in columns.items()}


def _headings(slices: Labels) -> list[str]:
    if len(slices.levels) == 1:
        return ["slice"]
    named = len(set(map(str, slices.names))) == len(slices.levels)
    return [f"slice_{name}" for name in (slices.names if named else range(len(slices.levels)))]


def _whole_labels(labels: Labels) -> Array:
    """Return each code's label, as a tuple if it has several columns."""
    columns = [_plain(level) for level in labels.levels]
    if len(columns) == 1:
        return columns[0]
    return objects(list(zip(*(column.tolist() for column in columns), strict=True)))


def _plain(labels: Array) -> Array:
    """Return labels whose ``tolist`` gives objects that read as the user's do."""
    if labels.dtype.kind == "f" and labels.itemsize < 8:
        return labels.astype(str).astype(np.float64)  # float32(0.1) reads 0.1.
    if labels.dtype.kind not in "mM":
        return labels
    if np.datetime_data(labels.dtype)[0] == "ns":
        coarse = labels.astype(f"{labels.dtype.kind}8[us]")
        labels = coarse if (coarse == labels).all() else labels
    # A time that Python's own types cannot hold would become an integer.
    return objects(labels) if int in map(type, labels.tolist()) else labels

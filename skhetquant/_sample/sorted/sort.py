"""Sort cells into a ``SortedSample``, a batch at a time so as to stay in the cache."""

from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from ..._arrays import Segments, sort_with_order, stable_order
from ..._design.cells import Cells
from ..._design.strata import (
    Grouping,
    SampledGroups,
    fixed_groups,
    fixed_groups_of_full_columns,
    one_stratum_each,
    sampled_groups,
)
from ..._input.rows.rows import are_equal
from ..._rules.estimate import Design, plain_design
from ..._types import Array
from .plain import cell_variance, full_column_variance
from .running import Running, Sets
from .sample import SortedSample
from .weights import Weights

_BATCH = 2**16  # About this many values at a time.
_NONE = np.zeros(0, np.uint8)
Joined = TypeVar("Joined", SortedSample, Design)


def sort_cells(cells: Cells) -> SortedSample:
    """Sort each cell as if it were alone."""
    plain = not cells.sampled and cells.weights is None and cells.counts is None
    if plain and not cells.rows.is_cut and not cells.rows.has_missing:
        return _sort_full_columns(cells)
    sample = _join([_sort_batch(batch) for batch in cells.batches(_BATCH)])
    return sample if sample.design.any_weighted else replace(sample, positions=None)


def _sort_full_columns(cells: Cells) -> SortedSample:
    """Group all columns at once, which saves numbering the groups of each."""
    groups = fixed_groups_of_full_columns(cells)
    columns = cells.values.reshape(len(cells.segments), -1)
    n_columns, n = columns.shape
    batches, step = [], max(_BATCH // n, 1)
    for first in range(0, n_columns, step):
        values, order = sort_with_order(columns[first : first + step])
        codes = groups.codes[order]
        units = order.ravel() if cells.rows.n_paired > 1 else _NONE
        del order
        batch = SortedSample(
            lengths=np.full(len(values), n),
            values=values.ravel(),
            codes=codes.ravel(),
            strata=_NONE,
            variance=full_column_variance(codes, groups.sizes).ravel(),
            positions=None,
            ranks=None,
            singletons=np.repeat(groups.singletons, len(values)),
            design=plain_design(len(values)),
            units=units,
        )
        batches.append(batch)
    return _join(batches)


def _sort_batch(cells: Cells) -> SortedSample:
    """A cell whose weights are equal gets just what it would with none."""
    rows = cells.segments
    values, order = _sort_each(cells.values, rows)
    counts = None if cells.counts is None else cells.counts[order]
    weighted = np.zeros(len(rows), bool)
    if cells.weights is not None:
        weighted = ~are_equal(rows.min(cells.weights), rows.max(cells.weights))
    given = cells.weights[order] if cells.weights is not None and weighted.any() else None
    weights = Weights(rows, given, counts, weighted)

    if cells.sampled:
        sampled = sampled_groups(cells)
        groups = sampled.groups
        codes = groups.codes[order]
        design, variance = _sampled_design(cells, weights, codes, sampled, values)
        singletons, units = sampled.strata.singletons, sampled.labels
        population = sampled.strata.population
        strata = _from_zero(sampled.strata.codes, sampled.strata, groups.by_cell)
    else:
        groups = fixed_groups(cells)
        codes = groups.codes[order]
        design, variance = _fixed_design(weights, codes, groups, cells.unseen_factor)
        singletons, strata, population = groups.singletons, _NONE, groups.population
        units = order - rows.spread(rows.starts) if cells.rows.n_paired > 1 else _NONE
    return SortedSample(
        lengths=rows.lengths,
        values=values,
        codes=_from_zero(codes, groups, rows),
        strata=strata,
        variance=variance,
        positions=None if cells.weights is None else weights.positions(),
        ranks=None if counts is None else rows.running_sum(counts),
        singletons=singletons,
        design=design,
        units=units,
        population=None if cells.population is None else population,
    )


def _fixed_design(
    weights: Weights, codes: Array, groups: Grouping, unseen_factor: Array
) -> tuple[Design, Array]:
    """Return the design and W."""
    # A domain that cuts a stratum is weighted too: the rows in other slices weigh 0.
    rows, weighted = weights.rows, weights.weighted | groups.cuts_a_set | (unseen_factor > 1)
    design = Design("fixed", weighted, weights.largest * unseen_factor)
    if not weighted.any():
        return design, cell_variance(codes, weights.counts, groups, rows)
    variance = Running(weights).fixed_variance(Sets(codes, groups, weights))
    if not weighted.all():
        plain = cell_variance(codes, weights.counts, groups, rows)
        variance = np.where(rows.thresholds.spread(weighted), variance, plain)
    return design, variance


def _sampled_design(
    cells: Cells, weights: Weights, codes: Array, sampled: SampledGroups, values: Array
) -> tuple[Design, Array]:
    """Return the design and W."""
    running, groups = Running(weights), Sets(codes, sampled.groups, weights)
    variance = ignoring_strata = running.sampled_variance(groups, sampled.strata)
    if cells.nested:
        ignoring_strata = running.sampled_variance(groups, one_stratum_each(sampled.groups))
    # For a domain in strata of G groups, H is scaled so that (g - H) / (g - 1) is the population's.
    g, H = sampled.groups.per_cell, sampled.strata.per_cell
    G = sampled.strata.by_cell.sum(sampled.strata.population)
    design = Design(
        cells.group_effects,
        weights.weighted,
        max_weight=weights.largest * cells.unseen_factor,
        n_groups=g,
        n_strata=1 + (H - 1) * (g - 1) / np.maximum(G - 1, 1),
        effective_groups=running.effective_groups(groups),
        max_group_weight=groups.by_cell.max(groups.weight),
        max_effect=running.largest_effect(values, ignoring_strata),
    )
    return design, variance


def _sort_each(values: Array, rows: Segments) -> tuple[Array, Array]:
    """Return the values sorted within each cell, and the order that sorts them."""
    (ordered,), (order,) = sort_with_order(values[None])
    cell = rows.spread(np.arange(len(rows), dtype=np.min_scalar_type(len(rows))))
    (by_cell,) = stable_order(cell[order][None], len(rows))
    return ordered[by_cell], order[by_cell]


def _from_zero(codes: Array, grouping: Grouping, members: Segments) -> Array:
    """Number each cell's sets from 0."""
    from_zero = codes - members.spread(grouping.by_cell.starts.astype(codes.dtype))
    return from_zero.astype(np.min_scalar_type(grouping.per_cell.max()))


def _join(batches: list[Joined]) -> Joined:
    """Lay the batches' arrays end to end."""
    if len(batches) == 1:
        return batches[0]
    joined: dict[str, Any] = {}
    for field in fields(batches[0]):
        of_each = [getattr(batch, field.name) for batch in batches]
        if isinstance(of_each[0], np.ndarray):
            joined[field.name] = np.concatenate(of_each)
        elif isinstance(of_each[0], Design):
            joined[field.name] = _join(of_each)
    return replace(batches[0], **joined)

"""Sort checked rows into a ``SortedSample``, a block at a time so as to stay in the cache."""

from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from ..._input.rows import Rows, are_equal
from ..._rules.sample import Design, plain_design
from ..._sorting import gather, sort_with_order, stable_order, take_rows
from ..._types import Array
from ..cells import Cells, cut_into_cells
from ..grouping import Grouping, fixed_groups, one_stratum_each, pool_singletons, sampled_groups
from ..segments import Segments
from .plain import column_variance, segment_variance
from .running import Parts, Running
from .sample import SortedSample
from .weights import Weights

_BLOCK = 2**16  # About this many values.
_NO_STRATA = np.zeros(0, np.uint8)
Joined = TypeVar("Joined", SortedSample, Design)


def sort_rows(rows: Rows, group_effects: str) -> SortedSample:
    """Sort each cell that has rows as if it were alone. Without slices, a cell is a column."""
    plain = group_effects == "fixed" and rows.weights is None and rows.counts is None
    if plain and rows.n_parts == 1 and not rows.ragged:
        return _sort_full_columns(rows)
    blocks = [_sort_cells(block, group_effects) for block in cut_into_cells(rows).blocks(_BLOCK)]
    if any(block.positions is not None for block in blocks):
        blocks = [_with_positions(block) for block in blocks]
    return _join(blocks)


def _sort_full_columns(rows: Rows) -> SortedSample:
    """Columns that share their groups are grouped once."""
    n, n_columns = rows.values.shape
    sizes = rows.group_sizes
    groups = pool_singletons(rows.labels.codes, sizes, np.zeros(len(sizes), np.intp))
    blocks, step = [], max(_BLOCK // n, 1)
    for first in range(0, n_columns, step):
        values, order = sort_with_order(np.ascontiguousarray(rows.values.T[first : first + step]))
        codes = take_rows(groups.codes[None], order)
        del order
        block = SortedSample(
            lengths=np.full(len(values), n),
            values=values.ravel(),
            codes=codes.ravel(),
            strata=_NO_STRATA,
            variance=column_variance(codes, groups.sizes).ravel(),
            positions=None,
            ranks=None,
            singletons=np.repeat(groups.singletons, len(values)),
            design=plain_design(len(values)),
        )
        blocks.append(block)
    return _join(blocks)


def _sort_cells(cells: Cells, group_effects: str) -> SortedSample:
    """A cell whose weights are equal gets just what it would with none."""
    rows = cells.segments
    values, order = _sort_each(cells.values, rows)
    counts = None if cells.counts is None else gather(cells.counts, order)
    weighted, given_weights = np.zeros(len(rows), bool), None
    if cells.weights is not None:
        weighted = ~are_equal(rows.min(cells.weights), rows.max(cells.weights))
        given_weights = gather(cells.weights, order) if weighted.any() else None

    sampled = None if group_effects == "fixed" else sampled_groups(cells, group_effects == "nested")
    groups = fixed_groups(cells) if sampled is None else sampled.groups
    codes = gather(groups.codes, order)
    ranks = None if counts is None else rows.running_sum(counts)
    positions = None

    if sampled is None and not weighted.any():
        design = plain_design(len(rows))
        variance = segment_variance(codes, counts, groups, rows)
    else:
        weights = Weights(rows, given_weights, counts, weighted)
        running, parts = Running(weights), Parts(codes, groups, weights)
        design = Design(group_effects, weighted, rows.max(weights.each) / weights.mean)
        if sampled is None:
            variance = running.fixed_variance(parts)
        else:
            design, variance = _sampled_design(design, running, parts, sampled.strata, values)
        if weighted.any():
            positions = running.positions()
        if positions is not None and not weighted.all():
            equal = rows.thresholds.spread(~weighted)
            positions = np.where(equal, positions.round(), positions)
            if sampled is None:
                variance = np.where(equal, segment_variance(codes, counts, groups, rows), variance)

    strata = _NO_STRATA
    if sampled is not None:
        strata = _from_zero(sampled.strata.codes, sampled.strata, groups.segments)
    return SortedSample(
        lengths=rows.lengths,
        values=values,
        codes=_from_zero(codes, groups, rows),
        strata=strata,
        variance=variance,
        positions=positions,
        ranks=ranks,
        singletons=groups.singletons if sampled is None else sampled.strata.singletons,
        design=design,
    )


def _sampled_design(
    design: Design, running: Running, groups: Parts, strata: Grouping, values: Array
) -> tuple[Design, Array]:
    """Return the design with what sampled groups add to it, and W."""
    variance = ignoring_strata = running.sampled_variance(groups, strata)
    if design.group_effects == "nested":
        ignoring_strata = running.sampled_variance(groups, one_stratum_each(groups.grouping))
    design = replace(
        design,
        n_groups=groups.grouping.per_segment,
        n_strata=strata.per_segment,
        effective_groups=running.effective_groups(groups),
        max_group_weight=groups.segments.max(groups.weight),
        max_effect=running.largest_effect(values, ignoring_strata),
    )
    return design, variance


def _sort_each(values: Array, rows: Segments) -> tuple[Array, Array]:
    """Return the values sorted within each segment, and the order that sorts them."""
    (ordered,), (order,) = sort_with_order(values[None])
    if len(rows) == 1:
        return ordered, order
    segment = rows.spread(np.arange(len(rows), dtype=np.min_scalar_type(len(rows))))
    (by_segment,) = stable_order(gather(segment, order)[None], len(rows))
    return gather(ordered, by_segment), gather(order, by_segment)


def _from_zero(codes: Array, grouping: Grouping, members: Segments) -> Array:
    """Number each segment's parts from 0."""
    if len(members) == 1:
        return codes
    own = codes - members.spread(grouping.segments.starts.astype(codes.dtype))
    return own.astype(np.min_scalar_type(grouping.per_segment.max()))


def _with_positions(block: SortedSample) -> SortedSample:
    """Give positions to a block whose weights happen to be equal, to match the others."""
    if block.positions is not None:
        return block
    ones = np.ones(len(block.values), np.int64)
    ranks = Segments(block.lengths).running_sum(ones) if block.ranks is None else block.ranks
    return replace(block, positions=ranks)


def _join(blocks: list[Joined]) -> Joined:
    """Lay the blocks' arrays end to end."""
    if len(blocks) == 1:
        return blocks[0]
    joined: dict[str, Any] = {}
    for field in fields(blocks[0]):
        parts = [getattr(block, field.name) for block in blocks]
        if isinstance(parts[0], np.ndarray):
            joined[field.name] = np.concatenate(parts)
        elif isinstance(parts[0], Design):
            joined[field.name] = _join(parts)
    return replace(blocks[0], **joined)

"""Sort checked rows into a ``SortedSample``, a block at a time so as to stay in the cache."""

from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from ..._input.rows.rows import Rows, are_equal
from ..._rules.sample import Design, plain_design
from ..._sorting import sort_with_order, stable_order
from ..._types import Array
from ..cells import Cells, cut_into_cells
from ..grouping import (
    Grouping,
    SampledGroups,
    fixed_groups,
    one_stratum_each,
    pool_singletons,
    sampled_groups,
)
from ..segments import Segments
from .plain import column_variance, segment_variance
from .running import Parts, Running
from .sample import SortedSample
from .weights import Weights

_BLOCK = 2**16  # About this many values at a time. Slices are 1.3 times as fast so.
_NONE = np.zeros(0, np.uint8)
Joined = TypeVar("Joined", SortedSample, Design)


def sort_rows(rows: Rows, group_effects: str) -> SortedSample:
    """Sort each cell that has rows as if it were alone. Without slices, a cell is a column."""
    plain = group_effects == "fixed" and rows.weights is None and rows.counts is None
    if plain and not rows.is_cut and not rows.ragged:
        return _sort_full_columns(rows)
    blocks = cut_into_cells(rows).blocks(_BLOCK)
    sample = _join([_sort_cells(block, group_effects, rows.n_paired > 1) for block in blocks])
    return sample if sample.design.any_weighted else replace(sample, positions=None)


def _sort_full_columns(rows: Rows) -> SortedSample:
    """Group all columns at once. A fit is 1.3 times as fast on pairs, and 2.4 on wide X."""
    n, n_columns = rows.values.shape
    sizes = rows.group_sizes
    groups = pool_singletons(rows.labels.codes, sizes, np.zeros(len(sizes), np.intp), sizes)
    blocks, step = [], max(_BLOCK // n, 1)
    for first in range(0, n_columns, step):
        values, order = sort_with_order(np.ascontiguousarray(rows.values.T[first : first + step]))
        codes = groups.codes[order]
        units = order.ravel() if rows.n_paired > 1 else _NONE
        del order
        block = SortedSample(
            lengths=np.full(len(values), n),
            values=values.ravel(),
            codes=codes.ravel(),
            strata=_NONE,
            variance=column_variance(codes, groups.sizes).ravel(),
            positions=None,
            ranks=None,
            singletons=np.repeat(groups.singletons, len(values)),
            design=plain_design(len(values)),
            units=units,
        )
        blocks.append(block)
    return _join(blocks)


def _sort_cells(cells: Cells, group_effects: str, paired: bool) -> SortedSample:
    """A cell whose weights are equal gets just what it would with none."""
    rows = cells.segments
    values, order = _sort_each(cells.values, rows)
    counts = None if cells.counts is None else cells.counts[order]
    weighted = np.zeros(len(rows), bool)
    if cells.weights is not None:
        weighted = ~are_equal(rows.min(cells.weights), rows.max(cells.weights))
    given = cells.weights[order] if cells.weights is not None and weighted.any() else None
    weights = Weights(rows, given, counts, weighted)

    if group_effects == "fixed":
        groups = fixed_groups(cells)
        codes = groups.codes[order]
        design, variance = _fixed_design(weights, codes, groups)
        singletons, strata = groups.singletons, _NONE
        units = order - rows.spread(rows.starts) if paired else _NONE
    else:
        sampled = sampled_groups(cells, nested=group_effects == "nested")
        groups = sampled.groups
        codes = groups.codes[order]
        design, variance = _sampled_design(group_effects, weights, codes, sampled, values)
        singletons = sampled.strata.singletons
        strata = _from_zero(sampled.strata.codes, sampled.strata, groups.segments)
        units = sampled.labels.astype(cells.codes.dtype)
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
    )


def _fixed_design(weights: Weights, codes: Array, groups: Grouping) -> tuple[Design, Array]:
    """Return the design and W."""
    # A part of a stratum is weighted too: its rows in other slices weigh 0.
    rows, weighted = weights.rows, weights.weighted | groups.partial
    design = Design("fixed", weighted, weights.largest)
    if not weighted.any():
        return design, segment_variance(codes, weights.counts, groups, rows)
    variance = Running(weights).fixed_variance(Parts(codes, groups, weights))
    if not weighted.all():
        plain = segment_variance(codes, weights.counts, groups, rows)
        variance = np.where(rows.thresholds.spread(weighted), variance, plain)
    return design, variance


def _sampled_design(
    group_effects: str, weights: Weights, codes: Array, sampled: SampledGroups, values: Array
) -> tuple[Design, Array]:
    """Return the design and W."""
    running, groups = Running(weights), Parts(codes, sampled.groups, weights)
    variance = ignoring_strata = running.sampled_variance(groups, sampled.strata)
    if group_effects == "nested":
        ignoring_strata = running.sampled_variance(groups, one_stratum_each(sampled.groups))
    # For a part of G groups, H is scaled so that (g - H) / (g - 1) is the population's.
    g, H = sampled.groups.per_segment, sampled.strata.per_segment
    G = sampled.strata.segments.sum(sampled.strata.population)
    design = Design(
        group_effects,
        weights.weighted,
        max_weight=weights.largest,
        n_groups=g,
        n_strata=1 + (H - 1) * (g - 1) / np.maximum(G - 1, 1),
        effective_groups=running.effective_groups(groups),
        max_group_weight=groups.segments.max(groups.weight),
        max_effect=running.largest_effect(values, ignoring_strata),
    )
    return design, variance


def _sort_each(values: Array, rows: Segments) -> tuple[Array, Array]:
    """Return the values sorted within each segment, and the order that sorts them."""
    (ordered,), (order,) = sort_with_order(values[None])
    segment = rows.spread(np.arange(len(rows), dtype=np.min_scalar_type(len(rows))))
    (by_segment,) = stable_order(segment[order][None], len(rows))
    return ordered[by_segment], order[by_segment]


def _from_zero(codes: Array, grouping: Grouping, members: Segments) -> Array:
    """Number each segment's parts from 0."""
    own = codes - members.spread(grouping.segments.starts.astype(codes.dtype))
    return own.astype(np.min_scalar_type(grouping.per_segment.max()))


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

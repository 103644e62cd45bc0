"""Sort checked rows into an ``OrderedSample``, a block at a time so as to stay in the cache."""

from dataclasses import fields, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from .._input.encoding import count_codes, encode_integers
from .._input.options import Options
from .._input.rows import Rows, are_equal
from .._sorting import gather, sort_with_order, stable_order, take_rows
from .._types import Array
from .grouping import Grouping, check_sampled, make_grouping, report_singletons, singleton_names
from .ordered import OrderedSample
from .segments import Segments
from .variance import running_variance, running_variance_by_segment
from .weighted import RunningWeighted, largest_effect, whole_weights

_BLOCK = 2**16  # About this many values.


def sort_checked(rows: Rows, options: Options, counts: Array | None = None) -> OrderedSample:
    """Sort the rows, and refuse or report what the options say to."""
    sample = sort_rows(rows, options, counts)
    names = partial(singleton_names, rows, sample.singletons)
    report_singletons(int(sample.singletons.max()), names, options)
    return sample


def sort_rows(rows: Rows, options: Options, counts: Array | None = None) -> OrderedSample:
    """Sort each column. Pass the labels' ``counts`` if they are known already."""
    if rows.ragged or rows.weights is not None or options.random:
        sample, _ = sort_slices(rows, options)
        check_sampled(sample.sampled_groups)
        return sample
    # Otherwise the columns share their groups, which saves much of the work.
    n, n_columns = rows.values.shape
    grouping = make_grouping(rows.labels.codes, rows.labels.counts() if counts is None else counts)
    step = max(_BLOCK // n, 1)
    blocks = (rows.values[:, i : i + step].T for i in range(0, n_columns, step))
    return _join([_sort_full_columns(block, grouping) for block in blocks])


def sort_slices(rows: Rows, options: Options) -> tuple[OrderedSample, Array]:
    """Sort each slice of each column as if it were alone.

    Also return their sizes, shaped (columns, slices). The sample leaves out the empty ones.
    """
    n_codes = rows.labels.n_codes
    values, codes = rows.values, rows.labels.codes.astype(np.min_scalar_type(n_codes))
    weights = None if rows.weights is None else rows.weights.reshape(len(values), -1)
    lengths = np.array([len(values)])
    if rows.slices is not None:
        lengths, narrow = rows.slices.counts(), np.min_scalar_type(rows.slices.n_codes)
        (order,) = stable_order(rows.slices.codes.astype(narrow)[None], len(lengths))
        values, codes = values.take(order, axis=0), codes.take(order)
        weights = None if weights is None else weights.take(order, axis=0)

    # Lay the columns end to end, without their missing values.
    present, sizes = (
        ~np.isnan(values.T) if rows.ragged else None,
        np.tile(lengths, (values.shape[1], 1)),
    )
    if present is not None:
        starts = Segments(lengths[lengths > 0]).starts
        sizes[:, lengths > 0] = np.add.reduceat(present, starts, axis=1, dtype=np.int64)

    def flatten(array: Array) -> Array:
        by_column = np.broadcast_to(array, values.shape).T
        return by_column.ravel() if present is None else by_column[present]

    flat = [flatten(array) for array in (values, codes[:, None], weights) if array is not None]
    segments, blocks = Segments(sizes[sizes > 0]), []
    edges = np.flatnonzero(np.diff(segments.starts // _BLOCK, prepend=-1, append=-1))
    for first, last in pairwise(edges):
        part = slice(segments.starts[first], segments.ends[last - 1])
        block = Segments(segments.lengths[first:last])
        blocks.append(_sort_segments(block, n_codes, options.random, *(a[part] for a in flat)))
    sample = _join(blocks)
    options.check_weighted(sample.positions is not None)
    return sample, sizes


def _sort_full_columns(block: Array, grouping: Grouping) -> OrderedSample:
    values, order = sort_with_order(np.ascontiguousarray(block))
    codes = take_rows(grouping.codes[None], order)
    del order
    return OrderedSample(
        values=values.ravel(),
        codes=codes.ravel(),
        variance=running_variance(codes, grouping.sizes).ravel(),
        positions=None,
        n=np.full(len(block), block.shape[1]),
        singletons=np.repeat(grouping.singletons, len(block)),
        max_weight=np.ones(len(block)),
        sampled_groups=None,
        effective_groups=None,
    )


def _sort_segments(
    rows: Segments,
    n_codes: int,
    random: bool,
    values: Array,
    codes: Array,
    weights: Array | None = None,
) -> OrderedSample:
    (values,), (order,) = sort_with_order(values[None])
    owners, n_cells = None, n_codes
    if len(rows) > 1:
        segment = rows.spread(np.arange(len(rows), dtype=np.min_scalar_type(len(rows))))
        (by_segment,) = stable_order(gather(segment, order)[None], len(rows))
        values, order = gather(values, by_segment), gather(order, by_segment)
        # A group's rows in different segments are different groups.
        codes, cells = encode_integers(segment.astype(np.int64) * n_codes + codes)
        owners, n_cells = cells // n_codes, len(cells)
    grouping = make_grouping(codes, count_codes(codes, n_cells), random, owners)
    codes = gather(grouping.codes, order)
    weights = None if weights is None else gather(weights, order)
    sample = _with_variance(rows, grouping, random, values, codes, weights)
    if len(rows) == 1:
        return sample
    codes = codes - rows.spread(Segments(grouping.n_groups).starts)
    return replace(sample, codes=codes.astype(np.min_scalar_type(n_codes)))


def _with_variance(
    rows: Segments,
    grouping: Grouping,
    random: bool,
    values: Array,
    codes: Array,
    weights: Array | None,
) -> OrderedSample:
    """Add W to sorted segments. One whose weights are equal gets just what it would with none."""
    equal = np.ones(len(rows), bool)
    if weights is not None:
        equal = are_equal(rows.min(weights), rows.max(weights))
    positions, effective, max_weight = None, None, np.ones(len(rows))
    if random or not equal.all():
        whole = (
            np.ones(len(values), np.int64)
            if weights is None
            else whole_weights(weights, rows, equal)
        )
        running = RunningWeighted(codes, grouping, whole, rows)
        variance = running.sampled_variance() if random else running.fixed_variance()
        positions, max_weight = running.positions(), np.where(equal, 1, running.max_weight())
        if random:
            effective = running.effective_groups()
            max_weight = np.maximum(max_weight, largest_effect(values, positions, variance, rows))
        if equal.all():
            positions = None
        elif equal.any():
            positions = np.where(rows.spread(equal, 1), positions.round(), positions)
    if not random and equal.any():
        plain = running_variance_by_segment(codes, grouping, rows)
        variance = plain if equal.all() else np.where(rows.spread(equal, 1), plain, variance)
    return OrderedSample(
        values=values,
        codes=codes,
        variance=variance,
        positions=positions,
        n=rows.lengths,
        singletons=grouping.singletons,
        max_weight=max_weight,
        sampled_groups=grouping.n_groups if random else None,
        effective_groups=effective,
    )


def _join(blocks: list[OrderedSample]) -> OrderedSample:
    if len(blocks) == 1:
        return blocks[0]
    parts = {f.name: [getattr(block, f.name) for block in blocks] for f in fields(OrderedSample)}
    if any(block.positions is not None for block in blocks):  # Some blocks' weights may be equal.
        parts["positions"] = [
            Segments(b.n).running_sum(np.ones(len(b.values), np.int64))
            if b.positions is None
            else b.positions
            for b in blocks
        ]
    joined: dict[str, Any] = {
        k: None if v[0] is None else np.concatenate(v) for k, v in parts.items()
    }
    return OrderedSample(**joined)

"""Sort rows into groups, and sampled groups into strata. Each segment has its own."""

from dataclasses import dataclass

import numpy as np

from .._input.encoding import count_codes, encode_integers
from .._types import Array
from .cells import Cells
from .segments import Segments


@dataclass(frozen=True)
class Grouping:
    """Members in parts: rows in groups, or groups in strata. No part is empty."""

    codes: Array  # The part of each member, in a narrow type. They rise from segment to segment.
    sizes: Array  # The members of each part. A row counts as often as its count says.
    per_segment: Array  # The number of parts.
    singletons: Array  # In each segment, how many parts of one member were pooled into its last.

    @property
    def segments(self) -> Segments:
        return Segments(self.per_segment)


@dataclass(frozen=True)
class SampledGroups:
    groups: Grouping  # Of the rows.
    strata: Grouping  # Of those groups.
    labels: Array  # The code of each group's label, which is the same in every segment.


def fixed_groups(cells: Cells) -> Grouping:
    codes, segment, _ = _codes_by_segment(cells)
    return pool_singletons(codes, count_codes(codes, len(segment), cells.counts), segment)


def sampled_groups(cells: Cells, nested: bool) -> SampledGroups:
    codes, segment, labels = _codes_by_segment(cells)
    sizes = count_codes(codes, len(segment), cells.counts)
    used = sizes > 0
    if not used.all():
        codes = (np.cumsum(used) - 1)[codes]
        sizes, segment, labels = sizes[used], segment[used], labels[used]
    per_segment = np.bincount(segment)
    none = np.zeros_like(per_segment)
    groups = Grouping(codes.astype(np.min_scalar_type(len(sizes))), sizes, per_segment, none)
    if not nested:
        return SampledGroups(groups, one_stratum_each(groups), labels)

    # Labels are sorted, so the groups of one stratum are neighbours.
    stratum = cells.labels.strata[labels]
    starts = (np.diff(stratum, prepend=-1) != 0) | (np.diff(segment, prepend=-1) != 0)
    codes = np.cumsum(starts) - 1
    strata = pool_singletons(codes, np.bincount(codes), segment[starts])
    return SampledGroups(groups, strata, labels)


def one_stratum_each(groups: Grouping) -> Grouping:
    """Return the strata of ``group_effects="random"``: each segment is one."""
    sizes = groups.per_segment
    codes = np.repeat(np.arange(len(sizes), dtype=np.min_scalar_type(len(sizes))), sizes)
    return Grouping(codes, sizes, np.ones_like(sizes), np.zeros_like(sizes))


def pool_singletons(codes: Array, sizes: Array, segment: Array) -> Grouping:
    """Drop the empty parts, and pool each segment's parts of one member.

    ``sizes`` and the ascending ``segment`` have an entry for each code.
    """
    dtype, n_segments = np.min_scalar_type(len(sizes)), segment[-1] + 1
    if n_segments == 1 and sizes.min() >= 2:  # A fit of pairs is 1.3 times as fast so.
        return Grouping(codes.astype(dtype), sizes, np.array([len(sizes)]), np.zeros(1, np.int64))
    kept = sizes >= 2
    singletons = np.bincount(segment[sizes == 1], minlength=n_segments)
    has_pool = singletons > 0
    per_segment = np.bincount(segment[kept], minlength=n_segments) + has_pool

    pools_before: Array = np.cumsum(has_pool) - has_pool
    own_code = np.cumsum(kept) - 1 + pools_before[segment]
    pool_code = np.cumsum(per_segment) - 1
    new_sizes = np.empty(per_segment.sum(), np.int64)
    new_sizes[own_code[kept]] = sizes[kept]
    new_sizes[pool_code[has_pool]] = singletons[has_pool]
    recode = np.where(kept, own_code, pool_code[segment]).astype(dtype)
    return Grouping(recode[codes], new_sizes, per_segment, singletons)


def _codes_by_segment(cells: Cells) -> tuple[Array, Array, Array]:
    """Give a label another code in each segment. Also return each code's segment and label."""
    n_labels, n_segments = cells.labels.n_codes, len(cells.segments)
    first_codes = cells.segments.spread(np.arange(n_segments) * n_labels)
    codes, pairs = encode_integers(first_codes + cells.codes)
    return codes, *np.divmod(pairs, n_labels)

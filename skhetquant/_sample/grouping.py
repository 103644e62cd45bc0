"""Sort rows into groups, and sampled groups into strata. Each segment has its own."""

from dataclasses import dataclass

import numpy as np

from .._input.columns.encoding import count_codes, distinct, encode_integers
from .._types import Array
from .cells import Cells
from .segments import Segments


@dataclass(frozen=True)
class Grouping:
    """Members in parts: rows in groups, or groups in strata. No part is empty."""

    codes: Array  # The part of each member, in a narrow type. They rise from segment to segment.
    sizes: Array  # The members of each part. A row counts as often as its count says.
    population: Array  # g_h: the same, but with the members in other slices if those count too.
    per_segment: Array  # The number of parts.
    singletons: Array  # In each segment, how many parts of one member were pooled into its last.

    @property
    def segments(self) -> Segments:
        return Segments(self.per_segment)

    @property
    def partial(self) -> Array:
        """Tell which segments hold only some of the members of a part."""
        return self.segments.max(self.population > self.sizes)


@dataclass(frozen=True)
class SampledGroups:
    groups: Grouping  # Of the rows.
    strata: Grouping  # Of those groups.
    labels: Array  # The code of each group's label, which is the same in every segment.


def fixed_groups(cells: Cells) -> Grouping:
    labels = cells.codes if cells.unstratified is None else cells.codes * ~cells.unstratified
    codes, keys = encode_integers(_keys(cells, labels))
    sizes, segment = count_codes(codes, len(keys), cells.counts), keys // cells.labels.n_codes
    return pool_singletons(codes, sizes, segment, _population(cells, codes, sizes))


def sampled_groups(cells: Cells, nested: bool) -> SampledGroups:
    codes, keys = distinct(_keys(cells, cells.codes))
    segment, labels = np.divmod(keys, cells.labels.n_codes)
    sizes = count_codes(codes, len(keys), cells.counts)
    per_segment, narrow = np.bincount(segment), codes.astype(np.min_scalar_type(len(sizes)))
    groups = Grouping(narrow, sizes, sizes, per_segment, np.zeros_like(per_segment))
    if not nested:
        return SampledGroups(groups, one_stratum_each(groups), labels)

    # Labels are sorted, so the groups of one stratum are neighbours.
    stratum = cells.labels.strata[labels]
    if cells.unstratified is not None:
        stratum *= ~cells.unstratified[cells.segments.starts][segment]
    starts = (np.diff(stratum, prepend=-1) != 0) | (np.diff(segment, prepend=-1) != 0)
    stratum = np.cumsum(starts) - 1
    sizes = np.bincount(stratum)
    population = _population(cells, stratum[codes], sizes)
    return SampledGroups(
        groups, pool_singletons(stratum, sizes, segment[starts], population), labels
    )


def one_stratum_each(groups: Grouping) -> Grouping:
    """Return the strata of ``group_effects="random"``: each segment is one."""
    sizes = groups.per_segment
    codes = np.repeat(np.arange(len(sizes), dtype=np.min_scalar_type(len(sizes))), sizes)
    return Grouping(codes, sizes, sizes, np.ones_like(sizes), np.zeros_like(sizes))


def pool_singletons(codes: Array, sizes: Array, segment: Array, population: Array) -> Grouping:
    """Drop the empty parts, and pool each segment's parts whose population is one member.

    The arrays after ``codes`` have an entry for each code, and ``segment`` ascends.
    """
    dtype, n_segments = np.min_scalar_type(len(sizes)), segment[-1] + 1
    if n_segments == 1 and population.min() >= 2:  # A fit of pairs is 1.3 times as fast so.
        per_segment, none = np.array([len(sizes)]), np.zeros(1, np.int64)
        return Grouping(codes.astype(dtype), sizes, population, per_segment, none)
    kept = population >= 2
    singletons = np.bincount(segment[population == 1], minlength=n_segments)
    has_pool = singletons > 0
    per_segment = np.bincount(segment[kept], minlength=n_segments) + has_pool

    pools_before: Array = np.cumsum(has_pool) - has_pool
    own_code = np.cumsum(kept) - 1 + pools_before[segment]
    pool_code = np.cumsum(per_segment) - 1
    pooled = np.empty((2, per_segment.sum()), np.int64)
    pooled[:, own_code[kept]] = sizes[kept], population[kept]
    pooled[:, pool_code[has_pool]] = singletons[has_pool]
    recode = np.where(kept, own_code, pool_code[segment]).astype(dtype)
    return Grouping(recode[codes], pooled[0], pooled[1], per_segment, singletons)


def _population(cells: Cells, stratum_of_row: Array, sizes: Array) -> Array:
    if cells.stratum_sizes is None:
        return sizes
    population = np.zeros_like(sizes)
    population[stratum_of_row] = cells.stratum_sizes
    return population


def _keys(cells: Cells, labels: Array) -> Array:
    """Give a label another number in each segment."""
    return cells.segments.spread(np.arange(len(cells.segments)) * cells.labels.n_codes) + labels

"""Tally each group's rows, and those at or below some thresholds, in one pass over batches."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from ..._types import Array
from ..sums import group_sums

# The codes of some rows and, for each threshold from the lowest up, which are at or below it.
Batches = Iterable[tuple[Array, list[Array]]]
SMALL = 16  # A small group has fewer rows.
MOST_THRESHOLDS = 15  # For small groups, since a 64-bit integer has 16 hexadecimal digits.


def count_groups(batches: Batches, n_codes: int, n_thresholds: int) -> tuple[list[Array], Array]:
    """Return each group's rows at or below each threshold, and its size."""
    table = np.zeros((n_thresholds + 1, n_codes), np.int64)
    for codes, masks in batches:
        # A row's bin is the number of thresholds that it does not exceed.
        bins = np.zeros(len(codes), np.min_scalar_type(n_thresholds))
        for mask in masks:
            bins += mask.view(np.uint8)
        np.add.at(table.ravel(), bins.astype(np.intp) * n_codes + codes, 1)
    below = list(table[::-1])
    for lower, higher in pairwise(below):
        higher += lower
    return below[:-1], below[-1]


def count_small_groups(
    batches: Batches, n_codes: int, n_thresholds: int, n: int
) -> tuple[list[Array], Array] | None:
    """As ``count_groups``, in bytes, or None if a group is not small.

    A group's size and its rows below are the hexadecimal digits of one integer, so that millions
    of groups fit in the cache.
    """
    n_digits = n_thresholds + 1
    table = np.zeros(n_codes, np.min_scalar_type(SMALL**n_digits - 1))
    for codes, masks in batches:
        steps = np.ones(len(codes), table.dtype)
        for digit, mask in enumerate(masks, start=1):
            steps += mask.view(np.uint8).astype(table.dtype) * table.dtype.type(SMALL**digit)
        np.add.at(table, codes, steps)
    digits = []
    for _ in range(n_digits):
        digits.append(table.astype(np.uint8) & (SMALL - 1))
        table //= SMALL
    sizes, *below = digits
    overflowed = sizes.sum(dtype=np.min_scalar_type(n)) != n
    return None if overflowed else (below, sizes)


def total_sums(below: Array, sizes: Array, n: int) -> Array:
    """Return the total of ``group_sums``."""
    if sizes.dtype != np.uint8:
        return group_sums(below, sizes, n).sum(axis=1)
    # Small groups come in few kinds, which are summed once each.
    histogram = np.bincount(below * SMALL + sizes)
    (kinds,) = histogram.nonzero()
    return group_sums(kinds // SMALL, kinds % SMALL, n) @ histogram[kinds]

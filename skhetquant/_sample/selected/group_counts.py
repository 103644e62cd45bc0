"""Count each group's rows, and those at or below some thresholds, in one pass over chunks."""

from collections.abc import Iterable
from functools import partial, reduce
from itertools import pairwise

import numpy as np

from ..._types import Array
from ..tally import tally_groups

# The codes of some rows and, for each threshold from the lowest up, which are at or below it.
Chunks = Iterable[tuple[Array, list[Array]]]
SMALL = 16  # A small group has fewer rows.
MOST_THRESHOLDS = 15  # For small groups, since a 64-bit integer has 16 hexadecimal digits.


def count_groups(chunks: Chunks, n_codes: int, n_thresholds: int) -> tuple[list[Array], Array]:
    """Return the groups' counts at each threshold, and their sizes."""
    n_cells = n_codes * (n_thresholds + 1)
    dtype = np.min_scalar_type(n_cells)
    add = partial(np.add, dtype=np.min_scalar_type(n_thresholds))
    # Cells of one byte are counted two at a time, in a table of pairs.
    table, pairs = np.zeros(n_cells, np.int64), np.zeros((n_cells * (n_cells < 256), 256), np.int64)
    for codes, masks in chunks:
        cells = codes.astype(dtype)
        if masks:
            # A row's bin is the number of thresholds that it does not exceed.
            bins = reduce(add, (mask.view(np.uint8) for mask in masks))
            cells += bins.astype(dtype, copy=False) * dtype.type(n_codes)
        if pairs.size and len(cells) % 2 == 0:
            np.add.at(pairs.ravel(), cells.view(np.uint16).astype(np.intp), 1)
        else:
            np.add.at(table, cells.astype(np.intp), 1)
    if pairs.size:
        table += pairs.sum(axis=1) + pairs.sum(axis=0)[:n_cells]
    counts = list(table.reshape(-1, n_codes)[::-1])
    for lower, higher in pairwise(counts):
        higher += lower
    return counts[:-1], counts[-1]


def count_small_groups(
    chunks: Chunks, n_codes: int, n_thresholds: int, n: int
) -> tuple[list[Array], Array] | None:
    """As ``count_groups``, or None if a group is not small.

    A group's size and counts are the hexadecimal digits of one integer, so that millions of groups
    fit in the cache.
    """
    table = np.zeros(n_codes, np.min_scalar_type(SMALL ** (n_thresholds + 1) - 1))
    for codes, masks in chunks:
        step = place = table.dtype.type(1)
        for mask in masks:
            place *= table.dtype.type(SMALL)
            step = step + mask.view(np.uint8).astype(table.dtype, copy=False) * place
        np.add.at(table, codes, step)
    sizes, *below = (
        (table // SMALL**digit if digit else table).astype(np.uint8, copy=False) & (SMALL - 1)
        for digit in range(n_thresholds + 1)
    )
    return (below, sizes) if sizes.sum(dtype=np.min_scalar_type(n)) == n else None


def sum_tallies(below: Array, sizes: Array, n: int) -> Array:
    """Return the sum of ``tally_groups``. Small groups are taken a kind at a time."""
    if sizes.dtype != np.uint8:
        return tally_groups(below, sizes, n).sum(axis=1)
    histogram = _byte_histogram(below * SMALL + sizes)
    (kinds,) = histogram.nonzero()
    return tally_groups(kinds // SMALL, kinds % SMALL, n) @ histogram[kinds]


def _byte_histogram(packed: Array) -> Array:
    """Count each byte. Most groups are alike, and comparing is far quicker than ``bincount``."""
    histogram = np.bincount(packed[:: len(packed) // 1024 + 1], minlength=256)
    if len(common := histogram.nonzero()[0].tolist()) <= 8:
        histogram[common] = [np.count_nonzero(packed == byte) for byte in common]
    return histogram if histogram.sum() == len(packed) else np.bincount(packed, minlength=256)

"""The covariance of the counts in two cells that share units: paired rows, or sampled groups.

It is W's sum with products in the place of squares, over the shared units. Say that s_h of the
units of stratum h are shared, U_h is the sum of their T_j, and M_h is the mean of T over all the
stratum's g_h units. With primes for the other cell, and r_h = sqrt(c_h c'_h), it is

    sum over h of r_h (sum of T_j T'_j  -  U_h U'_h / s_h  +  s_h (M_h - U_h/s_h) (M'_h - U'_h/s_h))

Each of the three terms is a sum of products of totals A - F S, where A of the weight S lies at or
below the threshold. The thresholds cut a cell's rows into bins, and a product changes only at a bin
where it has rows. So all the thresholds together cost little more than one.
"""

import numpy as np

from ..._input.columns.encoding import encode_integers
from ..._rules.sample import Count
from ..._types import Array
from ..segments import Segments
from ..variance import stratum_factor
from .sample import SortedSample

_BLOCK = 2**18  # About this many rows at a time, since a baseline's are in many pairs.


def shared_covariance(
    sample: SortedSample, a: Array, at_a: Count, b: Array, at_b: Count, one_stratum: bool
) -> Array:
    """Return the covariance of the counts in the columns a and b, shaped (pairs, thresholds).

    The counts have that shape too, and rise from each threshold to the next.
    """
    covariance = np.empty(at_a.rows.shape)
    for i in Segments(sample.lengths[a] + sample.lengths[b]).blocks(_BLOCK):
        first, second = _Side(sample, a[i], at_a.select(i)), _Side(sample, b[i], at_b.select(i))
        if sample.design.sampled:
            steps = _shared_groups(first, second)
        else:
            steps = _paired_rows(first, second, one_stratum)
        sums = steps.reshape(3, -1, first.n_bins).cumsum(axis=2)
        (AA, AS, SA), SS = sums[:, :, :-1], sums[0, :, -1:]
        F, G = first.share, second.share
        covariance[i] = AA - G * AS - F * SA + F * G * SS
    return covariance


class _Side:
    """One cell of each pair, with their sorted rows laid end to end."""

    def __init__(self, sample: SortedSample, column: Array, count: Count) -> None:
        self.sample, self.column = sample, column
        self.rows = Segments(sample.lengths[column])
        self.stored = Segments(sample.lengths).pick(column)
        self.counts, self.weights = sample.row_weights(column)
        self.share = count.weight / sample.n[column, None]

        # A row's bin is the first threshold that counts it. Each pair has bins of its own.
        passed = sample.stored_rank(column[:, None], count.rows)
        sizes = np.diff(passed, prepend=0, append=self.rows.lengths[:, None])
        self.n_bins, self.n_slots = sizes.shape[1], sizes.size
        self.bins = np.repeat(np.tile(np.arange(self.n_bins), len(column)), sizes.ravel())
        self.slots = np.repeat(np.arange(sizes.size), sizes.ravel())


def _paired_rows(a: _Side, b: _Side, one_stratum: bool) -> Array:
    """Paired cells have the same rows, weights and strata, so the third term is 0."""
    sample, first_rows = a.sample, a.rows.spread(a.rows.starts)
    codes_a, codes_b = (sample.codes[side.stored] * (not one_stratum) for side in (a, b))
    strata = Segments(a.rows.max(codes_a).astype(np.intp) + 1)
    stratum_a, stratum_b = (a.rows.spread(strata.starts) + codes for codes in (codes_a, codes_b))
    sizes = np.bincount(stratum_a, a.counts)
    factor = stratum_factor(sizes)

    by_place = np.empty_like(b.slots)
    by_place[first_rows + sample.units[b.stored]] = b.slots
    slots_b = by_place[first_rows + sample.units[a.stored]]
    squares = factor[stratum_a] * a.weights * (a.weights / a.counts)
    each_term = np.maximum(a.slots, slots_b), a.slots, slots_b
    over_rows = np.array([np.bincount(slots, squares, a.n_slots) for slots in each_term])
    scale = (factor / sizes)[stratum_a]
    return over_rows - _products(a, stratum_a, scale, b, stratum_b, 1.0, strata)


def _shared_groups(a: _Side, b: _Side) -> Array:
    groups_a, groups_b = _Groups(a), _Groups(b)
    found = np.minimum(groups_a.names.searchsorted(groups_b.names), len(groups_a.names) - 1)
    # A group whose stratum is pooled in one cell and not in the other counts as unshared.
    in_b = (groups_a.names[found] == groups_b.names) & (groups_a.pooled[found] == groups_b.pooled)
    if not in_b.any():
        return np.zeros((3, a.n_slots))
    in_a = np.bincount(found[in_b], minlength=len(groups_a.names)) > 0

    # Give b's strata the numbers that they have in a. Those with no shared group add nothing.
    own, other = groups_a.stratum[found[in_b]], groups_b.stratum[in_b]
    r, renumbered = np.zeros(len(groups_a.sizes)), np.full(len(groups_b.sizes), -1)
    r[own] = np.sqrt(stratum_factor(groups_a.sizes[own]) * stratum_factor(groups_b.sizes[other]))
    renumbered[other] = own
    s = np.bincount(own, minlength=len(r)).clip(1)
    h_a, h_b = groups_a.stratum, renumbered[groups_b.stratum]

    def term(key_a: Array, scale_a: Array, key_b: Array, scale_b: Array, keys: Segments) -> Array:
        of_a, of_b = groups_a.of_row, groups_b.of_row
        return _products(a, key_a[of_a], scale_a[of_a], b, key_b[of_b], scale_b[of_b], keys)

    steps = term(np.arange(len(h_a)), r[h_a] * in_a, found, in_b, groups_a.segments)
    steps -= term(h_a, (r / s)[h_a] * in_a, h_b.clip(0), in_b, groups_a.strata)
    rest_a = 1 / groups_a.sizes[h_a] - in_a / s[h_a]
    rest_b = (1 / groups_b.sizes[groups_b.stratum] - in_b / s[h_b]) * (h_b >= 0)
    return steps + term(h_a, (r * s)[h_a] * rest_a, h_b.clip(0), rest_b, groups_a.strata)


class _Groups:
    """The sampled groups of one side. Each pair's groups and strata have numbers of their own."""

    def __init__(self, side: _Side) -> None:
        sample, every = side.sample, Segments(side.sample.design.n_groups)
        self.segments, stored = Segments(every.lengths[side.column]), every.pick(side.column)
        self.of_row = side.rows.spread(self.segments.starts) + sample.codes[side.stored]
        self.names = (self.segments.owners() << 40) + sample.units[stored]  # They ascend.
        self.strata = Segments(self.segments.max(sample.strata[stored]).astype(np.intp) + 1)
        self.stratum = self.segments.spread(self.strata.starts) + sample.strata[stored]
        self.sizes = np.bincount(self.stratum)
        pools = np.where(sample.singletons[side.column] > 0, self.strata.ends - 1, -1)
        self.pooled = self.stratum == self.segments.spread(pools)


def _products(
    a: _Side,
    key_a: Array,
    scale_a: Array,
    b: _Side,
    key_b: Array,
    scale_b: Array | float,
    keys: Segments,
) -> Array:
    """Return how the sums over keys of A A', A S' and S A' change at each pair's bins.

    Each row adds its scaled weight to one key. ``keys`` has a segment for each pair.
    """
    n_bins = a.n_bins
    codes, events = encode_integers(np.append(key_a * n_bins + a.bins, key_b * n_bins + b.bins))
    x = np.bincount(codes[: len(key_a)], scale_a * a.weights, len(events))
    y = np.bincount(codes[len(key_a) :], scale_b * b.weights, len(events))
    key = events // n_bins
    slots = events + (keys.owners()[key] - key) * n_bins

    def passed_and_whole(steps: Array) -> tuple[Array, Array]:
        whole = np.bincount(key, steps)
        return np.cumsum(steps) - (np.cumsum(whole) - whole)[key], whole[key]

    (x_passed, x_whole), (y_passed, y_whole) = passed_and_whole(x), passed_and_whole(y)
    changes = x * y_passed + y * (x_passed - x), x * y_whole, y * x_whole
    return np.array([np.bincount(slots, change, a.n_slots) for change in changes])

"""The mean of each cell, and how far each unit moves it. Nothing here sorts the values.

The units and strata are those of ``variance``. With weights that add up to 1 in a cell whose mean
is m, unit j has the total T_j of w (x - m) over its rows. In a stratum of g_h units,

    r_j = (T_j - the stratum's mean of T) g_h / (g_h - 1),     v_j = r_j**2 (g_h - 1) / g_h

and W is the sum of v_j, as in R's ``svymean``. A lone singleton has r_j = T_j and v_j = T_j**2. In
a domain, the units that lie *outside* the slice count too, with T_j = 0.

The *sums* of some units are those of v, v max(-r, 0) and v max(r, 0), shaped (3, cells or pairs).
So that no cube overflows, a cell's r are kept as multiples of a ``scale`` of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._arrays import Segments, distinct, join
from .._design.cells import Cells
from .._design.strata import Grouping, fixed_groups, sampled_groups
from .._input.rows import are_equal
from .._rules.estimate import Design
from .._types import Array, CellIndexes
from .variance import stratum_factor

_AT_ONCE = 2**16  # About this many values or units, which stay in the cache and bound the memory.
_EPSILON = np.finfo(np.float64).eps


@dataclass(frozen=True)
class _Units:
    """The units of some cells, laid end to end."""

    per_cell: Array
    r: Array
    root: Array  # The square root of v, with the sign of r.
    counts: Array | None  # How many like units each stands for.


@dataclass(frozen=True)
class MeanSample:
    """The means of some cells. The arrays have an entry for each, unless a comment says otherwise.

    A *spread* is sqrt(W) and the L of the lower and of the upper limit, shaped (cells, 3).
    """

    n: Array
    design: Design  # Without clusters, its counts of groups are those of the rows.
    singletons: Array
    mean: Array
    spread: Array
    least: Array  # The least value.
    iid_mean: Array  # The mean and the spread that ignore the groups and the weights.
    iid_spread: Array

    # What a difference needs, if the cells may share units.
    scale: Array
    rounding: Array  # A sqrt(W) up to this is only a rounding error.
    inside: _Units | None
    outside: _Units | None  # In a domain, one entry for the outside units of each stratum.
    labels: Array | None  # The code of each cluster.
    strata: Array | None  # The stratum of each cluster, numbered from 0 in each cell.


def fit_means(cells: Cells) -> MeanSample:
    """Compute each cell's mean, its design and its spread."""
    return join([_fit_batch(batch) for batch in cells.batches(_AT_ONCE)], Design, _Units)


def _fit_batch(cells: Cells) -> MeanSample:
    rows = cells.segments
    counts = cells.counts
    n = rows.lengths if counts is None else rows.sum(counts)
    least = rows.min(cells.values)
    greatest = rows.max(cells.values)
    size = np.ldexp(1.0, np.frexp(np.maximum(-least, greatest))[1] - 1)  # Dividing by it is exact.
    x = cells.values / _each(size, rows)

    def mean_of(totals: Array, weight: Array) -> Array:
        return np.clip(totals / weight, least / size, greatest / size)  # Equal values stay exact.

    iid_mean = mean = mean_of(rows.sum(cells.with_counts(x)), n)
    T: Array = x - _each(mean, rows)
    iid_sums = _sums(T, T, counts, rows.sum) * ((n - 1) / n)  # In multiples of size / (n - 1).
    w = None
    weight = n * 1.0
    if cells.weights is not None:
        w = cells.weights / _each(rows.max(cells.weights), rows)
        weight = rows.sum(cells.with_counts(w))
        mean = mean_of(rows.sum(cells.with_counts(w * x)), weight)
        T = w * (x - _each(mean, rows))

    labels = stratum_in_cell = None
    if cells.sampled:
        sampled = sampled_groups(cells)
        units = sampled.groups.by_cell
        strata = sampled.strata
        labels = sampled.labels
        stratum_in_cell = strata.codes - units.spread(strata.by_cell.starts)
        T = np.bincount(sampled.groups.codes, cells.with_counts(T))
        S = (
            sampled.groups.sizes
            if w is None
            else np.bincount(sampled.groups.codes, cells.with_counts(w))
        )
        squares = units.sum(S**2.0)
        heaviest_unit = units.max(S)
        counts = None
    else:
        units = rows
        strata = fixed_groups(cells)
        squares = weight if w is None else rows.sum(cells.with_counts(w**2))
        heaviest_unit = np.ones(len(n))
    inside, outside = _deviations(T, counts, units, strata)
    sums = _sums(inside.r, inside.root, inside.counts, units.sum)
    if cells.population is not None:
        sums += _sums(outside.r, outside.root, outside.counts, strata.by_cell.sum)

    # Each x is off by up to an epsilon, and a running total by more with each row that it adds.
    scale = size / weight
    error_in_x = _EPSILON * (8 + rows.lengths * (greatest / size - least / size) / 4)
    rounding = np.sqrt(squares) * error_in_x * scale
    weighted = strata.cuts_a_set
    if cells.weights is not None:
        weighted |= ~are_equal(rows.min(cells.weights), rows.max(cells.weights))
    g = strata.by_cell.sum(strata.sizes)
    design = Design(
        cells.group_effects,
        weighted,
        max_weight=n / weight * cells.unseen_factor,
        n_groups=g,
        n_strata=strata.scaled_count,
        effective_groups=np.maximum(weight**2 / squares, 2),
        max_group_weight=n / weight * heaviest_unit,
    )
    is_kept = cells.may_share_units and (cells.rows.n_paired > 1 or cells.rows.n_variants > 1)
    return MeanSample(
        n=n,
        design=design,
        singletons=strata.singletons,
        mean=mean * size,
        spread=_spread(sums, scale, rounding),
        least=least,
        iid_mean=iid_mean * size,
        iid_spread=_spread(iid_sums, size / np.maximum(n - 1, 1), 0),
        scale=scale,
        rounding=rounding,
        inside=inside if is_kept else None,
        outside=outside if is_kept and cells.population is not None else None,
        labels=labels,
        strata=stratum_in_cell,
    )


def _deviations(
    T: Array, counts: Array | None, units: Segments, strata: Grouping
) -> tuple[_Units, _Units]:
    """Return the units inside the cells, from their totals T, and those outside them."""
    g = strata.population
    codes = strata.codes.astype(np.intp)
    center = np.where(g > 1, np.bincount(codes, T if counts is None else T * counts) / g, 0)
    stretch = np.sqrt(stratum_factor(g))
    each_stretch = stretch.take(codes)
    root = T - center.take(codes)
    root *= each_stretch
    inside = _Units(units.lengths, np.multiply(root, each_stretch, out=each_stretch), root, counts)
    outside = _Units(strata.per_cell, -center * stretch**2, -center * stretch, g - strata.sizes)
    return inside, outside


def _sums(r: Array, root: Array, counts: Array | None, add: Callable[[Array], Array]) -> Array:
    """Return the sums of some units. ``add`` adds up a number for each unit, by cell or by pair."""
    v = root * root
    if counts is not None:
        v *= counts
    variance = add(v)
    v *= r
    skew = add(v)
    size = add(np.abs(v, out=v))
    return np.array([variance, (size - skew) / 2, (size + skew) / 2]).clip(0)


def _spread(sums: Array, scale: Array, rounding: Array | float) -> Array:
    """Turn sums of multiples of ``scale`` into a spread, which is 0 if it is only ``rounding``."""
    variance, down, up = sums
    divisor = np.where(variance > 0, variance, 1)
    spread = np.array([np.sqrt(variance), down / divisor, up / divisor]) * scale
    return (spread * (spread[0] > rounding)).T


def _each(by_cell: Array, entries: Segments) -> Array:
    """Return a number for each cell in a form that broadcasts over the cells' entries."""
    return by_cell if len(by_cell) == 1 else entries.spread(by_cell)


# The difference between two cells. A unit's r is its r in a less its r in b, and likewise its root.
# Either is 0 in a cell that lacks the unit.


def spread_of_difference(
    sample: MeanSample, a: CellIndexes, b: CellIndexes, divisors: Array, *, paired: bool
) -> tuple[Array, Array]:
    """Return the spread of each mean in ``a`` less that in ``b``, and the units that they share.

    Each mean is first divided by its entry of ``divisors``, which is shaped (2, pairs). ``paired``
    says that the two cells of each pair are columns of the same rows.
    """
    scales = sample.scale[[a, b]] / divisors
    scale = scales.max(axis=0)
    factors = scales / scale
    rounding = np.sum(sample.rounding[[a, b]] / divisors, axis=0)
    if paired:
        tables = filter(None, [sample.inside, sample.outside])
        sums = np.sum([_paired_sums(units, a, b, factors) for units in tables], axis=0)
        return _spread(sums, scale, rounding), sample.design.n_groups[a]

    error, down, up = np.moveaxis(sample.spread[[a, b]], 2, 0) / divisors / scale
    of_a, of_b = np.swapaxes(error**2 * [np.ones_like(error), down, up], 0, 1)
    apart = of_a + of_b[[0, 2, 1]]  # A step up in b is a step down in the difference.
    shared_apart, shared_together, n_shared = _shared_cluster_sums(sample, a, b, factors)
    unshared = (apart - shared_apart).clip(0)
    unshared *= unshared[0] > 1e-12 * apart[0]  # If they share all, only rounding is left.
    return _spread(unshared + shared_together, scale, rounding), n_shared


def _paired_sums(units: _Units, a: CellIndexes, b: CellIndexes, factors: Array) -> Array:
    """Return the sums of each difference, where both cells list the same units in one order."""
    by_cell = Segments(units.per_cell)
    sums = np.empty((3, len(a)))
    for pairs in Segments(units.per_cell[a]).batches(_AT_ONCE):
        by_pair = Segments(units.per_cell[a[pairs]])
        i, j = (by_cell.span_or_pick(cells[pairs]) for cells in (a, b))
        factor_a, factor_b = (_each(factor, by_pair) for factor in factors[:, pairs])
        r = factor_a * units.r[i] - factor_b * units.r[j]
        root = factor_a * units.root[i] - factor_b * units.root[j]
        counts = None if units.counts is None else units.counts[i]
        sums[:, pairs] = _sums(r, root, counts, by_pair.sum)
    return sums


def _shared_cluster_sums(
    sample: MeanSample, a: CellIndexes, b: CellIndexes, factors: Array
) -> tuple[Array, Array, Array]:
    """Return the sums of each pair's shared clusters, as if they were two and as one, and a count.

    A pair costs only as much as its cell in ``a``, however large the baseline in ``b`` is.
    """
    if sample.inside is None or sample.labels is None or sample.strata is None:
        return np.zeros((3, len(a))), np.zeros((3, len(a))), np.zeros(len(a))

    # Find each of a's clusters in b. The keys of a cell and a label ascend.
    by_cell = Segments(sample.inside.per_cell)
    n_labels = int(sample.labels.max()) + 1
    keys = by_cell.owners() * n_labels + sample.labels
    i = by_cell.pick(a)
    pair = Segments(by_cell.lengths[a]).owners()
    wanted = b[pair] * n_labels + sample.labels[i]
    j = keys.searchsorted(wanted).clip(max=len(keys) - 1)
    is_shared = keys[j] == wanted
    i, j, pair = i[is_shared], j[is_shared], pair[is_shared]
    sums = _matched_sums(sample.inside, i, j, pair, None, factors)

    # A stratum's clusters outside a domain are taken to be shared as often as those inside it.
    if (outside := sample.outside) is not None and pair.size:
        stratum = sample.strata + by_cell.spread(Segments(outside.per_cell).starts)
        n_inside = np.bincount(stratum)
        in_pair, _ = distinct(pair * len(n_inside) + stratum[i])
        match, _ = distinct(in_pair * len(n_inside) + stratum[j])
        _, first, n_matched = np.unique(match, return_index=True, return_counts=True)
        both = stratum[[i[first], j[first]]]
        assert outside.counts is not None
        counts = n_matched / n_inside[both].max(axis=0) * outside.counts[both].min(axis=0)
        sums += _matched_sums(outside, both[0], both[1], pair[first], counts, factors)
    return sums[0], sums[1], np.bincount(pair, minlength=len(a))


def _matched_sums(
    units: _Units, i: Array, j: Array, pair: Array, counts: Array | None, factors: Array
) -> Array:
    """Return the sums of the units ``i`` and ``j`` apart and together, shaped (2, 3, pairs)."""
    add = partial(np.bincount, pair, minlength=factors.shape[1])
    of_a = factors[0, pair] * np.array([units.r[i], units.root[i]])
    of_b = -factors[1, pair] * np.array([units.r[j], units.root[j]])
    sums_a, sums_b, together = (
        _sums(r, root, counts, add) for r, root in (of_a, of_b, of_a + of_b)
    )
    return np.array([sums_a + sums_b, together])

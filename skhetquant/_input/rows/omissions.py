"""The sign that ``nan_policy="omit"`` drops more of one contender than of the others.

If values go missing alike, a contender with the share s of the rows has a binomial number of the
m missing ones, with chance s. For two paired columns that is McNemar's exact test. The rows of a
sampled group may go missing together, so both counts are first divided by how many typically do.
"""

import numpy as np
from scipy import special

from ..._arrays import distinct
from ..._types import Array
from ..._warnings.findings import Finding, UnevenOmissions
from .rows import Omissions, Rows

_BEYOND_CHANCE = 0.001  # For all the contenders and metrics together.


def count_by_variant(rows: Rows, sampled: bool) -> Omissions:
    """Count what each variant lacks. Rows without variants are one."""
    missing = np.isnan(rows.values)
    if rows.labels.missing is not None:
        missing |= rows.labels.missing[:, None]
    variant = np.zeros(len(missing), np.intp) if rows.variants is None else rows.variants.codes
    counts = np.ones(len(missing)) if rows.counts is None else rows.counts
    total = np.bincount(variant, counts, rows.n_variants)
    by_column = [_count(rows, i, variant[i], sampled) for i in map(np.flatnonzero, missing.T)]
    n_missing, squares = np.stack(by_column, axis=-1)
    return Omissions(
        np.broadcast_to(total[:, None], n_missing.shape), n_missing, n_missing, squares
    )


def count_by_paired_column(rows: Rows, missing: Array, sampled: bool) -> Omissions:
    """Count what each column lacks. ``missing`` is shaped (rows, contenders, metrics)."""
    counts = np.ones(len(missing)) if rows.counts is None else rows.counts
    if rows.weights is not None:
        counts, missing = counts * (rows.weights > 0), missing & (rows.weights > 0)[:, None, None]
    shape = missing.shape[1:]
    one_sided = (missing & ~missing.all(axis=1, keepdims=True)).reshape(
        len(missing), np.prod(shape)
    )
    by_column = [_count(rows, i, 0 * i, sampled) for i in map(np.flatnonzero, one_sided.T)]
    n_one_sided, squares = np.stack(by_column, axis=1).reshape(2, *shape)
    n_missing = np.tensordot(counts, missing, 1)
    return Omissions(np.full(shape, counts.sum()), n_missing, n_one_sided, squares)


def uneven_omissions(rows: Rows) -> list[Finding]:
    if rows.omissions is None or not rows.omissions.one_sided.any():
        return []
    total, missing, one_sided, squares = rows.omissions
    m = one_sided.sum(axis=0)
    together = (squares.sum(axis=0) / m.clip(1)).clip(1)
    own, others = one_sided / together, (m - one_sided) / together
    p = np.where(own > 0, special.betainc(own.clip(1e-300), others + 1, total / total.sum(0)), 1)
    if p.min() * p.size >= _BEYOND_CHANCE:
        return []
    worst, metric = np.unravel_index(p.argmin(), p.shape)
    total, missing = total[:, metric], missing[:, metric]
    n_others = missing.sum() - missing[worst]
    found = UnevenOmissions(
        contender=rows.name_contender(int(worst)),
        n_missing=int(missing[worst]),
        share=missing[worst] / total[worst],
        share_of_others=n_others / (total.sum() - total[worst]),
    )
    return [found]


def _count(rows: Rows, chosen: Array, variant: Array, sampled: bool) -> Array:
    """Return each variant's observations among the chosen rows, and their ``squares``."""
    counts = np.ones(len(chosen)) if rows.counts is None else rows.counts[chosen] * 1.0
    n = squares = np.bincount(variant, counts, rows.n_variants)
    if sampled and chosen.size:
        unit, _ = distinct(rows.labels.codes[chosen] * rows.n_variants + variant)
        squares = np.bincount(variant, counts * np.bincount(unit, counts)[unit], rows.n_variants)
    return np.array([n, squares])

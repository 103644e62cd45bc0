"""What the ``beta`` rule takes for L and the tail when the groups are sampled.

``"beta"`` takes the largest group's whole weight for L, since a group may be all of one kind, and
changes nothing else. ``"auto"`` takes the largest design effect in the data, which is less, and
allows for having seen few groups in two ways:

- The tail shrinks from the normal's to that of Student's t.
- All g' groups may lie on one side of the quantile, so no p is below tau**g' (or its mirror image).
"""

import numpy as np
from scipy import special

from .._types import Array
from .inverse import normal_critical, student_critical
from .sample import Design

_FURTHEST = 37  # The normal tail underflows soon after, so no data can tell beyond this z.


def max_weight(design: Design, method: str) -> Array:
    """Return L for each cell."""
    if design.sampled and method != "beta":
        return np.maximum(design.max_weight, design.max_effect)
    return design.max_unit_weight


def beta_tail(design: Design, cell: Array, tail: Array) -> Array:
    """Return the tail that ``"auto"`` hands to the beta rule."""
    z = student_critical(tail, _freedom(design, cell))
    return special.ndtr(-np.minimum(z, _FURTHEST))


def p_from_beta(design: Design, cell: Array, p: Array) -> Array:
    """Undo ``beta_tail``."""
    z = np.clip(normal_critical(p), -1e150, _FURTHEST)
    return special.stdtr(_freedom(design, cell), -z)


def least_p(design: Design, cell: Array, chance: Array) -> Array:
    """Return the p of an infinite value under ``"auto"``, or less."""
    none_sampled = chance ** design.effective_groups[cell]
    return np.maximum(none_sampled, special.stdtr(_freedom(design, cell), -_FURTHEST))


def most_share(design: Design, cell: Array, tail: Array) -> Array:
    """Return the largest ``chance`` whose ``least_p`` is at most the tail."""
    can_tell = least_p(design, cell, np.zeros(len(cell))) <= tail
    return np.where(can_tell, tail ** (1 / design.effective_groups[cell]), 0)


def _freedom(design: Design, cell: Array) -> Array:
    g, H = design.n_groups[cell], design.n_strata[cell]
    return np.maximum((design.effective_groups[cell] - 1) * (g - H) / np.maximum(g - 1, 1), 1)

"""The p-value of a difference: the least 1 - level at which its interval excludes zero.

It is found by bisection among the numbers of two significant digits. The bisection starts from the
verdict at the call's own level, so the two always agree.
"""

import numpy as np

from .._input.options import Level
from .._types import Array
from .pairs import Pairs

# 1.0e-10, 1.1e-10, ..., 0.98, 0.99 and 1. The first stands for anything less too.
_CANDIDATES = np.append([np.arange(10, 100) / 10.0**power for power in range(11, 1, -1)], 1)


def find_pvalues(pairs: Pairs, limits: Array, level: Level, n_comparisons: int) -> Array:
    """``limits`` are the pairs' own at that level, which ``n_comparisons`` of them share."""
    alpha, (low, high) = 1 - level.confidence, limits
    clear = (low > 0) | (high < 0)
    higher = np.where(clear, low > 0, pairs.differences > 0)
    lower = np.where(clear, high < 0, pairs.differences < 0)

    # By pair: the position of a candidate that gives no verdict, and of one that is taken to.
    first_from_alpha = _CANDIDATES.searchsorted(alpha * (1 - 1e-9))
    last_up_to_alpha = _CANDIDATES.searchsorted(alpha * (1 + 1e-9)) - 1
    too_small = np.where(clear, -1, last_up_to_alpha)
    enough = np.where(clear, first_from_alpha, len(_CANDIDATES) - 1)
    for side, chosen in (Level(0, True, False), higher), (Level(0, False, True), lower):
        while (i := np.flatnonzero(chosen & pairs.bounded & (enough - too_small > 1))).size:
            middle = (too_small[i] + enough[i]) // 2
            excluded = pairs.exclude_zero(i, side, _CANDIDATES[middle] / (2 * n_comparisons))
            enough[i[excluded]], too_small[i[~excluded]] = middle[excluded], middle[~excluded]
    return np.where(clear, np.minimum(_CANDIDATES[enough], alpha), _CANDIDATES[enough])

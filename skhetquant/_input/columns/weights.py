"""Read weights, and counts of how many observations each row stands for."""

import numpy as np

from ..._types import Array
from ..containers.column import Argument
from .values import Durations, read_values

MOST_OBSERVATIONS = 10**12  # Up to here, float64 places n tau to a thousandth of a rank.


def read_weights(argument: Argument) -> Array:
    weights = _read_finite(argument, "weight", "seconds")
    if negative := np.count_nonzero(weights < 0):
        raise ValueError(
            f"{argument.name} has {negative} weight(s) that are negative. Weights must be at least "
            "0; a weight of 0 removes its row."
        )
    if weights.size and not weights.any():
        raise ValueError(
            f"{argument.name} is all zero, which leaves no rows. Give some a positive weight."
        )
    return weights


def read_counts(argument: Argument) -> Array:
    """Return whole numbers of at least 0, as int64."""
    given = _read_finite(argument, "count", "count")
    counts = np.rint(given)
    if counts.max(initial=0) > MOST_OBSERVATIONS or counts.clip(0).sum() > MOST_OBSERVATIONS:
        raise ValueError(
            "counts add up to more than 10**12, the most for which ranks stay exact. Ask about a "
            "shorter period or a slice at a time, or count a random sample of the rows."
        )
    # A difference of running totals has the rounding error of the total.
    rounding = min(1e-12 * counts.clip(0).sum(), 1e-3)
    if negative := np.count_nonzero(given < -rounding):
        raise ValueError(
            f"counts has {negative} negative count(s). Counts must be at least 0. If they are "
            "differences of cumulative buckets, sort the buckets by their edges first, and look "
            "for a counter that was reset."
        )
    if (fractions := given[np.abs(given - counts) > rounding]).size:
        raise ValueError(
            f"counts has {fractions.size} count(s) that are not whole numbers, such as "
            f"{float(fractions[0])}. If they count observations, round them. If they only weigh "
            "the rows, pass sample_weight instead."
        )
    return counts.astype(np.int64)


def _read_finite(argument: Argument, noun: str, durations: Durations) -> Array:
    matrix, _ = read_values(argument, durations)
    if matrix.shape[1] != 1:
        raise ValueError(f"{argument.name} has shape {matrix.shape}. Pass one {noun} for each row.")
    if bad := np.count_nonzero(~np.isfinite(matrix)):
        raise ValueError(
            f"{argument.name} has {bad} {noun}(s) that are missing or not finite. Give each row a "
            f"finite {noun} of at least 0; a {noun} of 0 removes its row."
        )
    return matrix[:, 0]

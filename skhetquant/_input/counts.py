"""``counts``: how many observations each row stands for."""

import numpy as np

from .._types import Array, Data
from .values import read_values

MOST_OBSERVATIONS = 10**12  # Up to here, float64 places n tau to a thousandth of a rank.


def read_counts(data: Data) -> Array:
    """Return whole numbers of at least 0, as int64."""
    matrix = read_values(data, "counts", durations="count").matrix
    if matrix.shape[1] != 1:
        raise ValueError(f"counts has shape {matrix.shape}. Pass one count for each row.")
    counts = matrix[:, 0]
    if missing := np.count_nonzero(~np.isfinite(counts)):
        raise ValueError(
            f"counts has {missing} count(s) that are missing or not finite. Give each row a whole "
            "number; a count of 0 removes its row."
        )
    if negative := np.count_nonzero(counts < 0):
        raise ValueError(
            f"counts has {negative} negative count(s). Counts must be at least 0. If they are "
            "differences of cumulative buckets, sort the buckets by their edges first, and look "
            "for a counter that was reset."
        )
    if (fractions := counts[counts != np.floor(counts)]).size:
        raise ValueError(
            f"counts has {fractions.size} count(s) that are not whole numbers, such as "
            f"{float(fractions[0])}. To weigh the rows, pass sample_weight instead."
        )
    if counts.max(initial=0) > MOST_OBSERVATIONS or counts.sum() > MOST_OBSERVATIONS:
        raise ValueError(
            "counts add up to more than 10**12, the most for which ranks stay exact. Ask about a "
            "shorter period or a slice at a time, or count a random sample of the rows."
        )
    return counts.astype(np.int64)

"""The check that a later round of labels does not follow the earlier labels.

Say that the slices which looked bad get more labels. That lowers the weight of just those earlier
rounds that were bad by chance, so the overall estimate is too good. No choice of weights mends it.
"""

import numpy as np

from .._input.pool import Pool
from .._types import Array
from .._wording import warn
from ..exceptions import DesignWarning

# With two slices, as in an audit, the bias is small. Both constants are tried in the study of
# rounds that follow the labels, in benchmarks/models.
_FEWEST_SLICES = 3
_MOST_UNEQUAL = 1.2  # The greatest factor of growth over the least.


def check_uneven_growth(pool: Pool, n_earlier: Array, totals: Array) -> None:
    """Warn if the slices' budgets grow from ``n_earlier`` to ``totals`` by unequal factors."""
    if pool.slices is None or len(totals) < _FEWEST_SLICES or not n_earlier.all():
        return
    # A total may have been rounded by a row, and a slice that is labelled in full can grow no more.
    at_least = (totals - 1) / n_earlier
    at_most = np.where(totals < pool.sizes, (totals + 1) / n_earlier, np.inf)
    if at_least.max() <= _MOST_UNEQUAL * at_most.min():
        return
    most, least = (
        f"{pool.slices.text(int(code))} from {n_earlier[code]:,} to {totals[code]:,}"
        for code in (at_least.argmax(), at_most.argmin())
    )
    warn(
        f"n grows the slices by unequal factors: {most} rows, but {least}. If the earlier labels "
        "decided that, each slice's own interval still holds, but the overall result is biased, "
        "and can be far off. Pass a whole number as n, or take the overall result from the "
        "earlier round.",
        DesignWarning,
    )

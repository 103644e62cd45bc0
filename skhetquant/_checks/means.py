"""What ``limits`` says of the limits of means, and of their differences in a ranking."""

from collections.abc import Iterator

import numpy as np

from .._arrays import join
from .._inference.comparison import Ranking
from .._inference.intervals import Intervals
from .._inference.means import Mean
from .._input.options import Options
from .._rules.gamma import Steps, with_unseen_step
from .._types import Array
from .naming import Naming

# With fewer steps of either sign, a few units make the variance. Ten normal values make about this
# many. benchmarks/means says how often an interval is wrong without the warning.
_FEWEST_STEPS = 4


def constant_means(
    intervals: Intervals, source: Array, options: Options, naming: Naming, ranking: Ranking | None
) -> Iterator[str]:
    """Yield a sentence about the means and differences that have neither a variance nor a step."""
    mean, steps = _with_differences(intervals.estimate, options.method, ranking)
    constant = (steps.error == 0) & (steps.unseen_up == 0) & ~mean.has_bounds
    if options.method == "auto" and constant.any():
        what = "values" if constant[: len(source)].any() else "differences from the baseline"
        yield (
            f"{naming.at(mean.point, mean.cell[constant])} the {what} show no variance, and "
            "nothing limits a value that the sample lacks, so the limits are infinite. Pass the "
            "least and the greatest value that a row can have, as in bounds=(1, 5)."
        )


def few_steps(own: Mean, options: Options, naming: Naming, ranking: Ranking | None) -> str | None:
    """Return the warning that a few units make the variance of a mean, or None if none is due.

    A heavier row that a slice could have had counts as a step of one standard deviation.
    """
    assert naming.cells is not None
    mean, steps = _with_differences(own, options.method, ranking)
    cell = mean.cell
    is_own = np.arange(len(cell)) < len(own.cell)
    unseen = mean.sample.iid_spread[cell, 0] * mean.design.max_weight[cell] / np.sqrt(mean.n)
    unseen *= is_own & (naming.cells.unseen_factor[cell] > 1)
    L = with_unseen_step(steps.error, steps.down + steps.up, unseen)
    few = steps.error <= np.sqrt(_FEWEST_STEPS) * L
    if options.method == "auto":
        few &= (steps.error > 0) & ~mean.has_bounds
    if not few.any():
        return None
    what = "the mean" if (few & is_own).any() else "the difference from the baseline"
    auto = "" if options.method == "auto" else ' with method="auto"'
    return (
        f"{naming.at(mean.point, cell[few])} the variance of {what} rests on a few "
        f"{options.units}. The sample may lack others that are as extreme, so the interval may "
        f"cover far less often than stated. Add {options.units}, ask for a quantile, or pass "
        f"bounds{auto} if the values have a least and a greatest."
    )


def _with_differences(mean: Mean, method: str, ranking: Ranking | None) -> tuple[Mean, Steps]:
    """Return the means and their steps, followed by each difference's variant and its steps."""
    steps = mean.steps(method)
    if ranking is None or not ranking.pairs.bounded.any():
        return mean, steps
    pairs = ranking.pairs
    compared = ranking.grid.estimate.select(pairs.estimate_a[pairs.bounded])
    return join([mean, compared]), Steps(*np.hstack([np.array(steps), pairs.joint]))

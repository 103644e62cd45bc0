"""Choose the groups that the variance is taken over."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._input.options import Options
from .._input.rows import Rows
from .._types import Array
from .._wording import FEW, first_few
from ..exceptions import SingletonWarning, _warn


@dataclass(frozen=True)
class Grouping:
    """Narrow codes with none unused. Fixed groups of one row share a code."""

    codes: Array
    sizes: Array
    singletons: int


def make_grouping(codes: Array, counts: Array, random: bool) -> Grouping:
    if random and np.count_nonzero(counts) < 2:
        raise ValueError(
            'group_effects="random" needs at least two groups to see how groups vary, but '
            'groups has 1. Pass more groups, or use group_effects="fixed" to ask about this one.'
        )
    dtype = np.min_scalar_type(len(counts))
    least = 1 if random else 2
    if counts.min() >= least:
        return Grouping(codes.astype(dtype), counts, 0)
    kept = counts >= least
    sizes = counts[kept]
    singletons = len(codes) - int(sizes.sum())
    recode = np.where(kept, np.cumsum(kept) - 1, len(sizes)).astype(dtype)
    return Grouping(
        recode[codes], np.append(sizes, singletons) if singletons else sizes, singletons
    )


def singleton_names(rows: Rows, singletons: Array) -> list[str]:
    """Name the first few one-row groups of the column that has the most."""
    labels = rows.column(int(singletons.argmax())).labels
    return [labels.text(code) for code in np.flatnonzero(labels.counts() == 1)[:FEW]]


def report_singletons(count: int, names: Callable[[], list[str]], options: Options) -> None:
    """Apply the ``singletons`` option. ``names`` is called only if there is something to say."""
    if not count or options.method == "iid" or options.singletons == "pool":
        return
    found = (
        f"groups has {count} group(s) of one row (singletons), which show no variance: "
        f"{first_few(names(), count)}."
    )
    remedy = 'Merge them with similar groups, or pass singletons="pool"'
    if options.singletons == "raise":
        raise ValueError(f"{found} {remedy} to accept a wider interval.")
    done = "They are pooled into one group" if count > 1 else "It gets the largest possible"
    _warn(
        f"{found} {done}, which errs on the wide side. {remedy} to accept this.", SingletonWarning
    )

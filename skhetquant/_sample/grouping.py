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
    """Narrow codes with none unused. In each segment, fixed groups of one row share a code."""

    codes: Array
    sizes: Array  # Of each group.
    n_groups: Array  # In each segment.
    singletons: Array  # In each segment.


def make_grouping(
    codes: Array, counts: Array, random: bool = False, segment: Array | None = None
) -> Grouping:
    """``counts`` and, if there are several, the ascending ``segment`` have an entry a code."""
    dtype, least = np.min_scalar_type(len(counts)), 1 if random else 2
    if segment is None and counts.min() >= least:
        return Grouping(codes.astype(dtype), counts, np.array([len(counts)]), np.zeros(1, np.int64))
    segment = np.zeros(len(counts), np.intp) if segment is None else segment
    kept, n_segments = counts >= least, segment[-1] + 1
    singletons = np.bincount(segment[~kept & (counts > 0)], minlength=n_segments)
    pooled = singletons > 0
    n_groups = np.bincount(segment[kept], minlength=n_segments) + pooled

    # A segment's pooled group comes after its others.
    own = np.cumsum(kept) - 1 + (np.cumsum(pooled) - pooled)[segment]
    last = np.cumsum(n_groups) - 1
    sizes = np.empty(last[-1] + 1, np.int64)
    sizes[own[kept]], sizes[last[pooled]] = counts[kept], singletons[pooled]
    recode = np.where(kept, own, last[segment]).astype(dtype)
    return Grouping(recode[codes], sizes, n_groups, singletons)


def check_sampled(n_groups: Array | None) -> None:
    if n_groups is not None and n_groups.min() < 2:
        raise ValueError(
            'group_effects="random" needs at least two groups to see how groups vary, but '
            'groups has 1. Pass more groups, or use group_effects="fixed" to ask about this one.'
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

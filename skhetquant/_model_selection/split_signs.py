"""Signs in the splits that the losses are not independent rows in fixed groups."""

from itertools import pairwise

import numpy as np

from .._input.columns.labels import Labels
from .._warnings.findings import Finding, HeldOutGroups, TimeOrderedSplits
from .splits import Split


def time_ordered_splits(splits: list[Split], n_rows: int) -> list[Finding]:
    """Find splits that train on the past and test on the future, as a forecaster's do.

    One split alone is no sign, since any shuffled data may be cut in two.
    """
    if len(splits) < 2:
        return []
    by_position = all(train.max(initial=-1) < test.min() for train, test in splits)
    rolling = any(_roll_forward(order, n_rows) for order in (splits, splits[::-1]))
    return [TimeOrderedSplits()] if by_position or rolling else []


def _roll_forward(splits: list[Split], n_rows: int) -> bool:
    """Tell whether the models move on to newer rows, and never train on later test rows.

    That shows the order of time even if the rows are stored in another, such as by series.
    """
    last_test = np.full(n_rows, -1)  # The last split that tests each row.
    for number, (_, test) in enumerate(splits):
        last_test[test] = number
    if any((last_test[train] >= number).any() for number, (train, _) in enumerate(splits)):
        return False
    for (train, test), (next_train, next_test) in pairwise(splits):
        # After a gap, the next model has not reached the test rows, but its training has moved.
        kept = np.isin(next_train, train)
        moves = kept.any() and not kept.all() and not np.isin(next_test, test).all()
        if not moves and not np.isin(test, next_train).any():
            return False
    return True


def held_out_groups(labels: Labels, splits: list[Split], routed: bool = False) -> list[Finding]:
    """Models that are tested only on groups that they never saw are tested for new groups."""
    labelled = np.ones(len(labels.codes), bool) if labels.missing is None else ~labels.missing
    for train, test in splits:
        if np.isin(labels.codes[test[labelled[test]]], labels.codes[train[labelled[train]]]).any():
            return []
    # Any splitter holds out a group of one row.
    sizes = labels.select(labelled).sizes()
    return [HeldOutGroups(routed)] if 2 * np.count_nonzero(sizes == 1) < sizes.sum() else []

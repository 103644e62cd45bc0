"""Checks that the label columns make the clusters that the user means.

These are guesses, some from the spelling of the labels, so only a warning may depend on them.
"""

from itertools import permutations

import numpy as np

from .._arrays import distinct
from .._design.cells import Cells
from .._input.labels import Labels
from .._input.options import Options
from .._types import Array
from .._wording import percent, warn
from ..exceptions import DesignWarning


def check_clusters(cells: Cells, options: Options) -> bool:
    """Warn if the clusters seem not to be independent, and return whether it did."""
    return _check_crossed_strata(cells) or check_label_columns(cells, options)


# Several label columns, of which the user may mean more than one to be random.


def check_label_columns(cells: Cells, options: Options) -> bool:
    """Warn if the real clusters may be coarser than those used, and return whether it did."""
    n_columns = len(cells.rows.labels.levels)
    if options.group_effects == "random" and n_columns > 1 and _vary_together(cells):
        warn(
            'group_effects="random" takes each combination of the columns of groups for an '
            "independent cluster. If rows that share only one column, such as the user, are alike, "
            "this interval is far too narrow. Pass the coarser column alone, or use "
            '"nested" if the first column is fixed. To confirm the combinations, pass them as one '
            'column, as in groups=df.groupby(["user", "day"]).ngroup().',
            DesignWarning,
        )
        return True
    if options.nested and n_columns > 2 and _strata_form_a_hierarchy(cells):
        warn(
            'group_effects="nested" takes only the last column of groups for the cluster. Of the '
            "other columns, one lies within another, as schools do within regions. This result "
            "treats those schools as fixed, so it is far too narrow if they were sampled. In that "
            "case, make them the last column and drop the finer ones. If they are fixed, drop the "
            "coarser column to confirm it.",
            DesignWarning,
        )
        return True
    return False


def _vary_together(cells: Cells) -> bool:
    """Tell whether two or more label columns vary within one cell."""
    codes = _codes_by_column(cells.rows.labels)
    return bool(np.sum([_varies(cells, column) for column in codes], axis=0).max() > 1)


def _strata_form_a_hierarchy(cells: Cells) -> bool:
    """Tell whether one column of the strata determines another, which then has no purpose.

    The coarser column has a purpose if it names the variant or the slice, and so varies in no cell,
    or if ``group_weight`` is keyed by it.
    """
    labels = cells.rows.labels
    mix = cells.rows.named_mix
    codes = _codes_by_column(labels)[:-1]
    used = labels.used_codes()
    for finer, coarser in permutations(range(len(codes)), 2):
        if coarser == 0 and mix is not None and mix.n_keyed == 1:
            continue
        n_finer = len(np.unique(codes[finer][used]))
        n_combinations = len(np.unique(codes[finer][used] * labels.n_codes + codes[coarser][used]))
        if n_finer == n_combinations and _varies(cells, codes[coarser]).any():
            return True
    return False


def _codes_by_column(labels: Labels) -> list[Array]:
    """Return, for each label column, that column's own code for each code of the whole label."""
    columns = range(len(labels.levels))
    return [np.unique(labels.keys(column), return_inverse=True)[1] for column in columns]


def _varies(cells: Cells, code_of_group: Array) -> Array:
    """Return, for each cell, whether its groups have more than one of the given codes."""
    codes = code_of_group[cells.groups]
    return cells.segments.min(codes) < cells.segments.max(codes)


# Nested clusters that occur in several strata.

_MOST_CROSSING = 0.1  # The fraction of the clusters that may do so. A few such users do no harm.
# Clusters count as numbered afresh in each stratum if they use this fraction of the numbers up to
# their highest. Some numbers may be missing, as when runs fail.
_LEAST_FILLED = 0.8


def _check_crossed_strata(cells: Cells) -> bool:
    if not cells.nested or (fraction := _fraction_in_several_strata(cells)) <= _MOST_CROSSING:
        return False
    warn(
        f"The groups cross the strata: {percent(fraction)} of the labels in the last "
        'column of groups occur in several strata, and group_effects="nested" counts '
        "each occurrence as an independent group. If a label means the same group "
        "everywhere, the interval is too narrow, so pass the last column alone, with "
        'group_effects="random". Otherwise, give the groups distinct labels, as in '
        'df["task"] + df["seed"].astype(str).',
        DesignWarning,
    )
    return True


def _fraction_in_several_strata(cells: Cells) -> float:
    """Return the fraction of the last column's labels that occur in several strata of one cell.

    The answer is 0 if the labels are numbered afresh in each stratum, as the seeds of several tasks
    are, because equal labels then name unrelated clusters. Such numbers skip few values, whereas
    the ids of the users in one stratum are scattered.
    """
    labels = cells.rows.labels
    used = labels.used_codes()
    n_last_labels = len(np.unique(labels.keys(-1)[used]))
    if len(used) <= (1 + _MOST_CROSSING) * n_last_labels:  # Too few of them can recur.
        return 0

    number = _number_last_labels(labels, used)
    stratum = labels.leading_codes(len(labels.levels) - 1)[used]
    highest = np.full(stratum.max() + 1, -1)
    np.maximum.at(highest, stratum, number[used])
    if len(used) >= _LEAST_FILLED * np.sum(highest + 1):
        return 0

    _, groups = distinct(cells.segments.owners() * labels.n_codes + cells.groups)
    cell, code = np.divmod(groups, labels.n_codes)
    n_strata = np.bincount(distinct(cell * labels.n_codes + number[code])[0])
    return float(np.mean(n_strata > 1))


def _number_last_labels(labels: Labels, used: Array) -> Array:
    """Return, for each code, the position of its last label in counting order, or 0 if unused.

    In counting order, 9 comes before 10 and "p9" before "p10".
    """
    last = labels.levels[-1][used]
    number = np.zeros(labels.n_codes, np.intp)
    if last.dtype.kind in "iu":  # Integers are in that order already.
        number[used] = distinct(last)[0]
        return number
    items = last.tolist()
    in_order = sorted(sorted(set(items), key=str), key=lambda label: len(str(label)))
    number_of = {label: i for i, label in enumerate(in_order)}
    number[used] = [number_of[label] for label in items]
    return number

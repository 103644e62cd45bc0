"""The checks that every call makes, and among them those of its input and its singletons."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arrays import count_codes
from .._design.cells import Cells
from .._inference.intervals import is_large_enough
from .._inference.statistics import Statistic
from .._input.options import Options
from .._input.rows import Rows
from .._types import Array
from .._wording import FEW, as_code, first_few, warn
from ..exceptions import SingletonWarning
from .audits import check_audit
from .clusters import check_clusters
from .omissions import Fit, check_omitted_strata
from .weights import check_rescaled_weights


def check_design(fits: Sequence[Fit], options: Options, statistic: Statistic) -> None:
    """Make every check of the design of a call that compares nothing.

    A table with an overall row has two fits, and each check warns only of the first that fails it.
    """
    thresholds = statistic.thresholds
    singletons = [describe_singletons(*fit, options) for fit in fits]  # An error comes first.
    check_input(fits[0][0].rows, thresholds)
    for cells, _ in fits:
        if check_clusters(cells, options):
            break
    for fit in fits:
        if check_omitted_strata(fit[0].rows, options, statistic, fit):
            break
    for cells, sample in fits:
        if check_rescaled_weights(cells, sample, statistic):
            break
    check_audit(fits[0][0], thresholds)
    if message := next(filter(None, singletons), None):
        warn(message, SingletonWarning)


# The input.


def check_input(rows: Rows, thresholds: Array | None = None) -> None:
    """Warn of unlike indexes, of values that lost digits, and of pointless thresholds."""
    check_unlike_indexes(
        rows.unlike_indexes, separate_samples=rows.two_samples and rows.n_paired == 1
    )
    check_merged_values(rows.origin.merged)
    if thresholds is not None:
        check_boolean_thresholds(rows.origin.boolean, thresholds, remedy="leave out x")


def check_unlike_indexes(pairs: Sequence[tuple[str, str]], separate_samples: bool = False) -> None:
    """Warn of the first pair of arguments whose indexes have different labels."""
    for first, second in pairs[:1]:
        remedy = "Take both from the same rows of one frame"
        # If X_b doesn't line up with X_a's labels or weights, it most likely has rows of its own.
        if separate_samples and first.startswith("X_b") and second in ("groups", "sample_weight"):
            remedy = f"If the samples are not paired, pass X_b's own as {second}_b"
        warn(
            f"{first} and {second} have different index labels, but rows pair by "
            f"position, so they may not belong together. {remedy}, or pass "
            f"{as_code(second)}.to_numpy() if the positions are right.",
            UserWarning,
        )


def check_merged_values(arguments: Sequence[str]) -> None:
    """Warn of each argument whose unequal values became equal as float64."""
    for argument in arguments:
        warn(
            f"{argument} has unequal values that become equal as float64, which keeps "
            "about 16 digits, so an interval may be too narrow. Subtract an offset, such "
            "as the smallest value, before the call.",
            UserWarning,
        )


def check_boolean_thresholds(boolean: bool, thresholds: Array, remedy: str) -> None:
    """Warn if booleans are given a threshold that every row is at or below."""
    if boolean and (thresholds >= 1).any():
        warn(
            "X holds booleans, so every row is at or below an x of 1 or more. For the "
            f"proportion that is true, {remedy}.",
            UserWarning,
        )


# Singletons: fixed groups of one row, or strata of one sampled group.


def describe_singletons(
    cells: Cells, sample: Any, options: Options, remedy: str | None = None
) -> str | None:
    """Return the warning about singletons, or None if none is due. It may raise an error instead.

    The warning is about the column that has the most. It names the first few, or with slices or
    variants, the first in each of the first few cells.
    """
    in_each_cell = np.where(is_large_enough(sample), sample.singletons, 0)
    if not in_each_cell.any() or not minds_singletons(options):
        return None
    in_each_column = np.bincount(cells.column, in_each_cell)
    having = np.flatnonzero((cells.column == in_each_column.argmax()) & (in_each_cell > 0))
    examples = _name_singletons(cells, having[0])
    if cells.rows.is_cut:
        examples = [
            f"{'stratum' if cells.nested else 'group'} {_name_singletons(cells, i)[0]} in "
            f"{cells.rows.name_cell(cells.numbers[i], with_column=False)}"
            for i in having[:FEW].tolist()
        ]
    return singleton_message(
        int(in_each_column.max()), examples, options, remedy, omitted=cells.rows.n_omitted > 0
    )


def minds_singletons(options: Options) -> bool:
    """Tell whether singletons get a warning or an error under these options."""
    return options.method != "iid" and options.singletons != "pool"


def singleton_message(
    number: int, examples: list[str], options: Options, remedy: str | None = None, *, omitted: bool
) -> str:
    """Return the warning about that many singletons, or raise it if ``singletons="raise"``.

    ``omitted`` says that rows were left out, which may be what made the singletons.
    """
    one, unit = ("stratum", "group") if options.nested else ("group", "row")
    counted = f"1 {one}"
    them = "it"
    done = "It is given the largest variance that it could have"
    if number > 1:
        counted = f"{number} {options.strata}"
        them = "them"
        done = f"They are pooled and treated as one {one}"
    seen = (
        f"groups has {counted} of one {unit} (singletons), from which no variance can be "
        f"estimated: {first_few(examples, number)}."
    )
    accepted = "a wider interval" if options.singletons == "raise" else "this"
    remedy = remedy or (
        f'Merge {them} with similar {options.strata}, or pass singletons="pool" to accept '
        f"{accepted}."
    )
    if options.singletons == "raise":
        raise ValueError(f"{seen} {remedy}")
    effect = "so the interval is conservative"
    if omitted:
        effect = "which does not make up for any bias from the omitted rows"
    return f"{seen} {done}, {effect}. {remedy}"


def _name_singletons(cells: Cells, index: int) -> list[str]:
    """Name the first few singletons of the cell with that index."""
    cell = cells.span(slice(index, index + 1))
    if cell.population is not None and cell.population.any():
        lone = np.unique(cell.strata[cell.population == 1])
    elif cell.sampled:
        _, first_of_each_group = np.unique(cell.groups, return_index=True)
        lone = np.flatnonzero(np.bincount(cell.strata[first_of_each_group]) == 1)
    else:
        lone = np.flatnonzero(count_codes(cell.strata, 0, cell.counts) == 1)
    return [cells.stratum_labels.text(code) for code in lone[:FEW]]

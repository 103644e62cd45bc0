"""The steps that every public call takes."""

from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from .._input.columns.values import read_points
from .._input.options import Level, Options, read_level
from .._input.rows.reading import USUAL_NAMES, read_rows
from .._input.rows.rows import Namer, Rows
from .._input.rows.usable import usable_rows
from .._rules.choice import Rule
from .._rules.estimate import Estimate, Share
from .._rules.sample import Sample
from .._sample.singletons import singleton_names
from .._sample.sorted.sample import SortedSample
from .._sample.sorted.sort import sort_rows
from .._types import Array, Data
from ..exceptions import _warn
from .intervals import find_interval, find_ranks, limits_at
from .warning_log import WarningLog


class Analysis:
    """One call's checked options, and the warnings that it has gathered.

    Use it in a ``with`` block, at whose end each kind of warning is given once.
    """

    def __init__(self, options: Options, alternative: str = "two-sided") -> None:
        self.options = options
        self.level = read_level(options.confidence_level, alternative)
        self.rule = Rule(options.method, self.level.two_sided)
        self.log = WarningLog(options, self.rule)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is None:
            self.log.give()

    def read(self, *arguments: Data, **more: Any) -> Rows:
        """Return the usable rows, given the arguments of ``read_rows``."""
        rows = read_rows(*arguments, **more)
        return usable_rows(rows, self.options, more.get("names", USUAL_NAMES))

    def ask_shares(self, rows: Rows, x: Data) -> tuple[Rows, Array]:
        """Return rows and points whose shares at or below are those asked for."""
        if x is not None:
            points = read_points(x, "x").ravel()
            if rows.origin.boolean and (points >= 1).any():
                _warn(
                    "X holds booleans, so every row is at or below an x of 1 or more. For the "
                    "share that is true, leave out x.",
                    UserWarning,
                )
            return rows, points
        if (others := rows.values[(rows.values != 0) & (rows.values != 1) & rows.present]).size:
            raise ValueError(
                f"Without x, X must hold booleans or 0 and 1, but it has {others[0]:g}. Pass x for "
                "the share of rows at or below it, or pass a condition such as X <= limit."
            )
        self.log.of_true = True
        return replace(rows, values=1 - rows.values), np.zeros(1)

    def sort(self, rows: Rows) -> SortedSample:
        """Sort the rows, and refuse or note what the options say to."""
        sample = sort_rows(rows, self.options.group_effects)
        self.log.name_groups(rows.labels.label, self.options.group_weight)
        self.options.check_weighted(sample.design.any_weighted)
        if not rows.is_cut:
            self.check_enough_groups(sample)
        singletons = np.zeros_like(rows.cell_lengths)
        singletons[rows.cell_lengths > 0] = np.where(is_large_enough(sample), sample.singletons, 0)
        worst = int(singletons.sum(axis=1).argmax())  # The column with the most.
        parts = np.flatnonzero(singletons[worst])
        names = partial(singleton_names, rows, worst, parts, self.options.nested)
        self.log.note_singletons(int(singletons[worst].sum()), names)
        return sample

    def interval(
        self,
        estimate: Estimate | Share,
        name: Namer,
        level: Level | None = None,
        tail: Array | None = None,
    ) -> Array:
        """Return limits of shape (estimates, 2), by default at the call's own level.

        ``tail`` has an entry for each estimate, and replaces the level's.
        """
        level = level or self.level
        self.log.note_variance(estimate, name)
        if isinstance(estimate, Share):
            interval = find_interval(estimate, self.rule, level, tail)
            self.log.note_capped(estimate, interval, level.tail if tail is None else tail, name)
            return interval
        sides, upper, tails, rank = find_ranks(estimate, self.rule, level, tail)
        if (i := np.flatnonzero((rank < 1) | (rank > sides.n))).size:
            self.log.note_unbounded(sides.select(i), upper[i], tails[i], name)
        return limits_at(sides, rank, level)

    def check_enough_groups(self, sample: Sample) -> None:
        if not is_large_enough(sample).all():
            raise ValueError(
                f'group_effects="{self.options.group_effects}" needs at least two groups to see '
                "how groups vary, but groups has 1. Pass more groups, or use "
                'group_effects="fixed" to ask about this one.'
            )


def is_large_enough(sample: Sample) -> Array:
    """Tell which columns have the two units that it takes to see a variance."""
    return (sample.design.n_groups if sample.design.sampled else sample.n) >= 2

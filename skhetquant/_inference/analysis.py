"""The steps that every public call takes."""

from collections.abc import Iterable
from typing import Self

import numpy as np

from .._design.cells import Cells, cut_into_cells
from .._design.group_weight import apply_group_weight
from .._design.signs import crossed_strata, rows_as_clusters
from .._design.singletons import describe_singletons
from .._input.options import Level, Options, read_level
from .._input.rows.rows import Rows
from .._rules.choice import Rule
from .._rules.estimate import Estimate, Sample, Share
from .._sample.sorted import SortedSample, sort_cells
from .._types import Array
from .._warnings.about_singletons import singleton_error
from .._warnings.findings import Call, Finding, Singletons
from .._warnings.give import give_warnings
from .diagnosis import Diagnosis, Naming
from .intervals import find_interval, find_ranks, limits_at
from .ratio_bias import ratio_bias


class Analysis:
    """One call's checked options, and what its steps have found.

    Use it in a ``with`` block, at whose end the findings are given as warnings.
    """

    def __init__(
        self,
        options: Options,
        alternative: str = "two-sided",
        *,
        of_true: bool = False,
        two_samples: bool = False,
    ) -> None:
        self.options = options
        self.level = read_level(options.confidence_level, alternative)
        self.rule = Rule(options.method, self.level.two_sided)
        self.findings: list[Finding] = []
        self._call = Call(
            options.group_effects,
            options.method,
            options.compares,
            of_true,
            two_samples,
            options.common,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is None:
            give_warnings(self.findings, self._call)

    def note(self, findings: Iterable[Finding]) -> None:
        for finding in findings:
            if isinstance(finding, Singletons) and self.options.singletons == "raise":
                raise ValueError(singleton_error(finding, self.findings, self._call))
            self.findings.append(finding)

    @property
    def minds_singletons(self) -> bool:
        return self.options.method != "iid" and self.options.singletons != "pool"

    def settle(self, rows: Rows, *, find_crossing: bool = True) -> Cells:
        """Cut usable rows into cells with their strata and weights."""
        self.note(rows.findings)
        cells = cut_into_cells(rows, self.options.group_effects)
        if cells.nested and find_crossing:
            self.note(crossed_strata(cells))
        elif cells.sampled and find_crossing:
            self.note(rows_as_clusters(rows))
        return apply_group_weight(cells)

    def sort(self, cells: Cells, *, allow_small: bool = False) -> SortedSample:
        """Sort the cells, and refuse or note what the options say to."""
        sample = sort_cells(cells)
        self.options.check_weighted(sample.design.any_weighted)
        if not cells.rows.is_cut and not allow_small:
            self.check_enough_groups(sample)
        singletons = np.where(is_large_enough(sample), sample.singletons, 0)
        if singletons.any() and self.minds_singletons:
            self.note([describe_singletons(cells, singletons)])
        rows = cells.rows
        adjusted = self.options.common and rows.variants is not None and rows.weights is not None
        self.note(ratio_bias(cells, sample, adjusted))
        return sample

    def diagnosis(self, naming: Naming) -> Diagnosis:
        return Diagnosis(self.rule, naming, balanced=self.options.balanced)

    def interval(
        self,
        estimate: Estimate | Share,
        naming: Naming,
        level: Level | None = None,
        tail: Array | None = None,
    ) -> Array:
        """Return limits of shape (estimates, 2), by default at the call's level.

        ``tail`` has an entry for each estimate, and replaces the level's.
        """
        level, diagnosis = level or self.level, self.diagnosis(naming)
        self.note(diagnosis.small_variance(estimate))
        if isinstance(estimate, Share):
            interval = find_interval(estimate, self.rule, level, tail)
            tails = level.tail if tail is None else tail
            self.note(diagnosis.capped_shares(estimate, interval, tails))
            return interval
        sides, upper, tail, rank = find_ranks(estimate, self.rule, level, tail)
        if (i := np.flatnonzero((rank < 1) | (rank > sides.n))).size:
            self.note(diagnosis.infinite_limits(sides.select(i), upper[i], tail[i]))
        return limits_at(sides, rank, level)

    def check_enough_groups(self, sample: Sample) -> None:
        if not is_large_enough(sample).all():
            raise ValueError(
                f'group_effects="{self.options.group_effects}" needs at least two groups to '
                "estimate how groups vary, but groups has 1. Pass more groups, or use "
                'group_effects="fixed" to ask about this one.'
            )


def is_large_enough(sample: Sample) -> Array:
    """Tell which cells have the two units that it takes to see a variance."""
    return (sample.design.n_groups if sample.design.sampled else sample.n) >= 2

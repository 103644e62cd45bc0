"""Find out why limits tell little or nothing, and what would help."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._design.cells import Cells
from .._input.columns.labels import label_text
from .._rules import paper
from .._rules.choice import Rule
from .._rules.estimate import Estimate, Share
from .._sample.sorted import SortedSample
from .._types import Array
from .._warnings.findings import (
    CappedShares,
    FewGroups,
    Finding,
    HeavyGroup,
    InfiniteLimits,
    Namer,
    SmallVariance,
    UnseenStratum,
    Where,
)

# The normal approximation needs this many times the binomial's draws to stay within the data.
_PAPER_NEEDS = 1.96**2 / -np.log(0.025)


class Naming(NamedTuple):
    """How a finding names a sample's cells and its sampled groups."""

    cell: Namer = None
    group_label: Callable[[int], Any] = int  # Of a code.
    cells: Cells | None = None  # If they may be domains.


@dataclass(frozen=True)
class Diagnosis:
    rule: Rule
    naming: Naming
    balanced: bool  # Whether the groups already count the same.

    def small_variance(self, estimate: Estimate | Share) -> list[Finding]:
        W = estimate.at_or_below.variance
        L = Rule("asymptotic", self.rule.two_sided).max_weight(estimate.design, estimate.cell)
        small = ~paper.is_reliable(W, L)
        if not small.any():
            return []
        return [SmallVariance(self._where(estimate, small), least=float(np.min(W / L**2)))]

    def infinite_limits(self, estimate: Estimate, upper: Array, tail: Array) -> list[Finding]:
        """The arguments have an entry for each limit that is infinite."""
        design, cell, n = estimate.design, estimate.cell, estimate.n
        # So many independent draws all fall short of the quantile with chance ``tail``.
        draws = np.log(tail) / np.where(upper, np.log(estimate.tau), np.log1p(-estimate.tau))
        draws_for_rule = draws * np.where(self.rule.is_paper(estimate, tail), _PAPER_NEEDS, 1)
        growth = draws_for_rule * self.rule.max_weight(design, cell) / n  # That the sample needs.
        where = self._where(estimate, slice(None))
        causes: list[Finding] = []
        unseen, cells = np.zeros(len(cell), bool), self.naming.cells
        if cells is not None and self.rule.method != "asymptotic":
            # It is the cause if the cell has rows enough for the weights that it holds.
            factor = cells.unseen_factor[cell]
            unseen = (factor > 1) & (growth <= factor)
            if (seen := cells.name_unseen(np.unique(cell))) is not None:
                causes.append(UnseenStratum(seen))
        if not design.sampled:
            needed = np.maximum(n * growth, n + 1)[~unseen].max(initial=0)
            return [InfiniteLimits(where, needed, True), *causes]

        g, independent = design.n_groups[cell], self.rule.independent_groups(estimate.sample, cell)
        growth = np.maximum(growth, draws / independent)
        heavy = self._has_heavy_group(estimate) & (g >= draws)
        paper_rank = paper.limit_rank(estimate, upper, tail)
        limits = InfiniteLimits(
            where,
            units_needed=np.maximum(g * growth, g + 1)[~heavy].max(initial=0),
            paper_is_finite=bool(((paper_rank >= 1) & (paper_rank <= n)).all()),
        )
        return [limits, *causes, *self._causes(estimate, heavy, too_few=independent < draws)]

    def capped_shares(self, share: Share, interval: Array, tail: Array | float) -> list[Finding]:
        """Find the limits that the number of sampled groups decides."""
        if not share.design.sampled:
            return []
        cap = tail ** (1 / self.rule.independent_groups(share.sample, share.cell))
        capped = np.maximum(interval[:, 0], 1 - interval[:, 1]) >= cap - 1e-15
        capped &= cap < 1  # "asymptotic" has no cap.
        if not capped.any():
            return []
        heavy = self._has_heavy_group(share) & capped
        return [CappedShares(self._where(share, capped)), *self._causes(share, heavy, capped)]

    def _has_heavy_group(self, estimate: Estimate | Share) -> Array:
        """Tell where the groups count as under half their number, mostly because of one.

        Their effective number is 1 / sum of share**2, and one group makes over half of that sum.
        """
        design, cell = estimate.design, estimate.cell
        share, effective = design.max_group_weight[cell] / estimate.n, design.effective_groups[cell]
        heavy = (2 * share**2 * effective > 1) & (2 * effective < design.n_groups[cell])
        return heavy & (not self.balanced)

    def _causes(self, estimate: Estimate | Share, heavy: Array, too_few: Array) -> list[Finding]:
        """Name the heaviest group, and say if elsewhere the groups are simply too few."""
        sample, design = estimate.sample, estimate.design
        causes: list[Finding] = [FewGroups()] if (too_few & ~heavy).any() else []
        if heavy.any() and isinstance(sample, SortedSample):
            shares = np.where(heavy, design.max_group_weight[estimate.cell] / estimate.n, 0)
            cell = estimate.cell[shares.argmax()]
            code = sample.heaviest_group(cell)
            heaviest = HeavyGroup(
                label=None if code is None else label_text(self.naming.group_label(code)),
                share=shares.max(),
                weighted=design.weighted[cell],
                n_groups=design.n_groups[cell],
                effective_groups=design.effective_groups[cell],
            )
            causes.append(heaviest)
        return causes

    def _where(self, estimate: Estimate | Share, chosen: Array | slice) -> Where:
        points = getattr(estimate, estimate.POINT)
        return Where(estimate.POINT, points[chosen], estimate.cell[chosen], self.naming.cell)

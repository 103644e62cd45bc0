"""Gather a call's warnings, so that it gives each kind once."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._input.columns.labels import label_text
from .._input.options import Level, Options
from .._input.rows.rows import Namer
from .._rules import paper
from .._rules.choice import Rule
from .._rules.estimate import Estimate, Share
from .._sample.sorted.sample import SortedSample
from .._types import Array
from .._wording import FEW, first_few
from ..exceptions import AsymptoticWarning, SingletonWarning, UnboundedLimitWarning, _warn


class WarningLog:
    """Note what needs care in any number of samples, and then ``give`` the warnings."""

    def __init__(self, options: Options, rule: Rule) -> None:
        self._options, self._rule = options, rule
        self._singletons, self._singleton_message = 0, ""
        self._unreliable, self._least_variance = _Places(), np.inf
        self._unbounded, self._needed = _Places(), 0.0
        self._capped = _Places()  # Shares whose limit is no more than the groups allow.
        self._few_groups, self._paper_would_do, self._heavy_group = False, True, ""
        self._label: Callable[[int], Any] = int
        self._balanced = False
        self._remarks: list[str] = []
        self.of_true = False  # Whether shares are of true rows, so that the user gave no x.
        self.compares = False  # Whether the limits are for differences.
        self.stricter: Level | None = None  # The level of each verdict, if it is not the call's.

    def name_groups(self, label: Callable[[int], Any], group_weight: Any) -> None:
        """Say which label each code of the sample's sampled groups has, and how they weigh."""
        self._label, self._balanced = label, isinstance(group_weight, str)

    @property
    def has_unbounded(self) -> bool:
        return bool(self._unbounded)

    def note_singletons(self, count: int, names: Callable[[], list[str]]) -> None:
        """Apply the ``singletons`` option. ``names`` is called only when it is needed."""
        options = self._options
        if count <= self._singletons or options.method == "iid" or options.singletons == "pool":
            return
        part, parts, member = (
            ("stratum", "strata", "group") if options.nested else ("group", "groups", "row")
        )
        found = (
            f"groups has {count} {part if count == 1 else parts} of one {member} (singletons), "
            f"which show no variance: {first_few(names(), count)}."
        )
        remedy = f'Merge them with similar {parts}, or pass singletons="pool"'
        if options.singletons == "raise":
            raise ValueError(f"{found} {remedy} to accept a wider interval.")
        done = f"They are pooled into one {part}" if count > 1 else "It gets the largest possible"
        self._singletons = count
        self._singleton_message = (
            f"{found} {done}, which errs on the wide side. {remedy} to accept this."
        )

    def note_variance(self, estimate: Estimate | Share, name: Namer) -> None:
        """Note where W is too small for the paper's rule."""
        paper_rule = Rule("asymptotic", self._rule.two_sided)
        W, L = (
            estimate.at_or_below.variance,
            paper_rule.max_weight(estimate.design, estimate.column),
        )
        few, points = ~paper.is_reliable(W, L), getattr(estimate, estimate.POINT)
        self._paper_would_do &= not few.any()
        if self._rule == paper_rule:
            self._unreliable.add(estimate.POINT, points[few], estimate.column[few], name)
            self._least_variance = np.min(W / L**2, initial=self._least_variance)

    def note_unbounded(self, estimate: Estimate, upper: Array, tail: Array, name: Namer) -> None:
        """Note infinite limits, and roughly how many rows or groups would make them finite."""
        design, column, n = estimate.design, estimate.column, estimate.n
        self._unbounded.add("tau", estimate.tau, column, name)
        # So many independent draws all fall short of the quantile with chance ``tail``.
        draws = np.log(tail) / np.where(upper, np.log(estimate.tau), np.log1p(-estimate.tau))
        # The normal approximation reaches the data's edge a little later.
        later = np.where(self._rule.is_paper(estimate, tail), 1.96**2 / -np.log(0.025), 1)
        growth = draws * later * self._rule.max_weight(design, column) / n
        size, heavy = n, np.zeros(len(n), bool)
        if design.sampled:
            size = design.n_groups[column]
            independent = self._rule.independent_groups(estimate.sample, column)
            growth = np.maximum(growth, draws / independent)
            heavy = self._note_heavy_group(estimate, size >= draws)
            self._few_groups |= bool((independent < draws)[~heavy].any())
            rank = paper.limit_rank(estimate, upper, tail)
            self._paper_would_do &= bool(((rank >= 1) & (rank <= n)).all())
        self._needed = np.maximum(size * growth, size + 1)[~heavy].max(initial=self._needed)

    def note_capped(self, share: Share, interval: Array, tail: Array | float, name: Namer) -> None:
        """Note the limits of shares that the number of sampled groups decides."""
        if share.design.sampled:
            cap = tail ** (1 / self._rule.independent_groups(share.sample, share.column))
            capped = np.maximum(interval[:, 0], 1 - interval[:, 1]) >= cap - 1e-15
            capped &= cap < 1  # "asymptotic" has no cap.
            self._capped.add("x", share.x[capped], share.column[capped], name)
            self._few_groups |= bool((capped & ~self._note_heavy_group(share, capped)).any())

    def note_too_small(self, kind: str, points: Array, cells: Array, name: Namer) -> None:
        """Note cells that have too few rows, or sampled groups, for any limit."""
        if cells.size and points.size:
            places = _Places()
            places.add(kind, points, cells, name)
            units = "groups" if self._options.sampled else "rows"
            self.remark(f"{self._at(places)} there are under two {units}, too few for any limit.")

    def remark(self, sentence: str) -> None:
        """Add another reason, or a consequence, of limits that tell nothing."""
        self._remarks.append(sentence)

    def give(self) -> None:
        if self._singletons:
            _warn(self._singleton_message, SingletonWarning)
        if self._unreliable:
            _warn(
                f'method="asymptotic" needs W >= 10. {self._at(self._unreliable)} too few rows '
                f"inform the variance (W as low as {self._least_variance:.3g}), so the interval "
                'may cover far less often than stated. Use method="auto".',
                AsymptoticWarning,
            )
        if sentences := [*self._explain_limits(), *self._remarks]:
            _warn(" ".join(sentences), UnboundedLimitWarning)

    def _explain_limits(self) -> Iterator[str]:
        if self._unbounded:
            yield (
                f"{self._at(self._unbounded)} a confidence limit lies beyond the data and is "
                "reported as infinite."
            )
        if self._unbounded and self.stricter is not None:
            yield (
                "The verdicts need a stricter level than the intervals shown, "
                f"{100 * self.stricter.confidence:.6g}% each, so as to hold at once."
            )
        if self._needed:
            units = "groups" if self._options.sampled else "rows"
            each = " (runs) in each sample" if self.compares else ""
            tau = "" if (self._unbounded.points == 0.5).all() else "a less extreme tau or "
            yield (
                f"Roughly {np.ceil(self._needed - 1e-9):.0f} {units}{each} would give a finite "
                f"limit; or ask for {tau}a lower confidence_level."
            )
        if self._capped:
            yield f"{self._at(self._capped)} a share's limit can come no nearer to 0 or 1."
        if self._heavy_group:
            yield self._heavy_group
        if self._few_groups:
            yield (
                "The number of groups decides that, since a kind of group that lies further out "
                "may be missing from the sample."
            )
        if self._few_groups and self._paper_would_do:
            yield 'If you can rule that out, method="asymptotic" gives a limit from those in hand.'
        elif self._few_groups and self._capped:
            yield 'Only more groups can help, since too few rows inform the "asymptotic" rule.'
        if self._unbounded and self.compares:
            method = ', with the "beta" method,' if self._options.sampled else ""
            yield (
                f"rank_shares{method} needs fewer: it compares the shares at or below one value, "
                "such as the quantile of all the samples together."
            )

    def _note_heavy_group(self, estimate: Estimate | Share, concerned: Array) -> Array:
        """Tell where one group does more than all the others to make the groups count as few."""
        sample, design, column = estimate.sample, estimate.design, estimate.column
        share, effective = (
            design.max_group_weight[column] / estimate.n,
            design.effective_groups[column],
        )
        heavy = (
            concerned & (2 * share**2 * effective > 1) & (2 * effective < design.n_groups[column])
        )
        heavy &= not self._balanced
        if heavy.any() and isinstance(sample, SortedSample):
            i = np.where(heavy, share, 0).argmax()
            code = sample.heaviest_group(column[i])
            group = "One group" if code is None else f"Group {label_text(self._label(code))}"
            whole = "weight" if design.weighted[column[i]] else "rows"
            self._heavy_group = (
                f"{group} has {share[i]:.0%} of the {whole}, "
                f"so that {design.n_groups[column[i]]} groups count as about {effective[i]:.0f}. "
                'group_weight="balanced" counts each group the same, however many rows it has.'
            )
        return heavy

    def _at(self, places: "_Places") -> str:
        """Begin a sentence with the places that it is about."""
        if self.of_true:
            return f"In {places.names() or 'the sample'},"
        points = first_few([f"{point:.10g}" for point in places.points[:FEW]], len(places.points))
        return f"At {places.kind}={points}" + (f" in {names}," if (names := places.names()) else "")


class _Places:
    """The values of tau or x, and the columns, that a warning is about."""

    def __init__(self) -> None:
        self.kind, self.points = "", np.zeros(0)
        self._columns: dict[Callable[[int], str], Array] = {}

    def add(self, kind: str, points: Array, columns: Array, name: Namer) -> None:
        self.kind, self.points = kind, np.union1d(self.points, points)
        if name is not None:
            self._columns[name] = np.union1d(self._columns.get(name, columns[:0]), columns)

    def __bool__(self) -> bool:
        return bool(self.points.size)

    def names(self) -> str:
        names = [name(i) for name, own in self._columns.items() for i in own[:FEW].tolist()]
        return first_few(names, sum(map(len, self._columns.values())))

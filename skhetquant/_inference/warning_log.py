"""Gather a call's warnings, so that it gives each kind once."""

from collections.abc import Callable

import numpy as np

from .._input.options import Options
from .._input.rows import Namer
from .._rules import paper
from .._rules.choice import Rule
from .._rules.estimate import Estimate, Share
from .._types import Array
from .._wording import FEW, first_few
from ..exceptions import AsymptoticWarning, SingletonWarning, UnboundedLimitWarning, _warn

_FEW_GROUPS = (
    "The number of groups decides that, since a kind of group that lies further out may be missing "
    'from the sample. If you can rule that out, method="asymptotic" gives a limit from the groups '
    "in hand."
)


class WarningLog:
    """Note what needs care in any number of samples, and then ``give`` the warnings."""

    def __init__(self, options: Options, rule: Rule) -> None:
        self._options, self._rule = options, rule
        self._singletons, self._singleton_message = 0, ""
        self._unreliable, self._least_variance = _Places(), np.inf
        self._unbounded, self._needed = _Places(), 0.0
        self._capped = _Places()  # Shares whose limit is no more than the groups allow.
        self._few_groups = False
        self._remarks: list[str] = []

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
        """Note where the paper's rule is asked for but W is small."""
        if self._rule.method == "asymptotic":
            W, L = (
                estimate.at_or_below.variance,
                self._rule.max_weight(estimate.design, estimate.column),
            )
            few, points = ~paper.is_reliable(W, L), getattr(estimate, estimate.POINT)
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
        size = n
        if design.sampled:
            size = design.n_groups[column]
            independent = self._rule.independent_groups(estimate.sample, column)
            growth = np.maximum(growth, draws / independent)
            self._few_groups |= bool((independent < draws).any())
        self._needed = np.maximum(size * growth, size + 1).max(initial=self._needed)

    def note_capped(self, share: Share, interval: Array, tail: Array | float, name: Namer) -> None:
        """Note the limits of shares that the number of sampled groups decides."""
        if share.design.sampled:
            cap = tail ** (1 / self._rule.independent_groups(share.sample, share.column))
            capped = np.maximum(interval[:, 0], 1 - interval[:, 1]) >= cap - 1e-15
            capped &= cap < 1  # "asymptotic" has no cap.
            self._capped.add("x", share.x[capped], share.column[capped], name)

    def note_too_small(self, kind: str, points: Array, cells: Array, name: Namer) -> None:
        """Note cells that have too few rows, or sampled groups, for any limit."""
        if cells.size and points.size:
            places = _Places()
            places.add(kind, points, cells, name)
            units = "groups" if self._options.sampled else "rows"
            self.remark(f"At {places} there are under two {units}, too few for any limit.")

    def remark(self, sentence: str) -> None:
        """Add another reason, or a consequence, of limits that tell nothing."""
        self._remarks.append(sentence)

    def give(self) -> None:
        if self._singletons:
            _warn(self._singleton_message, SingletonWarning)
        if self._unreliable:
            _warn(
                f'method="asymptotic" needs W >= 10, but at {self._unreliable} too few rows inform '
                f"the variance (W as low as {self._least_variance:.3g}), so the interval may "
                'cover far less often than stated. Use method="auto".',
                AsymptoticWarning,
            )
        sentences = []
        if self._unbounded:
            sentences.append(
                f"At {self._unbounded} a confidence limit lies beyond the data and is reported as "
                f"infinite. Roughly {np.ceil(self._needed - 1e-9):.0f} "
                f"{'groups' if self._options.sampled else 'rows'} would give a finite limit; or "
                "ask for a less extreme tau or a lower confidence_level."
            )
        if self._capped:
            sentences.append(f"At {self._capped} a share's limit can come no nearer to 0 or 1.")
        if self._few_groups or self._capped:
            sentences.append(_FEW_GROUPS)
        if sentences or self._remarks:
            _warn(" ".join(sentences + self._remarks), UnboundedLimitWarning)


class _Places:
    """The values of tau or x, and the columns, that a warning is about."""

    def __init__(self) -> None:
        self._kind, self._points = "", np.zeros(0)
        self._columns: dict[Callable[[int], str], Array] = {}

    def add(self, kind: str, points: Array, columns: Array, name: Namer) -> None:
        self._kind, self._points = kind, np.union1d(self._points, points)
        if name is not None:
            self._columns[name] = np.union1d(self._columns.get(name, columns[:0]), columns)

    def __bool__(self) -> bool:
        return bool(self._points.size)

    def __str__(self) -> str:
        points = first_few([f"{point:.10g}" for point in self._points[:FEW]], len(self._points))
        names = [name(i) for name, own in self._columns.items() for i in own[:FEW].tolist()]
        if not names:
            return f"{self._kind}={points}"
        total = sum(map(len, self._columns.values()))
        return f"{self._kind}={points} in {first_few(names, total)},"

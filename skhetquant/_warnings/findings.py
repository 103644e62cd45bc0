"""What a step can find. Labels are held as the text that a message shows."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

from .._types import Array

# Names a sample's cell in a message, such as "column 'latency'". None if it needs no name.
Namer = Callable[[int], str] | None


@dataclass(frozen=True)
class Call:
    """What the words depend on, beside the findings."""

    group_effects: str = "fixed"
    method: str = "auto"
    compares: bool = False  # Whether the limits are for differences.
    of_true: bool = False  # Whether the shares are of true rows, so that the user gave no x.
    two_samples: bool = False  # Whether the call is ``compare_quantiles``.
    common: bool = False  # Whether it has ``group_weight="common"``.

    @property
    def sampled(self) -> bool:
        return self.group_effects != "fixed"

    @property
    def nested(self) -> bool:
        return self.group_effects == "nested"

    @property
    def strata(self) -> str:
        """What the user calls the fixed sets."""
        return "strata" if self.nested else "groups"

    @property
    def variant(self) -> str:
        """What the user calls one of the things that are compared."""
        return "sample" if self.two_samples else "variant"


class Finding:
    """Something that the user should be told."""


Kind = TypeVar("Kind", bound=Finding)


def of_kind(findings: Iterable[Finding], kind: type[Kind]) -> list[Kind]:
    return [finding for finding in findings if isinstance(finding, kind)]


# Of the input.


@dataclass(frozen=True)
class MergedValues(Finding):
    """Unequal values became equal as float64."""

    argument: str


class QuantilesOfBooleans(Finding):
    """Booleans are compared by a quantile."""


@dataclass(frozen=True)
class BooleansBelowOne(Finding):
    """Booleans are asked for their share at or below 1, which is all of them."""

    needs_x: bool = False  # Whether the call that was made cannot do without x.


class NoGroupsForScorer(Finding):
    """A scorer that needs groups got none."""


@dataclass(frozen=True)
class UnlikeIndexes(Finding):
    """Two pandas objects that pair by position have other labels."""

    first: str
    second: str
    separate: bool = False  # Whether the first is a sample that may have rows of its own.


# Of the design.


@dataclass(frozen=True)
class Singletons(Finding):
    """Some strata have one unit."""

    number: int
    examples: list[str]


@dataclass(frozen=True)
class UnsharedGroups(Finding):
    """Each variant has many fixed groups that no other has."""

    fewest: int


@dataclass(frozen=True)
class AbsentStrata:
    """Strata that were left out, since a variant lacks them by design."""

    strata: str
    n_strata: int
    variants: str
    left_out: float  # Their share of the observations.


@dataclass(frozen=True)
class BothDifferences:
    """The adjusted and the unadjusted form of one difference."""

    cell: str
    baseline: str
    point: str  # Such as "tau=0.99".
    relative: bool
    adjusted: float
    unadjusted: float
    disagree: bool  # Whether the first lies outside the interval of the second.


@dataclass(frozen=True)
class Adjusted(Finding):
    """The default adjusted a comparison, and that did more than to remove noise."""

    unlike: str | None  # The strata that differ most, if the mixes differ beyond chance.
    absent: AbsentStrata | None
    differences: BothDifferences | None = None


@dataclass(frozen=True)
class NotAdjusted(Finding):
    """The default ignored the strata: for too few being shared, or else because of weights."""

    overlap_too_little: bool
    slices: str | None  # Where they share too few.
    unlike: str | None  # The strata that differ most, if the weighted mixes differ beyond chance.
    absent: AbsentStrata | None
    can_adjust: bool  # Whether ``group_weight="common"`` would give an answer.


@dataclass(frozen=True)
class PairedWithAbsences(Finding):
    """Every variant ran the same groups, but one lacks some."""

    variant: str
    n_absent: int
    n_groups: int


@dataclass(frozen=True)
class PairedSingletons(Finding):
    """Fixed groups have one row in each variant."""

    has_absences: bool


@dataclass(frozen=True)
class UnevenOmissions(Finding):
    """A variant or a paired column has more missing values than chance explains."""

    contender: str
    n_missing: int
    share: float  # Of its own rows.
    share_of_others: float


class SortedColumns(Finding):
    """Paired columns are all sorted in one direction."""


@dataclass(frozen=True)
class CrossedStrata(Finding):
    """Nested groups lie in several strata."""

    share: float  # Of the last column's labels.


@dataclass(frozen=True)
class HeldOutGroups(Finding):
    """The splitter holds out whole groups, and the call does not say whether they are a sample."""

    routed: bool  # Whether their labels went to the splitter alone.


class RowsAsClusters(Finding):
    """Several label columns make each row a cluster."""


@dataclass(frozen=True)
class RatioBias(Finding):
    """Weights that are scaled to each stratum's share bias the estimate."""

    where: str
    standard_errors: float
    has_sample_weight: bool
    common: bool


class TimeOrderedSplits(Finding):
    """The splits follow time, and the call does not say whether the rows are independent."""


# Of the limits.


@dataclass(frozen=True)
class Where:
    """The values of tau or x, and the cells, that a finding is about."""

    point: str  # "tau" or "x"
    points: Array
    cells: Array
    name: Namer


@dataclass(frozen=True)
class SmallVariance(Finding):
    """W is too small for the paper's rule, whichever rule is in use."""

    where: Where
    least: float  # W / L**2


@dataclass(frozen=True)
class HeavyGroup(Finding):
    """One sampled group does more than all the others to make the groups count as few."""

    label: str | None  # An old pickle may not have kept it.
    share: float
    weighted: bool
    n_groups: int
    effective_groups: float


@dataclass(frozen=True)
class UnseenStratum(Finding):
    """A heavy stratum that gave a slice no rows sets its largest weight."""

    seen: str


@dataclass(frozen=True)
class UnboundedBaseline(Finding):
    """The default baseline lacks a limit, and so does every difference from it."""

    cells: str


class FewGroups(Finding):
    """The number of sampled groups decides a limit."""


@dataclass(frozen=True)
class InfiniteLimits(Finding):
    """Limits of quantiles lie beyond the data."""

    where: Where
    units_needed: float  # Roughly, to make them finite. 0 if a heavy group is the cause.
    paper_is_finite: bool


@dataclass(frozen=True)
class CappedShares(Finding):
    """Limits of shares are as near to 0 or 1 as the number of sampled groups allows."""

    where: Where


@dataclass(frozen=True)
class StricterLevel(Finding):
    """Each verdict has a higher level than the call's, so that they hold at once."""

    confidence: float


@dataclass(frozen=True)
class NoVerdictPossible(Finding):
    """Cells are so small that no shares of theirs could differ clearly."""

    where: Where
    confidence: float  # Of each verdict.
    units_needed: int
    units_for_a_stray: int  # So that one row may go the other way.


@dataclass(frozen=True)
class TooFewUnits(Finding):
    """Cells have under two units."""

    where: Where


@dataclass(frozen=True)
class NoRatio(Finding):
    """The baseline's estimate is not above 0."""

    cells: str
    point: str


@dataclass(frozen=True)
class SmallFold(Finding):
    """A fold is too small for any model's bound to be finite, so the estimate is the score."""

    units_needed: float  # Roughly. 0 if one heavy group is the cause.


@dataclass(frozen=True)
class UnboundedModel(Finding):
    """A scorer's bound is infinite for this model's losses, though not for every model's."""

    lacks_losses: bool  # Whether the model has NaN for losses that others may have.

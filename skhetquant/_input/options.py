"""Check probabilities and named options."""

import datetime
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any, ClassVar, get_args

import numpy as np

from .._types import (
    Alternative,
    Array,
    GroupEffects,
    MeanMethod,
    Method,
    NanPolicy,
    SingletonPolicy,
)
from .._wording import brief
from .opening import open_shares, refuse_lazy
from .values import read_points, read_weights

_CHOICES = {
    "method": get_args(Method),
    "group_effects": get_args(GroupEffects),
    "singletons": get_args(SingletonPolicy),
    "nan_policy": get_args(NanPolicy),
}


@dataclass(frozen=True)
class Options:
    """The parameters that say how intervals are computed, checked.

    Pickled scorers name this class, so it must stay in this module.
    """

    compares: ClassVar = False
    confidence_level: float
    method: str
    group_effects: str
    singletons: str
    nan_policy: str
    group_weight: Any = None  # Older pickles lack it, and take this default.

    def __post_init__(self) -> None:
        check_probability(self.confidence_level, "confidence_level")
        for name in _CHOICES:
            check_option(getattr(self, name), name)
        if self.common and not self.compares:
            raise ValueError(
                'group_weight="common" gives the variants of a comparison the same group '
                "proportions, so only rank_quantiles, rank_shares, rank_means and "
                'compare_quantiles accept it. Here, pass "balanced", a dict of proportions, or '
                "None."
            )
        if self.has_shares:
            read_weights(open_shares(self.group_weight, "group_weight")[2])
        if self.method == "iid" and self.sampled:
            raise ValueError(
                'method="iid" ignores the groups, so its interval would be too narrow for sampled '
                f'groups (group_effects="{self.group_effects}"). Use method="auto".'
            )

    @property
    def sampled(self) -> bool:
        """Whether the groups are clusters, as with ``"random"`` and ``"nested"``."""
        return self.group_effects != "fixed"

    @property
    def nested(self) -> bool:
        return self.group_effects == "nested"

    @property
    def has_strata(self) -> bool:
        """Whether any labels that the call is given are used as fixed strata."""
        return self.group_effects != "random" and self.method != "iid"

    @property
    def strata(self) -> str:
        """What a message calls the strata."""
        return "strata" if self.nested else "groups"

    @property
    def units(self) -> str:
        """What a message calls the sampling units."""
        return "groups" if self.sampled else "rows"

    @property
    def balanced(self) -> bool:
        return isinstance(self.group_weight, str) and self.group_weight == "balanced"

    @property
    def common(self) -> bool:
        return isinstance(self.group_weight, str) and self.group_weight == "common"

    @property
    def has_shares(self) -> bool:
        """Whether ``group_weight`` names each label's share of the population."""
        return self.group_weight is not None and not self.balanced and not self.common

    def check_weighted(self, weighted: bool) -> None:
        """Refuse ``method="iid"`` if the rows have unequal weights."""
        if weighted and self.method == "iid":
            raise ValueError(
                'method="iid" is the exact interval for equally weighted rows, so it cannot use an '
                'unequal sample_weight or group_weight. Use method="auto", or drop the weights.'
            )


class ComparisonOptions(Options):
    """The options of a call that compares, which may ask for ``group_weight="common"``."""

    compares: ClassVar = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.common and self.group_effects == "random":
            raise ValueError(
                'group_weight="common" adjusts for fixed groups (strata), but with '
                'group_effects="random" there are none. Leave out group_weight, or pass strata '
                'too, as in groups=df[["country", "user"]] with group_effects="nested".'
            )
        if self.common and self.method == "iid":
            raise ValueError(
                'group_weight="common" adjusts for the groups, but method="iid" ignores them. Use '
                'method="auto", or leave out group_weight.'
            )


@dataclass(frozen=True)
class Level:
    """A confidence level, and which of the two limits are asked for."""

    confidence: float
    lower: bool
    upper: bool

    @property
    def two_sided(self) -> bool:
        return self.lower and self.upper

    @property
    def n_sides(self) -> int:
        return 2 if self.two_sided else 1

    @property
    def tail(self) -> float:
        """The chance that one limit may miss."""
        return (1 - self.confidence) / self.n_sides

    def bonferroni(self, n_intervals: int) -> "Level":
        """Return the level that each interval needs for that many to hold at once."""
        if n_intervals <= 1:
            return self
        return replace(self, confidence=1 - (1 - self.confidence) / n_intervals)

    def mirrored(self) -> "Level":
        """Return the level with the lower and the upper side swapped."""
        return replace(self, lower=self.upper, upper=self.lower)


def read_level(confidence_level: Any, alternative: str) -> Level:
    check_choice(alternative, "alternative", get_args(Alternative))
    confidence = check_probability(confidence_level, "confidence_level")
    return Level(confidence, lower=alternative != "less", upper=alternative != "greater")


def check_mean_method(method: Any) -> None:
    """Refuse the methods that only quantiles and proportions have."""
    check_choice(method, "method, for a mean,", get_args(MeanMethod))


def check_option(value: Any, name: str) -> None:
    check_choice(value, name, _CHOICES[name])


def check_choice(value: Any, name: str, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {listed}; got {brief(value)}.")


def check_flag(value: Any, name: str, others: str = "") -> bool:
    """Return an option as a bool. ``others`` lists any further values for the error message.

    0, 1 and None are accepted too, since their meaning is plain. Text is refused, since "no" would
    count as true.
    """
    is_number = isinstance(value, Real | np.bool_)
    if value is not None and not (is_number and value in (0, 1)):
        raise ValueError(f"{name} must be True or False{others}; got {brief(value)}.")
    return bool(value)


def check_probability(value: Any, name: str) -> float:
    array = check_probabilities(value, name)
    if array.ndim:
        raise ValueError(f"{name} must be a single number between 0 and 1; got {brief(value)}.")
    return float(array)


def check_probabilities(value: Any, name: str = "tau", advice: str = "") -> Array:
    """Return a float64 copy, of any shape, with every entry strictly between 0 and 1."""
    refuse_lazy(value, name)
    array = _read_numbers(value)
    if array is None:
        raise ValueError(
            f"{name} must be a number between 0 and 1, exclusive; got {brief(value)}.{advice}"
        )
    outside = ~((array > 0) & (array < 1))
    if outside.any():
        bad = array[outside][0]
        hint = f" You probably meant {bad / 100:g}." if 1 < bad < 100 else ""
        raise ValueError(
            f"{name} must lie strictly between 0 and 1, in (0, 1); got {bad:g}.{hint}{advice}"
        )
    return array


@dataclass(frozen=True)
class RankingOptions:
    """The arguments that say how a ranking sets the variants against each other, checked."""

    baseline: Any
    relative: bool
    greater_is_better: bool | None  # None if the user did not say.
    margin: float | None
    simultaneous: bool
    pvalues: bool
    corrects_pvalues: bool

    @property
    def worst_allowed(self) -> float | None:
        """The difference that lies exactly at the margin, with its sign."""
        return -self.margin if self.margin is not None and self.greater_is_better else self.margin

    def refuse_idle_margin(self, span: float) -> None:
        """Refuse a margin that no variant could exceed. Estimates differ by at most ``span``."""
        if self.relative:  # A positive value cannot fall by over 100%.
            span = 1 if self.greater_is_better else np.inf
        if self.margin is None or self.margin < span:
            return
        remedy = "Pass a smaller one."
        if span == 1:
            remedy = f"It is a fraction here, so you probably meant {self.margin / 100:g}."
        raise ValueError(
            f"No variant can be worse by more than {span:g}, so a margin of {self.margin:g} would "
            f"let any variant pass. {remedy}"
        )


def read_ranking_options(
    *,
    baseline: Any,
    relative: Any,
    greater_is_better: Any,
    margin: Any,
    simultaneous: Any,
    pvalues: Any,
    is_fraction: bool,
) -> RankingOptions:
    """Check a ranking's arguments of these names. ``is_fraction`` is that of its statistic."""
    uncorrected = isinstance(pvalues, str) and pvalues == "uncorrected"
    if uncorrected and baseline is None:
        raise ValueError(
            'pvalues="uncorrected" needs a named baseline, because a p-value against the best '
            "estimate would be too small. Pass the control as baseline=..., or pvalues=True."
        )
    if greater_is_better is not None:
        greater_is_better = check_flag(greater_is_better, "greater_is_better")
    options = RankingOptions(
        baseline=baseline,
        relative=check_flag(relative, "relative"),
        greater_is_better=greater_is_better,
        margin=None,
        simultaneous=check_flag(simultaneous, "simultaneous"),
        pvalues=uncorrected or check_flag(pvalues, "pvalues", others=', or "uncorrected"'),
        corrects_pvalues=not uncorrected,
    )
    if margin is None:
        return options
    return replace(options, margin=_read_margin(margin, options, is_fraction))


def _read_margin(margin: Any, options: RankingOptions, is_fraction: bool) -> float:
    """Return the margin as a positive number in the units of the difference."""
    if options.baseline is None or options.greater_is_better is None:
        directions = "False for an error or a latency, or True for a score"
        if is_fraction:
            directions = "False for an error rate, or True for an accuracy or a latency within x"
        raise ValueError(
            "margin is how much worse than the baseline a variant may be, so it needs both a named "
            "baseline and a direction. Pass the control as baseline=..., and "
            f"greater_is_better={directions}."
        )
    has_no_unit = options.relative or is_fraction
    if isinstance(margin, datetime.timedelta | np.timedelta64):
        number = None if has_no_unit else read_points(margin, "margin")
    else:
        number = _read_numbers(margin)
    if number is None or number.ndim or not 0 < number < np.inf:
        kind = "fraction, such as 0.02 for 2%" if has_no_unit else "number or duration"
        raise ValueError(
            f"margin must be one positive {kind}, whichever direction is better; got "
            f"{brief(margin)}."
        )
    return float(number)


def check_hypothesis(q: Any, tau: Any) -> tuple[Array, Array]:
    """Return hypothesised values and their probabilities, in one shape."""
    values = read_points(q, "q")
    taus = check_probabilities(tau)
    try:
        values, taus = np.broadcast_arrays(values, taus)
    except ValueError as error:
        raise ValueError(
            f"q has shape {values.shape} and tau has shape {taus.shape}. Pass one q for each tau."
        ) from error
    return values, taus


def _read_numbers(value: Any) -> Array | None:
    """Return real numbers as float64, or None if there is anything else among them."""
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        return None
    if array.dtype == object and all(isinstance(v, Decimal | Fraction | float) for v in array.flat):
        array = array.astype(np.float64)
    if array.dtype.kind not in "iuf" or np.ma.is_masked(value):
        return None
    if array.dtype.kind == "f" and array.itemsize < 8:
        array = array.astype(str)  # float32(0.28) means 0.28, not 0.2800000012.
    return array.astype(np.float64)

"""Look up the limits that the rules choose, and warn where they need care."""

from typing import Protocol

import numpy as np

from ._input.options import Level
from ._rules import Cut, Limit, choose_limits, is_steady
from ._types import Array
from .exceptions import AsymptoticWarning, UnboundedLimitWarning, _warn


class Sample(Protocol):
    """Sorted, selected from or spread over partitions: all give intervals in the same way."""

    def cut(self, tau: Array) -> Cut:
        """Summarise the sample at each of a flat array of tau."""

    def take(self, rank: Array) -> Array:
        """Return the order statistics of ranks between 1 and n, shaped (columns, ranks)."""


class Cautions:
    """Gathers a call's warnings, so that it gives each kind once."""

    def __init__(self, if_unbounded: str = "") -> None:
        self._if_unbounded = if_unbounded
        self._messages: dict[type[Warning], str] = {}

    def note_variance(self, cut: Cut, method: str) -> None:
        if method == "asymptotic" and (shaky := ~is_steady(cut, cut.at)).any():
            self._messages.setdefault(
                AsymptoticWarning,
                f'method="asymptotic" needs W >= 10, but at tau={_listed(cut, shaky)} too few rows '
                f"inform the variance (W as low as {(cut.at.variance / cut.lump**2).min():.3g}), "
                'so the interval may cover far less often than stated. Use method="auto".',
            )

    def note_ranks(self, limits: list[Limit], ranks: list[Array], tail: Array | float) -> None:
        cut = limits[0].cut
        beyond, needed = np.zeros(cut.center.shape, bool), 0.0
        for limit, rank in zip(limits, ranks, strict=True):
            outside = (rank < 1) | (rank > cut.n)
            if not outside.any():
                continue
            beyond |= outside
            draws = np.log(tail) / (np.log(cut.tau) if limit.upper else np.log1p(-cut.tau))
            have, rows = cut.n, draws * np.maximum(limit.effect, 1)
            # The normal approximation reaches the data's edge a little later.
            rows = np.where(limit.normal, rows * (1.96**2 / -np.log(0.025)), rows)
            if cut.sampled is not None:
                have = cut.sampled.groups
                rows = have * np.maximum(draws / cut.sampled.effective, rows / cut.n)
            needed = max(needed, np.maximum(rows, have + 1)[outside].max())
        if beyond.any():
            self._messages.setdefault(
                UnboundedLimitWarning,
                f"{self._if_unbounded}At tau={_listed(cut, beyond)} a confidence limit lies beyond "
                f"the data and is reported as infinite. Roughly {np.ceil(needed):.0f} "
                f"{'rows' if cut.sampled is None else 'groups'} would give a finite limit; "
                "or ask for a less extreme tau or a lower confidence_level.",
            )

    def give(self) -> None:
        for category, message in self._messages.items():
            _warn(message, category)


def find_interval(
    sample: Sample,
    cut: Cut,
    method: str,
    level: Level,
    cautions: Cautions,
    tail: Array | float | None = None,
) -> Array:
    """Return limits of shape (columns, taus, 2). ``tail`` replaces the level's own."""
    tail = level.tail if tail is None else tail
    wanted = [level.lower, level.upper]
    limits = [limit for limit in choose_limits(cut, method) if wanted[limit.upper]]
    ranks = [limit.rank(tail) for limit in limits]
    cautions.note_variance(cut, method)
    cautions.note_ranks(limits, ranks, tail)
    interval = np.empty((*cut.center.shape, 2))
    interval[...] = -np.inf, np.inf
    values = order_statistics(sample, np.hstack(ranks), cut.n)
    interval[..., wanted] = np.stack(np.hsplit(values, len(ranks)), axis=-1)
    return interval


def order_statistics(sample: Sample, rank: Array, n: Array) -> Array:
    """Return X(rank), which is infinite beyond the data."""
    values = sample.take(np.clip(rank, 1, n))
    return np.where(rank < 1, -np.inf, np.where(rank > n, np.inf, values))


def shaped(result: Array, shape: tuple[int, ...]) -> Array:
    """Turn (columns, taus, ...) into tau's shape, then a column axis if there are several."""
    columns = (len(result),) if len(result) > 1 else ()
    by_tau = np.ascontiguousarray(result.swapaxes(0, 1))
    return by_tau.reshape(shape + columns + result.shape[2:])[()]


def _listed(cut: Cut, where: Array) -> str:
    taus = np.unique(cut.tau[where.any(axis=0)])
    more = f" and {len(taus) - 4} more" if len(taus) > 4 else ""
    return ", ".join(f"{tau:.10g}" for tau in taus[:4]) + more

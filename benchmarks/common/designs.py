"""Simulated data whose true quantiles are known. The tests run a slice of these designs."""

import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special, stats

from skhetquant import AsymptoticWarning, SingletonWarning, UnboundedLimitWarning

Array = NDArray[Any]
# Takes the numbers j = 1..g of some groups, and g. Returns their SciPy distributions.
Model = Callable[[Array, int], Any]
TAUS = np.array([0.05, 0.25, 0.5, 0.9, 0.95, 0.99])
POPULATION = 2000  # The number of groups that sampled groups are drawn from.


def paper_model(name: str, gamma: float, j: Array, g: int) -> Any:
    if name == "I":
        return stats.norm(np.log(j) ** (gamma / 2))
    if name == "II":
        return stats.expon(scale=j ** float(gamma))
    top = 1 + np.exp(gamma) * j / g
    return stats.uniform(top / 2, top / 2)


def normal_effects(spread: float, j: Array, g: int) -> Any:
    return stats.norm(spread * stats.norm.ppf((j - 0.5) / g))


class Gapped(stats.rv_continuous):
    """Uniform on (-1, 0) with chance p, and otherwise on (10, 11)."""

    def _cdf(self, x: Array, p: Array) -> Array:
        return p * (x + 1).clip(0, 1) + (1 - p) * (x - 10).clip(0, 1)

    def _ppf(self, u: Array, p: Array) -> Array:
        return np.where(u <= p, u / p - 1, 10 + (u - p) / (1 - p))


class RareFar(stats.rv_continuous):
    """Normal about a mean, but with a small chance normal about a far point instead."""

    def _argcheck(self, mean: Array, chance: Array, far: Array) -> Array:
        return (chance > 0) & np.isfinite(mean + far)

    def _cdf(self, x: Array, mean: Array, chance: Array, far: Array) -> Array:
        return (1 - chance) * special.ndtr(x - mean) + chance * special.ndtr(x - far)

    def _ppf(self, u: Array, mean: Array, chance: Array, far: Array) -> Array:
        share_low = np.where(far > mean, 1 - chance, chance)
        low = u < share_low
        within = np.where(low, u / share_low, (u - share_low) / (1 - share_low))
        return np.where(low, np.minimum(mean, far), np.maximum(mean, far)) + special.ndtri(within)


def rare_far(tau: float, excess: float, j: Array, g: int) -> Any:
    """Groups 10 apart, with ``excess`` times as many far rows as it takes to hold the quantile."""
    return RareFar()(10.0 * j, excess * min(tau, 1 - tau), 1e6 if tau > 0.5 else -1e6)


CONTINUOUS: dict[str, Model] = {
    "identical": partial(normal_effects, 0),
    **{f"{m}, gamma={c}": partial(paper_model, m, c) for m in ("I", "II", "III") for c in (1, 4)},
    "two clusters": lambda j, g: stats.norm(10.0 * (j > g / 2)),
}
DISCRETE: dict[str, Model] = {
    "0/1": lambda j, g: stats.bernoulli(0.2 * j / g),
    "0/1 in half": lambda j, g: stats.bernoulli(0.98 * (j > g / 2)),
    "ratings": lambda j, g: stats.binom(4, (j - 0.5) / g, loc=1),
    "counts": lambda j, g: stats.poisson(20 * (j / g) ** 2),
}
MODELS = CONTINUOUS | DISCRETE
SPREADS: dict[str, Model] = {f"spread {s}": partial(normal_effects, s) for s in (0.5, 1, 3)}
ADVERSE: dict[str, Model] = {
    "rare slow groups": lambda j, g: stats.norm(10.0 * (j > 0.96 * g)),
    "rare wide groups": lambda j, g: stats.norm(0, np.where(j > 0.9 * g, 100, 1)),
    "mostly constant": lambda j, g: stats.norm(j * 10.0 / g, np.where(j % 10 == 1, 100, 1e-6)),
    "disjoint": lambda j, g: stats.uniform(j),
    "staircase": lambda j, g: stats.uniform(j, 0.1 * g),
    "rare outliers": lambda j, g: stats.cauchy(j > g / 2, 0.003),
    "0/1 just past the median": lambda j, g: stats.bernoulli(np.where(j > g / 2, 0.999, 0.002)),
    "0/1 just past p99": lambda j, g: stats.bernoulli(0.0101 + 0 * j),
    "0/1 just past p95": lambda j, g: stats.bernoulli(0.101 * (j > g / 2)),
    "0/1, half constant": lambda j, g: stats.bernoulli(np.where(j > 0.56 * g, 1, 0.1075)),
    "0/1 over half": lambda j, g: stats.bernoulli(0.501 + 0 * j),
    "0/1 under half": lambda j, g: stats.bernoulli(0.499 + 0 * j),
    "a gap at the median": lambda j, g: Gapped(a=-1, b=11)(0.499 + 0 * j),
    "mostly zeros": lambda j, g: stats.nbinom(0.2 * (j / g) ** 2, 0.01),
}
ALL_MODELS = MODELS | SPREADS | ADVERSE


def triangular(n: int) -> Array:
    """Sizes 2, 3, 4, ..., with the rows left over in the last group."""
    sizes = np.arange(2, n)
    sizes = sizes[np.cumsum(sizes) <= n]
    sizes[-1] += n - sizes.sum()
    return sizes


# Each takes n and returns the group sizes.
LAYOUTS: dict[str, Callable[[int], Array]] = {
    "pairs": lambda n: np.full(n // 2, 2),
    "fives": lambda n: np.full(n // 5, 5),
    "triangular": triangular,
    "some singletons": lambda n: np.tile([1, 3, 2, 1, 3], n // 10),
}
# Each takes the rows' group numbers over g, and returns weights between 1 and 10.
WEIGHTS: dict[str, Callable[[Array], Array]] = {
    "mild": lambda share: 1 + generator("weights").random(len(share)),
    "rising": lambda share: 10**share,
    "falling": lambda share: 10**-share,
    "by row": lambda share: 10 ** generator("weights").random(len(share)),
    "few heavy groups": lambda share: np.where(share > 0.95, 10.0, 1.0),
    "few heavy rows": lambda share: np.where(np.arange(len(share)) % 17 == 0, 10.0, 1.0),
}


def generator(*key: object) -> np.random.Generator:
    """Return a generator seeded by a design's name, so each design can be rerun alone."""
    return np.random.default_rng(zlib.crc32(repr(key).encode()))


def true_quantiles(parts: Any, tau: Array, weights: Array | None = None) -> Array:
    """Return the quantiles of the average of many distributions, by root-finding."""
    discrete = isinstance(parts.dist, stats.rv_discrete)

    def solve(p: float) -> float:
        def excess(x: float) -> float:
            return np.average(parts.cdf(x), weights=weights) - p

        ends = parts.ppf(p)
        if discrete:
            return next(x for x in range(int(ends.max()) + 1) if excess(x) > -1e-12)
        return optimize.brentq(excess, ends.min() - 1, ends.max() + 1, xtol=1e-13, maxiter=500)

    return np.array([solve(p) for p in tau])


@dataclass(frozen=True)
class Runs:
    """Repeated samples of one design, a column each."""

    X: Array
    groups: Array
    weights: Array | None
    truth: Array
    n_times_v: Array  # The true variance of the count at or below the truth, for fixed groups.
    shares: Array  # The true shares at or below the truth.


def simulate(
    model: Model,
    sizes: Array,
    runs: int,
    rng: np.random.Generator,
    *,
    tau: Array = TAUS,
    weights: str | None = None,
    sampled: bool = False,
) -> Runs:
    """Draw the runs. With ``sampled``, each takes new groups from a population."""
    g = len(sizes)
    groups = np.repeat(np.arange(1, g + 1), sizes)
    w = None if weights is None else WEIGHTS[weights](groups / g)
    if sampled:
        parts = model(np.arange(1, POPULATION + 1), POPULATION)
        drawn = rng.integers(POPULATION, size=(g, runs))[groups - 1]
    else:
        parts, drawn = model(groups, g), np.arange(len(groups))[:, None]
    truth = true_quantiles(parts, tau, None if sampled else w)
    arguments = [a[drawn] if np.ndim(a) else a for a in parts.args]
    keywords = {k: a[drawn] if np.ndim(a) else a for k, a in parts.kwds.items()}
    X = parts.dist.rvs(*arguments, size=(len(groups), runs), random_state=rng, **keywords)
    below = parts.cdf(truth[:, None])
    shares = np.average(below, axis=1, weights=None if sampled else w).clip(0, 1)
    return Runs(X.astype(float), groups, w, truth, (below * (1 - below)).sum(axis=1), shares)


def covers(interval: Array, truth: Array) -> Array:
    """Take intervals of shape (taus, runs, 2), and return hits of shape (runs, taus)."""
    return (truth >= interval[..., 0].T) & (truth <= interval[..., 1].T)


@contextmanager
def expected_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        for category in AsymptoticWarning, SingletonWarning, UnboundedLimitWarning:
            warnings.simplefilter("ignore", category)
        warnings.filterwarnings("ignore", "The values are booleans, or 0 and 1")
        yield

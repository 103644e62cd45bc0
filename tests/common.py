"""Data and shorthands that several test files share."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import futures_of, wait
from matplotlib import colors
from numpy.testing import assert_array_equal

from skhetquant import GroupedQuantileCI, UnboundedLimitWarning, quantile_interval

B_X = list(range(1, 13))
B_GROUPS = list("aaaaabbbbbab")
METHODS = ["auto", "asymptotic", "beta", "iid"]
DESIGNS = ["fixed", "random", "nested"]
TAUS = np.array([0.01, 0.1, 0.25, 0.5, 0.77, 0.9, 0.99])

quiet = pytest.mark.filterwarnings(
    "ignore::skhetquant.UnboundedLimitWarning",
    "ignore::skhetquant.AsymptoticWarning",
    "ignore::skhetquant.SingletonWarning",
)
any_design = pytest.mark.filterwarnings("ignore::skhetquant.DesignWarning")
# Random gaps in small groups may well change their proportions.
gappy = pytest.mark.filterwarnings('ignore:nan_policy="omit" left out (every row|more rows) of')
# Labels that are renamed, or cut into slices, no longer look numbered afresh in each stratum.
renumbered = pytest.mark.filterwarnings("ignore:The groups cross the strata")


def fit(X=B_X, groups=B_GROUPS, sample_weight=None, **options):
    return GroupedQuantileCI(**options).fit(X, groups, sample_weight=sample_weight)


def warned(call, category=UserWarning):
    """Return the answer and the text of the one warning."""
    with pytest.warns(category) as caught:
        answer = call()
    (warning,) = caught
    return answer, str(warning.message)


def random_rows(seed):
    """Values, labels and weights of a random size. Odd seeds have ties; many have singletons."""
    rng = np.random.default_rng(seed)
    n = rng.integers(8, 300)
    groups = rng.integers(0, rng.integers(2, n // 2), n)
    groups[:2] = 0, 1
    x = rng.normal(rng.normal(0, rng.uniform(0, 3), n)[groups])
    return (x.round() if seed % 2 else x), groups, rng.uniform(1, 10, n)


def labels_for(effects, groups):
    """Put nested groups into strata, and number them afresh in each. Some strata have one group."""
    if effects != "nested":
        return groups
    stratum = np.where(groups % 16 == 1, 100 + groups, groups % 3)
    return np.c_[stratum, pd.Series(groups).groupby(stratum).rank(method="dense").astype(int)]


def answers(est, tau=TAUS):
    """Every number that a fit gives, side by side."""
    extra = est.predict_quantile(tau), est.cdf_variance(tau)
    return np.concatenate([est.predict_interval(tau), np.stack(extra, axis=-1)], axis=-1)


def awkward_values(n):
    """Data on which a bracket from a probe, or a sketch, might go wrong."""
    rng, index = np.random.default_rng(0), np.arange(n)
    return {
        "normal": rng.normal(size=n),
        "sorted": index / 7,
        "reversed": -index / 7,
        "periodic": index % 64 + rng.random(n) * (index % 3 == 0),
        "constant": np.full(n, 7.0),
        "0/1": (rng.random(n) < 0.1) * 1.0,
        "mostly zeros": rng.normal(size=n) * (rng.random(n) < 0.25),
        "rounded": rng.normal(0, 300, n).round(),
        "infinite": np.choose(rng.integers(4, size=n), [-np.inf, np.inf, index, index]),
        "extreme": rng.choice([-np.finfo(float).max, -5e-324, 0, 5e-324, np.finfo(float).max], n),
    }


def assert_covers(rates, runs, target):
    """Fail if a rate of hits is below the target by more than 3 standard errors."""
    assert runs >= 500, "With fewer runs, a coverage that is five points too low would often pass."
    assert np.min(rates) >= target - 3 * np.sqrt(target * (1 - target) / runs), rates


def check_a_merged_frame():
    """Dask shuffles each array of a merged frame apart, and its Series together."""
    x = np.arange(4000)
    left = dd.from_pandas(pd.DataFrame({"x": x, "g": x // 40, "k": 7 * x % 101}), 4)
    merged = left.merge(dd.from_pandas(pd.DataFrame({"k": range(101)}), 4), on="k")
    for frame in merged, left.shuffle("k"):
        for labels in frame.g.values, frame.g:
            with pytest.raises(ValueError, match=r"separate shuffles.*Series.*persist"):
                quantile_interval(frame.x.values, labels)
    with pytest.raises(ValueError, match="separate shuffles"):
        quantile_interval(merged.x, left.shuffle("k").g)
    expected, both = quantile_interval(x, x // 40), merged[["x", "g"]].values
    # A scheduler in this process must finish building the graph before this thread builds another.
    kept = merged.persist()
    if futures := futures_of(kept):
        wait(futures)
    for rows in (merged.x, merged.g), (kept.x.values, kept.g.values), (both[:, 0], both[:, 1]):
        assert_array_equal(quantile_interval(*rows), expected)


def is_drawn(ax, points, color="C0", within=0.1):
    """Tell which points of the data lie within the axes, and have that colour within a pixel."""
    ax.figure.canvas.draw()
    image = np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, :3] / 255
    found = []
    for x, y in ax.transData.transform(points):
        near = image[int(y) - 1 : int(y) + 2, int(x) - 1 : int(x) + 2]
        same = np.abs(near - colors.to_rgb(color)).max(axis=-1) < within
        found.append(ax.bbox.contains(x, y) and same.any())
    return np.array(found)


def message(call, category=UnboundedLimitWarning):
    return warned(call, category)[1]

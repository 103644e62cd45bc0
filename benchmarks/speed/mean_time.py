"""The time and memory of means: python -m benchmarks.speed.mean_time"""

import warnings
from functools import partial

import numpy as np
import polars as pl
import svy

from skhetquant import GroupedQuantileCI, means_by, rank_means

from ..common.report import Work, peak_bytes, print_machine, print_table, race

N = 10**6


def by_slice(n: int) -> partial:
    rng = np.random.default_rng(0)
    design = {"groups": rng.integers(100, size=n), "sample_weight": rng.uniform(1, 3, n)}
    return partial(means_by, rng.lognormal(size=n), rng.integers(20, size=n), **design)


def paired(n: int) -> partial:
    rng = np.random.default_rng(0)
    return partial(rank_means, rng.lognormal(size=(n, 2)), rng.integers(100, size=n))


def variants(k: int) -> Work:
    """Rank k variants of 100 rows against one baseline that has all their clusters."""
    row = np.arange(100 * k)
    x = np.random.default_rng(0).lognormal(size=200 * k)
    design = {"variants": np.r_[0 * row, 1 + row // 100], "baseline": 0, "group_effects": "random"}
    return partial(rank_means, x, np.tile(row // 2, 2), **design)


def against_peers() -> list[list[str]]:
    ours, ranking = by_slice(N), paired(N)
    x, by = ours.args
    columns = {"x": x, "by": by, "g": ours.keywords["groups"], "w": ours.keywords["sample_weight"]}
    sample = svy.Sample(pl.DataFrame(columns), svy.Design(stratum="g", wgt="w"))
    t = race(
        5,
        ours=ours,
        svy=partial(sample.estimation.mean, "x", by="by"),
        ranking=ranking,
        fit=partial(GroupedQuantileCI().fit, x, columns["g"]),
    )
    return [
        ["svy over means_by, in 100 strata and 20 slices", f"{t['svy'] / t['ours']:.1f}"],
        ["that means_by, in plain fits", f"{t['ours'] / t['fit']:.1f}"],
        [
            "rank_means on two paired columns, in plain fits of one",
            f"{t['ranking'] / t['fit']:.1f}",
        ],
    ]


def growth(name: str, small: Work, large: Work) -> list[str]:
    t = race(3, small=small, large=large)
    return [name, f"{t['large'] / t['small']:.1f}", f"{peak_bytes(large) / peak_bytes(small):.1f}"]


if __name__ == "__main__":
    print_machine("svy")
    print_table("10^6 rows", ["ratio", "time"], against_peers())
    with warnings.catch_warnings(action="ignore"):  # Each variant lacks most of the clusters.
        rows = [
            growth("means_by, from 10^6 rows", by_slice(N), by_slice(10 * N)),
            growth("paired columns, from 10^6 rows", paired(N), paired(10 * N)),
            growth(
                "variants that share a baseline's clusters, from 1,000",
                variants(1000),
                variants(10_000),
            ),
        ]
    print_table("Ten times the size", ["call", "time", "memory"], rows)

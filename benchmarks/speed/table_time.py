"""Time of sampled groups, long tables and counts: python -m benchmarks.speed.table_time"""

import warnings
from functools import partial
from itertools import product

import numpy as np

from skhetquant import GroupedQuantileCI, compare_quantiles, rank_quantiles, rank_shares, shares_by

from ..common.designs import Array, expected_warnings, generator
from ..common.report import Work, peak_bytes, print_machine, print_table, race

PERCENTILES = np.arange(1, 100) / 100


def make_rows(n: int, g: int) -> tuple[Array, Array]:
    rng = generator("tables", n, g)
    groups = rng.integers(g, size=n)
    return rng.lognormal(rng.normal(0, 0.5, g)[groups]), groups


def plain_fit(n: int) -> Work:
    return partial(GroupedQuantileCI().fit, *make_rows(n, 100))


def sampled_queries(g: int) -> list[str]:
    x, groups = make_rows(10**6, g)
    fit = partial(GroupedQuantileCI(group_effects="random").fit, x, groups)
    works = {"plain": plain_fit(10**6), "fit": fit}
    for method in "auto", "beta":
        est = GroupedQuantileCI(group_effects="random", method=method).fit(x, groups)
        works[method] = partial(est.predict_interval, PERCENTILES)
    t = race(7, **works)
    return [f"{g:,}", *(f"{t[name] / t['plain']:.2f}" for name in ("fit", "auto", "beta"))]


def tables(n: int) -> dict[str, Work]:
    (x, groups), rng = make_rows(n, 100), generator("slices", n)
    by, arm = rng.integers(1000, size=n), rng.integers(3, size=n)
    user = rng.integers(n // 3000 // 2, size=n) * 3000 + by * 3 + arm  # Two rows each, on average.
    rank = partial(rank_quantiles, x, tau=0.9, variants=arm, by=by, baseline=0, relative=True)
    shares = partial(shares_by, x, by, 3)
    return {
        "`rank_quantiles`": rank,
        "`rank_quantiles`, simultaneous": partial(rank, simultaneous=True),
        "`rank_quantiles`, 100 fixed groups": partial(rank, groups=groups),
        "`rank_quantiles`, sampled users": partial(rank, groups=user, group_effects="random"),
        "`rank_quantiles`, 100 shared days": partial(rank, groups=groups, group_effects="random"),
        "`rank_shares`": partial(rank_shares, x <= 3, variants=arm, by=by, baseline=0),
        "`rank_shares`, 100 fixed groups": partial(
            rank_shares, x <= 3, groups, variants=arm, by=by, baseline=0
        ),
        "`shares_by`": shares,
        "`shares_by`, 100 fixed groups": partial(shares, groups=groups),
        "`shares_by`, 100 sampled groups": partial(shares, groups=groups, group_effects="random"),
    }


def long_tables() -> list[list[str]]:
    small, large, rows = tables(10**6), tables(10**7), []
    for name, work in small.items():
        t = race(5, plain=plain_fit(10**6), small=work) | race(2, large=large[name])
        memory = peak_bytes(large[name]) / peak_bytes(work)
        rows.append(
            [
                name,
                *(f"{r:.1f}" for r in (t["small"] / t["plain"], t["large"] / t["small"], memory)),
            ]
        )
    return rows


def large_baseline(n: int, shared: bool) -> Work:
    """Half the rows are the baseline's, and the rest are in variants of about 100 rows."""
    (x, groups), rng = make_rows(n, n // 10), generator("baseline", n)
    drawn = np.where(rng.random(n) < 0.5, 0, 1 + rng.integers(n // 200, size=n))
    variants = drawn if shared else drawn[groups]
    return partial(rank_quantiles, x, groups, variants=variants, baseline=0, group_effects="random")


def many_variants(shared: bool) -> list[str]:
    small, large = large_baseline(400_000, shared), large_baseline(4_000_000, shared)
    t = race(5, plain=plain_fit(400_000), small=small) | race(2, large=large)
    ratios = t["small"] / t["plain"], t["large"] / t["small"]
    return ["shared" if shared else "each in one variant", *(f"{r:.1f}" for r in ratios)]


def many_taus(g: int, effects: str) -> list[str]:
    a, groups = make_rows(10**6, g)
    b = a * generator("paired").lognormal(0, 0.3, len(a))
    compare = partial(compare_quantiles, a, b, groups, paired=True, group_effects=effects)
    t = race(5, plain=plain_fit(10**6), one=compare, many=partial(compare, tau=PERCENTILES))
    return [f"{g:,} {effects}", f"{t['one'] / t['plain']:.1f}", f"{t['many'] / t['one']:.1f}"]


def counted_rows() -> list[list[str]]:
    (x, groups), rows = make_rows(10**5, 100), []
    counts = generator("counts").multinomial(10**10, np.full(10**5, 1e-5))
    for effects, labels in (
        ("fixed", groups),
        ("random", groups),
        ("nested", np.c_[groups % 5, groups]),
    ):
        fit = partial(GroupedQuantileCI(group_effects=effects).fit, x, labels, counts=counts)
        t = race(
            25, plain=plain_fit(10**5), fit=fit, both=lambda fit=fit: fit().predict_interval(0.9)
        )
        rows.append([effects, f"{t['fit'] / t['plain']:.1f}", f"{t['both'] / t['plain']:.1f}"])
    return rows


if __name__ == "__main__":
    print_machine()
    with expected_warnings():
        # In some small slices.
        warnings.filterwarnings("ignore", "Because the variants share too few")
        header = ["sampled groups", "`fit`", '99 τ, "auto"', '99 τ, "beta"']
        print_table("10^6 rows", header, map(sampled_queries, (30, 100_000)))
        header = [
            "",
            "plain fits at 10^6 rows",
            "time at 10^7 over 10^6",
            "memory at 10^7 over 10^6",
        ]
        print_table("1,000 slices of three variants", header, long_tables())
        header = ["groups", "plain fits at 400,000 rows", "time at ten times the size over that"]
        print_table(
            "2,000 variants and a large baseline", header, map(many_variants, (False, True))
        )
        designs = product((100, 100_000), ("fixed", "random"))
        header = ["groups", "one τ, in plain fits", "99 τ over one"]
        print_table("10^6 paired rows", header, (many_taus(*design) for design in designs))
        header = ["groups", "`fit`", "`fit` and one τ"]
        print_table("10^5 rows for 10^10 observations", header, counted_rows())

"""The sizes in speed.md, under a 4 GB cap on the address space:

python -m benchmarks.speed.largest_sizes
"""

import resource
import time
import warnings
from collections.abc import Iterator
from functools import partial
from io import BytesIO

import numpy as np
from matplotlib.figure import Figure

from skhetquant import GroupedQuantileCI, rank_quantiles

from ..common.designs import generator
from ..common.report import Work, print_table


def works() -> Iterator[tuple[str, Work]]:
    rng, fit = generator("sizes"), GroupedQuantileCI().fit

    def rank(n: int, groups: int, variants: int, slices: int, **options: str) -> object:
        group, variant, by = (rng.integers(size, size=n) for size in (groups, variants, slices))
        return rank_quantiles(rng.random(n), group, variants=variant, by=by, **options)

    def curve() -> None:
        ax = Figure().subplots()
        est.summary(np.arange(1, 10_001) / 10_001).plot(ax, along="tau")
        ax.figure.savefig(BytesIO())

    x, groups = rng.random(10**5), rng.integers(100, size=10**5)
    est = GroupedQuantileCI().fit(x, groups)
    yield (
        "a fit of 5 x 10^7 rows",
        lambda: GroupedQuantileCI().fit(rng.random(5 * 10**7), np.arange(5 * 10**7) % 100),
    )
    yield "10^7 rows, 1,000 slices, 3 variants", partial(rank, 10**7, 100, 3, 1000)
    yield "10^12 observations", lambda: fit(x, groups, counts=np.full(10**5, 10**7)).summary()
    yield (
        "100,000 variants and groups",
        partial(rank, 10**6, 10**5, 10**5, 1, group_weight="balanced"),
    )
    yield "1,000 variants by 1,000 slices", partial(rank, 20_000, 1, 1000, 1000)
    yield "2,000 variants by 2,000 slices", partial(rank, 20_000, 1, 2000, 2000)
    yield "a band of 2,000 tau", partial(est.predict_band, np.arange(1, 2001) / 2001)
    yield "a curve of 10,000 tau", curve


def outcome(work: Work) -> list[str]:
    start, result = time.perf_counter(), "answered"
    try:
        work()
    except (ValueError, MemoryError) as error:
        result = f"{type(error).__name__}: {str(error)[:50]}"
    return [f"{time.perf_counter() - start:.1f}", result]


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
    warnings.simplefilter("ignore")  # Most of these tables have cells with too few rows.
    print_table(
        "Under 4 GB",
        ["call", "seconds", "result"],
        ([name, *outcome(work)] for name, work in works()),
    )

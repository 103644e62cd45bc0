"""Generated rows on two workers of 1 GB each: python -m benchmarks.speed.dask_time"""

import resource
import time

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster
from scipy import stats
from tqdm import tqdm

from skhetquant import quantile_interval

from ..common.designs import true_quantiles
from ..common.report import print_machine, print_table

GROUPS, PARTITION = 1000, 10**6
TAUS = np.array([0.5, 0.9, 0.99])


def peak_megabytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024  # On Linux.


def measure(client: Client, n: int) -> list[object]:
    groups = da.arange(n, chunks=PARTITION) % GROUPS
    x = groups / 300 + da.random.default_rng(0).standard_normal(n, chunks=PARTITION)
    workers, start = set(client.nthreads()), time.perf_counter()
    interval = quantile_interval(x, groups, TAUS)
    ours = time.perf_counter() - start
    x.sum().compute()
    one_pass = time.perf_counter() - start - ours
    truth = true_quantiles(stats.norm(np.arange(GROUPS) / 300), TAUS)
    return [
        f"{n:,}",
        round(ours, 1),
        f"{ours / one_pass:.1f}",
        max(client.run(peak_megabytes).values()),
        len(workers - set(client.nthreads())),
        f"{((interval[:, 0] <= truth) & (truth <= interval[:, 1])).sum()} of 3",
    ]


if __name__ == "__main__":
    print_machine("dask")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, memory_limit="1GB", **options) as cluster, Client(cluster) as c:
        # The first run only warms the workers up.
        rows = [measure(c, n) for n in tqdm([4 * 10**6, 3 * 10**7, 3 * 10**8], leave=False)][1:]
    header = ["rows", "seconds", "over `x.sum()`", "worker's peak MB", "workers lost", "covered"]
    print_table(
        f"Ten times the rows took {rows[1][1] / rows[0][1]:.1f} times as long", header, rows
    )

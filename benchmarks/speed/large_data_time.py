"""From Parquet to a verdict, through DuckDB and through Dask:

python -m benchmarks.speed.large_data_time

It writes 3 x 10^8 rows, about 2 GB, to a temporary folder. Each engine may use 2 GB of memory.
"""

import sys
import tempfile
import time
from pathlib import Path

import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster
from tqdm import trange

from skhetquant import quantiles_by, rank_quantiles

from ..common.designs import generator
from ..common.report import print_machine, print_table

DAYS, ENDPOINTS, DAYS_A_FILE = 400, 10, 2  # It takes 368 equal days to bound p99.
KEYS = ["endpoint", "day", "arm", "ms"]


def write_log(folder: Path, n: int) -> None:
    """Arm 1 is 2% slower."""
    n_files = DAYS // DAYS_A_FILE
    rng, size = generator("log"), n // n_files
    of_day = rng.normal(0, 0.1, DAYS)
    for file in trange(n_files, leave=False):
        day = file * DAYS_A_FILE + rng.integers(DAYS_A_FILE, size=size, dtype=np.int16)
        endpoint = rng.integers(ENDPOINTS, size=size, dtype=np.int8)
        arm = rng.integers(2, size=size, dtype=np.int8)
        ms = rng.lognormal(3.5 + 0.1 * endpoint + of_day[day] + np.log(1.02) * arm, 0.4)
        log = pd.DataFrame(
            {"endpoint": endpoint, "day": day, "arm": arm, "ms": ms.astype(np.float32)}
        )
        log.to_parquet(folder / f"{file:03}.parquet")


def by_duckdb(folder: Path) -> pd.DataFrame:
    with duckdb.connect(config={"memory_limit": "2GB", "temp_directory": f"{folder}.spill"}) as con:
        con.read_parquet(f"{folder}/*.parquet").to_view("log")
        return con.sql(
            "SELECT endpoint, day, arm, ceil(ms) AS ms, count(*) AS n FROM log GROUP BY ALL"
        ).df()


def by_dask(folder: Path) -> pd.DataFrame:
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, memory_limit="1GB", **options) as cluster, Client(cluster):
        log = dd.read_parquet(folder)
        return log.assign(ms=np.ceil(log.ms)).groupby(KEYS).size().compute().reset_index(name="n")


def answers(rows: pd.DataFrame) -> list[pd.DataFrame]:
    """Return p99 by endpoint and the A/B table, with the days as sampled groups."""
    options = {"groups": rows.day, "counts": rows.get("n"), "group_effects": "random"}
    return [
        quantiles_by(rows.ms, rows.endpoint, 0.99, **options).to_pandas(),
        rank_quantiles(
            rows.ms, tau=0.95, variants=rows.arm, baseline=0, relative=True, **options
        ).to_pandas(),
    ]


def measure(folder: Path, n: int) -> list[list[object]]:
    write_log(folder, n)
    raw = pd.read_parquet(folder, filters=[("endpoint", "==", 0)])
    expected, rows = answers(raw.assign(ms=np.ceil(raw.ms))), []
    for name, aggregate in ("DuckDB", by_duckdb), ("Dask", by_dask):
        start = time.perf_counter()
        hist = aggregate(folder)
        middle = time.perf_counter()
        by_endpoint, ranking = answers(hist)
        seconds = middle - start, time.perf_counter() - middle
        for ours, from_raw_rows in zip(answers(hist[hist.endpoint == 0]), expected, strict=True):
            pd.testing.assert_frame_equal(ours, from_raw_rows, rtol=1e-9)
        first, arm = by_endpoint.iloc[0], ranking.set_index("variant").loc[1]
        rows.append(
            [
                name,
                f"{hist.n.sum():,}",
                f"{len(hist):,}",
                *(f"{own:.1f}" for own in seconds),
                f"[{first.low:g}, {first.high:g}]",
                f"{arm.verdict}, {arm.difference_low:.1%} to {arm.difference_high:.1%}",
            ]
        )
    return rows


if __name__ == "__main__":
    print_machine("duckdb", "dask")
    with tempfile.TemporaryDirectory() as temporary:
        (folder := Path(temporary) / "log").mkdir()
        results = measure(folder, int(float(sys.argv[1])) if sys.argv[1:] else 3 * 10**8)
    header = [
        "engine",
        "rows",
        "rows of counts",
        "aggregation, s",
        "our two calls, s",
        "p99 of endpoint 0",
        "arm 1 at p95",
    ]
    print_table("On endpoint 0, the answers equal those from its raw rounded rows", header, results)

"""Dask input on a real cluster of two worker processes."""

import os
import pickle
import subprocess
import sys

import dask.array as da
import dask.dataframe as dd
import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster, futures_of
from numpy.testing import assert_array_equal, assert_equal
from sklearn.linear_model import Ridge

from skhetquant import cross_val_losses, quantile_interval
from skhetquant._sample.partitioned import RankFinder

from ..common import TAUS, check_a_merged_frame, fit

pytestmark = [
    pytest.mark.filterwarnings(
        "ignore:Sending large graph", "ignore::pytest.PytestUnraisableExceptionWarning"
    )
]
N = 400_000
CHUNKS = (0, 150_000, 1, 0, 49_999, 100_000, 100_000)
RNG = np.random.default_rng(0)
CODES = RNG.integers(1000, size=N)
X = RNG.normal(CODES / 100)
DEATHS = (1, "one bucket"), (3, "shuffled"), (4, "shuffled")  # The pass that loses a worker.


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture(params=["one bucket", "shuffled"])
def buckets(request, monkeypatch):
    if request.param == "shuffled":
        monkeypatch.setattr("skhetquant._sample.partitioned._ROWS_A_BUCKET", 500)
        monkeypatch.setattr("skhetquant._sample.partitioned._ENTRIES_A_BUCKET", 10_000)


def chunked(array):
    return da.from_array(array, (CHUNKS,))


def test_empty_and_uneven_partitions_of_pairs(client, buckets):
    pairs = np.arange(N) % (N // 2)
    ours = quantile_interval(chunked(X), chunked(pairs), TAUS)
    assert_array_equal(ours, fit(X, pairs).predict_interval(TAUS))


def test_string_labels_and_missing_entries(client, buckets):
    frame = pd.DataFrame({"x": X, "g": CODES.astype(str)})[:60_000]
    frame.loc[::17, "x"], frame.loc[::19, "g"] = np.nan, None
    lazy = dd.from_pandas(frame, 6)
    ours = quantile_interval(lazy["x"], lazy["g"], TAUS, nan_policy="omit")
    assert_array_equal(ours, fit(frame["x"], frame["g"], nan_policy="omit").predict_interval(TAUS))
    with pytest.raises(ValueError, match=f"{frame['x'].isna().sum()} missing values"):
        quantile_interval(lazy["x"], lazy["g"])


def test_a_merged_frame(client):
    check_a_merged_frame()


def test_no_graph_is_built_while_a_persisted_one_is_under_way(client, monkeypatch):
    """The scheduler is a thread of this process, and the two could deadlock in Dask's locks."""
    statuses, hold = [], RankFinder.hold

    def watched(finder, *spans):
        hold(finder, *spans)
        statuses.extend(future.status for future in futures_of(finder._held))

    monkeypatch.setattr(RankFinder, "hold", watched)
    quantile_interval(chunked(X), chunked(CODES))
    assert set(statuses) == {"finished"}


def test_cross_validation_on_the_cluster(client):
    rows, models = (X[:200, None], CODES[:200]), {"a": Ridge(), "b": Ridge(100)}
    expected = cross_val_losses(models, *rows, loss="squared_error")
    for n_jobs in 1, 2:
        with joblib.parallel_config(backend="dask"):
            assert_equal(
                cross_val_losses(models, *rows, loss="squared_error", n_jobs=n_jobs), expected
            )


def test_partitions_that_do_not_line_up(client):
    x, groups = dd.from_pandas(pd.Series(X), 2), dd.from_pandas(pd.Series(CODES[:-2]), 2)
    with pytest.raises(ValueError, match="don't line up"):
        quantile_interval(x, groups)


@pytest.mark.parametrize("tied", [0, 0.95])
def test_the_client_never_holds_the_rows(client, monkeypatch, tied):
    fetched, gather = [], client.gather

    def measured(*args, **kwargs):
        result = gather(*args, **kwargs)
        fetched.append(len(pickle.dumps(result)))
        return result

    monkeypatch.setattr(client, "gather", measured)
    x = np.where(np.random.default_rng(1).random(N) < tied, 5, X)
    ours = quantile_interval(chunked(x), chunked(CODES), TAUS)
    assert_array_equal(ours, fit(x, CODES).predict_interval(TAUS))
    assert 0 < sum(fetched) < x.nbytes / 40


def test_values_and_labels_are_loaded_in_step(client, tmp_path):
    """Otherwise the partitions that come early pile up in the workers' memory."""
    log, parts = tmp_path / "loads", 60

    def lazy(array):
        rows = array[: 100 * parts].reshape(parts, 100)

        def load(block_id=None):
            with log.open("a") as file:
                print(block_id[0], file=file)
            return rows[block_id[0]]

        return da.map_blocks(load, chunks=((100,) * parts,), meta=array[:0])

    quantile_interval(lazy(X), lazy(CODES % 10), method="asymptotic")
    waiting, most = set(), 0
    for line in log.read_text().splitlines()[-2 * parts :]:  # The pass that counts the groups.
        waiting ^= {line}
        most = max(most, len(waiting))
    assert not waiting and most < parts / 3


@pytest.fixture(scope="module")
def mortal_workers():
    """Workers that stay dead. On a busy machine, one that Dask restarts may never rejoin."""
    free_port = {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=0, host="127.0.0.1", **free_port) as cluster:
        options = "--no-nanny", "--no-dashboard", "--nthreads=1", "--host=127.0.0.1"
        command = [sys.executable, "-m", "dask", "worker", cluster.scheduler_address, *options]
        workers = [subprocess.Popen(command) for _ in range(len(DEATHS) + 1)]
        try:
            with Client(cluster.scheduler_address) as client:
                client.wait_for_workers(len(workers), timeout=120)
                yield
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.parametrize(("fatal_pass", "buckets"), DEATHS, indirect=["buckets"])
def test_a_worker_lost_mid_run(mortal_workers, buckets, tmp_path, fatal_pass):
    log = tmp_path / "reads"

    def read(block):
        """Log each read of one partition, and end this worker's process at the chosen one."""
        if len(block) == 49_999:
            with log.open("a") as file:
                print(os.getpid(), file=file)
            if len(log.read_text().split()) == fatal_pass:
                os._exit(1)
        return block

    x = chunked(X).map_blocks(read, meta=X[:0])
    ours = quantile_interval(x, chunked(CODES), TAUS, method="beta")  # It takes all five passes.
    assert_array_equal(ours, fit(X, CODES, method="beta").predict_interval(TAUS))
    readers = log.read_text().split()
    assert len(readers) > 5 and readers[fatal_pass - 1] not in readers[fatal_pass:]

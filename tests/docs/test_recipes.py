"""The docs' recipes, taken from their pages, against the raw rows of an awkward log."""

import doctest
import json
from decimal import ROUND_CEILING, Context, Decimal

import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal, assert_equal

from skhetquant import quantiles_by, shares_by

from ..common import quiet
from .test_pages import PAGES, ROOT

pytestmark = quiet
TAUS, EDGES = [0.01, 0.1, 0.5, 0.9, 0.99], [-2, 0, 0.35, 1, 20, 1000]


def recipes(page):
    """Return the page's functions and its SQL."""
    names = {"np": np, "pd": pd, "json": json}
    text = PAGES[ROOT / "docs" / page].replace("```", "\n")
    for example in doctest.DocTestParser().get_examples(text):
        if example.source.startswith(("def ", "from skhetquant", "from scipy", "WHOLE", "DIGITS")):
            exec(example.source, names)
    return names


LARGE, GATES = recipes("dask.md"), recipes("verdicts.md")


@pytest.fixture
def log(tmp_path, monkeypatch):
    rng, n = np.random.default_rng(0), 6000
    ms = rng.choice([-1, 1, 1], n) * rng.lognormal(1, 4, n)
    ms[:2700] = [float(f"{k}e{power}") for k in range(100, 1000) for power in (-5, -3, 1)]
    ms[2700:3500] = rng.choice([0, np.inf, -np.inf, np.nan, 0.35, -0.35, 1, 1000], 800)
    labels = {"endpoint": rng.choice(["a", "b", None], n), "day": rng.choice([1, 2, np.nan], n)}
    log = pd.DataFrame({"ms": ms} | labels)
    monkeypatch.chdir(tmp_path)
    log.to_parquet("log.parquet")
    return log


def three_digits(ms):
    return ms.map(lambda value: float(Context(3, ROUND_CEILING).plus(Decimal(repr(value)))))


def answers(rows, counts=None):
    options = {"groups": rows.day, "counts": counts, "nan_policy": "omit"}
    rows = rows.assign(ms=rows.ms + 0.0)  # It turns -0 into 0.
    tables = (
        quantiles_by(rows.ms, rows.endpoint, TAUS, **options),
        shares_by(rows.ms, rows.endpoint, EDGES, **options),
    )
    return [table.to_dict() for table in tables]


def test_rounding_up_to_three_digits(log):
    assert_array_equal(LARGE["round_up"](log.ms), three_digits(log.ms))
    assert_equal(answers(log.assign(ms=LARGE["round_up"](log.ms)))[1], answers(log)[1])


@pytest.mark.parametrize("engine", ["WHOLE", "DIGITS", "pandas", "Dask", "batches"])
def test_counting(log, engine):
    def count(rows):
        return LARGE["count"](rows).reset_index(name="n")

    hist = {
        "pandas": lambda: count(log),
        "Dask": lambda: LARGE["count"](dd.from_pandas(log, 3)).compute().reset_index(name="n"),
        "batches": lambda: pd.concat([count(log[:1000]), count(log[1000:])]),
    }.get(engine, lambda: duckdb.sql(LARGE[engine]).df())()
    rounded = log.assign(ms=three_digits(log.ms) if engine == "DIGITS" else np.ceil(log.ms))
    assert_array_equal(np.sort(hist.ms.repeat(hist.n)), np.sort(rounded.ms))
    assert_equal(answers(hist, hist.n), answers(rounded))


def test_cumulative_buckets(log):
    log = log.dropna(subset="ms").assign(day=0)
    rows = [
        (endpoint, edge, (own.ms <= float(edge)).sum())
        for endpoint, own in log.groupby("endpoint", dropna=False)
        for edge in sorted([*map(str, EDGES), "+Inf"])
    ]
    hist = LARGE["from_cumulative"](pd.DataFrame(rows, columns=["endpoint", "le", "total"]))
    assert hist.n.sum() == len(log)
    assert_equal(answers(hist.assign(ms=hist.edge, day=0), hist.n)[1], answers(log)[1])


def test_the_gates():
    old, new = np.random.default_rng(0).lognormal(0, 0.005, (2, 10))
    benchmarks = {
        "same": (old, new),
        "slower": (old, 1.2 * new),
        "faster": (old, 0.8 * new),
        "times out": (old, np.inf * new),
        "timed out once before": ([1] * 9 + [np.inf], np.inf * new),
        "always times out": (np.inf * old, np.inf * new),
        "tied": ([4] * 10, [5] * 11),
        "tied and faster": ([5] * 10, [4] * 11),
        "zero": (0 * old, 0 * new),
        "no longer zero": (0 * old, [3] * 10),
        "negative": (-old, -new / 2),
        "not run": (old, new[:0]),
        "not run before": (old[:0], new),
        "too few runs": (old[:3], new[:3]),
    }
    df = pd.concat(
        pd.DataFrame({"benchmark": name, "commit": commit, "seconds": seconds})
        for name, both in benchmarks.items()
        for commit, seconds in zip(["old", "new"], both, strict=True)
    ).reset_index(drop=True)
    passed = set(benchmarks) - set(GATES["not_shown_fine"](df))
    assert passed == {"same", "faster", "tied and faster"}
    unflagged = set(benchmarks) - set(GATES["clearly_changed"](df))
    assert unflagged == {
        "same",
        "always times out",
        "zero",
        "not run",
        "not run before",
        "too few runs",
    }
    unnamed = df.assign(benchmark=df.benchmark.where(df.benchmark != "slower"))
    assert pd.isna(GATES["clearly_changed"](unnamed)).sum() == 1
    with pytest.raises(ValueError, match="by has 20 missing labels"):
        GATES["not_shown_fine"](unnamed)


@pytest.mark.parametrize("days", [pd.date_range("2024", periods=2), np.arange(2).astype("M8[D]")])
def test_the_report_is_strict_json_and_reads_back(days):
    table = quantiles_by([*range(39), np.inf], days.repeat(20), [0.5, 0.99])
    saved = json.loads(recipes("evaluating.md")["to_json"](table), parse_constant=pytest.fail)
    assert (
        pd.to_datetime(saved["columns"]["slice"]).tolist()
        == pd.to_datetime(days).repeat(2).tolist()
    )
    for name in "estimate", "high", "width_vs_iid":
        assert not np.isfinite(table[name]).all()
        assert_array_equal(list(map(float, saved["columns"][name])), table[name])

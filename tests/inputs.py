"""Containers that must all give the same answer, and inputs that must be refused."""

import datetime
import uuid
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
from scipy import sparse

from .common import B_GROUPS, B_X

X, G = np.array(B_X, float), np.array(B_GROUPS)
IS_B = G == "b"
DAYS = np.datetime64("2024-01-01") + IS_B.astype("m8[D]")


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def pick(a, b):
    return [b if flag else a for flag in IS_B]


VALUES = {
    "tuple": tuple(B_X),
    "read-only": read_only(X),
    "strided": np.repeat(X[::-1], 2)[::-2],
    "column": X[:, None],
    "float32": X.astype(np.float32),
    "big-endian": X.astype(">f8"),
    "uint8": X.astype(np.uint8),
    "objects": X.astype(object),
    "decimals": [Decimal(x) for x in B_X],
    "masked": np.ma.array(X),
    "pandas": pd.Series(X, index=range(40, 28, -1)),
    "pandas frame": pd.DataFrame({"x": X}, index=list("zyxwvutsrqpo")),
    "pandas nullable": pd.Series(B_X, dtype="Int64"),
    "pandas nullable frame": pd.DataFrame({"x": B_X}, dtype="Float32"),
    "pandas array": pd.array(B_X, dtype="Int8"),
    "pandas arrow": pd.Series(X, dtype="float64[pyarrow]"),
    "polars": pl.Series(B_X),
    "polars frame": pl.DataFrame({"x": X}),
    "polars decimals": pl.Series([Decimal(x) for x in B_X]),
    "polars array of decimals": pl.Series([Decimal(x) for x in B_X]).reshape((12, 1)),
    "dict": {"x": B_X},
    "rows": [[x] for x in B_X],
    "records": np.array([(x,) for x in B_X], [("x", "i8")]),
    "long double": X.astype(np.longdouble),
    "arrow scalars": list(pa.array(B_X)),
}

LABELS = {
    "tuple": tuple(B_GROUPS),
    "strings": read_only(G),
    "bytes": G.astype("S3"),
    "strided": np.repeat(G, 2)[::2],
    "column": G[:, None],
    "integers": read_only(IS_B * 5),
    "negative": np.array(pick(-3, -1)),
    "int8": np.array(pick(-128, 127), np.int8),
    "extreme": np.array(pick(-(2**63), 2**63 - 1)),
    "huge": np.array(pick(2**62, 2**62 + 1)),
    "uint64": np.array(pick(2**64 - 1, 2**64 - 2), np.uint64),
    "beyond 64 bits": pick(2**70, 2**70 + 1),
    "beyond int64": pick(2**63, 2**63 + 1),
    "whole floats": IS_B * 3.0,
    "huge floats": np.array(pick(1e300, np.inf)),
    "doses": pick(0.5, 1),
    "booleans": IS_B,
    "boolean list": pick(True, False),
    "dates": DAYS,
    "date list": DAYS.tolist(),
    "durations": IS_B.astype("m8[s]"),
    "tuples": pick(("a", 1), ("a", 2)),
    "columns": np.c_[np.zeros(12), IS_B],
    "pandas": pd.Series(G, index=range(100, 112)),
    "pandas objects": pd.Series(G, dtype=object),
    "pandas tuples": pd.Series(pick(("a", 1), (1, "a"))),
    "pandas nullable": pd.Series(pick(2**62, 2**62 + 1), dtype="Int64"),
    "pandas arrow": pd.Series(G, dtype="string[pyarrow]"),
    "pandas categories": pd.Series(pd.Categorical(G, ["z", "b", "a"])),
    "pandas categorical": pd.Categorical(G, ["z", "b", "a"]),
    "pandas bins": pd.cut(IS_B * 1.0, 3),
    "pandas zoned dates": pd.Series(DAYS).dt.tz_localize("UTC"),
    "pandas index": pd.Index(G),
    "pandas multi-index": pd.MultiIndex.from_arrays([G, IS_B]),
    "pandas frame": pd.DataFrame({"a": "same", "b": DAYS}),
    "polars": pl.Series(B_GROUPS),
    "polars categories": pl.Series(B_GROUPS, dtype=pl.Categorical),
    "polars enum": pl.Series(B_GROUPS, dtype=pl.Enum(["z", "b", "a"])),
    "polars dates": pl.Series(DAYS.tolist()),
    "polars frame": pl.DataFrame({"a": [1] * 12, "b": B_GROUPS}),
    "either side of int64": pick(2**63, -1),
    "integers beside floats": pick(np.int64(2**60 + 1), 2.0**60),
    "long doubles": np.array(pick(1, 1 + np.finfo(np.longdouble).eps), np.longdouble),
    "equal decimals": [Decimal(f"{b}.{'0' * (i % 3)}") for i, b in enumerate(IS_B * 1)],
    "equal times": [day.astype("M8[s]") if i % 2 else day for i, day in enumerate(DAYS)],
    "paths": pd.Series(pick(("api",), ("api", "v1"))),
    "records": np.array(pick(("a", 1), ("a", 2)), [("a", "U1"), ("b", "i8")]),
    "dict": {"a": [1] * 12, "b": G},
    "list of Series": [pd.Series([1] * 12), pd.Series(G)],
    "Series beside an array": (pl.Series("a", B_GROUPS), IS_B),
    "Series as rows": [pd.Series([1, label]) for label in B_GROUPS],
    "pandas periods": pd.Series(DAYS).dt.to_period("D"),
}


def masked(items, dtype=None):
    present = next(item for item in items if item is not None)
    filled = [present if item is None else item for item in items]
    return np.ma.array(np.array(filled, dtype), mask=[item is None for item in items])


def masked_matrix(column):
    return np.ma.masked_array(column.data.view(np.matrix), column.mask)


def polars_array(items):
    return pl.DataFrame({"x": items}).select(pl.concat_list("x").list.to_array(1)).to_series()


def chunked(items):
    array = pa.array(items)
    return pa.chunked_array([array[:5], array[5:]])


def arrow_backed(array):
    return pd.Series(pd.arrays.ArrowExtensionArray(array))


def run_ends(items):
    return pa.RunEndEncodedArray.from_arrays(list(range(1, len(items) + 1)), pa.array(items))


def multi_index(items):
    part = pd.Categorical(pd.Series(items, dtype=object))
    return pd.MultiIndex([["k"], part.categories], [[0] * len(items), part.codes])


def structs(items):
    return [None if item is None else {"k": 1, "v": item} for item in items]


# Each makes a container from a list, in which None is a missing entry.
COLUMNS = {
    "list": list,
    "list with NA": lambda items: [pd.NA if item is None else item for item in items],
    "list with NaN": lambda items: [np.nan if item is None else item for item in items],
    "objects": lambda items: np.array(items, object),
    "masked": masked,
    "masked column": lambda items: masked(items)[:, None],
    "masked matrix": lambda items: masked_matrix(masked(items)[:, None]),
    "list of masked": lambda items: list(masked(items)),
    "list of masked rows": lambda items: list(masked(items)[:, None]),
    "dict": lambda items: {"x": items},
    "pandas objects": lambda items: pd.Series(items, dtype=object),
    "pandas nullable": lambda items: pd.Series(pd.array(items)),
    "pandas index": lambda items: pd.Index(pd.array(items)),
    "pandas frame": lambda items: pd.DataFrame({"x": pd.array(items)}),
    "pandas categories": lambda items: pd.Series(items, dtype=object).astype("category"),
    "pandas sparse": lambda items: pd.Series(pd.arrays.SparseArray(np.array(items, object))),
    "pandas arrow": lambda items: arrow_backed(pa.array(items)),
    "pandas arrow dictionary": lambda items: arrow_backed(chunked(items).dictionary_encode()),
    "polars": pl.Series,
    "polars frame": lambda items: pl.DataFrame({"x": items}),
    "polars array": polars_array,
    "arrow": pa.array,
    "arrow chunks": chunked,
    "arrow dictionary": lambda items: chunked(items).dictionary_encode(),
    "arrow dictionary with nulls": lambda items: pa.array(items).dictionary_encode("encode"),
    "arrow run ends": run_ends,
    "arrow table": lambda items: pa.table({"x": chunked(items).dictionary_encode()}),
    "arrow batch": lambda items: pa.record_batch([pa.array(items)], ["x"]),
}
COMPOUNDS = {
    "list of tuples": lambda items: [("k", item) for item in items],
    "tuples or None": lambda items: [None if item is None else ("k", item) for item in items],
    "nested tuples": lambda items: pd.Series([("k", (1, item)) for item in items]),
    "pandas tuples": lambda items: pd.Series([("k", item) for item in items]),
    "pandas tuple categories": lambda items: pd.Series([(1, i) for i in items], dtype="category"),
    "pandas multi-index": multi_index,
    "list of Series": lambda items: [pd.Series(["k"] * len(items)), pd.Series(items, dtype=object)],
    "pandas struct": lambda items: arrow_backed(pa.array(structs(items))),
    "polars struct": lambda items: pl.DataFrame({"k": [1] * len(items), "v": items}).to_struct(),
    "polars null struct": lambda items: pl.Series(structs(items)),
    "arrow struct": lambda items: chunked(structs(items)),
}
# The entries, and the plain NumPy array that they stand for.
VALUE_KINDS = {
    "integers": (B_X, X),
    "floats": ((X / 4).tolist(), X / 4),
    "durations": ([datetime.timedelta(milliseconds=x) for x in B_X], X / 1000),
}
LABEL_KINDS = {"text": B_GROUPS, "huge": pick(2**60, 2**60 + 1), "dates": DAYS.tolist()}
UUIDS = pick(uuid.UUID(int=1).bytes, uuid.UUID(int=2).bytes)

# A way to make the container, its entries, and for values what they stand for.
VALUE_TABLE = {
    f"{name} of {kind}": (make, *VALUE_KINDS[kind])
    for name, make in COLUMNS.items()
    for kind in VALUE_KINDS
} | {
    f"{name} in {unit}": (
        lambda items, m=make, u=unit: m(np.array(items, f"m8[{u}]")),
        *VALUE_KINDS["durations"],
    )
    for name, make in {
        "NumPy": np.array,
        "scalars": list,
        "pandas": pd.Series,
        "polars": pl.Series,
        "arrow": pa.array,
    }.items()
    for unit in ("ms", "ns")
}
LABEL_TABLE = {
    f"{name} of {kind}": (make, LABEL_KINDS[kind])
    for name, make in (COLUMNS | COMPOUNDS).items()
    for kind in LABEL_KINDS
} | {
    "floats": (lambda items: np.array(items, float), pick(0.5, 1.0)),
    "NumPy dates": (lambda items: np.array(items, "M8[D]"), DAYS.tolist()),
    "pandas text": (pd.Series, B_GROUPS),
    "pandas zoned dates": (lambda items: pd.to_datetime(items, utc=True), DAYS.tolist()),
    "polars categories": (lambda items: pl.Series(items, dtype=pl.Categorical), B_GROUPS),
    "polars NaN": (lambda items: pl.Series(items).fill_null(np.nan), pick(0.0, 1.0)),
    "polars decimals": (pl.Series, pick(Decimal(2**60), Decimal(2**60 + 1))),
    "polars array of booleans": (polars_array, pick(False, True)),
    "polars nanosecond times": (lambda items: pl.Series(items).cast(pl.Time), pick(1, 2)),
    "arrow bytes": (lambda items: pa.array(items, pa.binary(16)), UUIDS),
}
if hasattr(pa, "uuid"):
    LABEL_TABLE["arrow UUIDs"] = (lambda items: pa.array(items, pa.uuid()), UUIDS)
    LABEL_TABLE["pandas UUIDs"] = (lambda items: arrow_backed(pa.array(items, pa.uuid())), UUIDS)
if hasattr(pl, "Int128"):
    LABEL_TABLE["polars 128 bits"] = (
        lambda i: pl.Series(i, dtype=pl.Int128),
        pick(2**70, 2**70 + 1),
    )

TOKYO = [datetime.datetime(2024, 3, day, tzinfo=ZoneInfo("Asia/Tokyo")) for day in (1, 2)]
IN_TOKYO = pa.timestamp("us", "Asia/Tokyo")
NANOSECONDS = list(pd.Timestamp(TOKYO[0]) + pd.to_timedelta([1, 2], "ns"))
FAR_APART = [np.datetime64(1, "ns"), np.datetime64("2900-01-01")]
# A way to make the container, and the two labels that the user gave and must get back.
OWN_LABELS = {
    **{
        f"{name} with a zone": (make, TOKYO)
        for name, make in {
            "list": list,
            "pandas": pd.Series,
            "polars": lambda items: pl.Series(items).dt.convert_time_zone("Asia/Tokyo"),
            "polars frame": lambda items: pl.DataFrame({"t": items}).select(
                pl.col("t").dt.convert_time_zone("Asia/Tokyo")
            ),
            "arrow": lambda items: pa.array(items, IN_TOKYO),
            "arrow table": lambda items: pa.table({"t": pa.array(items, IN_TOKYO)}),
            "arrow dictionary": lambda items: pa.array(items, IN_TOKYO).dictionary_encode(),
            "arrow struct": lambda items: pa.StructArray.from_arrays(
                [pa.array(items, IN_TOKYO)], "t"
            ),
            "pandas arrow": lambda items: arrow_backed(pa.array(items, IN_TOKYO)),
        }.items()
    },
    "arrow nanoseconds with a zone": (lambda items: pa.array(pd.Series(items)), NANOSECONDS),
    "polars nanoseconds with a zone": (lambda items: pl.from_pandas(pd.Series(items)), NANOSECONDS),
    **{
        f"{name} of float32": (make, [0.1, 0.3])
        for name, make in {
            "NumPy": lambda items: np.array(items, np.float32),
            "scalars": lambda items: list(np.array(items, np.float32)),
            "objects": lambda items: np.fromiter(np.array(items, np.float32), object),
            "pandas nullable": lambda items: pd.Series(items, dtype="Float32"),
            "pandas categories": lambda items: pd.Series(items, dtype="float32").astype("category"),
            "polars": lambda items: pl.Series(items, dtype=pl.Float32),
            "arrow": lambda items: pa.array(items, pa.float32()),
        }.items()
    },
    "float16": (lambda items: np.array(items, np.float16), [0.1, 0.3]),
    "beyond 128 bits": (list, [2**130, 2**130 + 1]),
    "beyond 64 bits": (list, [2**70, 2**70 + 1]),
    "either side of int64": (list, [-1, 2**63]),
    "an integer beside a float": (list, [2.0**60, 2**60 + 1]),
    "times of unlike units": (list, FAR_APART),
    "years beyond Python's": (np.array, list(np.array(["10000", "10001"], "M8[Y]"))),
}
ORDER = ["low", "mid", "high"]


def ordered_arrow(items, order=ORDER):
    return pa.DictionaryArray.from_arrays(
        [order.index(item) for item in items], order, ordered=True
    )


# Each makes a container whose labels have that order.
ORDERED = {
    "pandas": lambda items: pd.Categorical(items, ORDER, ordered=True),
    "pandas multi-index": lambda items: pd.MultiIndex.from_arrays([ORDERED["pandas"](items)]),
    "polars": lambda items: pl.Series(items, dtype=pl.Enum(ORDER)),
    "arrow": ordered_arrow,
    "arrow chunks": lambda items: pa.chunked_array(
        [ordered_arrow(items[:1], items[:1]), ordered_arrow(items[1:])]
    ),
    "arrow table": lambda items: pa.table({"size": ordered_arrow(items)}),
    "pandas arrow": lambda items: arrow_backed(ordered_arrow(items)),
    "list of Series": lambda items: [arrow_backed(ordered_arrow(items))],
}

# The input, and what the message must say.
BAD_VALUES = {
    "nan": ([*B_X[:11], np.nan], "1 missing value "),
    "months": (X.astype("m8[M]"), "no length in seconds"),
    "durations and numbers": ([np.timedelta64(1, "ms"), *B_X[1:]], "mixes durations"),
    "lazy": (pl.LazyFrame({"x": X}), r"\.collect\(\)"),
    "uneven dict": ({"a": B_X, "b": B_X[1:]}, "lengths differ"),
    "arrow lists": (pa.array([[1, 2]] * 12), "1-D or 2-D"),
    "arrow times": (pa.array(B_X, pa.time64("us")), "dates"),
    "dates": (DAYS, "holds dates"),
    "pandas zoned dates": (LABELS["pandas zoned dates"], "holds dates"),
    "polars dates": (pl.DataFrame({"x": X, "t": DAYS.tolist()}), "holds dates"),
    "text": ([str(x) for x in B_X], "text"),
    "pandas text": (pd.Series(X).astype(str), "text"),
    "polars text": (pl.DataFrame({"x": B_GROUPS}), "text"),
    "complex": (X + 0j, "complex"),
    "sparse": (sparse.csr_array(X[:, None]), "sparse"),
    "pandas groupby": (pd.Series(X).groupby(G), r"quantiles_by\(df"),
    "polars groupby": (pl.DataFrame({"x": X, "g": B_GROUPS}).group_by("g"), r"quantiles_by\(df"),
    "3-D": (X[:, None, None], "1-D or 2-D"),
    "scalar": (3.0, "1-D or 2-D"),
    "ragged": ([[1, 2], [3]], "unequal length"),
}
BAD_LABELS = {
    "missing": ([*B_GROUPS[:11], np.nan], "1 missing label "),
    "mixed": (pick(1, "1"), "mixed types"),
    "true and one": (pick(1, True), "mixed types"),
    "pandas mixed": (pd.Series(pick(1, "1")), "mixed types"),
    "short": (B_GROUPS[:11], "12 rows but .* 11"),
    "short Series": ([pd.Series(G), pd.Series(G[1:])], "lengths differ"),
    "column name": ("route", "single str"),
    "lazy": (pl.LazyFrame({"g": G}), r"\.collect\(\)"),
    "mixed parts": (pd.Series(pick(("a", 1), ("a", "1"))), "mixed types"),
    "true and one in parts": (pd.Series(pick(("a", 1), ("a", True))), "mixed types"),
    "unhashable": (pd.Series([[1]] * 12), "cannot be labels"),
}
BAD_WEIGHTS = {
    "negative": ([1] * 11 + [-1], "negative"),
    "infinite": ([1] * 11 + [np.inf], "not finite"),
    "nan": ([1] * 11 + [np.nan], "not finite"),
    "zero": ([0] * 12, "all zero"),
    "one row left": ([0] * 11 + [1], "at least 2"),
    "arrow null": (pa.chunked_array([[1] * 11 + [None]]).dictionary_encode(), "missing"),
    "short": ([1] * 11, "12 rows but .* 11"),
    "table": (np.ones((12, 2)), "one weight for each row"),
}
BAD_PROBABILITIES = [(95, "0.95"), (0, "between 0 and 1"), (1, "between 0 and 1")] + [
    (bad, "between 0 and 1") for bad in (np.nan, -0.1, "0.5", True)
]

# 00:00 and 01:00 in UTC, which are both 02:00 in Amsterdam, after the hour before them.
INSTANTS = [
    datetime.datetime.fromtimestamp(1698537600 + 3600 * i, datetime.UTC) for i in (-1, 0, 1)
]
AMSTERDAM = "Europe/Amsterdam"
# Each shows a list of instants in Amsterdam's time.
IN_AMSTERDAM = {
    "list": lambda times: [time.astimezone(ZoneInfo(AMSTERDAM)) for time in times],
    "objects": lambda times: np.array(IN_AMSTERDAM["list"](times), object),
    "pandas": lambda times: pd.Series(times).dt.tz_convert(AMSTERDAM),
    "list of Timestamps": lambda times: list(IN_AMSTERDAM["pandas"](times)),
    "polars": lambda times: pl.Series(times).dt.convert_time_zone(AMSTERDAM),
    "arrow": lambda times: pa.array(times, pa.timestamp("us", AMSTERDAM)),
    "arrow dictionary": lambda times: IN_AMSTERDAM["arrow"](times).dictionary_encode(),
    "pandas arrow": lambda times: arrow_backed(IN_AMSTERDAM["arrow"](times)),
}

_IDS = np.random.default_rng(0).permutation(12)
_TIMES = pd.date_range("2024-01-01", periods=12, tz="UTC")[_IDS]
EQUAL_INDEXES = {
    "nullable": (_IDS, pd.array(_IDS, "Int64")),
    "arrow": (_IDS, pd.array(_IDS, "int64[pyarrow]")),
    "with a gap": ([np.nan, *_IDS[1:]], pd.array([None, *_IDS[1:]], "Int64")),
    "zones": (_TIMES, _TIMES.tz_convert("Asia/Tokyo")),
    "arrow zones": (_TIMES, _TIMES.astype("timestamp[ns, tz=Asia/Tokyo][pyarrow]")),
    "levels": (
        pd.MultiIndex.from_arrays([_IDS, _TIMES]),
        pd.MultiIndex.from_arrays([pd.array(_IDS, "Int64"), _TIMES.tz_convert("Asia/Tokyo")]),
    ),
}

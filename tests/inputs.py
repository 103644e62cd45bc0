"""Containers that must all give the same answer, and inputs that must be refused."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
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
}

# Each has B's rows and then two missing ones.
MISSING_VALUES = {
    "nan": [*B_X, np.nan, np.nan],
    "none": [*B_X, None, pd.NA],
    "masked": np.ma.masked_equal([*B_X, 0, 0], 0),
    "pandas": pd.Series([*B_X, None, None], dtype="Int64"),
    "pandas arrow": pd.DataFrame({"x": [*B_X, None, None]}, dtype="float64[pyarrow]"),
    "polars": pl.Series([*B_X, None, None]),
}
MISSING_LABELS = {
    "nan": [*B_GROUPS, np.nan, float("nan")],
    "none": [*B_GROUPS, None, pd.NA],
    "floats": np.r_[IS_B, np.nan, np.nan],
    "dates": np.r_[DAYS, np.array(["NaT"] * 2, "M8[D]")],
    "masked": np.ma.masked_equal([*B_GROUPS, "?", "?"], "?"),
    "pandas": pd.Series([*B_GROUPS, None, None]),
    "pandas categories": pd.Series([*B_GROUPS, None, None], dtype="category"),
    "pandas frame": pd.DataFrame({"a": [*B_GROUPS, None, "a"], "b": [1] * 13 + [None]}),
    "polars": pl.Series([*B_GROUPS, None, None]),
    "polars huge": pl.Series([*pick(2**62, 2**62 + 1), None, None]),
    "polars null and nan": pl.Series([*pick(0.0, 1.0), None, np.nan]),
}

# The input, and what the message must say.
BAD_VALUES = {
    "nan": ([*B_X[:11], np.nan], "1 missing value "),
    "durations": (X.astype("m8[s]"), "total_seconds"),
    "duration list": ([datetime.timedelta(x) for x in B_X], "total_seconds"),
    "dates": (DAYS, "durations or dates"),
    "pandas durations": (pd.DataFrame({"t": pd.to_timedelta(X)}), "durations or dates"),
    "pandas zoned dates": (LABELS["pandas zoned dates"], "durations or dates"),
    "polars durations": (pl.Series(X.astype("m8[ms]")), "durations or dates"),
    "polars dates": (pl.DataFrame({"x": X, "t": DAYS.tolist()}), "durations or dates"),
    "text": ([str(x) for x in B_X], "text"),
    "pandas text": (pd.Series(X).astype(str), "text"),
    "polars text": (pl.DataFrame({"x": B_GROUPS}), "text"),
    "complex": (X + 0j, "complex"),
    "sparse": (sparse.csr_array(X[:, None]), "sparse"),
    "3-D": (X[:, None, None], "1-D or 2-D"),
    "scalar": (3.0, "1-D or 2-D"),
    "ragged": ([[1, 2], [3]], "unequal length"),
}
BAD_LABELS = {
    "none": (None, "labels"),
    "missing": ([*B_GROUPS[:11], np.nan], "1 missing label "),
    "mixed": (pick(1, "1"), "mixed types"),
    "true and one": (pick(1, True), "mixed types"),
    "pandas mixed": (pd.Series(pick(1, "1")), "mixed types"),
    "short": (B_GROUPS[:11], "12 rows but .* 11"),
    "column name": ("route", "single str"),
    "unhashable": (pd.Series([[1]] * 12), "cannot be labels"),
}
BAD_WEIGHTS = {
    "negative": ([1] * 11 + [-1], "negative"),
    "infinite": ([1] * 11 + [np.inf], "not finite"),
    "nan": ([1] * 11 + [np.nan], "not finite"),
    "zero": ([0] * 12, "all zero"),
    "one row left": ([0] * 11 + [1], "at least 2"),
    "short": ([1] * 11, "12 rows but .* 11"),
    "table": (np.ones((12, 2)), "one weight for each row"),
}
BAD_PROBABILITIES = [(95, "0.95"), (0, "between 0 and 1"), (1, "between 0 and 1")] + [
    (bad, "between 0 and 1") for bad in (np.nan, -0.1, "0.5", True)
]

"""What a ranking compares: paired columns, or variants. And which of them is the baseline."""

from collections.abc import Hashable, Mapping
from numbers import Integral
from typing import Any

from .._types import Data
from .._wording import FEW, first_few
from .compared import refuse_order_statistics
from .containers import frame_names
from .labels import Labels
from .matching import find_codes
from .rows import Rows, default_names


def check_paired_columns(rows: Rows, X: Data) -> None:
    refuse_order_statistics([X, *X.values()] if isinstance(X, Mapping) else [X])
    if rows.n_columns < 2:
        raise ValueError(
            "X has one column, so there is nothing to rank. Pass each row's arm or release as "
            "variants, or a frame, a 2-D array or a dict with a column for each model."
        )


def find_column(baseline: Any, X: Data, rows: Rows) -> int | None:
    if baseline is None:
        return None
    names: list[Any] = default_names(rows.columns, rows.n_columns)
    keys = frame_names(X) or names
    for known in keys, names:
        if isinstance(baseline, Hashable) and known.count(baseline) == 1:
            return known.index(baseline)
    if isinstance(baseline, Integral) and -len(names) <= int(baseline) < len(names):
        return int(baseline) % len(names)
    raise ValueError(
        f"baseline must name one column of X, or give its position; got {baseline!r}. The columns "
        f"are {first_few(list(map(repr, keys)))}."
    )


def find_variant(baseline: Any, variants: Labels) -> int | None:
    """Check that there is something to rank, and return the baseline's code."""
    n = variants.n_codes
    listed = first_few([variants.text(code) for code in range(min(n, FEW))], n)
    if n < 2:
        raise ValueError(
            f"variants has the one label {listed}, so there is nothing to rank. Pass the rows of "
            "at least two variants, or use quantiles_by."
        )
    if baseline is None:
        return None
    if isinstance(baseline, Hashable) and (code := find_codes(variants, [baseline])[0]) >= 0:
        return int(code)
    raise ValueError(
        f"baseline must name one of the variants that have usable rows; got {baseline!r}. The "
        f"variants are {listed}."
    )

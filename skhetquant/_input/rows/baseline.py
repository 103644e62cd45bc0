"""Find the variant, or the paired column, that the user names as the baseline."""

from collections.abc import Hashable
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from ..._wording import brief, first_few
from ..columns.label_equality import find_codes
from .rows import Rows


def find_baseline(baseline: Any, rows: Rows) -> int | None:
    """Check that there is something to rank, and return the baseline's position."""
    variants = rows.variants
    if variants is not None and variants.n_codes < 2:
        raise ValueError(
            f"variants has the one label {variants.text(0)}, so there is nothing to rank. Pass the "
            "rows of at least two variants, or use quantiles_by."
        )
    if baseline is None:
        return None
    if variants is None:
        return _find_column(baseline, rows)
    every = replace(variants, codes=np.arange(variants.n_codes))
    code = find_codes(every, [baseline])[0] if isinstance(baseline, Hashable) else -1
    usable = variants.used_codes()
    if code in usable:
        return int(code)
    problem = (
        f"baseline must name one of the variants that have usable rows; got {brief(baseline)}."
    )
    if code >= 0:
        problem = f"The baseline {brief(baseline)} has no usable rows, so name another."
    raise ValueError(f"{problem} The variants are {variants.listed(usable)}.")


def _find_column(baseline: Any, rows: Rows) -> int:
    names: list[Any] = rows.column_names
    keys = rows.origin.argument.keys or names
    for known in keys, names:
        if isinstance(baseline, Hashable) and known.count(baseline) == 1:
            return known.index(baseline)
    if isinstance(baseline, Integral) and -len(names) <= int(baseline) < len(names):
        return int(baseline) % len(names)
    raise ValueError(
        f"baseline must name one column of X, or give its position; got {brief(baseline)}. The "
        f"columns are {first_few(list(map(repr, keys)))}."
    )

"""``group_weight``: turn each group's share of the population into weights for its rows."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._types import Array
from .._wording import FEW, first_few
from .containers import is_instance
from .labels import Labels, label_text
from .values import read_weights


def check_group_weight(group_weight: Any) -> None:
    if group_weight is None or (isinstance(group_weight, str) and group_weight == "balanced"):
        return
    if not (isinstance(group_weight, Mapping) or is_instance(group_weight, "pandas", "Series")):
        raise ValueError(
            'group_weight must be "balanced", or a dict or pandas Series from each label to its '
            f"share; got {group_weight!r}. For a weight on each row, use sample_weight."
        )
    read_weights([share for _, share in group_weight.items()], "group_weight")


def match_shares(labels: Labels, group_weight: Any) -> Array:
    """Return the share of each code, NaN if it has none. Under "balanced" every share is 1."""
    if isinstance(group_weight, str):
        return np.ones(labels.n_codes)
    keys = [key for key, _ in group_weight.items()]
    values = read_weights([share for _, share in group_weight.items()], "group_weight")
    if len(set(map(_comparable, keys))) < len(keys):
        raise ValueError("group_weight has a label more than once. Give each label one share.")
    present = labels.codes if labels.missing is None else labels.codes[~labels.missing]
    codes = {
        _comparable(labels.label(code)): code
        for code in np.flatnonzero(np.bincount(present)).tolist()
    }
    shares, unmatched = np.full(labels.n_codes, np.nan), []
    for key, share in zip(keys, values, strict=True):
        if (code := codes.get(_comparable(key))) is not None:
            shares[code] = share
        elif share > 0:
            unmatched.append(label_text(key))
    if unmatched:
        spare = np.array([code for code in codes.values() if np.isnan(shares[code])], np.intp)
        also = f" It has no share for {_listed(labels, spare)}." if spare.size else ""
        raise ValueError(_no_rows(first_few(unmatched)) + also)
    return shares


def mix_weights(labels: Labels, group_weight: Any, shares: Array, base: Array) -> Array:
    """Divide each group's share among its rows in proportion to ``base``, column by column.

    ``base`` is (rows, columns), and 0 where a column leaves a row out.
    """
    n_columns = base.shape[1]
    cells = labels.codes[:, None] * n_columns + np.arange(n_columns)
    totals = np.bincount(cells.ravel(), base.ravel(), len(shares) * n_columns).reshape(
        -1, n_columns
    )
    if (unshared := np.flatnonzero(np.isnan(shares) & totals.any(axis=1))).size:
        raise ValueError(
            f"group_weight has no share for {_listed(labels, unshared)}. Give every group a share; "
            "a share of 0 leaves it out."
        )
    empty = np.flatnonzero((shares > 0) & ~totals.all(axis=1))
    if empty.size and not isinstance(group_weight, str):
        raise ValueError(_no_rows(_listed(labels, empty)))
    return shares[labels.codes, None] * base / np.where(totals > 0, totals, 1)[labels.codes]


def _no_rows(listed: str) -> str:
    return (
        f"group_weight gives a share to {listed}, but no usable row has such a label, so nothing "
        "is known of that part of the mix. Add rows for it, or set its share to 0. In "
        "cross-validation, split so that every fold has every group."
    )


def _listed(labels: Labels, codes: Array) -> str:
    return first_few([labels.text(code) for code in codes[:FEW]], len(codes))


def _comparable(label: Any) -> Any:
    """Return a key that is the same for a label, whichever library's type it has."""
    if isinstance(label, tuple):
        return tuple(map(_comparable, label)) if len(label) != 1 else _comparable(label[0])
    exact: Any = getattr(label, "asm8", label)  # pandas keeps its nanoseconds there.
    if isinstance(label, datetime.date | np.datetime64) and getattr(label, "tzinfo", None) is None:
        return "date", str(np.datetime64(exact, "ns"))
    if isinstance(label, datetime.timedelta | np.timedelta64):
        return "duration", str(np.timedelta64(exact, "ns"))
    return label.item() if isinstance(label, np.generic) else label

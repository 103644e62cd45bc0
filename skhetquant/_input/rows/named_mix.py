"""Read ``group_weight``: the share of the population that each label has."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._types import Array
from ..._wording import first_few
from ..columns.label_equality import comparable, find_codes
from ..columns.labels import Labels, label_text
from ..columns.weights import read_weights
from ..containers.alignment import check_column_order
from ..containers.opening import open_shares


@dataclass(frozen=True)
class NamedMix:
    """The shares of the labels that the first ``n_keyed`` label columns make."""

    shares: Array  # By code. NaN where none was given.
    n_keyed: int
    balanced: bool  # Then a group with no usable rows is no error.

    def leaves_out(self, labels: Labels) -> Array:
        """Tell which rows have a share of 0."""
        zero = self.shares[labels.leading(self.n_keyed).codes] == 0
        return zero if labels.missing is None else zero & ~labels.missing


def read_named_mix(labels: Labels, group_weight: Any, name: str, in_fold: bool = False) -> NamedMix:
    """Match the shares to whole labels, or to the first of several columns."""
    if isinstance(group_weight, str):
        return NamedMix(np.ones(labels.n_codes), len(labels.levels), balanced=True)
    keys, key_names, entries = open_shares(group_weight, "group_weight")
    given = read_weights(entries)
    check_column_order({name: list(labels.names), "group_weight's index": key_names})
    if len(set(map(comparable, keys))) < len(keys):
        raise ValueError("group_weight has a label more than once. Give each label one share.")
    compound = any(isinstance(key, tuple) and len(key) > 1 for key in keys)
    n_keyed = len(labels.levels) if compound else 1
    labels = labels.leading(n_keyed)

    codes = find_codes(labels, keys)
    shares = np.full(labels.n_codes, np.nan)
    shares[codes[codes >= 0]] = given[codes >= 0]
    if (unmatched := np.flatnonzero((codes < 0) & (given > 0))).size:
        message = no_rows_message(first_few([label_text(keys[i]) for i in unmatched]))
        used = labels.used_codes()
        if (spare := used[np.isnan(shares[used])]).size:
            message += f" It has no share for {labels.listed(spare)}."
        if in_fold:
            message += " In cross-validation, split so that every fold has every group."
        raise ValueError(message)
    return NamedMix(shares, n_keyed, balanced=False)


def no_rows_message(listed: str, whose: str = "") -> str:
    return (
        f"group_weight gives a share to {listed}, but no usable row{whose} has such a label, so "
        "nothing is known about that part of the population. Add rows for it, or set its share "
        "to 0."
    )

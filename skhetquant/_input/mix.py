"""``group_weight``: turn each group's share of the population into weights for its rows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Array
from .._wording import first_few
from .containers import is_instance
from .labels import Labels, label_text
from .matching import comparable, find_codes
from .rows import Rows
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


@dataclass(frozen=True)
class Mix:
    """The shares of the labels' first ``n_keyed`` columns."""

    shares: Array  # By code. NaN where none was given.
    n_keyed: int
    balanced: bool  # Then a group with no usable rows is no error.

    def leaves_out(self, labels: Labels) -> Array:
        """Tell which rows have a share of 0."""
        zero = self.shares[labels.leading(self.n_keyed).codes] == 0
        return zero if labels.missing is None else zero & ~labels.missing

    def weights(self, rows: Rows) -> Array:
        """Divide each share among its rows in proportion to their weights.

        Each column and each variant gets the whole mix. A slice is only a part of it.
        """
        labels = rows.labels.leading(self.n_keyed)
        base = np.ones((len(rows.values), 1))
        if rows.weights is not None:
            base = rows.weights[:, None] / rows.weights.max()
        if rows.ragged:
            base = np.where(np.isnan(rows.values), 0, base)

        shape = labels.n_codes, rows.n_variants, base.shape[1]
        variant = 0 if rows.variants is None else rows.variants.codes[:, None]
        cells = (labels.codes[:, None] * shape[1] + variant) * shape[2] + np.arange(shape[2])
        counted = base if rows.counts is None else base * rows.counts[:, None]
        totals = np.bincount(cells.ravel(), counted.ravel(), np.prod(shape))
        self._check_rows(labels, rows.variants, totals.reshape(shape) > 0)
        weights = self.shares[labels.codes, None] * base / np.where(totals > 0, totals, 1)[cells]
        return weights if rows.ragged else weights[:, 0]

    def _check_rows(self, labels: Labels, variants: Labels | None, has_rows: Array) -> None:
        """``has_rows`` is shaped (labels, variants, columns)."""
        if (unshared := np.flatnonzero(np.isnan(self.shares) & has_rows.any(axis=(1, 2)))).size:
            raise ValueError(
                f"group_weight has no share for {labels.listed(unshared)}. Give every group a "
                "share; a share of 0 leaves it out."
            )
        lacking = (self.shares[:, None] > 0) & ~has_rows.all(axis=2)
        if lacking.any() and not self.balanced:
            variant = int(lacking.any(axis=0).argmax())
            whose = "" if variants is None else f" of variant {variants.text(variant)}"
            raise ValueError(_no_rows(labels.listed(np.flatnonzero(lacking[:, variant])), whose))


def read_mix(labels: Labels, group_weight: Any) -> Mix:
    """Match the shares to whole labels, or to the first of several columns."""
    if isinstance(group_weight, str):
        return Mix(np.ones(labels.n_codes), len(labels.levels), balanced=True)
    keys = [key for key, _ in group_weight.items()]
    given = read_weights([share for _, share in group_weight.items()], "group_weight")
    if len(set(map(comparable, keys))) < len(keys):
        raise ValueError("group_weight has a label more than once. Give each label one share.")
    compound = any(isinstance(key, tuple) and len(key) > 1 for key in keys)
    n_keyed = len(labels.levels) if compound else 1
    labels = labels.leading(n_keyed)

    codes = find_codes(labels, keys)
    shares = np.full(labels.n_codes, np.nan)
    shares[codes[codes >= 0]] = given[codes >= 0]
    if (unmatched := np.flatnonzero((codes < 0) & (given > 0))).size:
        message = _no_rows(first_few([label_text(keys[i]) for i in unmatched]))
        used = labels.used_codes()
        if (spare := used[np.isnan(shares[used])]).size:
            message += f" It has no share for {labels.listed(spare)}."
        raise ValueError(message)
    return Mix(shares, n_keyed, balanced=False)


def _no_rows(listed: str, whose: str = "") -> str:
    return (
        f"group_weight gives a share to {listed}, but no usable row{whose} has such a label, so "
        "nothing is known of that part of the mix. Add rows for it, or set its share to 0. In "
        "cross-validation, split so that every fold has every group."
    )

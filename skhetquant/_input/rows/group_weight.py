"""``group_weight``: turn each group's share of the population into weights for its rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._types import Array
from ..._wording import first_few
from ..columns.encoding import distinct
from ..columns.label_equality import comparable, find_codes
from ..columns.labels import Labels, label_text
from ..columns.weights import read_weights
from ..containers.alignment import check_column_order
from ..containers.opening import open_shares
from .mix_tally import miss_rare_groups
from .rows import Rows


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
        labels, k = rows.labels.leading(self.n_keyed), rows.n_variants
        label, base = rows.for_each_value(labels.codes), np.ones(len(rows.values))
        if rows.weights is not None:
            base = rows.weights / rows.weights.max()
        counted = rows.for_each_value(base if rows.counts is None else base * rows.counts)

        # A sample is one variant of one column, and a bin is a label that it has.
        cell = rows.for_each_value(rows.cell_codes)
        own_bin, bins = distinct((cell // rows.n_parts * k + cell % k) * labels.n_codes + label)
        sample, bin_label = np.divmod(bins, labels.n_codes)
        n_samples = k * (rows.n_columns if rows.ragged else 1)
        self._check_rows(labels, rows.variants, sample, bin_label, n_samples)
        totals = np.bincount(own_bin, counted)
        if self.balanced and k > 1:
            # Balanced alone, a variant that lacks the rare groups would lean toward the common
            # ones. So the groups are then balanced over all the variants together.
            column_label, _ = distinct(sample // k * labels.n_codes + bin_label)
            sizes = np.bincount(own_bin, rows.counts_for_each_value())
            pooled = miss_rare_groups(sample, column_label, sizes, k)[sample // k]
            totals = np.where(pooled, np.bincount(column_label, totals)[column_label], totals)
        weights = self.shares[label] * rows.for_each_value(base)
        return rows.from_each_value(weights / np.where(totals > 0, totals, 1)[own_bin])

    def _check_rows(
        self, labels: Labels, variants: Labels | None, sample: Array, label: Array, n_samples: int
    ) -> None:
        """``sample`` and ``label`` list the pairs that have rows."""
        if (unshared := np.unique(label[np.isnan(self.shares[label])])).size:
            raise ValueError(
                f"group_weight has no share for {labels.listed(unshared)}. Give every group a "
                "share; a share of 0 leaves it out."
            )
        wanted = np.flatnonzero(self.shares > 0)
        lacking = np.bincount(sample, minlength=n_samples) < len(wanted)
        if lacking.any() and not self.balanced:
            first, whose = int(lacking.argmax()), ""
            if variants is not None:
                whose = f" of variant {variants.text(first % variants.n_codes)}"
            absent = np.setdiff1d(wanted, label[sample == first])
            raise ValueError(_no_rows(labels.listed(absent), whose))


def read_mix(labels: Labels, group_weight: Any, name: str) -> Mix:
    """Match the shares to whole labels, or to the first of several columns."""
    if isinstance(group_weight, str):
        return Mix(np.ones(labels.n_codes), len(labels.levels), balanced=True)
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

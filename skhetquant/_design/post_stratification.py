"""``group_weight``: turn each label's share of the population into weights for its values.

    weight = the label's share * sample_weight / the label's total sample_weight

The total is within one column and one variant, so that each of those gets the whole mix. It is
over all the slices, since a slice is only some of the population.
"""

from dataclasses import replace

import numpy as np

from .._arrays import TINY, sum_by_code
from .._input.rows import NamedMix, Rows, no_rows_message, unless_equal
from .._types import Array
from .cells import Cells, cut_into_cells
from .crosstab import Crosstab, miss_rare_groups


def weighted_cells(rows: Rows, group_effects: str) -> Cells:
    """Cut usable rows into cells, with the weights that ``group_weight`` asks for."""
    cells = cut_into_cells(rows, group_effects)
    mix = rows.named_mix
    if mix is None:
        return cells
    label = rows.labels.leading_codes(mix.n_keyed)[cells.groups]
    table = Crosstab(cells, label, by_slice=False)
    _check_shares_match_rows(mix, table, rows)

    if cells.weights is None:
        sample_weight = np.ones(len(label))
        total = table.observations * 1.0
    else:
        sample_weight = cells.weights / cells.weights.max()
        total = sum_by_code(table.entry_of_value, cells.with_counts(sample_weight))
    if mix.balanced and rows.n_variants > 1:
        total = _pooled_if_groups_are_rare(table, total)
    total = np.where(total > 0, total, 1)[table.entry_of_value]
    return replace(cells, weights=unless_equal(mix.shares[label] * sample_weight / total))


def _pooled_if_groups_are_rare(table: Crosstab, total: Array) -> Array:
    """Replace each entry's total weight by its label's total in all the variants, where needed.

    Balanced alone, a variant that lacks the rare groups would lean toward the common ones. Before
    the totals are pooled, each variant's weights are scaled to a mean of 1. Otherwise a small
    variant with large weights would dominate the totals, and so be balanced alone after all.
    """
    variant_total = sum_by_code(table.contest_variant, total)[table.contest_variant]
    mean_weight = (variant_total / table.own_variant_sum(table.observations)).clip(TINY)
    pooled = (
        sum_by_code(table.contest_label, total / mean_weight)[table.contest_label] * mean_weight
    )
    return np.where(miss_rare_groups(table)[table.contest], pooled, total)


def _check_shares_match_rows(mix: NamedMix, table: Crosstab, rows: Rows) -> None:
    """Refuse a label that has no share, and a share that has no rows in some column or variant."""
    if (without_share := np.unique(table.label[np.isnan(mix.shares[table.label])])).size:
        listed = rows.labels.leading(mix.n_keyed).listed(without_share)
        raise ValueError(
            f"group_weight has no share for {listed}. Give every group a share; a share of 0 "
            "leaves it out."
        )
    wanted = np.flatnonzero(mix.shares > 0)
    lacking = np.argwhere(table.sum_by_variant() < len(wanted))
    if lacking.size and not mix.balanced:
        column, variant = lacking[0]
        present = table.label[(table.contest == column) & (table.variant == variant)]
        listed = rows.labels.leading(mix.n_keyed).listed(np.setdiff1d(wanted, present))
        whose = "" if rows.variants is None else f" of {rows.name_variant(variant)}"
        raise ValueError(no_rows_message(listed, whose))

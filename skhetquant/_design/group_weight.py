"""``group_weight``: turn each label's share of the population into weights for its values.

    weight = the label's share * sample_weight / the label's total sample_weight

The total is within one column and one variant, so that each of those gets the whole mix. It is
over all the slices, since a slice is only some of the population.
"""

from dataclasses import replace

import numpy as np

from .._arrays import sum_by_code
from .._input.rows.named_mix import NamedMix, no_rows_message
from .._input.rows.rows import Rows, unless_equal
from .absences import miss_rare_groups
from .cells import Cells
from .crosstab import Crosstab


def apply_group_weight(cells: Cells) -> Cells:
    rows, mix = cells.rows, cells.rows.named_mix
    if mix is None:
        return cells
    label = rows.labels.leading_codes(mix.n_keyed)[cells.groups]
    table = Crosstab(cells, label, by_slice=False)
    _check_shares_match_rows(mix, table, rows)

    if cells.weights is None:
        sample_weight, total = np.ones(len(label)), table.observations * 1.0
    else:
        sample_weight = cells.weights / cells.weights.max()
        total = sum_by_code(table.entry_of_value, cells.with_counts(sample_weight))
    if mix.balanced and rows.n_variants > 1:
        # Balanced alone, a variant that lacks the rare groups would lean toward the common ones.
        # So the groups are then balanced over all the variants together.
        together = miss_rare_groups(table)[table.contest]
        total = np.where(together, sum_by_code(table.line, total)[table.line], total)
    total = np.where(total > 0, total, 1)[table.entry_of_value]
    return replace(cells, weights=unless_equal(mix.shares[label] * sample_weight / total))


def _check_shares_match_rows(mix: NamedMix, table: Crosstab, rows: Rows) -> None:
    """Every label needs a share, and every share needs rows in each column and variant."""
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

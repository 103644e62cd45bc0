"""Read what ``choose_rows`` is given: the pool, the budget, and the rows of earlier rounds."""

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from .._types import Array, Data
from .._wording import brief, counted
from .containers import split, unwrap
from .labels import Labels, find_codes, label_text, read_labels, type_advice
from .opening import check_column_order, check_indexes, check_lengths, open_argument, open_table
from .values import read_values


class Pool(NamedTuple):
    """The rows to choose from."""

    covariates: Array  # Shaped (rows, covariates), with none missing.
    slices: Labels | None
    sizes: Array  # The number of rows in each slice. Without slices, the pool is one.
    unlike_indexes: tuple[tuple[str, str], ...]

    def slice_of(self, rows: Array) -> Array:
        """Return the code of the slice of each of the rows at those positions."""
        return np.zeros(len(rows), np.intp) if self.slices is None else self.slices.codes[rows]


def read_pool(covariates: Data, by: Data) -> Pool:
    """Read the covariates and the slices, of which either may be None."""
    if covariates is None and by is None:
        raise ValueError(
            "covariates and by are both None, so the pool is unknown. Pass a prediction for each "
            "of its rows as covariates, each row's slice as by, or both."
        )
    opened = {}
    if covariates is not None:
        opened["covariates"] = open_table(covariates, "covariates")
        values, _ = read_values(opened["covariates"], "covariates")
        if n_missing := int(np.isnan(values).sum()):
            raise ValueError(
                f"covariates has {counted(n_missing, 'missing value')}, and a row without a bin "
                "could never be chosen. Fill them in. A constant will do, and puts those rows "
                "together."
            )
    if by is None:
        return Pool(values, None, np.array([len(values)]), check_indexes(*opened.values()))

    opened["by"] = open_table(by, "by")
    slices = read_labels(opened["by"])
    check_lengths({name: len(argument.columns[0]) for name, argument in opened.items()})
    if slices.missing is not None:
        raise ValueError(
            f"by has {counted(int(slices.missing.sum()), 'missing label')}, and a row without a "
            'slice could never be chosen. Give those rows a label of their own, such as "unknown".'
        )
    if covariates is None:
        values = np.zeros((len(slices.codes), 1))
    slices = slices.in_order_of_appearance()  # So that their spelling changes no draw.
    return Pool(values, slices, slices.sizes(), check_indexes(*opened.values()))


# The earlier rounds.

_FIELDS = "rows", "groups", "sample_weight"
_FORM = (
    "previous must be a result of choose_rows, or its three arrays: a tuple (rows, groups, "
    "sample_weight), or a table with those columns"
)


def read_previous(previous: Any, pool: Pool) -> tuple[Array, Array, Array]:
    """Return the earlier rows, their bins and their weights, if they fit this pool."""
    if previous is None:
        return np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)
    size = len(pool.covariates)
    rows, bins, weights = _three_arrays(previous, size)
    changed = "Pass the same pool as before, in the same order, and the whole earlier result."
    if not _are_whole(rows) or rows.max(initial=0) >= size or len(np.unique(rows)) < len(rows):
        raise ValueError(
            f"The rows of previous are not distinct positions in this pool of {size:,} rows. "
            f"{changed} Its rows are positions, and not index labels."
        )
    if not _are_whole(bins):
        raise ValueError(f"The groups of previous are not the numbers of bins. {changed}")
    if not _add_up_to(weights, size):
        raise ValueError(
            f"The weights of previous must be positive and add up to the pool's {size:,} rows, but "
            f"they add up to {weights.sum():,.1f}. {changed} If the pool has changed, choose "
            "afresh."
        )

    rows = rows.astype(np.int64)
    slice_of_row = pool.slice_of(rows)
    n_bins = len(np.unique(bins))
    n_bins_by_slice = np.unique([bins, slice_of_row], axis=1).shape[1]
    totals = np.bincount(slice_of_row, weights, len(pool.sizes))
    excess = np.abs(totals - pool.sizes)
    allowed = 0.5 + _rounding(weights) * np.bincount(slice_of_row, minlength=len(pool.sizes))
    if n_bins_by_slice > n_bins or (excess >= allowed).any():
        raise ValueError(
            "The bins of previous cut across the slices of by, so its rows were not chosen by "
            "these slices. Pass the same by as before, or leave it out. To learn more about one "
            "slice, call choose_rows on that slice's rows alone, and analyse them by themselves."
        )
    if max(excess.max(), abs(weights.sum() - size)) >= 0.5:  # Undo the drift from the rounding.
        weights = weights * (pool.sizes / totals)[slice_of_row]
    return rows, bins.astype(np.int64), weights


def _add_up_to(weights: Array, size: int) -> bool:
    """Tell whether the weights are positive and add up to a pool's size, but for rounding."""
    allowed = 0.5 + _rounding(weights) * len(weights)
    return bool((weights > 0).all() and abs(weights.sum() - size) < allowed)


def _rounding(weights: Array) -> float:
    """Return how far each weight may have been rounded in a file, judged by its decimals.

    Halves count as exact, as they are in a first round, so that a pool which has grown by one row
    is still noticed.
    """
    if (2 * weights == np.round(2 * weights)).all():
        return 0
    fitting = (n for n in range(1, 7) if np.allclose(weights, weights.round(n), 1e-12, 0))
    return 0.5 * 10.0 ** -next(fitting, np.inf)


def _three_arrays(previous: Any, size: int) -> list[Array]:
    """Find the rows, bins and weights in a result, or in what a file gave back.

    ``size`` is that of the pool.
    """
    if isinstance(previous, Mapping) and any(isinstance(v, Mapping) for v in previous.values()):
        raise ValueError(
            f"{_FORM}, but its columns are dicts, as to_json and to_dict make them. Pass "
            "pd.DataFrame(previous)."
        )
    members = previous
    if (table := split(unwrap(previous))) is not None:
        by_name = dict(zip(*table, strict=True))
        is_named = all(field in by_name for field in _FIELDS)
        members = [by_name[field] for field in _FIELDS] if is_named else list(by_name.values())
    elif isinstance(previous, np.ndarray) and previous.ndim == 2:
        in_rows = len(previous) == 3
        if previous.shape == (3, 3) and previous.dtype.kind in "iuf":  # Only the weights can tell.
            in_rows = _add_up_to(previous[2], size) or not _add_up_to(previous[:, 2], size)
        members = list(previous if in_rows else previous.T)
    if not isinstance(members, list | tuple) or len(members) != 3:
        raise ValueError(f"{_FORM}; got {brief(previous)}.")
    try:
        matrices = [read_values(open_argument(each, "previous"), "values")[0] for each in members]
    except (TypeError, ValueError) as error:
        raise ValueError(f"{_FORM}; got {brief(previous)}.") from error
    if any(matrix.shape != (len(matrices[0]), 1) for matrix in matrices):
        raise ValueError(f"{_FORM}. They must be one-dimensional and equally long.")
    return [matrix[:, 0] for matrix in matrices]


def _are_whole(numbers: Array) -> bool:
    """Tell whether the numbers are all among 0, 1, 2, ..."""
    return bool(np.all((numbers >= 0) & (numbers < 2**53) & (numbers == numbers.round())))


# The budget.


def read_total(n: Any, pool: Pool, n_earlier: int) -> int:
    """Return a budget for the whole pool, which includes the earlier rows."""
    size = len(pool.covariates)
    if not isinstance(n, Integral) or n < 2:
        raise ValueError(
            "n must be a whole number of at least 2, since one row shows no variance; got "
            f"{brief(n)}. Pass the number of rows that you can label, or with by, a dict of each "
            "slice's number."
        )
    if int(n) > size:
        raise ValueError(
            f"n is {_budget_text(n)}, but the pool has only {counted(size, 'row')}. Pass the "
            "whole pool, or a smaller n."
        )
    _check_room_for_two(int(n), n_earlier, size)
    if int(n) < (least := np.minimum(pool.sizes, 2).sum()) and not n_earlier:
        raise ValueError(
            f"n is {n:,}, but each of the {len(pool.sizes):,} slices needs two rows, or its only "
            f"one. Pass an n of at least {least:,}, or merge the small slices."
        )
    return int(n)


def read_totals_by_slice(n: Any, pool: Pool, earlier: Array) -> Array:
    """Return each slice's budget from a mapping or a Series. ``earlier`` has its rows so far."""
    slices = pool.slices
    if slices is None:
        raise ValueError("n has a number for each slice, so it needs by. Pass each row's slice.")
    key_names = list(getattr(getattr(n, "index", None), "names", []))
    check_column_order({"by": list(slices.names), "n's index": key_names})
    items = list(n.items())
    totals = np.full(slices.n_codes, -1)
    for (key, total), code in zip(items, find_codes(slices, [k for k, _ in items]), strict=True):
        if not isinstance(total, Real) or total < 0 or total % 1 != 0:
            raise ValueError(
                f"n has {brief(total)} for the slice {label_text(key)}. Pass a whole number of "
                "rows for each slice."
            )
        if code < 0 and total:
            raise ValueError(
                f"n has a number for {label_text(key)}, but by has no such slice. Pass numbers for "
                f"{slices.listed(np.arange(slices.n_codes))}.{type_advice(key, slices)}"
            )
        if code >= 0 and totals[code] >= 0:
            raise ValueError(f"n has the slice {label_text(key)} twice. Give it one number.")
        if code >= 0 and total > pool.sizes[code].item():
            raise ValueError(
                f"n is {_budget_text(total)} for the slice {slices.text(code)}, which has "
                f"{counted(pool.sizes[code], 'row')}. Pass at most that number."
            )
        if code >= 0:
            totals[code] = total
    if (unnamed := np.flatnonzero(totals < 0)).size:
        raise ValueError(f"n has no number for {slices.listed(unnamed)}. Give every slice one.")

    least = np.minimum(earlier + 2, pool.sizes)
    stays = (totals == earlier) & (earlier > 0)
    for code in np.flatnonzero((totals < least) & ~stays)[:1]:
        kept = f"{earlier[code]:,} to add none, or " if earlier[code] else ""
        raise ValueError(
            f"n is {totals[code]:,} for the slice {slices.text(code)}, which has "
            f"{counted(pool.sizes[code], 'row')}. Rows are added at least two at a time, and n "
            f"includes any earlier ones, so pass {kept}{least[code]:,} to {pool.sizes[code]:,}."
        )
    _check_room_for_two(int(totals.sum()), int(earlier.sum()), len(pool.covariates))
    return totals


def _budget_text(n: Any) -> str:
    """Show a whole number of rows, even one with hundreds of digits."""
    return f"{int(n):,}" if n < 10**15 else "over 10**15"


def _check_room_for_two(total: int, n_earlier: int, size: int) -> None:
    """Refuse a total that is not at least two more than the earlier rows."""
    if total < 2 and not n_earlier:
        raise ValueError(
            "n chooses only 1 row, and one row shows no variance. Pass a pool of at least two "
            "rows, and choose at least two."
        )
    if total < n_earlier + 2:
        remedy = f"Pass a total of at least {n_earlier + 2:,}."
        if n_earlier + 2 > size:
            remedy = "The pool has fewer than two rows left, so leave out previous to take it all."
        raise ValueError(
            f"n is the new total, which includes the {n_earlier:,} rows of previous, so {total:,} "
            f"leaves no room for two new rows. {remedy}"
        )

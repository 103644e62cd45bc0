"""Refuse what holds no rows that we can read, and show the call to make instead."""

from collections.abc import Iterable, Mapping
from numbers import Real

from scipy import sparse
from sklearn.base import BaseEstimator

from ..._types import Data
from ..._wording import FEW, as_code, brief, first_few
from . import builtin, polars
from .column import Argument

AGGREGATE = (
    "Round the values up and let Dask count them, as in hist = df.assign(x=np.ceil(df.x)).groupby("
    '["group", "x"], dropna=False).size().compute().reset_index(name="n"), with any slices and '
    "variants among the keys. Then pass the columns of hist, with counts=hist.n."
)

# How each call that takes labels by position is told which quantile or share to estimate.
_POINT_ARGUMENTS = {
    "fit": "predict_interval(tau={}) after fit",
    "quantile_interval": "tau={}",
    "quantiles_by": "tau={}",
    "compare_quantiles": "tau={}",
    "rank_quantiles": "tau={}",
    "shares_by": "x={}",
    "rank_shares": "x={}",
}


def is_dask(data: Data) -> bool:
    return type(data).__module__.startswith("dask")


def refuse_lazy(data: Data, name: str) -> None:
    if is_dask(data):
        raise TypeError(
            f"{name} is a Dask collection, and this call would load all of it into memory. "
            f"{AGGREGATE} For a plain interval, skhetquant.quantile_interval works partition by "
            "partition. Or call .compute() first if the data fits."
        )
    if polars.is_lazy(data):
        raise TypeError(f"{name} is a polars LazyFrame, which holds no rows yet. Call .collect().")


def refuse_container(data: Data, name: str) -> None:
    if type(data).__name__.endswith("GroupBy"):
        raise TypeError(
            f"{name} is a {type(data).__name__}, but the values and their labels go in as "
            'separate columns. For df.groupby("cut")["price"], call '
            'quantiles_by(df["price"], by=df["cut"]).'
        )
    refuse_lazy(data, name)
    refuse_estimators([type(data)], name)
    if sparse.issparse(data):
        raise TypeError(f"{name} is sparse, which is not supported. Pass {name}.toarray().")


def refuse_estimators(types: Iterable[type], name: str) -> None:
    if any(issubclass(cls, BaseEstimator) for cls in types):
        raise TypeError(
            f"{name} holds an estimator, but a value for each row is needed. To compare models, "
            "get their losses from cross_val_losses and pass those."
        )


def refuse_column_names(data: Data, name: str, X: Argument, n_rows: int, call: str) -> None:
    """Refuse what pandas or seaborn would look up among the columns of X."""
    columns = X.keys or []
    listed = isinstance(data, list) and 0 < len(data) <= len(columns) and len(data) != n_rows
    if isinstance(data, str):
        found, named = f"a single str, {brief(data)}", [data]
    elif listed and all(isinstance(item, str) and item in columns for item in data):
        found, named = f"a list of names, {brief(data)}", data
    else:
        return
    name = as_code(name)
    others = [column for column in columns if column not in named]
    values = repr(others[0]) if len(others) == 1 and len(columns) > 1 else "values"
    example = f"as in {call}(df[{values}], {name}=df[{brief(data)}])"
    if call not in _POINT_ARGUMENTS or call == "compare_quantiles":  # More than values come first.
        example = f"as in {name}=df[{brief(data)}]"
    elif name in ("groups", "by") and data in columns and not _holds_text(X, data):
        # As the second argument, it may have been meant as the values.
        example = f"such as df[{brief(data)}]: {call} takes the values first, and then their labels"
    raise ValueError(
        f"{name} is {found}, but columns are not looked up by name. Pass the columns themselves, "
        f"{example}."
    )


def refuse_points_as_labels(data: Data, name: str, n_rows: int, call: str) -> None:
    """Refuse a tau or an x that was passed by position, where the labels go."""
    if call not in _POINT_ARGUMENTS:
        return
    is_list = isinstance(data, list | tuple) or getattr(data, "ndim", 0) == 1
    if is_list and (len(data) == n_rows or not 0 < len(data) < 1000):
        return
    points = list(data) if is_list else [data]
    if not all(isinstance(point, Real) and not isinstance(point, bool) for point in points):
        return
    are_probabilities = all(0 < point < 1 for point in points)
    if is_list and not are_probabilities:  # More likely, these are labels of the wrong length.
        return
    shown = first_few([f"{float(point):g}" for point in points])
    shown = f"[{shown}]" if is_list else shown
    argument = _POINT_ARGUMENTS[call]
    is_valid = len(points) <= FEW and (are_probabilities or argument == "x={}")
    raise ValueError(
        f"{name} must have one label for each row, but it is {shown}. To choose the "
        f"{'threshold' if argument == 'x={}' else 'quantile'}, use "
        f"{argument.format(shown if is_valid else '...')}."
    )


def refuse_separate_samples(X: Data) -> None:
    """Refuse columns of unequal lengths in a ranking, where columns are paired row by row."""
    if not isinstance(X, Mapping | list | tuple) or sparse.issparse(X):
        return
    columns = X.values() if isinstance(X, Mapping) else X
    lengths = sorted({builtin.sequence_length(column) or 0 for column in columns} - {0})
    if len(lengths) > 1:
        raise ValueError(
            f"The lengths differ among the parts of X ({first_few(list(map(str, lengths)))}), but "
            "its columns are paired row by row. For independent samples, stack the values into one "
            "column and pass each row's sample as variants=..., or use compare_quantiles(a, b)."
        )


def _holds_text(table: Argument, key: str) -> bool:
    return any(c.path == (key,) and c.entries.dtype.kind in "OUS" for c in table.columns)

"""Refuse what holds no rows that we can read, and show the call to make instead."""

from collections.abc import Iterable

from scipy import sparse
from sklearn.base import BaseEstimator

from ..._types import Data
from . import polars
from .column import Argument

AGGREGATE = (
    "Round the values up and let Dask count them, as in hist = df.assign(x=np.ceil(df.x)).groupby("
    '["group", "x"], dropna=False).size().compute().reset_index(name="n"), with any slices and '
    "variants among the keys. Then pass the columns of hist, with counts=hist.n."
)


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


def refuse_column_names(data: Data, name: str, X: Argument, n_rows: int) -> None:
    """Refuse what pandas or seaborn would look up among the columns of X."""
    columns = X.keys or []
    listed = isinstance(data, list) and 0 < len(data) <= len(columns) and len(data) != n_rows
    if isinstance(data, str):
        found, named = f"a single str, {data!r}", [data]
    elif listed and all(isinstance(item, str) and item in columns for item in data):
        found, named = f"a list of names, {data!r}", data
    else:
        return
    values = next((column for column in columns if column not in named), "value")
    call = {"by": "quantiles_by", "variants": "rank_quantiles"}.get(name, "quantile_interval")
    raise ValueError(
        f"{name} is {found}, but columns are not looked up by name. Pass the columns themselves, "
        f"as in {call}(df[{values!r}], {name.removesuffix(' (y)')}=df[{data!r}])."
    )

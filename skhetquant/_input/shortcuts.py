"""Refuse what pandas or seaborn would take in the place of a column, and show the call to make."""

from collections.abc import Mapping
from typing import Any

from .._types import Data
from .containers import frame_names


def refuse_shortcuts(X: Data, name_of_X: str, others: dict[str, Data]) -> None:
    for name, data in ({name_of_X: X} | others).items():
        if type(data).__name__.endswith("GroupBy"):
            raise TypeError(
                f"{name} is a {type(data).__name__}, but the values and their labels go in as "
                'separate columns. For df.groupby("cut")["price"], call '
                'quantiles_by(df["price"], by=df["cut"]).'
            )
    columns = frame_names(X) or []
    for name, data in others.items():
        if isinstance(data, str):
            found, named = f"a single str, {data!r}", [data]
        elif _lists_columns(data, columns, X):
            found, named = f"a list of names, {data!r}", list(data)
        else:
            continue
        values = next((column for column in columns if column not in named), "value")
        call = {"by": "quantiles_by", "variants": "rank_quantiles"}.get(name, "quantile_interval")
        keyword = name.removesuffix(" (y)")
        raise ValueError(
            f"{name} is {found}, but columns are not looked up by name. Pass the columns "
            f"themselves, as in {call}(df[{values!r}], {keyword}=df[{data!r}])."
        )


def _lists_columns(data: Data, columns: list[Any], X: Data) -> bool:
    """Tell names of X's columns from a label for each of its rows."""
    if not isinstance(data, list) or not 0 < len(data) <= len(columns):
        return False
    are_names = all(isinstance(item, str) and item in columns for item in data)
    return are_names and len(data) != len(X[data[0]] if isinstance(X, Mapping) else X)

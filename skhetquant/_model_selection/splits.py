"""Split the rows once for all the models, and say which of ``params`` each one gets."""

import warnings
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.base import is_classifier
from sklearn.model_selection import KFold, StratifiedKFold, check_cv
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing

from .._input.containers.column import Argument
from .._input.containers.opening import count_rows
from .._input.rows.reading import read_rows
from .._types import Array, Data

Split = tuple[Array, Array]
Params = dict[str, Any]


def plan_splits(
    cv: Any,
    models: Sequence[Any],
    X: Data,
    y: Data,
    groups: Data,
    params: Params | None,
    beside: tuple[Argument, ...],
) -> tuple[list[Split], list[Params], Data]:
    """Return the splits that test any rows, each model's ``fit`` parameters, and routed labels."""
    splitter = check_cv(cv, y, classifier=all(map(is_classifier, models)))
    split_params, fit_params = _route(params or {}, splitter, models)
    routed = split_params.pop("groups", None)
    groups = groups if routed is None else routed
    if groups is not None:
        groups = _for_splitter(groups, splitter, count_rows(X), beside)

    index = np.arange(count_rows(X))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The groups parameter is ignored")
        made = list(splitter.split(X, y, groups, **split_params))
    splits = [(index[train], index[test]) for train, test in made if len(index[test])]
    if not splits:
        raise ValueError(
            "cv tests no rows. If it is a generator, it may be used up: pass the splitter itself, "
            "or a list of (train, test) pairs."
        )
    return splits, fit_params, routed


def ignores_groups(cv: Any) -> bool:
    """Tell whether the folds are plain ones, which hold out whole groups only by accident."""
    return cv is None or isinstance(cv, Integral) or type(cv) in (KFold, StratifiedKFold)


def _route(params: Params, splitter: Any, models: Sequence[Any]) -> tuple[Params, list[Params]]:
    """Under metadata routing each gets what it asks for. Otherwise every model gets everything."""
    if not params or not get_config()["enable_metadata_routing"]:
        return {}, [params] * len(models)
    router = MetadataRouter(owner="cross_val_losses")
    router.add(splitter=splitter, method_mapping=MethodMapping().add(caller="fit", callee="split"))
    named = {f"model_{i}": model for i, model in enumerate(models)}
    router.add(**named, method_mapping=MethodMapping().add(caller="fit", callee="fit"))
    routed = process_routing(router, "fit", **params)
    return dict(routed.splitter.split), [routed[name].fit for name in named]


def _for_splitter(groups: Data, splitter: Any, n_rows: int, beside: tuple[Argument, ...]) -> Data:
    """Check the labels, and return them as the user gave them, since a splitter may read them.

    scikit-learn's own splitters only sort the labels, and cannot take all that we can. So they get
    codes in the same order, which make the same folds.
    """
    labels = read_rows(np.zeros(n_rows), groups, beside=beside).labels
    if not type(splitter).__module__.startswith("sklearn."):
        return groups
    return labels.codes if labels.missing is None else np.where(labels.missing, -1, labels.codes)

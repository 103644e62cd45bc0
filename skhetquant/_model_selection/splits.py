"""Split the rows once for all the models, and warn if the splits contradict the design."""

from collections.abc import Sequence
from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.base import is_classifier
from sklearn.model_selection import KFold, StratifiedKFold, check_cv
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing

from .._input.containers import Argument
from .._input.labels import Labels
from .._input.opening import count_rows
from .._input.rows import read_rows
from .._types import Array, Data
from .._wording import warn
from ..exceptions import DesignWarning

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
    """Split the rows, and divide ``params`` among the splitter and the models.

    Return the splits that test any rows, each model's ``fit`` parameters, and any labels that
    routing sent to the splitter.
    """
    splitter = check_cv(cv, y, classifier=all(map(is_classifier, models)))
    split_params, fit_params = _route(params or {}, splitter, models)
    routed = split_params.pop("groups", None)
    groups = groups if routed is None else routed
    if groups is not None:
        groups = _for_splitter(groups, splitter, count_rows(X), beside)

    index = np.arange(count_rows(X))
    made = splitter.split(X, y, groups, **split_params)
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
    """Return the parameters for the splitter, and those for each model.

    Under metadata routing each gets what it asks for. Otherwise every model gets everything.
    """
    if not params or not get_config()["enable_metadata_routing"]:
        return {}, [params] * len(models)
    router = MetadataRouter(owner="cross_val_losses")
    router.add(splitter=splitter, method_mapping=MethodMapping().add(caller="fit", callee="split"))
    named = {f"model_{i}": model for i, model in enumerate(models)}
    router.add(**named, method_mapping=MethodMapping().add(caller="fit", callee="fit"))
    routed = process_routing(router, "fit", **params)
    return dict(routed.splitter.split), [routed[name].fit for name in named]


def _for_splitter(groups: Data, splitter: Any, n_rows: int, beside: tuple[Argument, ...]) -> Data:
    """Check the labels, and return them in the form that the splitter should get.

    A user's own splitter may read the labels, so it gets them as they were given. Those of
    scikit-learn only sort them, and cannot take every type that we can. They get codes in the same
    order, which make the same folds.
    """
    labels = read_rows(np.zeros(n_rows), groups, beside=beside).labels
    if not type(splitter).__module__.startswith("sklearn."):
        return groups
    return labels.codes if labels.missing is None else np.where(labels.missing, -1, labels.codes)


def check_folds_for_clusters(cv: Any, group_effects: str) -> None:
    """Warn if the groups are clusters, but ``cv`` is only a number of folds, which ignore them."""
    if group_effects != "fixed" and (cv is None or isinstance(cv, Integral)):
        warn(
            f'group_effects="{group_effects}" asks about new groups, but cv={cv} splits the rows '
            "without regard to them, so the model is tested on groups that it was trained on. If "
            "it can recognise a group, these losses are far too low. Pass cv=GroupKFold() to hold "
            "out whole groups, or cv=KFold() to confirm these folds.",
            DesignWarning,
        )


def check_splits(splits: list[Split], labels: Labels, routed: Data) -> None:
    """Warn if the losses are not independent rows in fixed groups.

    ``routed`` has any labels that went to the splitter alone.
    """
    n = len(labels.codes)
    if _follow_time(splits, n):
        warn(
            "cv splits the rows in time order, and errors that are close in time are "
            "usually correlated. The interval treats the rows as independent, so it may be "
            "far too narrow. Pass blocks of time, such as weeks, as groups with "
            'group_effects="random". If the errors are independent, pass '
            'group_effects="fixed" to confirm it.',
            DesignWarning,
        )
        return
    if _hold_out_groups(splits, labels):
        taken = "groups as fixed"
        to_pass = ""
    elif routed is not None and _hold_out_groups(splits, read_rows(np.zeros(n), routed).labels):
        taken = "rows as independent"
        to_pass = "the splitter's labels as groups=..., with "
    else:
        return
    warn(
        "cv holds out whole groups, which measures how the model does on new groups. "
        f"The interval treats the {taken}, so it is far too narrow for that "
        f'question. Pass {to_pass}group_effects="random" to treat them as a sample '
        '(clusters), or group_effects="fixed" to ask about these groups alone.',
        DesignWarning,
    )


def _follow_time(splits: list[Split], n_rows: int) -> bool:
    """Tell whether the splits train on the past and test on the future, as a forecaster's do.

    One split alone is no sign, since any shuffled data may be cut in two.
    """
    if len(splits) < 2:
        return False
    by_position = all(train.max(initial=-1) < test.min() for train, test in splits)
    rolling = any(_roll_forward(order, n_rows) for order in (splits, splits[::-1]))
    return by_position or rolling


def _roll_forward(splits: list[Split], n_rows: int) -> bool:
    """Tell whether the models move on to newer rows, and never train on later test rows.

    That shows the order of time even if the rows are stored in another, such as by series.
    """
    last_test = np.full(n_rows, -1)  # The last split that tests each row.
    for number, (_, test) in enumerate(splits):
        last_test[test] = number
    if any((last_test[train] >= number).any() for number, (train, _) in enumerate(splits)):
        return False
    for (train, test), (next_train, next_test) in pairwise(splits):
        # After a gap, the next model has not reached the test rows, but its training has moved.
        kept = np.isin(next_train, train)
        moves = kept.any() and not kept.all() and not np.isin(next_test, test).all()
        if not moves and not np.isin(test, next_train).any():
            return False
    return True


def _hold_out_groups(splits: list[Split], labels: Labels) -> bool:
    """Tell whether every split tests only groups that it did not train on."""
    labelled = np.ones(len(labels.codes), bool) if labels.missing is None else ~labels.missing
    for train, test in splits:
        if np.isin(labels.codes[test[labelled[test]]], labels.codes[train[labelled[train]]]).any():
            return False
    # Any splitter holds out a group of one row.
    sizes = labels.select(labelled).sizes()
    return 2 * np.count_nonzero(sizes == 1) < sizes.sum()

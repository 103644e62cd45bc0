"""The estimator's pickle format.

A pickle holds built-in types and NumPy arrays only, beside the user's own parameters and labels, so
private classes are free to move. To change what it holds, raise ``FORMAT``, upgrade the older
states in ``unpack``, and add a fixture beside the older ones in tests/data.
"""

from dataclasses import fields
from typing import Any

import numpy as np

from ._arrays import Segments
from ._rules.estimate import Design
from ._sample.sorted import SortedSample

FORMAT = 5
_KEY = "_skhetquant_format"
State = dict[str, Any]


def pack(attributes: State) -> State:
    """Turn an estimator's attributes into the state to pickle, in the current format."""
    state = {**attributes, _KEY: FORMAT}
    if (sample := state.get("_sample")) is not None:
        state["_sample"] = _fields(sample) | {"design": _fields(sample.design)}
        del state["_sample"]["population"]  # Only the slices of a table have one.
    return state


def unpack(state: State) -> State:
    """Turn a pickled state of any format into the attributes of a current estimator."""
    attributes = dict(state)
    found = attributes.pop(_KEY)
    if found > FORMAT:
        raise ValueError(
            f"This GroupedQuantileCI was pickled in format {found} by a newer skhetquant, and "
            f"this one reads formats up to {FORMAT}. Upgrade skhetquant to open it."
        )
    if found < 2:
        attributes["group_weight"] = None
    if (sample := attributes.get("_sample")) is None:
        return attributes
    if found < 2:
        attributes["_fitted_group_weight"] = None
        sample = _upgrade_format_1(sample)
    if found < 3:
        sample = _upgrade_format_2(sample)
    if found < 4:  # The labels of each column's sampled groups were not kept.
        sample = sample | {"units": np.zeros(0, np.uint8)}
    if found < 5:  # The precision of the columns and the number of omitted rows were not kept.
        attributes["_float_bits"] = np.full(attributes["n_features_in_"], 64)
        attributes["_n_omitted"] = 0
        attributes.setdefault("_boolean", False)
    attributes["_sample"] = SortedSample(**sample | {"design": Design(**sample["design"])})
    return attributes


def _fields(instance: Any) -> State:
    return {field.name: getattr(instance, field.name) for field in fields(instance)}


def _upgrade_format_1(old: State) -> State:
    """Turn the sample of format 1 into that of format 2.

    Format 1 gave each column a padded row of each array, and called ``max_weight`` the lump.
    """
    n = old["n"]
    new = {}
    lengths = {"values": n, "codes": n, "variance": n + 1, "positions": n + 1}
    for name, array in old.items():
        if array is not None:
            array = array[np.arange(array.shape[1]) < lengths.get(name, np.ones_like(n))]
        new["max_weight" if name == "lump" else name] = array
    return new


def _upgrade_format_2(old: State) -> State:
    """Turn the sample of format 2 into that of format 3.

    Format 2 had no counts or strata. For sampled groups, its ``max_weight`` included the design
    effect.
    """
    rows = Segments(old["n"])
    n_groups = old["sampled_groups"]
    design = {
        "group_effects": "fixed",
        "weighted": old["max_weight"] != 1,
        "max_weight": old["max_weight"],
    }
    strata = np.zeros(0, np.uint8)
    if n_groups is not None:
        weights = np.ones(len(old["values"]))
        if old["positions"] is not None:
            weights = np.delete(np.diff(old["positions"]), rows.thresholds.ends[:-1] - 1)
        groups = Segments(n_groups)
        group_weights = np.bincount(rows.spread(groups.starts) + old["codes"], weights)
        strata = np.zeros(len(group_weights), np.uint8)
        design = {
            "group_effects": "random",
            "weighted": rows.max(weights) != rows.min(weights),
            "max_weight": rows.max(weights),
            "n_groups": n_groups,
            "n_strata": np.ones_like(n_groups),
            "effective_groups": old["effective_groups"],
            "max_group_weight": groups.max(group_weights),
            "max_effect": np.where(old["max_weight"] > 1 + 1e-9, old["max_weight"], 1),
        }
    kept = {name: old[name] for name in ("values", "codes", "variance", "positions", "singletons")}
    return kept | {"lengths": old["n"], "strata": strata, "ranks": None, "design": design}

"""The estimator's pickle format.

A pickle holds built-in types and NumPy arrays only, beside the user's own parameters and labels, so
private classes are free to move. To change what it holds, raise ``FORMAT``, upgrade the older
states in ``unpack``, and add a fixture beside the older ones in tests/data.
"""

from dataclasses import fields
from typing import Any

import numpy as np

from ._sample.ordered import OrderedSample

FORMAT = 2
_KEY = "_skhetquant_format"


def pack(attributes: dict[str, Any]) -> dict[str, Any]:
    state = {**attributes, _KEY: FORMAT}
    if (sample := state.get("_sample")) is not None:
        state["_sample"] = {field.name: getattr(sample, field.name) for field in fields(sample)}
    return state


def unpack(state: dict[str, Any]) -> dict[str, Any]:
    attributes = dict(state)
    found = attributes.pop(_KEY)
    if found > FORMAT:
        raise ValueError(
            f"This GroupedQuantileCI was pickled in format {found} by a newer skhetquant, and "
            f"this one reads formats up to {FORMAT}. Upgrade skhetquant to open it."
        )
    if found == 1:
        _upgrade_format_1(attributes)
    if "_sample" in attributes:
        attributes["_sample"] = OrderedSample(**attributes["_sample"])
    return attributes


def _upgrade_format_1(attributes: dict[str, Any]) -> None:
    """Format 1 had no ``group_weight``, and gave each column a padded row of each array."""
    attributes["group_weight"] = None
    if "_sample" not in attributes:
        return
    old, new = attributes["_sample"], {}
    lengths = {
        "values": old["n"],
        "codes": old["n"],
        "variance": old["n"] + 1,
        "positions": old["n"] + 1,
    }
    for name, array in old.items():
        used = (
            None
            if array is None
            else np.arange(array.shape[1]) < lengths.get(name, np.ones_like(old["n"]))
        )
        new["max_weight" if name == "lump" else name] = None if array is None else array[used]
    attributes |= {"_sample": new, "_fitted_group_weight": None}

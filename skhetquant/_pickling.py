"""The estimator's pickle format.

A pickle holds built-in types and NumPy arrays only, so private classes are free to move. To
change what it holds, raise ``FORMAT``, upgrade the older states in ``unpack``, and add a fixture
beside the older ones in tests/data.
"""

from typing import Any

from ._sample.ordered import OrderedSample

FORMAT = 1
_KEY = "_skhetquant_format"


def pack(attributes: dict[str, Any]) -> dict[str, Any]:
    state = {**attributes, _KEY: FORMAT}
    if "_sample" in state:
        state["_sample"] = dict(vars(state["_sample"]))
    return state


def unpack(state: dict[str, Any]) -> dict[str, Any]:
    attributes = dict(state)
    found = attributes.pop(_KEY)
    if found > FORMAT:
        raise ValueError(
            f"This GroupedQuantileCI was pickled in format {found} by a newer skhetquant, and "
            f"this one reads formats up to {FORMAT}. Upgrade skhetquant to open it."
        )
    if "_sample" in attributes:
        attributes["_sample"] = OrderedSample(**attributes["_sample"])
    return attributes

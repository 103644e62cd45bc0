"""The estimator's pickle format.

A pickle holds built-in types and NumPy arrays only, so private classes are free to move. To
change what it holds, raise ``FORMAT``, upgrade the older states in ``unpack``, and add a fixture
beside the older ones in tests/data.
"""

from typing import Any

from ._sample.ordered import OrderedSample

FORMAT = 1
_KEY = "_skhetquant_format"
_BY_COLUMN = "n", "singletons", "lump", "sampled_groups", "effective_groups"


def pack(attributes: dict[str, Any]) -> dict[str, Any]:
    state = {**attributes, _KEY: FORMAT}
    if "_sample" in state:
        fields = dict(vars(state["_sample"]))
        fields["lump"] = fields.pop("max_weight")
        state["_sample"] = {
            k: v[:, None] if k in _BY_COLUMN and v is not None else v for k, v in fields.items()
        }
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
        fields = {
            k: v[:, 0] if k in _BY_COLUMN and v is not None else v
            for k, v in attributes["_sample"].items()
        }
        attributes["_sample"] = OrderedSample(max_weight=fields.pop("lump"), **fields)
    return attributes

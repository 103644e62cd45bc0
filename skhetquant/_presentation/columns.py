"""The columns and the caption that every table of intervals has."""

from typing import Any

import numpy as np

from .._inference.slices import SliceIntervals
from .._input.containers import objects
from .._input.options import Level
from .._rules.choice import Rule
from .._rules.estimate import Estimate
from .._types import Array
from .text import Table


def interval_columns(
    estimate: Estimate, interval: Array, iid: Array, method: str, level: Level
) -> dict[str, Array]:
    """Lay out our limits and the i.i.d. ones, each of shape (estimates, 2)."""
    normal = Rule(method, level.two_sided).is_normal(estimate)
    with np.errstate(all="ignore"):
        ours, theirs = (
            (limits[:, 1] if level.upper else estimate.value)
            - (limits[:, 0] if level.lower else estimate.value)
            for limits in (interval, iid)
        )
        ratio = np.where(np.isfinite(ours + theirs) & (theirs > 0), ours / theirs, np.nan)
    rules = np.array(["iid" if method == "iid" else "beta", "asymptotic"], object)
    return {
        "tau": estimate.tau,
        "estimate": estimate.value,
        "low": interval[:, 0],
        "high": interval[:, 1],
        "level": np.full(len(ratio), level.confidence),
        "rule": rules[normal * 1],
        "width_vs_iid": ratio,
        "iid_low": iid[:, 0],
        "iid_high": iid[:, 1],
    }


def slice_columns(
    result: SliceIntervals,
    headings: list[str],
    columns: list[str],
    taus: Array,
    method: str,
    level: Level,
) -> Table:
    """Lay out a row for each slice, column and tau."""
    shape = *result.sizes.shape, len(taus)
    too_small: dict[str, Any] = {
        "tau": taus,
        "level": level.confidence,
        "rule": "none",
        "width_vs_iid": np.nan,
        "estimate": np.nan,
    }
    too_small |= {"low": -np.inf, "high": np.inf, "iid_low": -np.inf, "iid_high": np.inf}
    table = dict(
        zip(headings, (_plain(part)[:, None] for part in result.slices.levels), strict=True)
    )
    table |= {"column": np.array(columns, object)[:, None, None], "n": result.sizes[..., None]}
    for key, column in interval_columns(
        result.estimate, result.interval, result.iid, method, level
    ).items():
        table[key] = np.full(shape, too_small[key], column.dtype)
        table[key][result.fitted] = column.reshape(result.fitted.sum(), len(taus))
    table["estimate"][result.sizes > 0] = result.values.reshape(
        np.count_nonzero(result.sizes), len(taus)
    )
    return {
        key: np.broadcast_to(item, shape).swapaxes(0, 1).ravel().tolist()
        for key, item in table.items()
    }


def _plain(labels: Array) -> Array:
    """Return labels whose ``tolist`` gives ordinary objects. For nanoseconds it gives integers."""
    if labels.dtype.kind not in "mM" or np.datetime_data(labels.dtype)[0] != "ns":
        return labels
    coarse = labels.astype(f"{labels.dtype.kind}8[us]")
    return coarse if (coarse == labels).all() else objects(labels)


def describe(
    groups: str | None, method: str, *, random: bool, weighted: bool, together: bool = False
) -> str:
    """Return the line that says what the intervals are about. Slices may have no ``groups``."""
    target = f"{groups} in this {'weighted ' * weighted}mix, not of other groups"
    if groups is None:
        target = f"each {'weighted ' * weighted}slice"
    if random:
        target = f"the {'weighted ' * weighted}population that {groups} came from"
    if method == "iid":
        target = "rows taken as i.i.d., with the groups ignored"
    kind = "Simultaneous confidence" if together else "Confidence"
    return f"{kind} intervals for quantiles of {target}; not prediction intervals for a new row."


def these_groups(n_groups: int) -> str:
    return f"these {n_groups} groups" if n_groups > 1 else "this one group"

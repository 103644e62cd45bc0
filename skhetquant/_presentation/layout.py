"""What a table holds, which decides how it prints and plots."""

from dataclasses import dataclass
from typing import Any

Table = dict[str, list[Any]]
ESTIMATES = "estimate", "low", "high"
DIFFERENCES = "difference", "difference_low", "difference_high"


@dataclass(frozen=True)
class Layout:
    """These fields are part of a table's pickle format, so a new one needs a default."""

    kind: str  # "quantiles", "shares", "ranking" or "ranking of shares"
    alternative: str = "two-sided"
    simultaneous: bool = False
    relative: bool = False  # Whether a ranking's differences are ratios.
    show_iid: bool = False  # Without groups or weights, there is no gain to show.
    of_true: bool = False  # Whether the shares are of true rows, so that there is no x.
    greater_is_better: bool | None = None  # None if the user did not say.
    named_baseline: bool = False
    slice_name: str = "slice"  # What the user calls the slices, if they are one column.

    @property
    def is_ranking(self) -> bool:
        return self.kind.startswith("ranking")

    @property
    def of_shares(self) -> bool:
        return self.kind.endswith("shares")

    @property
    def highest_first(self) -> bool:
        return self.of_shares if self.greater_is_better is None else self.greater_is_better

    @property
    def point(self) -> str | None:
        """The column that says what was asked of each cell."""
        if self.of_true:
            return None
        return "x" if self.of_shares else "tau"


def label_headings(table: Table) -> list[str]:
    """Return the headings of the columns that hold the user's labels."""
    return [key for key in table if key in ("slice", "variant") or key.startswith("slice_")]


def only_name(columns: list[str]) -> str | None:
    """Return what the values are called, if they are one column that the user named."""
    names = set(columns)
    return columns[0] if len(names) == 1 and names != {"x0"} else None


def select_rows(table: Table, positions: list[int]) -> Table:
    return {key: [column[i] for i in positions] for key, column in table.items()}

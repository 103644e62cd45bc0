"""Make each slice a *domain*: some of one population, as in R's ``svyby``.

Chance then decides how many of a stratum's units fall in the slice. W allows for that by counting
the units in the other slices too, with totals of 0.
"""

from dataclasses import replace

import numpy as np

from .._input.columns.encoding import count_codes, distinct
from .cells import Cells


def as_domains(cells: Cells) -> Cells:
    """Note how many units each stratum has in all the slices together, column by column."""
    stratum = cells.segments.spread(cells.column * cells.stratum_labels.n_codes) + cells.strata
    if cells.sampled:
        n_labels = cells.rows.labels.n_codes
        _, groups = distinct(stratum * n_labels + cells.groups)
        units = np.bincount(groups // n_labels)
    else:
        units = count_codes(stratum, 0, cells.counts)
    return replace(cells, population=units[stratum])

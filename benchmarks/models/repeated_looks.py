"""False positives from testing a growing sample: python -m benchmarks.models.repeated_looks"""

import numpy as np

from skhetquant import (
    rank_quantiles,
)

from ..common.designs import expected_warnings, generator
from ..common.report import monte_carlo, percent, print_table

RUNS = 2000


def study_looks() -> None:
    """An A/A test is analysed after each 200 rows, up to 4,000."""
    X, arm, rows = generator("looks").normal(size=(4000, RUNS)), np.arange(4000) % 2, []
    for name, level in ("95%", 0.95), ("1 - 0.05 / 20", 1 - 0.05 / 20):
        wrong = np.zeros(RUNS, bool)
        for n in range(200, 4001, 200):
            table = rank_quantiles(X[:n], variants=arm[:n], baseline=0, confidence_level=level)
            wrong |= np.isin(table["verdict"], ["higher", "lower"]).reshape(RUNS, 2).any(axis=1)
        rows.append([name, percent(wrong.mean())])
    print_table(f"20 looks ({monte_carlo(RUNS)})", ["level", "any false verdict, %"], rows)


if __name__ == "__main__":
    with expected_warnings():
        study_looks()

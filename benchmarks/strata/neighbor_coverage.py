"""Coverage, width and speed with ``neighbor_groups``:

python -m benchmarks.strata.neighbor_coverage
"""

import timeit
from functools import partial
from itertools import product

import numpy as np
from scipy import stats

from skhetquant import GroupedQuantileCI, neighbor_groups

from ..common.designs import Array, covers, generator, true_quantiles
from ..common.report import monte_carlo, percent, print_table, run_cases

RUNS = 4000
TAUS = np.array([0.5, 0.9])
# The number of covariates, and the mean of a value given uniform ones. The noise is N(0, 1).
SIGNALS = {
    "one, no effect": (1, lambda u: 0 * u[:, 0]),
    "one, weak trend": (1, lambda u: 2 * u[:, 0]),
    "one, strong cycle": (1, lambda u: 4 * np.sin(20 * u[:, 0])),
    "two, both matter": (2, lambda u: 8 * u[:, 0] + 8 * u[:, 1] ** 2),
    "five, two matter": (5, lambda u: 8 * u[:, 0] + 8 * u[:, 1] ** 2),
}


def trial(signal: str, n: int, runs: int = RUNS) -> tuple[Array, Array]:
    """Return the hits (runs, taus), and the mean width over the i.i.d. interval's."""
    rng, (d, mean) = generator(signal, n), SIGNALS[signal]
    uniform = rng.random((n, d))
    groups = neighbor_groups(np.exp(5 * uniform) * 1000.0 ** np.arange(d))  # Unlike scales.
    est = GroupedQuantileCI().fit(rng.normal(mean(uniform)[:, None], size=(n, runs)), groups)
    ours, iid = (est.set_params(method=m).predict_interval(TAUS) for m in ("auto", "iid"))
    ratio = np.diff(ours).mean(axis=(1, 2)) / np.diff(iid).mean(axis=(1, 2))
    return covers(ours, true_quantiles(stats.norm(mean(uniform)), TAUS)), ratio


def main() -> None:
    cases = list(product(SIGNALS, (200, 2000)))
    print_table(
        f"At tau = 0.5 and 0.9 ({monte_carlo(RUNS)})",
        ["covariates", "n", "least coverage, %", "width over i.i.d. at the median"],
        (
            [*case, percent(hits.mean(axis=0).min()), f"{ratio[0]:.2f}"]
            for case, (hits, ratio) in zip(cases, run_cases(trial, cases), strict=True)
        ),
    )
    rows = []
    for d in 1, 2, 5:
        u = generator(d).random((10**6, d))
        ours, peer = (
            min(timeit.repeat(work, number=1, repeat=3))
            for work in (partial(neighbor_groups, u), partial(np.argsort, u, axis=0))
        )
        rows.append([d, f"{ours:.1f}", f"{ours / peer:.0f}"])
    print_table("10^6 rows", ["covariates", "seconds", "over argsort of the covariates"], rows)


if __name__ == "__main__":
    main()

"""Redo the simulations of Einmahl and He: python -m benchmarks.strata.paper_simulations"""

from functools import partial
from itertools import product

import numpy as np
from matplotlib import pyplot

from skhetquant import GroupedQuantileCI

from ..common.designs import LAYOUTS, Array, covers, generator, paper_model, simulate
from ..common.report import BENCHMARKS, monte_carlo, percent, print_table, run_cases

RUNS, N, MEDIAN = 10_000, 350, np.array([0.5])
MODELS, GAMMAS = ("I", "II", "III"), (1, 2, 3, 4)
SIZES = {"twin": LAYOUTS["pairs"](N), "triangular": LAYOUTS["triangular"](N)}
# The paper's coverage table, by gamma and model.
PUBLISHED = {
    "twin": [[94.9, 94.8, 95.0], [95.2, 94.7, 94.6], [94.6, 93.6, 94.6], [94.7, 93.0, 94.7]],
    "triangular": [[95.0, 94.8, 94.8], [95.0, 94.9, 95.0], [94.6, 95.2, 94.8], [94.8, 94.8, 94.8]],
}


def trial(layout: str, gamma: int, model: str, runs: int = RUNS) -> tuple[Array, float, Array]:
    """Return the hits, the mean width over the i.i.d. one, and two samples of F(Q) - tau."""
    rng = generator(layout, gamma, model)
    data = simulate(partial(paper_model, model, gamma), SIZES[layout], runs, rng, tau=MEDIAN)
    est = GroupedQuantileCI().fit(data.X, data.groups)
    ours, iid = (est.set_params(method=m).predict_interval(MEDIAN) for m in ("asymptotic", "iid"))
    # Of i.i.d. rows from the average distribution, each is below its median with chance 1/2.
    shares = np.array([(data.truth >= data.X).mean(axis=0), rng.binomial(N, 0.5, runs) / N])
    return covers(ours, data.truth), np.diff(ours).mean() / np.diff(iid).mean(), shares - 0.5


def main() -> None:
    cases = list(product(SIZES, GAMMAS, MODELS))
    results = dict(zip(cases, run_cases(trial, cases), strict=True))
    rows = []
    for layout, gamma in product(SIZES, GAMMAS):
        rows.append([layout, gamma])
        for model, published in zip(MODELS, PUBLISHED[layout][gamma - 1], strict=True):
            hits, width, _ = results[layout, gamma, model]
            rows[-1] += [percent(hits.mean()), published, f"{width:.2f}"]
    header = ["groups", "gamma", *(f"{m}: {x}" for m in MODELS for x in ("ours", "paper", "width"))]
    title = f"Coverage, %, and width over i.i.d. ({monte_carlo(RUNS)})"
    print_table(title, header, rows)

    figure, axes = pyplot.subplots(2, 3, figsize=(9, 5), sharey=True, layout="constrained")
    for ax, (layout, model) in zip(axes.flat, product(SIZES, MODELS), strict=True):
        boxes = [
            ax.boxplot(
                [results[layout, gamma, model][2][side] for gamma in GAMMAS],
                positions=np.add(GAMMAS, 0.36 * side - 0.18),
                widths=0.3,
                patch_artist=True,
                boxprops={"facecolor": color},
                medianprops={"color": "black"},
                flierprops={"marker": ".", "markersize": 2},
            )["boxes"][0]
            for side, color in enumerate(["tab:blue", "tab:red"])
        ]
        ax.set_xticks(GAMMAS, [rf"$\gamma$ = {gamma}" for gamma in GAMMAS])
        ax.set_title(f"{layout} groups, model {model}", fontsize=10)
    figure.supylabel(r"$\hat F(Q) - \tau$")
    figure.legend(boxes, ["heterogeneous", "i.i.d."], loc="outside lower center", ncols=2)
    figure.savefig(BENCHMARKS / "strata" / "paper.png", dpi=100)


if __name__ == "__main__":
    main()

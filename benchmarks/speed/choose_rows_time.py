"""Time and memory of ``choose_rows``: python -m benchmarks.speed.choose_rows_time"""

from functools import partial

from skhetquant import (
    choose_rows,
)

from ..common.designs import generator
from ..common.report import peak_bytes, print_machine, print_table, race


def study_time() -> None:
    print_machine()
    rng, rows = generator("time"), []
    for k, n in (1, 4000), (1, 10**6), (3, 4000):
        X, by = rng.normal(size=(k, 10**7)).T, rng.integers(1000, size=10**7)
        choose = partial(choose_rows, X, n, random_state=0)
        works = {
            "plain": choose,
            "slices": partial(choose, by=by),
            "round": partial(choose, previous=choose_rows(X, n // 2, random_state=0)),
            "both": partial(choose, by=by, previous=choose_rows(None, n // 2, by=by)),
        }
        t = race(2, **works)
        memory = {name: peak_bytes(work) / 10**7 for name, work in works.items()}
        ratios = [
            f"{t[name] / t['plain']:.2f} / {memory[name] / memory['plain']:.2f}"
            for name in ("slices", "round", "both")
        ]
        rows.append([k, f"{n:,}", f"{t['plain']:.1f}", f"{memory['plain']:.0f}", *ratios])
    header = ["covariates", "chosen", "seconds", "peak bytes per row"]
    header += ["1,000 slices", "a second round", "both"]
    print_table("`choose_rows` on 10^7 rows, and time / memory over the plain call's", header, rows)


if __name__ == "__main__":
    study_time()

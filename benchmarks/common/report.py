"""Run and time cases, and print Markdown."""

import os
import platform
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterable, Sequence
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any

from sklearn.utils.parallel import Parallel, delayed
from tqdm import tqdm

from .designs import expected_warnings

BENCHMARKS = Path(__file__).parents[1]
Work = Callable[[], object]


def run_cases(function: Callable[..., Any], cases: Iterable[tuple[Any, ...]]) -> list[Any]:
    """Return ``function(*case)`` for each case, using every core."""

    def run(case: tuple[Any, ...]) -> Any:
        with expected_warnings():
            return function(*case)

    cases = list(cases)
    results = Parallel(-1, return_as="generator")(delayed(run)(case) for case in cases)
    return list(tqdm(results, function.__name__, len(cases), leave=False, mininterval=1))


def with_warnings(function: Callable[..., Any], *args: Any, **kwargs: Any) -> tuple[Any, set[str]]:
    """Return a call's result, and the names of the classes of its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = function(*args, **kwargs)
    return result, {warning.category.__name__ for warning in caught}


def race(rounds: int, **works: Work) -> dict[str, float]:
    """Return each one's best time. They take turns, so that a busy spell slows all alike."""
    best = dict.fromkeys(works, float("inf"))
    for _, (name, work) in product(range(rounds), works.items()):
        start = time.perf_counter()
        work()
        best[name] = min(best[name], time.perf_counter() - start)
    return best


def peak_bytes(work: Work) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    print(f"\n{title}\n")
    for row in header, ["---"] * len(header), *rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def percent(share: float) -> str:
    return f"{100 * share:.1f}"


def monte_carlo(runs: int) -> str:
    return f"{runs:,} runs, standard error {100 * (0.95 * 0.05 / runs) ** 0.5:.2f} points at 95%"


def print_machine(*packages: str) -> None:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", *packages))
    print(f"{names[0] if names else platform.processor()}, {os.cpu_count()} cores")
    print(f"Python {platform.python_version()}, {versions}")
    print(f"NPY_DISABLE_CPU_FEATURES={os.environ.get('NPY_DISABLE_CPU_FEATURES', '')!r}")

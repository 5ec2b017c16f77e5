"""Timing and tables for the benchmarks. Import it before NumPy: it pins BLAS to one thread."""

import os
import resource
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

T = TypeVar("T")


def timed(call: Callable[[], T], budget: float = 0.3) -> tuple[T, float]:
    """The call's result and its least time, over as many runs as start within `budget` seconds."""
    times: list[float] = []
    while sum(times) < budget:
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
    return result, min(times)


def in_own_process(call: Callable[[], T]) -> tuple[T, float]:
    """The call's result, and the megabytes that it adds to the peak memory (on Linux)."""
    with ProcessPoolExecutor(1) as executor:
        return executor.submit(_with_peak_memory, call).result()


def _with_peak_memory(call: Callable[[], T]) -> tuple[T, float]:
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    result = call()
    return result, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1e3


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, with three digits to a number."""
    print(f"\n{title}\n\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    for row in rows:
        print(f"| {' | '.join(map(_cell, row))} |", flush=True)


def _cell(value: object) -> str:
    return f"{float(f'{value:.3g}'):g}" if isinstance(value, float) else str(value)

"""A QP on a mesh in three dimensions: AMD beside nested dissection, and one thread beside two.

The arguments are the numbers of variables, by default 1e4 and 1e5.
"""

from measuring import print_table, timed  # isort: skip

import os
import sys
from collections.abc import Iterator
from typing import Any
from unittest import mock

import numpy as np
import scipy.sparse as sp
import talweg


def obstacle_problem(side: int) -> dict[str, Any]:
    """The least energy ½‖∇u‖² − fu in a cube, with u between two obstacles."""
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
    wave = np.sin(3 * np.pi * np.arange(1, side + 1) / (side + 1))
    load = 200 * np.kron(np.kron(wave, wave), wave) / (side + 1) ** 2
    return {"P": sp.kronsum(sp.kronsum(line, line), line, "csc"), "q": -load, "lb": -0.3, "ub": 0.5}


def solve(problem: dict[str, Any], workers: int) -> tuple[talweg.Result, float]:
    result, seconds = timed(lambda: talweg.solve_qp(**problem, options={"workers": workers}))
    assert result.success, result.message
    return result, seconds


def rows(sizes: list[float]) -> Iterator[list[object]]:
    for size in sizes:
        problem = obstacle_problem(int(np.ceil(size ** (1 / 3))))
        with mock.patch.dict(os.environ, TALWEG_BENCH_AMD_ONLY="1"):
            _, amd = solve(problem, 1)
        serial, one = solve(problem, 1)
        parallel, two = solve(problem, 2)
        assert np.array_equal(serial.x, parallel.x)
        yield [serial.x.size, serial.nit, amd, one, two, amd / one, one / two]


if __name__ == "__main__":
    print_table(
        "An obstacle problem in a cube, in seconds",
        ["n", "iterations", "AMD", "default", "two threads", "AMD / default", "one / two"],
        rows([float(size) for size in sys.argv[1:]] or [1e4, 1e5]),
    )

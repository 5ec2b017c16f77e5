"""Solves neither leak memory nor crash when it runs out."""

import gzip
import subprocess
import sys
import textwrap
from pathlib import Path

import casadi
import numpy as np
import pytest
import talweg
from small_problems import random_qp
from support import on_disc

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and RLIMIT_AS"),
    pytest.mark.native,
    pytest.mark.slow,
]


def run_with_little_memory(statement):
    """Returns what it raised, once a further solve has shown that the process is usable."""
    script = f"""
        import resource, numpy as np, scipy.sparse, talweg
        pages = int(open("/proc/self/statm").read().split()[0])
        resource.setrlimit(resource.RLIMIT_AS, (pages * resource.getpagesize() + 2**28,) * 2)
        try:
            {statement}
        except (MemoryError, ValueError) as error:
            print(type(error).__name__, error)
        assert talweg.solve_lp([1], lb=2).fun == 2
    """
    return subprocess.check_output([sys.executable, "-c", textwrap.dedent(script)], text=True)


@pytest.mark.parametrize(
    "statement",
    [
        "talweg.minimize(lambda x: x @ x, np.ones(9000), jac=lambda x: 2 * x, method='bfgs')",
        "talweg.solve_qp(scipy.sparse.identity(9000), np.ones(9000), method='active-set')",
        "talweg.solve_lp(np.ones(10**7), lb=0)",
        "talweg.minimize_nonsmooth(lambda x: (abs(x).sum(), np.sign(x)), np.ones(10**6))",
        "t = talweg.tomography; t.travel_times(t.Reflector([-1] * 9), *np.zeros((2, 5 * 10**6)))",
    ],
)
def test_running_out_of_memory_raises_memory_error(statement):
    assert run_with_little_memory(statement).startswith("MemoryError")


@pytest.mark.parametrize(
    ("filler", "words"),
    [(b"x", "line is longer"), (b"\n", "add nothing"), (b"* " + 998 * b"-" + b"\n", "add nothing")],
    ids=["one line", "blank lines", "comments"],
)
def test_a_gzip_file_that_expands_without_end_is_refused(tmp_path, filler, words):
    member = gzip.compress(filler * (2**24 // len(filler)), compresslevel=1)
    (tmp_path / "endless.gz").write_bytes(gzip.compress(b"NAME\nROWS\n") + 100 * member)
    assert words in run_with_little_memory(f"talweg.read_mps({str(tmp_path / 'endless.gz')!r})")


def test_a_hundred_thousand_small_solves_do_not_grow_the_process():
    disc, qp = on_disc(x0=[-3, -4]), random_qp(2, 0)
    solves = [
        lambda: talweg.minimize(**disc, options={"history": True}),
        lambda: talweg.least_squares(lambda x: x - 1, [0]),
        lambda: talweg.minimize_nonsmooth(lambda x: (abs(x[0]), np.sign(x)), [0]),
        lambda: talweg.solve_qp(**qp),
        lambda: talweg.solve_lp([1], A=[[1]], lower=2, ub=1),
    ]

    def pages_after(rounds):
        for solve in solves * rounds:
            solve()
        return int(Path("/proc/self/statm").read_text().split()[1])

    before = pages_after(1000)
    assert pages_after(20_000) - before < 100  # a leak of 32 bytes in one solver would be 156


def test_a_hundred_thousand_steps_of_a_solver_do_not_grow_the_process():
    x, p = casadi.SX.sym("x", 2), casadi.SX.sym("p")
    problem = talweg.from_casadi(x, casadi.sumsqr(x - p), casadi.sumsqr(x), p=p, upper=1)
    solver = talweg.Solver(problem)

    def pages_after(steps):
        assert all(solver.solve(parameters=np.sin(k / 10)).success for k in range(steps))
        return int(Path("/proc/self/statm").read_text().split()[1])

    before = pages_after(1000)
    assert pages_after(100_000) - before < 100

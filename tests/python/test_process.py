"""What a solve does to the process: threads, signals and memory."""

import gzip
import signal
import subprocess
import sys
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import talweg
from every_solver import CASES
from lp_support import INTERIOR, SIMPLEX, packing, solve_by
from numpy.testing import assert_equal
from small_problems import random_qp
from support import assert_ended, on_disc

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and RLIMIT_AS")


def test_concurrent_solves_give_the_serial_answers():
    solves = [partial(case.solve, lambda function: function) for case in CASES.values()]
    solves += [partial(solve_by, name, packing(1)) for name in SIMPLEX + INTERIOR]
    for method in ("active-set", "interior-point", "self-dual"):
        solves.append(partial(talweg.solve_qp, **random_qp(60, 0), method=method))

    def outcome(solve):
        result = solve()
        return result.x, result.multipliers, result.fun, result.nit

    with ThreadPoolExecutor(4) as pool:
        concurrent = list(pool.map(outcome, np.repeat(solves, 4)))
    assert_equal(concurrent, [each for solve in solves for each in [outcome(solve)] * 4])


@pytest.mark.parametrize(
    "solve",
    [
        partial(talweg.solve_qp, **random_qp(200, 0)),
        partial(talweg.solve_lp, **packing(0, 400, 300)),
    ],
)
def test_other_threads_run_during_a_qp_or_an_lp(solve):
    """With no forced switches, this thread gets to run only if the solver lets go of the GIL."""
    seen, finished = threading.Event(), []

    def work():
        for _ in range(200):
            solve()
            if seen.is_set():
                return
        finished.append(True)

    solve()
    interval, thread = sys.getswitchinterval(), threading.Thread(target=work)
    sys.setswitchinterval(1000)
    try:
        thread.start()
        seen.set()
        thread.join()
    finally:
        sys.setswitchinterval(interval)
    assert not finished


def test_two_threads_on_one_qp_solver_get_the_answer_or_an_error():
    P, q, A, upper = random_qp(40, 0).values()
    solver = talweg.QpSolver(P, A=A)
    wanted = {sign: talweg.solve_qp(P, sign * q, A=A, upper=upper).x for sign in (1, -1)}

    def error(sign):
        try:
            return abs(solver.solve(sign * q, upper=upper).x - wanted[sign]).max()
        except RuntimeError as refusal:
            return 0 if "already solving" in str(refusal) else np.inf

    with ThreadPoolExecutor(2) as pool:
        assert max(pool.map(error, [1, -1] * 200)) < 1e-9


def test_a_qp_solver_is_usable_after_ctrl_c_at_any_point():
    P, q, A, upper = random_qp(500, 0).values()
    wanted = talweg.solve_qp(P, q, A=A, upper=upper).x
    solver = talweg.QpSolver(P, A=A, method="active-set")
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        for delay in (0.001, 0.02, 0.07):
            signal.setitimer(signal.ITIMER_VIRTUAL, delay)
            with pytest.raises(KeyboardInterrupt):
                any(solver.solve(sign * q, upper=upper) is None for sign in [1, -1] * 1000)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    assert solver.solve(q, upper=upper).x == pytest.approx(wanted, abs=1e-6)


def test_an_inverse_hessian_that_would_overrun_the_time_limit_is_left_out():
    def solve(**options):
        return talweg.minimize(
            lambda x: x @ x, np.ones(300), jac=lambda x: 2 * x, method="bfgs", options=options
        )

    assert solve().hess_inv.shape == (300, 300)
    assert "hess_inv" not in solve(time_limit=0)


def test_factorizations_by_panels_give_the_same_answer():
    """Only matrices this large are cut into panels."""
    n = 1700
    wave = np.cos(np.arange(n))
    P = np.eye(n) + np.outer(wave, wave)
    result = talweg.solve_qp(P, -P @ wave, method="active-set")
    assert result.x == pytest.approx(wave, abs=1e-9)
    assert_ended(talweg.solve_qp(P, wave, options={"time_limit": 0}), talweg.Status.TIME_LIMIT)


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


@on_linux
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


@on_linux
@pytest.mark.parametrize(
    ("filler", "words"),
    [(b"x", "line is longer"), (b"\n", "add nothing"), (b"* " + 998 * b"-" + b"\n", "add nothing")],
    ids=["one line", "blank lines", "comments"],
)
def test_a_gzip_file_that_expands_without_end_is_refused(tmp_path, filler, words):
    member = gzip.compress(filler * (2**24 // len(filler)), compresslevel=1)
    (tmp_path / "endless.gz").write_bytes(gzip.compress(b"NAME\nROWS\n") + 100 * member)
    assert words in run_with_little_memory(f"talweg.read_mps({str(tmp_path / 'endless.gz')!r})")


@on_linux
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

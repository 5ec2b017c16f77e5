"""Solves beside other threads, and their interruption by a signal or a time limit."""

import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import talweg
from every_solver import CASES
from lp_support import INTERIOR, SIMPLEX, packing, solve_by
from numpy.testing import assert_equal
from small_problems import random_qp
from support import assert_ended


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


def test_signal_interrupts_a_solve_that_calls_no_python():
    def interrupt(signal_number, frame):
        raise KeyboardInterrupt

    rng = np.random.default_rng(0)
    P, q, A = np.eye(700), 100 * rng.normal(size=700), rng.normal(size=(5000, 700))
    before = signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, 0.1)
    try:
        with pytest.raises(KeyboardInterrupt):
            talweg.solve_qp(P, q, A=A, upper=1, method="active-set")
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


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


_DAEMON = """
import threading, numpy as np, talweg
has_solved = threading.Event()
def solve_for_ever():
    while True:
        talweg.solve_qp(np.eye(60) + 1, np.arange(60.0), lb=-0.1, ub=0.1)
        has_solved.set()
threading.Thread(target=solve_for_ever, daemon=True).start()
has_solved.wait()
"""


def test_python_exits_cleanly_while_a_daemon_thread_solves():
    assert subprocess.run([sys.executable, "-c", _DAEMON], timeout=60).returncode == 0

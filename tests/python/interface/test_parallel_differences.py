"""Difference derivatives through workers."""

import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
import talweg
from numpy.testing import assert_equal
from scipy.optimize import rosen
from support import Spy, on_disc, rosenbrock, untimed


def ball(x):
    return 3 - x @ x


def residuals(x):
    return np.append(10 * (x[1:] - x[:-1] ** 2), 1 - x)


def constrained(fun=rosen, **options):
    rows, bounds = {"type": "ineq", "fun": ball}, [(0, 0.8)] * 5 + [(0.1, 0.1)]
    return talweg.minimize(fun, np.zeros(6), bounds=bounds, constraints=rows, options=options)


def fit(fun=residuals, **options):
    return talweg.least_squares(fun, np.zeros(6), "3-point", (0, 0.8), options=options)


SOLVES = pytest.mark.parametrize(("solve", "fun"), [(constrained, rosen), (fit, residuals)])


@pytest.mark.slow
@SOLVES
def test_the_answer_and_the_calls_are_those_of_a_serial_solve(solve, fun):
    serial, spy = solve(), Spy(fun)
    assert serial.success
    assert_equal(untimed(solve(spy, workers=3)), untimed(serial))
    assert len(spy.points) == serial.nfev
    with ProcessPoolExecutor(2) as processes, ThreadPoolExecutor(2) as threads:
        for workers in (processes, threads.map):
            assert_equal(untimed(solve(workers=workers)), untimed(serial))


@SOLVES
def test_most_calls_run_on_the_workers(solve, fun):
    is_main = []

    def watched(x):
        is_main.append(threading.current_thread() is threading.main_thread())
        return fun(x)

    solve(watched, workers=2)
    assert np.mean(is_main) < 0.3


@SOLVES
def test_maxfev_stays_hard(solve, fun):
    for most in range(1, 60, 3):
        spy = Spy(fun)
        assert solve(spy, workers=2, maxfev=most).nfev == len(spy.points) <= most


def test_an_exception_comes_through_unchanged():
    def fragile(x):
        if x[3] > 0:
            raise KeyError("mine")
        return rosen(x)

    with pytest.raises(KeyError, match="mine") as caught:
        constrained(fragile, workers=2)
    assert not hasattr(caught.value, "__notes__")


@pytest.mark.parametrize("problem", [rosenbrock(), on_disc()])
def test_without_differences_only_a_count_of_workers_has_a_use(problem):
    assert talweg.minimize(**problem, options={"workers": 2}).success
    with pytest.warns(UserWarning, match="no effect") as caught:
        assert talweg.minimize(**problem, options={"workers": map}).success
    assert caught[0].filename == __file__

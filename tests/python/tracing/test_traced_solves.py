"""``jac="numpy"`` behind each entry point."""

import sys
import threading
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
import talweg
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import ON_DISC, SMOOTH_METHODS, assert_ended, assert_solved

EXACT = {"jac": "numpy", "hess": "numpy"}
DISC = NonlinearConstraint(lambda x: x @ x, -np.inf, 25)


def slope(x):
    return 3 * x[0] + 4 * x[1]


def valley(x):
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


def test_a_large_sparse_problem_calls_its_functions_four_times():
    calls, n = [], 10_000

    def objective(x):
        calls.append(type(x) is np.ndarray)
        return 3 * x[:n].sum() + 4 * x[n:].sum()

    rows = NonlinearConstraint(lambda x: x[:n] ** 2 + x[n:] ** 2, -np.inf, 25)
    result = talweg.minimize(objective, np.zeros(2 * n), constraints=rows, **EXACT)
    assert_solved(result, np.repeat(ON_DISC, n))
    assert calls == [True, True, False, True]  # the start, a probe, the trace and the answer
    assert result.nhev > 0


@pytest.mark.parametrize("method", SMOOTH_METHODS)
def test_each_method(method):
    limits = SMOOTH_METHODS[method]
    if "inequalities" in limits or "equalities" in limits:
        rows = DISC if "inequalities" in limits else NonlinearConstraint(DISC.fun, 25, 25)
        result = talweg.minimize(slope, [-1, -2], method=method, constraints=rows, **EXACT)
        assert_solved(result, ON_DISC)
    else:
        result = talweg.minimize(valley, [-1.2, 1], method=method, **EXACT)
        assert_solved(result, [1, 1])
        if method in ("newton", "trust-region", "truncated-newton"):
            assert result.nhev >= result.nit


def test_second_derivatives_only_as_asked():
    assert talweg.minimize(valley, [-1.2, 1], jac="numpy").nhev == 0
    result = talweg.minimize(valley, [-1.2, 1], hessp="numpy", method="truncated-newton")
    assert_solved(result, [1, 1])
    assert result.nhev > result.nit


@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_every_form_of_constraint_keeps_its_place(form):
    constraints = [
        LinearConstraint(form([[1.0, 0]]), -2, 9),
        {"type": "ineq", "fun": lambda x, radius: radius**2 - x @ x, "args": (5,)},
    ]
    found, wanted = (
        talweg.minimize(lambda x, k: k * slope(x), [0, 0], (2,), constraints=constraints, **given)
        for given in (EXACT, {})
    )
    assert_solved(found, [-2, -np.sqrt(21)])
    assert_allclose(found.multipliers, wanted.multipliers, rtol=1e-5)


def test_derivatives_of_the_user_mix_with_traced_ones():
    calls = []
    own = NonlinearConstraint(
        DISC.fun, -np.inf, 25, lambda x: calls.append(x) or 2 * x, lambda x, v: 2 * v * np.eye(2)
    )
    assert_solved(talweg.minimize(slope, [1, 1], constraints=own, **EXACT), ON_DISC)
    assert calls
    traced = NonlinearConstraint(DISC.fun, -np.inf, 25, jac="numpy")
    assert_solved(talweg.minimize(slope, [1, 1], jac=lambda x: [3, 4], constraints=traced), ON_DISC)
    opaque = {"type": "ineq", "fun": lambda x: 25 - float(x @ x), "jac": "2-point"}
    assert_solved(talweg.minimize(slope, [1, 1], jac="numpy", constraints=opaque), ON_DISC)


def test_a_fit_has_a_dense_or_a_sparse_jacobian():
    t = np.arange(4.0)
    fit = talweg.least_squares(lambda p, y: p[0] * p[1] ** t - y, [1, 1], "numpy", args=(3 * 2**t,))
    assert_solved(fit, [3, 2])
    assert fit.covariance.shape == (2, 2)
    wide = talweg.least_squares(lambda x: np.r_[x**3 - 8, np.diff(x)], np.ones(5000), "numpy")
    assert_solved(wide, np.full(5000, 2))
    assert sp.issparse(wide.jac)


class Disc:
    x0, upper, parameters, derivatives = [0.0, 0.0], 0, [5.0], "numpy"

    def __init__(self):
        self.weight, self.traces = 4, 0

    def objective(self, x, p):
        self.traces += type(x) is not np.ndarray
        return 3 * x[0] + self.weight * x[1]

    def constraints(self, x, p):
        return x @ x - p[0] ** 2


def test_a_solver_traces_again_only_if_the_functions_change():
    problem = Disc()
    solver = talweg.Solver(problem)
    assert_solved(solver.solve(), ON_DISC)
    assert_solved(solver.solve(parameters=[10]), [-6, -8])
    assert_allclose(solver.sensitivity(), [[-0.6], [-0.8]], atol=1e-7)
    assert problem.traces == 1
    problem.weight = -4
    assert_solved(solver.solve(), [-3, 4])
    assert problem.traces == 2


def test_a_solver_sees_a_change_that_shows_only_at_the_answer():
    problem = SimpleNamespace(x0=[0.0], derivatives="numpy", cap=10)
    problem.objective = lambda x: (x[0] - 2) ** 2 + np.maximum(x[0] - problem.cap, 0) ** 2
    solver = talweg.Solver(problem)
    assert_solved(solver.solve(), [2])
    problem.cap = 1
    assert_solved(solver.solve(), [1.5])


def test_the_other_protocols():
    start = {"x0": [1.0, 1.0], "derivatives": "numpy"}
    both = SimpleNamespace(evaluate=lambda x: (slope(x), [x @ x]), upper=25, **start)
    assert_solved(talweg.solve(both), ON_DISC)
    partly = SimpleNamespace(
        objective=slope, gradient=lambda x: [3, 4], constraints=DISC.fun, upper=25, **start
    )
    result = talweg.solve(partly)
    assert_solved(result, ON_DISC)
    assert result.nhev > 0
    assert_solved(talweg.solve(SimpleNamespace(residuals=lambda x: x**3 - 8, **start)), [2, 2])


def test_a_function_that_changes_during_the_solve_gives_no_success():
    target = np.ones(2)
    result = talweg.minimize(
        lambda x: np.sum(np.cosh(x - target)),
        [5, 5],
        jac="numpy",
        callback=lambda _: target.fill(2),
    )
    assert_ended(result, talweg.Status.STALLED)
    assert "traced" in result.message


def test_one_side_of_a_kink_is_no_minimum():
    result = talweg.minimize(lambda x: np.minimum(0, x[0]) + x[0] ** 2, [0.0], **EXACT)
    assert_solved(result, [-0.5])
    result = talweg.minimize(lambda x: x @ x - np.linalg.norm(x), [0.0, 0.0], **EXACT)
    assert not result.success or result.fun == pytest.approx(-0.25)


def test_other_threads_run_during_the_solve():
    """Python is told never to switch threads, so the other one runs only if the solve lets it."""
    has_begun, has_run = threading.Event(), threading.Event()

    def callback(_):
        has_begun.set()
        if has_run.is_set():
            raise StopIteration

    other = threading.Thread(target=lambda: has_begun.wait() and has_run.set())
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        other.start()
        result = talweg.minimize(valley, np.zeros(5000), jac="numpy", callback=callback)
    finally:
        sys.setswitchinterval(interval)
        has_begun.set()
        other.join()
    assert_ended(result, talweg.Status.STOPPED_BY_CALLBACK)


def test_a_dense_model_is_refused_with_advice():
    A = np.ones((6000, 6000))
    with pytest.raises(ValueError, match=r"too large.*JAX"):
        talweg.minimize(lambda x: np.sum((A @ x) ** 2), np.ones(6000), jac="numpy")
    with pytest.raises(ValueError, match=r"Hessian is too dense.*JAX"):
        talweg.minimize(lambda x: (x.sum() - 1) ** 2, np.ones(20_000), **EXACT)


def test_bad_arguments_are_named():
    for keywords, words in [
        ({"fun": lambda x: x}, "one number"),
        ({"x0": [np.nan, 0]}, "x0 must be finite"),
        ({"constraints": LinearConstraint(np.ones((1, 3)), 0, 1)}, "2 columns"),
        ({"constraints": NonlinearConstraint(np.sin, [0, 0, 0], 1)}, r"constraints\[0\]"),
        ({"hess": "jax"}, "not from both"),
    ]:
        with pytest.raises(ValueError, match=words):
            talweg.minimize(**{"fun": slope, "x0": [0, 0], "jac": "numpy"} | keywords)

"""What the default method chooses, and what it does when that fails."""

import numpy as np
import pytest
import scipy.sparse as sp
import talweg
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der
from support import assert_ended, assert_solved, on_disc
from talweg import Status


def on_simplex(n, order):
    """The nearest point to a ramp, with derivatives up to `order`."""
    ramp = np.linspace(0, 1, n) / n
    return {
        "fun": lambda x: np.sum((x - ramp) ** 2),
        "x0": np.full(n, 1 / n),
        "jac": (lambda x: 2 * (x - ramp)) if order >= 1 else None,
        "hess": (lambda x: 2 * sp.identity(n)) if order >= 2 else None,
        "bounds": Bounds(0, 1),
        "constraints": LinearConstraint(np.ones((1, n)), 1, 1),
    }, ramp + 0.5 / n


@pytest.mark.parametrize(
    ("n", "order", "method"),
    [
        (50, 2, "sqp"),
        (100, 2, "interior-point"),
        (100, 1, "sqp"),
        (400, 1, "interior-point"),
        (400, 0, "sqp"),
    ],
)
def test_choice_weighs_the_work_against_the_derivatives(n, order, method):
    problem, solution = on_simplex(n, order)
    result = talweg.minimize(**problem)
    assert_solved(result, solution)
    assert result.method == method


def test_other_method_is_tried_before_giving_up(capsys):
    result = talweg.minimize(**on_disc(bounds=[(6, None), (None, None)]), options={"disp": True})
    assert_ended(result, Status.INFEASIBLE)
    log = capsys.readouterr().out
    assert log.index("talweg sqp") < log.index("talweg interior-point")
    assert result.method == "interior-point"


@pytest.mark.parametrize(
    ("maxiter", "status"), [(450, Status.ITERATION_LIMIT), (10_000, Status.SOLVED)]
)
def test_slow_progress_goes_on_to_the_users_limit(maxiter, status):
    """The chained Rosenbrock function needs about 1.5 Newton steps for each variable."""
    n = 900

    def hessian(x):
        diagonal = np.append(1200 * x[:-1] ** 2 - 400 * x[1:] + 2, 0) + 200 * (np.arange(n) > 0)
        return sp.diags([-400 * x[:-1], diagonal, -400 * x[:-1]], [-1, 0, 1])

    result = talweg.minimize(
        rosen,
        0.5 * np.eye(n)[0],
        jac=rosen_der,
        hess=hessian,
        constraints=LinearConstraint(sp.eye(1, n), 0, 10),
        options={"maxiter": maxiter},
    )
    assert result.status is status, result.message
    assert result.nit == maxiter or np.allclose(result.x, 1)


def test_dense_matrix_takes_over_where_limited_memory_crawls():
    n = 260
    curvatures = np.geomspace(1, 1e8, n)
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(n, n)))[0]
    H = axes * curvatures @ axes.T
    result = talweg.minimize(
        lambda x: 0.5 * curvatures @ ((x - 1) @ axes) ** 2, np.zeros(n), jac=lambda x: H @ (x - 1)
    )
    assert_solved(result, np.ones(n), atol=1e-4)
    assert result.method != "l-bfgs"


def test_start_where_every_row_is_stationary():
    n = 120
    circles = NonlinearConstraint(
        lambda x: x[::2] ** 2 + x[1::2] ** 2,
        1,
        1,
        jac=lambda x: sp.csr_array((2 * x, np.arange(n), np.arange(0, n + 1, 2))),
        hess=lambda x, v: sp.diags(2 * v.repeat(2)),
    )
    weights = np.tile([1.0, 2.0], n // 2)
    result = talweg.minimize(
        lambda x: weights @ x**2,
        np.zeros(n),
        jac=lambda x: 2 * weights * x,
        hess=lambda x: sp.diags(2 * weights),
        constraints=circles,
    )
    assert result.success, result.message
    assert result.fun == pytest.approx(n / 2)

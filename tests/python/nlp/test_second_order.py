"""The second-order method: it leaves saddle points by its own steps."""

import numpy as np
import pytest
import talweg
from hock_schittkowski import PROBLEMS
from more_hock_schittkowski import MORE_PROBLEMS
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen, rosen_der, rosen_hess
from support import Spy, assert_solved, distances, logged

DISC = NonlinearConstraint(
    lambda x: x @ x, -np.inf, 1, jac=lambda x: 2 * x, hess=lambda x, v: 2 * v[0] * np.eye(len(x))
)
UNIT_BOX = LinearConstraint(np.eye(2), 0, 1)


def saddle(x0, order=2, **changes):
    """x₀² − x₁² on the disc, with derivatives up to `order`. The minima are (0, ±1)."""
    return {
        "fun": lambda x: x[0] ** 2 - x[1] ** 2,
        "x0": x0,
        "jac": (lambda x: x * [2, -2]) if order >= 1 else None,
        "hess": (lambda x: np.diag([2.0, -2.0])) if order >= 2 else None,
        "constraints": DISC,
    } | changes


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("x0", [[0, 0], [0.5, 0], [1, 0], [3, 0]])
def test_escapes_from_the_saddle_on_the_disc(x0, order):
    result, _, log = logged(saddle(x0, order), "second-order")
    assert_solved(result, [0, np.sign(result.x[1]) or 1])
    assert result.multipliers == pytest.approx([1], abs=1e-5)
    assert "negative curvature" in log


@pytest.mark.parametrize("x0", [[0, 0], [0.5, 0]])
def test_needs_no_restart_where_sqp_does(x0):
    assert "better point found" in logged(saddle(x0), "sqp")[2]
    log = logged(saddle(x0), "second-order")[2]
    assert "leaving a saddle" in log
    assert "better point found" not in log


@pytest.mark.parametrize("side", [-1, 1])
def test_leaves_a_saddle_on_the_side_that_the_bounds_allow(side):
    fun = Spy(saddle(None)["fun"])
    problem = saddle([0, 0], fun=fun, constraints=(), bounds=[(-1, 1), sorted((0, side))])
    assert_solved(talweg.minimize(**problem, method="second-order"), [0, side])
    assert all(0 <= side * x[1] <= 1 for x in fun.points)


def test_sees_negative_curvature_that_comes_from_a_constraint():
    """The objective is convex, but along the circle it is greatest at (-1, 0)."""
    problem = {
        "fun": lambda x: (x[0] - 0.5) ** 2 + x[1] ** 2,
        "x0": [-1, 0],
        "jac": lambda x: 2 * x - [1, 0],
        "constraints": NonlinearConstraint(DISC.fun, 1, np.inf, jac=DISC.jac),
    }
    result, _, log = logged(problem, "second-order")
    assert_solved(result, [1, 0])
    assert "better point found" not in log


@pytest.mark.parametrize("seed", range(3))
def test_passes_by_the_other_eigenvectors_for_the_least(seed):
    vectors = np.linalg.qr(np.random.default_rng(seed).normal(size=(5, 5)))[0]
    H = vectors @ np.diag([-3, -2, -1, 1, 2]) @ vectors.T
    problem = {"fun": lambda x: x @ H @ x, "jac": lambda x: 2 * H @ x, "hess": lambda x: 2 * H}
    result = talweg.minimize(**problem, x0=vectors[:, 2], constraints=DISC, method="second-order")
    assert result.success, result.message
    assert result.fun == pytest.approx(-3)


def test_stays_at_a_minimum_whose_negative_curvature_is_barred():
    result, _, log = logged(saddle([0, 1]), "second-order")
    assert_solved(result, [0, 1], atol=1e-12)
    assert "leaving a saddle" not in log


def test_step_along_negative_curvature_grows():
    problem = saddle([0, 0], constraints=(), bounds=[(-1, 1), (-1000, 1000)])
    result, path, _ = logged(problem, "second-order")
    assert result.success, result.message
    assert_allclose(abs(path), [[0, 0], [0, 1000]], atol=1e-9)


def test_rate_is_superlinear():
    result, path, _ = logged(saddle([0.3, 0.2]), "second-order", tol=1e-10)
    minimum = [0, np.sign(result.x[1])]
    assert_solved(result, minimum, atol=1e-9)
    errors = distances(path[-4:], minimum)
    ratios = errors[1:] / errors[:-1]
    assert np.all(np.diff(ratios) < 0)
    assert ratios[-1] < 1e-3


def test_penalty_parameter_settles():
    result, _, log = logged(PROBLEMS[11].arguments(2), "second-order", tol=1e-10)
    assert result.success, result.message
    is_lowered = ["smaller penalty parameter" in line for line in log.splitlines()]
    assert any(is_lowered)
    assert not any(is_lowered[-5:])


@pytest.mark.parametrize("number", [10, 12, 18, 29, 33, 34, 43, 65, 100])
def test_reaches_the_published_minimum(number):
    """On 33, first-order methods stop at a saddle with the value -4."""
    problem = (PROBLEMS | MORE_PROBLEMS)[number]
    result = talweg.minimize(**problem.arguments(), method="second-order")
    assert result.success, result.message
    assert result.fun == pytest.approx(problem.minimum, rel=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_packing_with_dependent_gradients(seed):
    """Three points in the unit square. The last variable is their least squared distance."""

    def room(z):
        points = z[:6].reshape(3, 2)
        return np.sum((points - np.roll(points, 1, axis=0)) ** 2, axis=1) - z[6]

    result = talweg.minimize(
        lambda z: -z[6],
        np.append(np.random.default_rng(seed).random(6), 0),
        bounds=[(0, 1)] * 6 + [(0, 2)],
        constraints=NonlinearConstraint(room, 0, np.inf),
        method="second-order",
        options={"maxiter": 150},
    )
    assert result.success, result.message
    assert result.fun == pytest.approx(4 * np.sqrt(3) - 8)


def test_needs_no_constraints():
    result = talweg.minimize(
        lambda x: x[0] ** 2 + (x[1] ** 2 - 1) ** 2, [1, 0], method="second-order"
    )
    assert result.success, result.message
    assert_allclose(abs(result.x), [0, 1], atol=1e-5)


def test_inequalities_may_outnumber_the_variables():
    box = LinearConstraint(np.eye(2), -0.5, 0.75)
    result = talweg.minimize(**saddle([0.5, 0.1], constraints=[DISC, box]), method="second-order")
    assert_solved(result, [0, 0.75])


def test_refuses_equalities():
    problem = saddle([0, 0], constraints=[DISC, LinearConstraint([[1, 1]], 0, 0)])
    with pytest.raises(ValueError, match="second-order takes no equalities; use sqp"):
        talweg.minimize(**problem, method="second-order")


@pytest.mark.parametrize("limits", [{"bounds": [(0, 1)] * 2}, {"constraints": UNIT_BOX}])
@pytest.mark.parametrize("fun", [lambda x: 4 * x[0] * x[1] - x @ x, lambda x: -x[0] * x[1]])
def test_leaves_a_corner_whose_constraints_have_no_multipliers(fun, limits):
    result = talweg.minimize(fun, [0, 0], method="second-order", **limits)
    assert result.success
    assert result.fun == pytest.approx(-1, abs=1e-6)


def test_weighs_a_given_hessian_without_constraints():
    result = talweg.minimize(
        lambda x: 1000 * rosen(x),
        [-1.2, 1],
        jac=lambda x: 1000 * rosen_der(x),
        hess=lambda x: 1000 * rosen_hess(x),
        method="second-order",
    )
    assert_solved(result, [1, 1])

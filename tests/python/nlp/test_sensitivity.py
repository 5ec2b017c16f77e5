from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
import talweg
from numpy.testing import assert_allclose

DERIVATIVES = ["gradient", "jacobian", "lagrangian_hessian"]


def sensitivity(problem, method=None):
    solver = talweg.Solver(problem, method)
    assert solver.solve().success
    return solver.sensitivity()


def on_ellipse(unit=1.0):
    """The lowest point of the ellipse with the half axes p, along (1, 1)."""
    return {
        "x0": np.array([0.1, 0.1]) * unit,
        "parameters": np.array([3.0, 4.0]) * unit,
        "upper": 1,
        "objective": lambda x, p: x.sum() / unit,
        "constraints": lambda x, p: [np.sum((x / p) ** 2)],
        "gradient": lambda x, p: np.ones(2) / unit,
        "jacobian": lambda x, p: [2 * x / p**2],
        "lagrangian_hessian": lambda x, weight, y, p: np.diag(2 * y / p**2),
    }


@pytest.mark.parametrize("method", [None, "interior-point"])
@pytest.mark.parametrize("missing", [[], DERIVATIVES[2:], DERIVATIVES], ids=len)
@pytest.mark.parametrize("unit", [1, 1e-9, 1e6])
def test_against_the_closed_form(method, missing, unit):
    p = np.array([3.0, 4.0])  # x = -p²/‖p‖
    expected = np.outer(p**2, p) / 125 - np.diag(2 * p) / 5
    problem = SimpleNamespace(**on_ellipse(unit) | dict.fromkeys(missing))
    assert_allclose(sensitivity(problem, method), expected, atol=1e-3 if missing else 1e-6)


def nearest(parameters, **members):
    problem = {"x0": np.zeros(2), "objective": lambda x, p: np.sum((x - p) ** 2)}
    return SimpleNamespace(parameters=parameters, **problem | members)


def test_bounds_hold_their_variables():
    assert_allclose(sensitivity(nearest([1, 5], ub=2)), np.diag([1, 0]), atol=1e-6)
    assert_allclose(sensitivity(nearest([1, 5], lb=[3, -9], ub=[3, 9])), np.diag([0, 1]), atol=1e-6)


def test_a_long_chain_of_equations():
    n = 20_000
    steps = sp.eye(n, format="csr") - sp.eye(n, k=-1)
    problem = SimpleNamespace(
        x0=np.zeros(n),
        parameters=[1.0],
        lower=0,
        upper=0,
        objective=lambda x, p: x[-1] ** 2,
        gradient=lambda x, p: 2 * x * (np.arange(n) == n - 1),
        constraints=lambda x, p: steps @ x - p / n,
        jacobian=lambda x, p: steps,
        lagrangian_hessian=lambda x, w, y, p: sp.diags(2 * w * (np.arange(n) == n - 1)),
    )
    assert_allclose(sensitivity(problem)[:, 0], np.arange(1, n + 1) / n, atol=1e-6)


@pytest.mark.parametrize("method", [None, "interior-point"])
def test_a_weakly_active_constraint_is_named(method):
    with pytest.warns(UserWarning, match=r"bound on x\[1\] is weakly active"):
        sensitivity(nearest([1, 2], ub=2), method)


@pytest.mark.parametrize(
    "problem",
    [
        nearest([1, 1], objective=lambda x, p: (x.sum() - p[0]) ** 2),
        nearest([1, 1], constraints=lambda x, p: [x.sum(), 2 * x.sum()], lower=0, upper=0),
    ],
    ids=["flat", "dependent"],
)
def test_a_singular_system_is_refused(problem):
    with pytest.raises(RuntimeError, match="singular"):
        sensitivity(problem)


@pytest.mark.parametrize("start", [[1, 1], [2, 0.3], [0.5, 3], [3, 2]])
def test_a_curved_valley_of_minima_is_singular(start):
    problem = SimpleNamespace(
        x0=start,
        parameters=[2.0],
        objective=lambda x, p: (x.prod() - p[0]) ** 2,
        gradient=lambda x, p: 2 * (x.prod() - p) * x[::-1],
        lagrangian_hessian=lambda x, w, y, p: (
            2 * w * (np.outer(x[::-1], x[::-1]) + (x.prod() - p) * (1 - np.eye(2)))
        ),
    )
    with pytest.raises(RuntimeError, match="singular"):
        sensitivity(problem)


@pytest.mark.parametrize("law", [abs, np.sign, lambda p: np.maximum(p, 0)])
def test_a_kink_or_a_jump_in_a_parameter_is_named(law):
    problem = nearest([0.0], objective=lambda x, p: np.sum((x - 1 - law(p)) ** 2))
    with pytest.warns(UserWarning, match=r"parameters\[0\] is in doubt"):
        sensitivity(problem)


@pytest.mark.parametrize("digits", [9, 12])
def test_a_simulator_that_prints_few_digits(digits):
    def evaluate(x, p):
        f, c = (float(f"{value:.{digits}g}") for value in (np.sum((x - p) ** 2), x @ x))
        return f, [c]

    problem = SimpleNamespace(x0=[0.1, 0.2], parameters=[3, 4], upper=1, evaluate=evaluate)
    assert_allclose(sensitivity(problem), np.array([[16, -12], [-12, 9]]) / 125, atol=1e-3)


def test_it_needs_a_solution_and_parameters():
    solver = talweg.Solver(SimpleNamespace(**on_ellipse()))
    with pytest.raises(RuntimeError, match="needs a solution"):
        solver.sensitivity()
    assert solver.solve().success
    assert not solver.solve(upper=-1).success
    with pytest.raises(RuntimeError, match="needs a solution"):
        solver.sensitivity()
    with pytest.raises(ValueError, match="with parameters"):
        sensitivity(SimpleNamespace(x0=[1.0], objective=lambda x: x @ x))


def test_a_bound_in_large_units_is_strongly_active():
    """A price of 0.01 a pascal is small beside f, and yet holds the pressure firmly."""

    class Compressor:
        x0, ub, parameters, derivatives = [5e6, 1.0], [7e6, np.inf], [8e6], "numpy"

        def objective(self, x, p):
            return 5e-9 * (x[0] - p[0]) ** 2 + 1e6 * x[1] + 1e6 * (1 + x[1] ** 2)

        lb = (0, 0)

    solver = talweg.Solver(Compressor())
    assert solver.solve().success
    assert_allclose(solver.sensitivity(), 0, atol=1e-12)


def test_a_bound_that_an_initial_condition_repeats_is_not_dependent():
    class Tank:
        x0, lb, lower, upper, parameters = [1.0, 1.0], 0, 0, 0, [3.0]

        def objective(self, x, p):
            return x[0] + (x[1] - p[0]) ** 2

        def constraints(self, x, p):
            return x[:1]

    solver = talweg.Solver(Tank(), method="interior-point")
    assert solver.solve().success
    assert_allclose(solver.sensitivity(), [[0], [1]], atol=1e-6)

"""Solver and warm_start."""

import pickle
import threading
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
import talweg
from scipy.optimize import rosen, rosen_der
from support import ON_DISC, SMOOTH_METHODS, assert_ended, assert_quadratic, assert_solved, on_disc
from talweg import Status


def ring(n=30, derivatives=2, **changes):
    """x near a wave of phase p[0] and height p[1], with neighbours inside the unit circle."""

    def wave(p):
        return p[1] * np.sin(np.arange(n) / 3 + p[0])

    def curvature(x, weight, y, p):
        return sp.diags(weight * (2 + 1.2 * x**2) + 2 * np.append(y, 0) + 2 * np.append(0, y))

    members = {
        "x0": np.zeros(n),
        "parameters": [0.0, 1.0],
        "lb": -0.6,
        "upper": 1,
        "objective": lambda x, p: np.sum((x - wave(p)) ** 2 + 0.1 * x**4),
        "constraints": lambda x, p: x[:-1] ** 2 + x[1:] ** 2,
    }
    if derivatives > 0:
        members["gradient"] = lambda x, p: 2 * (x - wave(p)) + 0.4 * x**3
        members["jacobian"] = lambda x, p: sp.diags([2 * x[:-1], 2 * x[1:]], [0, 1], (n - 1, n))
    if derivatives > 1:
        members["lagrangian_hessian"] = curvature
    return SimpleNamespace(**members | changes)


@pytest.mark.parametrize(("method", "most"), [(None, 3), ("sqp", 3), ("interior-point", 5)])
@pytest.mark.parametrize("n", [30, 300])
def test_a_nearby_solution_is_a_few_newton_steps_away(method, most, n):
    solver = talweg.Solver(ring(n), method)
    solver.solve()
    result = solver.solve(parameters=[1e-3, 1.001])
    assert_solved(result, talweg.solve(ring(n, parameters=[1e-3, 1.001]), tol=1e-10).x, atol=1e-4)
    assert 1 <= result.nit <= most


def test_the_default_converges_quadratically_although_the_active_set_changes():
    solver = talweg.Solver(ring(300), tol=1e-12, options={"history": True})
    before, after = solver.solve(), solver.solve(parameters=[0.2, 1])
    assert np.any((abs(before.multipliers) > 1e-3) != (after.multipliers != 0))
    assert after.method == "sqp"
    assert_quadratic(np.array([each.feasibility for each in after.history[1:]]), factor=10)


@pytest.mark.parametrize("method", ["sqp", "interior-point"])
def test_the_quasi_newton_matrix_is_kept(method):
    stretch = np.logspace(0, 2, 12)
    problem = SimpleNamespace(
        x0=np.zeros(12),
        parameters=np.ones(12),
        objective=lambda x, p: stretch @ (x - p) ** 2,
        gradient=lambda x, p: 2 * stretch * (x - p),
        constraints=lambda x, p: [x.sum()],
        jacobian=lambda x, p: np.ones((1, 12)),
        upper=1,
    )
    solver = talweg.Solver(problem, method)
    for problem.parameters in 1 + 0.1 * np.random.default_rng(0).normal(size=(6, 12)):
        last = solver.solve()
    problem.parameters = np.ones(12)
    kept, afresh = solver.solve(), talweg.solve(problem, method=method, warm_start=last)
    assert_solved(kept, afresh.x)
    assert kept.nit < 0.7 * afresh.nit


@pytest.mark.parametrize("method", [None, "bfgs", "l-bfgs", "trust-region"])
def test_so_it_is_without_constraints(method):
    problem = SimpleNamespace(
        x0=np.zeros(4),
        parameters=[0.0],
        objective=lambda x, p: rosen(x - p),
        gradient=lambda x, p: rosen_der(x - p),
    )
    solver = talweg.Solver(problem, method)
    first = solver.solve()
    problem.parameters = [1e-3]
    kept = solver.solve()
    assert_solved(kept, 1.001)
    assert kept.nit < talweg.solve(problem, method=method, warm_start=first).nit


def test_what_a_call_leaves_out_is_the_problems_own():
    solver = talweg.Solver(ring())
    own = solver.solve()
    changed = solver.solve(parameters=[1, 2], lb=-0.1, ub=0.3, upper=np.full(29, 0.15))
    expected = talweg.solve(ring(parameters=[1, 2], lb=-0.1, ub=0.3, upper=0.15))
    assert_solved(changed, expected.x)
    assert_solved(solver.solve(), own.x)


def test_a_start_in_another_basin_is_not_drawn_back():
    problem = SimpleNamespace(
        x0=[0.5, 0],
        lb=-1,
        ub=1,
        upper=5,
        objective=lambda x: x[1] ** 2 - x[0] ** 2,
        gradient=lambda x: 2 * x * [-1, 1],
        constraints=lambda x: [x.sum()],
        jacobian=lambda x: [[1, 1]],
        lagrangian_hessian=lambda x, weight, y: weight * np.diag([-2.0, 2]),
    )
    solver = talweg.Solver(problem)
    assert_solved(solver.solve(), [1, 0])
    assert_solved(solver.solve(x0=[-0.5, 0]), [-1, 0])


@pytest.mark.parametrize("method", [None, "sqp", "interior-point"])
def test_a_minimum_that_turns_into_a_saddle_is_left(method):
    problem = SimpleNamespace(
        x0=np.zeros(2),
        parameters=[1.0],
        upper=4,
        objective=lambda x, p: x[0] ** 2 + p[0] * x[1] ** 2,
        gradient=lambda x, p: 2 * x * [1, p[0]],
        constraints=lambda x, p: [x @ x],
        jacobian=lambda x, p: [2 * x],
        lagrangian_hessian=lambda x, w, y, p: 2 * np.diag(w * np.array([1, p[0]]) + y),
    )
    solver = talweg.Solver(problem, method)
    assert_solved(solver.solve(), [0, 0])
    assert solver.solve(parameters=[-1]).fun == pytest.approx(-4)


def test_the_scale_of_an_earlier_objective_does_not_excuse_a_smaller_one():
    problem = SimpleNamespace(
        x0=[0.0],
        parameters=[1.0, 1.0],
        objective=lambda x, p: 1 + p[0] * (x[0] - p[1]) ** 2,
        gradient=lambda x, p: 2 * p[0] * (x - p[1]),
    )
    solver = talweg.Solver(problem)
    assert_solved(solver.solve(), [1])
    assert_solved(solver.solve(parameters=[1e-9, 2]), [2], atol=1e-3)


@pytest.mark.parametrize("method", [None, "interior-point"])
@pytest.mark.parametrize("radius", [1e-6, 1e-11])
def test_nor_do_its_lengths_excuse_a_violation(method, radius):
    target = np.array([3.0, 4.0])
    problem = SimpleNamespace(
        x0=np.zeros(2),
        parameters=[1.0],
        upper=0,
        objective=lambda x, p: np.sum((x / p - target) ** 2),
        gradient=lambda x, p: 2 * (x / p - target) / p,
        constraints=lambda x, p: x @ x - p**2,
        jacobian=lambda x, p: [2 * x],
        lagrangian_hessian=lambda x, w, y, p: 2 * (w / p**2 + y) * np.eye(2),
    )
    solver = talweg.Solver(problem, method)
    solver.solve()
    assert_solved(solver.solve(parameters=[radius]), radius * target / 5, atol=0, rtol=1e-4)


def test_a_warm_start_outside_the_domain_gives_way_to_a_cold_one():
    def objective(x, p):
        return (x[0] - p[0] + 1) ** 2 if x[0] < p[0] else np.nan

    solver = talweg.Solver(SimpleNamespace(x0=[0.0], parameters=[10.0], objective=objective))
    assert_solved(solver.solve(), [9])
    assert_solved(solver.solve(parameters=[3]), [2])


@pytest.mark.parametrize("method", [None, "sqp", "interior-point"])
def test_a_solver_survives_an_infeasible_step_and_an_exception(method):
    problem = ring()
    solver = talweg.Solver(problem, method)
    first = solver.solve()
    assert_ended(solver.solve(lb=0.9), Status.INFEASIBLE)

    def interrupt(*arguments):
        raise KeyboardInterrupt

    working, problem.lagrangian_hessian = problem.lagrangian_hessian, interrupt
    with pytest.raises(KeyboardInterrupt):
        solver.solve(parameters=[1, 1])
    problem.lagrangian_hessian = working
    again = solver.solve()
    assert_solved(again, first.x)
    assert again.nit == 0


def test_solves_that_a_limit_cuts_short_add_up():
    solver = talweg.Solver(ring(), "sqp", options={"maxiter": 2})
    results = [solver.solve() for _ in range(6)]
    assert_ended(results[0], Status.ITERATION_LIMIT)
    assert_solved(results[-1], talweg.solve(ring()).x)


def test_a_second_thread_gets_an_error():
    errors = []

    def intrude():
        with pytest.raises(RuntimeError, match="already solving") as caught:
            solver.solve()
        errors.append(caught.value)

    def objective(x):
        thread = threading.Thread(target=intrude)
        thread.start()
        thread.join()
        return (x[0] - 1) ** 2

    solver = talweg.Solver(SimpleNamespace(x0=[0.0], objective=objective))
    result = solver.solve()
    assert_solved(result, [1])
    assert len(errors) == result.nfev


def test_fits_and_oracles_take_parameters_too():
    common = {"x0": [0.0], "parameters": [1.0]}
    for problem in [
        SimpleNamespace(**common, residuals=lambda x, p: x - p),
        SimpleNamespace(**common, oracle=lambda x, p: (abs(x - p).sum(), np.sign(x - p))),
    ]:
        assert_solved(talweg.solve(problem), [1])
        solver = talweg.Solver(problem)
        assert_solved(solver.solve(), [1])
        assert_solved(solver.solve(parameters=[2]), [2])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"parameters": [1]}, "parameters must have 2"),
        ({"parameters": [1, np.inf]}, "parameters must be finite"),
        ({"parameters": np.ones((2, 2))}, "parameters must be a vector"),
        ({"x0": [1, 2]}, "x0 must have 30"),
        ({"lb": 2, "ub": 1}, "no value lies between"),
    ],
)
def test_a_bad_argument_is_named(arguments, words):
    solver = talweg.Solver(ring())
    solver.solve()
    with pytest.raises(ValueError, match=words):
        solver.solve(**arguments)
    assert solver.solve().success


# ---- warm_start


@pytest.mark.parametrize("method", SMOOTH_METHODS)
def test_a_warm_start_at_the_solution_takes_no_step(method):
    call = on_disc(method=method)
    if "inequalities" not in SMOOTH_METHODS[method]:
        call["constraints"][0]["type"] = "eq"
    if not {"inequalities", "equalities"} & set(SMOOTH_METHODS[method]):
        call = {"fun": rosen, "x0": [0.5, 0.5], "jac": rosen_der, "method": method}
    first = talweg.minimize(**call)
    again = talweg.minimize(**call, warm_start=pickle.loads(pickle.dumps(first)))
    assert_solved(again, first.x, atol=0)
    assert again.nit == 0


def test_a_warm_start_brings_the_scales():
    units = np.array([1e-9, 1, 1e9])
    call = {"fun": lambda x: rosen(x / units), "jac": lambda x: rosen_der(x / units) / units}
    first = talweg.minimize(x0=0.5 * units, **call)
    again = talweg.minimize(x0=0.5 * units, **call, warm_start=first)
    assert (again.success, again.nit) == (True, 0)
    assert again.scales.x_scale == pytest.approx(first.scales.x_scale)


def test_a_result_without_scales_serves():
    first = talweg.minimize(**on_disc())
    del first["scales"]
    assert_solved(talweg.minimize(**on_disc(), warm_start=first), ON_DISC)


def test_a_warm_start_from_another_problem_is_refused():
    first = talweg.minimize(**on_disc())
    with pytest.raises(ValueError, match="1 constraints, but the problem has 0"):
        talweg.minimize(rosen, [0, 0], warm_start=first)
    with pytest.raises(ValueError, match="2 variables, but x0 has 3"):
        talweg.minimize(rosen, [0, 0, 0], warm_start=first)
    with pytest.raises(TypeError, match="an earlier result"):
        talweg.minimize(rosen, [0, 0], warm_start=first.x)


def test_newtons_steps_serve_large_variables_with_little_curvature():
    class Altitudes:
        x0, parameters, derivatives, lower, upper = [2e5, 3e5, 1.0], [1.0], "numpy", 0, 0

        def objective(self, x, p):
            return np.sum(np.cosh(x[:2] / 1e5 - 2 * p[0])) + 1e3 * x[2] ** 2

        def constraints(self, x, p):
            return x[2] - p[0] + 1

    solver = talweg.Solver(Altitudes(), tol=1e-12)
    assert solver.solve().success
    result = solver.solve(parameters=[1.01])
    assert_solved(result, [2.02e5, 2.02e5, 0.01], atol=0.1)
    assert result.nit <= 3


def banana():
    return SimpleNamespace(x0=[-1.2, 1], residuals=lambda x: [10 * (x[1] - x[0] ** 2), 1 - x[0]])


def test_a_fit_resumes_after_a_limit():
    solver = talweg.Solver(banana(), options={"maxiter": 5})
    results = [solver.solve() for _ in range(10)]
    assert results[0].status == Status.ITERATION_LIMIT
    assert_solved(results[-1], [1, 1])


def test_a_fit_refuses_limits_of_rows_that_it_lacks():
    with pytest.raises(TypeError, match="has no constraints for lower and upper"):
        talweg.Solver(banana()).solve(lower=5)

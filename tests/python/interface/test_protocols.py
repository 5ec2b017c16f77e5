from types import SimpleNamespace

import numpy as np
import pytest
import talweg
from support import ON_DISC, Spy, assert_solved


def on_disc(**changes):
    members = {
        "x0": [1, 0],
        "objective": lambda x: x @ [3, 4],
        "gradient": lambda x: [3, 4],
        "constraints": lambda x: [x @ x],
        "jacobian": lambda x: [2 * x],
        "lagrangian_hessian": lambda x, weight, multipliers: 2 * multipliers[0] * np.eye(2),
        "upper": 25,
    }
    return SimpleNamespace(**members | changes)


@pytest.mark.parametrize("method", [None, "interior-point"])
def test_smooth_problem(method):
    result = talweg.solve(on_disc(), method=method)
    assert_solved(result, ON_DISC)
    assert result.multipliers == pytest.approx([0.5])
    assert result.nhev > 0


def test_derivatives_are_optional():
    assert_solved(
        talweg.solve(on_disc(gradient=None, jacobian=None, lagrangian_hessian=None)), ON_DISC
    )


def test_least_squares_problem():
    result = talweg.solve(SimpleNamespace(x0=[0, 0], residuals=lambda x: x - [1, 5], ub=2))
    assert_solved(result, [1, 2])
    assert result.cost == pytest.approx(4.5)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        ("model.mps", "objective, residuals, oracle, but has none"),
        (on_disc(residuals=np.sin), "has objective and residuals"),
        (on_disc(x0=None), "lacks x0"),
        (on_disc(upper=None), "lacks their limits"),
        (on_disc(constraints=None), "lacks the method constraints"),
        (on_disc(gradient=[3, 4]), "gradient that is not a method"),
    ],
)
def test_what_an_object_lacks_is_named(problem, message):
    with pytest.raises(TypeError, match=message):
        talweg.solve(problem)


def test_members_that_a_problem_has_for_its_own_purposes_are_left_alone():
    own = {"parameters": [1.0, 2.0], "evaluate": lambda: None, "derivatives": lambda: None}
    assert_solved(talweg.solve(on_disc(**own)), ON_DISC)
    with pytest.warns(UserWarning, match="not passed to objective"):
        result = talweg.solve(on_disc(**own, objective=lambda x, sign=1: sign * x @ [3, 4]))
    assert_solved(result, ON_DISC)


def test_parameters_are_read_only():
    problem = SimpleNamespace(x0=[0.0], parameters=np.ones(1), objective=lambda x, p: p.fill(0))
    with pytest.raises(ValueError, match="read-only"):
        talweg.solve(problem)
    assert problem.parameters.flags.writeable


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("gradient", [None, lambda x, p: p])
def test_one_run_gives_the_objective_and_the_constraints(workers, gradient):
    run = Spy(lambda x, p: (x @ p, [x @ x]))
    problem = SimpleNamespace(x0=[1, 1], parameters=[3, 4], upper=25)
    problem.evaluate, problem.gradient = lambda x, p: run(x, p), gradient
    result = talweg.solve(problem, options={"workers": workers})
    assert_solved(result, ON_DISC)
    assert result.nfev == len(run.points) == len(np.unique(run.points, axis=0))


def test_evaluate_must_return_a_pair():
    with pytest.raises(TypeError, match=r"pair \(objective, constraints\)"):
        talweg.solve(SimpleNamespace(x0=[1], upper=0, evaluate=lambda x: x[0]))


@pytest.mark.slow
@pytest.mark.parametrize("package", ["jax", "torch"])
@pytest.mark.parametrize("is_simulator", [False, True])
def test_derivatives_from_a_package(package, is_simulator):
    problem = SimpleNamespace(x0=[1, 1], parameters=[3, 4], upper=25, derivatives=package)
    if is_simulator:
        problem.evaluate = lambda x, p: (x @ p, [x @ x])
    else:
        problem.objective, problem.constraints = lambda x, p: x @ p, lambda x, p: [x @ x]
    solver = talweg.Solver(problem)
    assert_solved(solver.solve(), ON_DISC)
    result = solver.solve(parameters=[4, 3])
    assert_solved(result, [-4, -3])
    assert result.nhev > 0
    assert solver.sensitivity() == pytest.approx(np.array([[-9, 12], [12, -16]]) / 25, abs=1e-6)

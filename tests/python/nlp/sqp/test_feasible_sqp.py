"""Feasible SQP: the objective is called only where the inequalities hold, and it never rises."""

import numpy as np
import pytest
import talweg
from numpy.testing import assert_allclose
from panier_tits import FSQP, arguments_of
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from support import Spy, assert_ended, assert_solved, distances, iterates, logged, rosenbrock
from talweg import Status

TARGET = np.array([3.0, 4.0])
DISC = NonlinearConstraint(lambda x: x @ x, -np.inf, 1)
LENS = NonlinearConstraint(lambda x: (x[0] + [-3, 3]) ** 2 + x[1] ** 2, -np.inf, 25)
WEDGE = LinearConstraint([[1, -1], [-1.25, 1], [1, 1]], -np.inf, [0, 0, 1.8])
LINE = LinearConstraint([[1, -2]], 0, 0)
FREE = Bounds(-np.inf, np.inf)

# The start, the constraints, the bounds, and the feasible point that is nearest to TARGET.
SETS = {
    "inside": ([0, 0], [DISC], FREE, [0.6, 0.8]),
    "on the edge": ([1, 0], [DISC], FREE, [0.6, 0.8]),
    "outside": ([5, -5], [DISC], FREE, [0.6, 0.8]),
    "at a corner": ([0, -4], [LENS], FREE, [-3, 0] + 5 * np.array([6, 4]) / np.sqrt(52)),
    "at a sharp corner": ([0, 0], [WEDGE], FREE, [0.8, 1]),
    "from corner to corner": ([0, 1], [DISC], Bounds(0, [0.5, 2]), [0.5, np.sqrt(0.75)]),
    "fixed variable": ([0, 0], [DISC], Bounds([0.5, -9], [0.5, 9]), [0.5, np.sqrt(0.75)]),
    "on a line": ([0, 0], [DISC, LINE], FREE, np.sqrt([0.8, 0.2])),
    "off a repeated line": ([3, 0], [DISC, LINE, LINE], FREE, np.sqrt([0.8, 0.2])),
}


def towards_target(**changes):
    return {
        "fun": lambda x: (x - TARGET) @ (x - TARGET),
        "x0": [0.0, 0.0],
        "jac": lambda x: 2 * (x - TARGET),
        "constraints": [DISC],
    } | changes


def is_inside(x, constraints, bounds=FREE):
    """Whether the inequalities and the bounds hold, with no tolerance."""
    holds = [bounds.lb <= x, x <= bounds.ub]
    for each in constraints:
        if isinstance(each, dict):
            holds.append(each["fun"](x) >= 0)
        else:
            rows = each.A @ x if isinstance(each, LinearConstraint) else each.fun(x)
            holds.append((each.lb == each.ub) | (each.lb <= rows) & (rows <= each.ub))
    return all(map(np.all, holds))


@pytest.mark.parametrize("number", [12, 29, 31, 34, 43, 66, 84, 93, 100, 113])
def test_descends_through_feasible_points_about_as_fast_as_published(number):
    problem = arguments_of(number)
    result, path, _ = logged(problem, "feasible-sqp")
    assert result.success, result.message
    assert result.fun == pytest.approx(FSQP[number].value, rel=1e-5)
    assert result.nit <= FSQP[number].counts[2] + 10
    assert all(is_inside(x, problem["constraints"]) for x in path)
    assert np.all(np.diff([problem["fun"](x) for x in path]) <= 0)


@pytest.mark.parametrize("derivatives", ["given", "checked", "2-point", "3-point", "cs"])
@pytest.mark.parametrize("name", SETS)
def test_objective_and_gradient_are_never_called_outside(name, derivatives):
    x0, constraints, bounds, solution = SETS[name]
    fun, jac = Spy(towards_target()["fun"]), Spy(towards_target()["jac"])
    result = talweg.minimize(
        fun,
        x0,
        jac=jac if derivatives in ("given", "checked") else derivatives,
        bounds=bounds,
        constraints=constraints,
        method="feasible-sqp",
        options={"check_derivatives": derivatives == "checked"},
    )
    assert_solved(result, solution)
    assert result.nfev == len(fun.points)
    assert all(is_inside(x.real, constraints, bounds) for x in fun.points + jac.points)


def test_plain_sqp_does_call_the_objective_outside():
    fun = Spy(towards_target()["fun"])
    talweg.minimize(**towards_target(fun=fun), method="sqp")
    assert not all(is_inside(x, [DISC]) for x in fun.points)


def test_check_on_the_edge_finds_a_wrong_gradient_from_inside():
    fun = Spy(towards_target()["fun"])
    problem = towards_target(fun=fun, x0=[1, 0], jac=lambda x: 2 * (x - TARGET) + [0, 1])
    result = talweg.minimize(**problem, method="feasible-sqp", options={"check_derivatives": True})
    assert_ended(result, Status.STALLED)
    assert result.nit == 0
    assert "gradient[1]" in result.message
    assert all(is_inside(x, [DISC]) for x in fun.points)


def test_linear_equality_holds_at_every_iterate():
    plane = LinearConstraint([[1, 2, 3, 4]], 1, 1)
    problem = rosenbrock(4, x0=np.full(4, 0.1), constraints=[DISC, plane])
    result, path = iterates(talweg.minimize, **problem, method="feasible-sqp")
    assert_solved(result, talweg.minimize(**problem, method="sqp").x)
    assert len(path) > 5
    assert_allclose(path @ [1, 2, 3, 4], 1, rtol=1e-14)


@pytest.mark.parametrize("number", [12, 29, 43, 66])
def test_ends_with_unit_steps_and_a_superlinear_rate(number):
    problem = arguments_of(number)
    result, path, _ = logged(problem, "feasible-sqp")
    assert np.diff([each.nfev for each in result.history])[-3:].tolist() == [1, 1, 1]
    errors = distances(path, talweg.minimize(**problem, method="sqp", tol=1e-12).x)
    ratios = errors[2:] / errors[:-2]
    assert ratios[-1] < min(2e-3, 0.1 * ratios[-3])


@pytest.mark.parametrize("x0", [[0, 0], [2, 2]])
def test_objective_may_be_undefined_on_the_edge(x0):
    def barrier(x):
        return -np.log(1 - x @ x) - 8 / 3 * x[0] if x @ x < 1 else np.inf

    result = talweg.minimize(barrier, x0, constraints=DISC, method="feasible-sqp")
    assert_solved(result, [(np.sqrt(73) - 3) / 8, 0])


@pytest.mark.parametrize("limit", [{"maxiter": 2}, {"maxfev": 5}])
def test_early_stop_leaves_a_feasible_and_better_point(limit):
    problem = arguments_of(43)
    result = talweg.minimize(**problem, method="feasible-sqp", options=limit)
    assert result.status in (Status.ITERATION_LIMIT, Status.EVALUATION_LIMIT)
    assert is_inside(result.x, problem["constraints"])
    assert result.fun < problem["fun"](problem["x0"])


@pytest.mark.parametrize(
    ("square_radius", "status", "words"),
    [(-1, Status.INFEASIBLE, "constraints[0] by 1"), (0, Status.STALLED, "no interior")],
)
def test_set_without_interior_is_reported_with_no_call_of_the_objective(
    square_radius, status, words
):
    disc = NonlinearConstraint(DISC.fun, -np.inf, square_radius)
    result = talweg.minimize(**towards_target(x0=[1, 1], constraints=disc), method="feasible-sqp")
    assert_ended(result, status)
    assert words in result.message
    assert result.nfev == 0
    assert_allclose(result.x, 0, atol=1e-6)


def test_needs_no_constraints():
    assert_solved(talweg.minimize(**rosenbrock(), method="feasible-sqp"), [1, 1])


def test_refuses_a_nonlinear_equality():
    circle = NonlinearConstraint(DISC.fun, 1, 1)
    with pytest.raises(ValueError, match=r"no nonlinear equalities; use sqp.*LinearConstraint"):
        talweg.minimize(**towards_target(constraints=circle), method="feasible-sqp")


KEPT_DISC = NonlinearConstraint(DISC.fun, -np.inf, 1, keep_feasible=True)


@pytest.mark.parametrize("method", [None, "trust-constr"])
@pytest.mark.parametrize("others", [[], [LINE]])
def test_keep_feasible_picks_this_method(method, others):
    fun = Spy(towards_target()["fun"])
    problem = towards_target(fun=fun, constraints=[*others, KEPT_DISC])
    result = talweg.minimize(**problem, method=method)
    assert result.success, result.message
    assert result.method == "feasible-sqp"
    assert all(is_inside(x, [DISC]) for x in fun.points)


@pytest.mark.parametrize(
    ("method", "other"), [("sqp", LINE), (None, {"type": "eq", "fun": lambda x: x[0] - 2 * x[1]})]
)
def test_keep_feasible_warns_when_it_cannot_be_promised(method, other):
    with pytest.warns(UserWarning, match=r"constraints\[1\].keep_feasible is not guaranteed"):
        result = talweg.minimize(**towards_target(constraints=[other, KEPT_DISC]), method=method)
    assert_solved(result, np.sqrt([0.8, 0.2]))
    assert result.method == "sqp"


@pytest.mark.parametrize("seed", [22, 26, 100, 124])
def test_differences_find_room_between_a_row_and_a_close_bound(seed):
    random = np.random.default_rng(seed)
    n, m = random.integers(2, 6), random.integers(1, 6)
    centres = random.normal(size=(m, n))
    squared_radii = (centres**2).sum(1) + random.uniform(0.1, 1, m)
    target = 3 * random.normal(size=n)
    balls = NonlinearConstraint(lambda x: ((x - centres) ** 2).sum(1), -np.inf, squared_radii)
    slabs = LinearConstraint(random.normal(size=(2, n)), [-0.1, -1], [0.3, 1])
    problem = {
        "fun": lambda x: (x - target) @ (x - target),
        "x0": random.normal(size=n) * (seed % 4 > 1) * 3,
        "constraints": [balls, slabs],
        "bounds": Bounds(-0.5, 1),
    }
    assert_solved(talweg.minimize(**problem, method="feasible-sqp"), talweg.minimize(**problem).x)

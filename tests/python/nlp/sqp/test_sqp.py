"""SQP: that it solves, and the properties that make it the book's method."""

import numpy as np
import pytest
import talweg
from hanging_chain import Chain
from hock_schittkowski import PROBLEMS
from numpy.testing import assert_allclose
from scipy.linalg import null_space
from scipy.optimize import LinearConstraint
from support import Spy, assert_solved, iterates, rosenbrock

BARS = np.array([0.4, 0.3, 0.25, 0.2, 0.4])
FREE = Chain(BARS, (1, -0.3))
FLOORED = Chain(BARS, (1, -0.3), floor=(-0.35, -0.2))
SAGGING = [(0.2, -0.5), (0.4, -0.6), (0.6, -0.8), (0.8, -0.6)]
CHAINS = {
    "1a": (FREE, SAGGING),
    "1b": (FREE, [(0.2, 0.5), (0.4, 0.6), (0.6, 0.8), (0.8, 0.6)]),
    "1c": (Chain(BARS, (0.8, -0.3)), [(0.3, 0.3), (0.5, 0.4), (0.3, 0.4), (0.6, 0.3)]),
    "1d": (FREE, [(0.2, -0.5), (0.4, 1.0), (0.6, -0.8), (0.8, -0.6)]),
    "1e": (FLOORED, [(0.1, -0.3), (0.4, -0.5), (0.6, -0.4), (0.7, -0.5)]),
    "1f": (FLOORED, SAGGING),
    "1g": (FLOORED, [(0.1, -0.3), (0.3, -0.4), (0.6, -0.4), (0.7, -0.4)]),
    "2b": (Chain(np.ones(2), (0, -2)), [(0.5, -0.5)]),
    "3": (
        Chain(np.array([0.5, 0.5, 2, 0.4, 0.4]), (0, -1)),
        [(0.5, -0.2), (1, -0.2), (-0.3, -1.7), (-0.1, -1.4)],
    ),
}
ENERGIES = {"1a": -0.697414769, "1b": -0.697414769, "1c": -0.746752343, "1d": -0.697414769}
ENERGIES |= {"2b": -2, "3": -3.1729755}


@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("number", PROBLEMS)
def test_reaches_the_published_minimum(number, order):
    result = talweg.minimize(**PROBLEMS[number].arguments(order), method="sqp")
    assert result.success, result.message
    assert result.fun == pytest.approx(PROBLEMS[number].minimum, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("case", CHAINS)
def test_chain_comes_to_rest_at_a_local_minimum(case):
    chain, joints = CHAINS[case]
    result = talweg.minimize(**chain.problem(joints))
    assert result.success, result.message
    if case in ENERGIES:
        assert result.fun == pytest.approx(ENERGIES[case], abs=1e-7)
        return

    # With a floor there are several minima, so check the second-order condition.
    jacobian = np.vstack([each["jac"](result.x) for each in chain.constraints()])
    tangents = null_space(jacobian[result.multipliers != 0])
    tension = result.multipliers[: len(chain.lengths)]
    hessian = [
        tension @ (chain.stretch_jacobian(result.x + step) - chain.stretch_jacobian(result.x))
        for step in np.eye(len(result.x))
    ]
    assert np.all(np.linalg.eigvalsh(tangents.T @ hessian @ tangents) > 0)
    assert np.all(result.multipliers[len(chain.lengths) :] <= 0)


def test_taut_chain_without_multipliers_ends_at_its_only_feasible_point():
    result = talweg.minimize(**Chain(np.ones(2), (2, 0)).problem([(1.5, -0.5)]))
    assert_allclose(result.x, [1, 0], atol=2e-3)
    assert result.success or "multipliers" in result.message


def test_chain_has_the_known_tensions():
    result = talweg.minimize(**FREE.problem(SAGGING))
    assert_allclose(
        result.multipliers, [0.997515, 0.822296, 0.65175, 0.815545, 0.642525], atol=2e-6
    )


def test_correction_keeps_unit_steps_where_the_merit_function_would_refuse_them():
    circle = {"type": "eq", "fun": lambda x: x @ x - 1, "jac": lambda x: 2 * x}
    result, path = iterates(
        talweg.minimize,
        lambda x: -x[0] + 2 * (x @ x - 1),
        x0=[np.cos(0.3), np.sin(0.3)],
        jac=lambda x: 4 * x - [1, 0],
        constraints=circle,
        method="sqp",
    )
    assert_solved(result, [1, 0], atol=1e-7)
    assert result.multipliers == pytest.approx([-1.5])
    errors = np.linalg.norm(path - [1, 0], axis=1)
    assert np.all(errors[2:] < 0.1 * errors[1:-1])


def test_linear_constraints_stay_satisfied_once_met():
    spy = Spy(rosenbrock()["fun"])
    problem = rosenbrock(4, fun=spy, constraints=LinearConstraint([[1, 2, 3, 4]], 5, 5))
    result, path = iterates(talweg.minimize, **problem, method="sqp")
    misses = abs(path @ [1, 2, 3, 4] - 5)
    first = np.argmax(misses < 1e-12)
    assert result.success
    assert 0 < first < len(path) - 3
    assert np.all(misses[first:] < 1e-12)


def test_inconsistent_linearization_takes_an_elastic_step(capsys):
    ring = {"type": "eq", "fun": lambda x: x @ x - 9, "jac": lambda x: 2 * x}
    result = talweg.minimize(
        lambda x: (x[0] - 1) ** 2 + x[1] ** 2, [0, 0], constraints=ring, options={"disp": True}
    )
    assert_solved(result, [3, 0])
    assert "elastic" in capsys.readouterr().out


def test_dependent_equalities_may_outnumber_the_variables():
    def rows(x):
        return [x[0] - 2 * x[1], x[0] + x[1] - 6, x[0] * x[1] - 8, 2 * x[0] - x[1] - 6]

    result = talweg.minimize(np.sum, [1, 1], constraints={"type": "eq", "fun": rows})
    assert_solved(result, [4, 2])


def test_long_chain_of_active_second_differences():
    n = 60
    data = np.sqrt(np.linspace(0, 1, n))  # concave, so its best convex fit is a line
    result = talweg.minimize(
        lambda x: (x - data) @ (x - data),
        np.zeros(n),
        jac=lambda x: 2 * (x - data),
        constraints=LinearConstraint(np.diff(np.eye(n), 2, axis=0), 0, np.inf),
    )
    assert_solved(result, np.polyval(np.polyfit(range(n), data, 1), range(n)), atol=1e-7)


@pytest.mark.parametrize("bounds", [None, [(-2, 2)] * 3])
def test_needs_no_constraints(bounds):
    assert_solved(talweg.minimize(**rosenbrock(3), bounds=bounds, method="sqp"), np.ones(3))


def test_long_chain_does_not_drift_away_from_its_constraints():
    """Its curvature is a thousand times the first guess, in every direction but a few."""
    chain = Chain(np.full(101, 1.5 / 101), hook=(1, -0.3))
    t = np.linspace(0, 1, 102)[1:-1]
    result = talweg.minimize(**chain.problem(np.column_stack((t, -0.3 * t - 1.6 * t * (1 - t)))))
    assert result.success
    assert result.fun == pytest.approx(-0.65460502, abs=1e-7)


@pytest.mark.parametrize("seed", range(20))
def test_a_cubic_objective_does_not_lure_the_iterates_from_the_rows(seed):
    def rows(x):
        sides = np.r_[x[:3], x[0] + 2 * x[1] + 2 * x[2]]
        return sides - [4.2, 4.2, 4.2, 7.2] * np.sin(x[3:]) ** 2

    x0 = 2 * np.random.default_rng(seed).normal(size=7)
    result = talweg.minimize(
        lambda x: -np.prod(x[:3]), x0, constraints={"type": "eq", "fun": rows}, method="sqp"
    )
    assert result.success
    assert result.fun == pytest.approx(-3.456, abs=1e-5)

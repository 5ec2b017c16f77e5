"""Success means the optimality conditions, whatever the units; a failure says why."""

import numpy as np
import pytest
import talweg
from numpy.testing import assert_allclose
from scipy.optimize import NonlinearConstraint, rosen, rosen_der
from support import ON_DISC, assert_ended, assert_solved, on_disc, rosenbrock
from talweg import Status

UNITS = [1e-8, 1, 1e8]


@pytest.mark.parametrize("has_derivatives", [True, False])
@pytest.mark.parametrize("row_unit", UNITS)
@pytest.mark.parametrize("f_unit", UNITS)
def test_units_do_not_change_the_answer(f_unit, row_unit, has_derivatives):
    centre = np.array([6.0, 8.0])
    row_jac = (lambda x: 2 * row_unit * x) if has_derivatives else "2-point"
    result = talweg.minimize(
        lambda x: f_unit * (x - centre) @ (x - centre),
        [1, -1],
        jac=(lambda x: 2 * f_unit * (x - centre)) if has_derivatives else None,
        constraints=NonlinearConstraint(lambda x: row_unit * x @ x, 0, 25 * row_unit, jac=row_jac),
    )
    assert_solved(result, [3, 4])
    assert result.multipliers == pytest.approx([f_unit / row_unit], rel=1e-5)


@pytest.mark.parametrize("unit", UNITS)
def test_units_do_not_change_a_minimum_where_the_gradient_vanishes(unit):
    problem = rosenbrock(fun=lambda x: unit * rosen(x), jac=lambda x: unit * rosen_der(x))
    assert_solved(talweg.minimize(**problem), [1, 1])


def test_huge_gradient_at_the_start_does_not_excuse_a_large_one_later():
    result = talweg.minimize(lambda x: np.cosh(x[0] - 1), [40.0], jac=lambda x: np.sinh(x - 1))
    assert_solved(result, [1])


def test_large_constant_does_not_end_the_descent():
    assert_solved(talweg.minimize(**rosenbrock(fun=lambda x: 1e9 + rosen(x))), [1, 1], atol=1e-3)


def test_start_at_the_solution_is_recognized():
    assert_solved(talweg.minimize(**rosenbrock(x0=[1, 1])), [1, 1], atol=0)
    assert_solved(talweg.minimize(**on_disc(x0=ON_DISC)), ON_DISC, atol=0)


def test_multipliers_are_positive_at_upper_limits_and_negative_at_lower_ones():
    result = talweg.minimize(
        lambda x: x @ [1, -2, 3, -4],
        np.zeros(4),
        bounds=[(-1, 1), (-1, 1), (None, None), (None, None)],
        constraints=NonlinearConstraint(lambda x: x[2:], -1, 1),
    )
    assert_allclose(result.multipliers, [-3, 4], atol=1e-6)
    assert_allclose(result.bound_multipliers, [-1, 2, 0, 0], atol=1e-6)
    assert max(result.kkt.values()) < 1e-6


def test_infeasible_problem_names_what_stays_violated():
    result = talweg.minimize(
        lambda x: x @ x,
        [3, 1],
        bounds=[(2, None), (None, None)],
        constraints=[
            {"type": "ineq", "fun": lambda x: x[1] + 10},
            {"type": "ineq", "fun": lambda x: [x[0], 1 - x @ x]},
        ],
    )
    assert_ended(result, Status.INFEASIBLE)
    assert_allclose(result.x, [2, 0], atol=1e-3)
    assert "constraints[1] row 1 by 3" in result.message
    assert "constraints[0]" not in result.message


def test_maximum_of_the_violation_is_not_called_infeasible():
    ring = {"type": "eq", "fun": lambda x: x @ x - 1, "jac": lambda x: 2 * x}
    result = talweg.minimize(lambda x: x @ x, [0, 0], jac=lambda x: 2 * x, constraints=ring)
    assert result.success, result.message
    assert result.fun == pytest.approx(1)


@pytest.mark.parametrize("constraints", [(), {"type": "eq", "fun": lambda x: x[0] - 2 * x[1]}])
def test_objective_that_runs_away_is_unbounded(constraints):
    result = talweg.minimize(lambda x: x[0] + x[1], [1, 1], constraints=constraints)
    assert_ended(result, Status.UNBOUNDED)


def test_distant_bound_is_not_unbounded():
    assert_solved(talweg.minimize(lambda x: x[0], [0], bounds=[(-1e18, None)]), [-1e18])


def test_wrong_gradient_entry_is_named():
    def gradient(x):
        return 2 * (x - 1) + 5 * (np.arange(9) == 7)

    result = talweg.minimize(lambda x: (x - 1) @ (x - 1), np.zeros(9), jac=gradient)
    assert_ended(result, Status.STALLED)
    assert "gradient[7] is" in result.message
    assert result.fun <= 9


def test_wrong_jacobian_entry_is_named():
    disc = {"type": "ineq", "fun": lambda x: 25 - x @ x, "jac": lambda x: x * [-2, -3]}
    result = talweg.minimize(**on_disc(constraints=disc))
    assert_ended(result, Status.STALLED)
    assert "constraints[0] jacobian[0, 1]" in result.message


def test_kink_is_no_success_away_from_the_minimum():
    result = talweg.minimize(lambda x: abs(x[0] - 1) + 10 * abs(x[1] - x[0] ** 2), [-1, 2])
    assert not result.success or result.fun < 1e-5


def test_start_that_is_not_finite_names_the_function():
    result = talweg.minimize(**on_disc(constraints={"type": "eq", "fun": lambda x: np.nan}))
    assert_ended(result, Status.EVALUATION_FAILED)
    assert "constraints[0] is NaN" in result.message


def test_steep_valley_to_infinity_is_no_minimum():
    """Along the floor x₀ + x₁ = 0 the slope is -1, beside a curvature of 1e30 across it."""
    result = talweg.minimize(
        lambda x: 1e30 * (x[0] + x[1]) ** 2 - x[0],
        [1, -1],
        jac=lambda x: 2e30 * (x[0] + x[1]) - np.array([1, 0]),
    )
    assert not result.success


def test_differences_find_a_variable_whose_scale_is_below_their_step():
    def fun(x):
        return 1 + np.exp(min(1e5 * x[0], 600)) - 2e5 * x[0] + (x[1] - 1) ** 2

    assert_solved(talweg.minimize(fun, [0, 0]), [1e-5 * np.log(2), 1], atol=0, rtol=1e-5)


@pytest.mark.parametrize("power", [1, 3])
def test_an_angle_that_runs_away_does_not_make_the_problem_unbounded(power):
    wave = {"type": "eq", "fun": lambda x: x[0] - np.sin(x[1] ** power)}
    local = {"method": "sqp", "options": {"line_search": "none"}}
    for x0 in 3 * np.random.default_rng(0).normal(size=(20, 2)):
        with np.errstate(all="ignore"):
            result = talweg.minimize(lambda x: -(x[0] ** 3), x0, constraints=wave, **local)
        assert result.status != Status.UNBOUNDED


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("method", [None, "sqp"])
@pytest.mark.parametrize("size", [1e-4, 1e-5])
def test_a_fit_to_small_data_goes_on_past_its_small_slopes(size, method):
    t = np.linspace(0, 100, 50)
    y = size * (2 * np.exp(-0.05 * t) + 0.1)
    result = talweg.minimize(
        lambda p: np.sum((p[0] * np.exp(-p[1] * t) + p[2] - y) ** 2), [1, 1, 1], method=method
    )
    assert_solved(result, [2 * size, 0.05, 0.1 * size], atol=0, rtol=1e-2)


def test_differences_confirm_the_minimum_of_a_steep_fit():
    t = np.linspace(0, 100, 50)
    y = 3 * t**1.7 * (1 + 0.01 * np.sin(7 * t))
    fit = talweg.least_squares(lambda p: p[0] * t ** p[1] - y, [1, 1])
    for x0 in np.random.default_rng(0).uniform(0.6, 1.4, (30, 2)):
        assert_solved(talweg.minimize(lambda p: np.sum((p[0] * t ** p[1] - y) ** 2), x0), fit.x)


def test_no_search_follows_a_step_that_rounding_would_lose():
    result = talweg.minimize(lambda x: np.sum((x - [1, 2]) ** 2), [0, 0])
    assert_solved(result, [1, 2])
    assert result.nfev < 100


@pytest.mark.parametrize("truth", [lambda x: x[0] >= 3, lambda x: [True], lambda x: x >= 3])
def test_a_constraint_that_returns_a_truth_value_is_refused(truth):
    with pytest.raises(TypeError, match=r"constraints\[0\] must be a number, not True or False"):
        talweg.minimize(lambda x: x @ x, [1], constraints={"type": "ineq", "fun": truth})


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("seed", range(2, 6))
def test_a_sum_of_squares_is_not_unbounded_when_a_parameter_runs_away(seed):
    t = np.linspace(0.02, 1, 30)
    y = 1e6 * (1 / (1 + np.exp(5 - 10 * t)) + 0.02 * np.random.default_rng(seed).normal(size=30))
    result = talweg.minimize(
        lambda p: np.sum((p[0] / (1 + np.exp(-p[1] * (t - p[2]))) - y) ** 2),
        [1, 1, 1],
        bounds=[(0, None)] * 3,
    )
    assert result.status != Status.UNBOUNDED


def test_an_exact_derivative_that_is_steep_beside_a_trace_species_is_not_blamed():
    energies = np.array([0, 3, 29.0]) * 1e4
    result = talweg.minimize(
        lambda x: x @ (energies + 1e4 * np.log(x)),
        np.ones(3),
        jac="numpy",
        hess="numpy",
        bounds=[(1e-20, None)] * 3,
        constraints={"type": "eq", "fun": lambda x: x.sum() - 1},
    )
    shares = np.exp(-energies / 1e4)
    assert_solved(result, shares / shares.sum(), atol=1e-8)


def test_rounding_far_out_in_a_steep_valley_excuses_no_slope():
    # f falls without end where both sums stay near 0.
    def f(x):
        return 2 * x[0] + x[1] + x[:3].sum() ** 4 + x.sum() ** 10

    def gradient(x):
        return [2, 1, 0, 0] + 4 * x[:3].sum() ** 3 * np.array([1, 1, 1, 0]) + 10 * x.sum() ** 9

    for seed in range(100):
        x0 = np.random.default_rng(seed).normal(10, 1, 4)
        assert not talweg.minimize(f, x0, jac=gradient).success

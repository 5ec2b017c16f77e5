"""Variables whose scale is far from 1."""

import numpy as np
import pytest
import scipy.optimize
import talweg
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint, rosen, rosen_der, rosen_hess
from support import Spy, assert_solved, iterates


def valley(units, derivatives=1):
    """Rosenbrock's function, with the minimum at `units`."""
    functions = {
        "fun": lambda x: rosen(x / units),
        "jac": lambda x: rosen_der(x / units) / units,
        "hess": lambda x: rosen_hess(x / units) / np.outer(units, units),
    }
    return dict(list(functions.items())[: 1 + derivatives])


@pytest.mark.parametrize("derivatives", [0, 1, 2])
@pytest.mark.parametrize("unit", [1e-12, 1e-8, 1e8, 1e12])
@pytest.mark.parametrize("start", [0, -1.2])
def test_the_minimum_is_found_from_any_start(derivatives, unit, start):
    units = np.array([unit, 1, 1])
    result = talweg.minimize(**valley(units, derivatives), x0=[start * unit, 0.5, 0.5])
    assert_solved(result, units, atol=0, rtol=1e-4)


def test_a_huge_start_sets_the_unit_however_many_variables_are_idle():
    units = np.r_[1, np.full(60, 1e12)]
    result = talweg.minimize(
        lambda x: np.sum((x / units - 1) ** 2), 3 * units, jac=lambda x: 2 * (x / units - 1) / units
    )
    assert_solved(result, units, atol=0, rtol=1e-5)
    assert result.nit < 10


def test_a_small_variable_that_starts_without_a_slope():
    result = talweg.minimize(
        lambda x: (1e9 * x[0] - 1) ** 2 + (x[1] - 1e9 * x[0]) ** 2 + (x[1] - 4) ** 2,
        [1e-9, 1],
        jac="cs",
    )
    assert_solved(result, [2e-9, 3], atol=0, rtol=1e-6)


@pytest.mark.parametrize("method", ["bfgs", "l-bfgs"])
def test_all_that_the_user_sees_is_in_their_units(method):
    units = np.array([1e-9, 1])
    call = valley(units) | {"x0": units / 4, "bounds": [(0, 5e-10), (0, 1)], "method": method}
    result, path = iterates(talweg.minimize, **call)
    assert_solved(result, [5e-10, 0.25], atol=0, rtol=1e-6)
    assert_allclose(path[-1], result.x)
    assert_allclose(result.jac, call["jac"](result.x))
    assert result.bound_multipliers[0] == pytest.approx(1e9, rel=1e-4)
    wrong = talweg.minimize(
        **call | {"jac": lambda x: [-1e9, 37.5]}, options={"check_derivatives": True}
    )
    assert "gradient[0] is -1e+09, differences give -2.0" in wrong.message


def test_the_inverse_hessian_is_in_the_users_units():
    result = talweg.minimize(lambda x: 1 + (1e9 * x[0] - 1) ** 2, [3e-9])
    assert result.hess_inv[0, 0] == pytest.approx(5e-19, rel=1e-3, abs=0)


@pytest.mark.parametrize("tiny", [1e-9, 1e-20])
def test_a_start_just_above_zero_is_not_taken_for_the_scale(tiny):
    result = talweg.minimize(lambda x: np.sum(x * np.log(x)), [tiny] * 2, bounds=[(tiny, None)] * 2)
    assert_solved(result, np.exp([-1, -1]))
    assert_solved(talweg.minimize(lambda x: x @ x - 2 * x.sum(), [tiny] * 2), [1, 1])


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("method", [None, "sqp", "l-bfgs", "interior-point"])
@pytest.mark.parametrize("amplitude", [1e-6, 1e-8, 1e-12])
@pytest.mark.parametrize("bounds", [None, [(0, None)] * 2])
def test_the_rate_under_an_amplitude_that_shrinks_on_the_way(method, amplitude, bounds):
    t = np.linspace(0, 4, 30)
    y = 2 * amplitude * np.exp(-1.7 * t)
    result = talweg.minimize(
        lambda p: np.sum((p[0] * np.exp(-p[1] * t) - y) ** 2), [1, 1], method=method, bounds=bounds
    )
    assert_solved(result, [2 * amplitude, 1.7], atol=0, rtol=1e-4)


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("method", [None, "sqp", "l-bfgs"])
@pytest.mark.parametrize("start", [[1, 8e-4], [1, 1.1e-3], [1.2, 6e-4]])
def test_the_first_step_does_not_throw_a_slow_rate_onto_a_plateau(method, start):
    t = np.linspace(50, 4000, 30)
    y = 2 * (1 - np.exp(-1e-3 * t))
    result = talweg.minimize(
        lambda p: np.sum((p[0] * (1 - np.exp(-p[1] * t)) - y) ** 2), start, method=method
    )
    assert_solved(result, [2, 1e-3], atol=0, rtol=1e-4)


@pytest.mark.parametrize("jac", [None, "cs"])
@pytest.mark.parametrize("farads", [1e-12, 3e-11, 1e-9])
def test_a_tiny_deviation_is_not_taken_to_be_on_its_bound(jac, farads):
    sample = farads * (1 + 0.05 * np.sin(np.arange(100)))
    result = talweg.minimize(
        lambda x: np.sum(np.log(x[1]) + 0.5 * ((sample - x[0]) / x[1]) ** 2) + (x[2] - 2) ** 2,
        [0, 1, 1],
        jac=jac,
        bounds=[(None, None), (1e-20, None), (None, None)],
    )
    assert_solved(result, [sample.mean(), sample.std(), 2], atol=0, rtol=1e-3)


def test_long_differences_do_not_pin_rates_to_their_bound():
    exposure = 10 ** np.random.default_rng(0).uniform(6, 10, (40, 3))
    rates = np.array([2e-8, 5e-9, 7e-8])
    counts = exposure @ rates
    result = talweg.minimize(
        lambda x: np.sum(exposure @ x - counts * np.log(exposure @ x)),
        np.ones(3),
        bounds=[(1e-15, None)] * 3,
    )
    assert_solved(result, rates, atol=0, rtol=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_logistic_regression_on_a_huge_feature_without_derivatives(seed):
    random = np.random.default_rng(seed)
    Z = np.c_[np.ones(300), random.normal(3e8, 1e8, 300), random.normal(40, 10, 300)]
    units = 1 / Z.mean(axis=0)
    outcomes = random.random(300) < 1 / (1 + np.exp(-Z @ ([-3, 1, 1] * units)))

    def loss(x):
        return np.sum(np.logaddexp(0, Z @ x) - outcomes * (Z @ x))

    reference = scipy.optimize.minimize(lambda u: loss(u * units), np.zeros(3))
    result = talweg.minimize(loss, np.zeros(3))
    assert_solved(result, reference.x * units, atol=0, rtol=1e-3)


@pytest.mark.filterwarnings("ignore:overflow")
def test_a_right_jacobian_in_a_time_stamp_is_not_called_wrong():
    t = 1.7e9 + np.linspace(0, 100, 60)

    def rise(x):
        return 1 / (1 + np.exp((x[1] - t) / x[2]))

    def jacobian(x):
        slope = x[0] * rise(x) * (1 - rise(x)) / x[2]
        return np.c_[rise(x), -slope, slope * (x[1] - t) / x[2]]

    y = 5 * rise([5, 1.7e9 + 40, 4]) + 0.02 * np.sin(np.arange(60))
    result = talweg.least_squares(lambda x: x[0] * rise(x) - y, [1, t.mean(), 10], jac=jacobian)
    assert_solved(result, [5, 1.7e9 + 40, 4], atol=0.05, rtol=0)


def test_a_variable_that_belongs_at_zero_keeps_its_unit(capsys):
    result = talweg.minimize(
        lambda x: x[0] ** 2 * (2 + np.sin(x[1])), [1, 1], options={"disp": True}
    )
    assert result.success
    assert abs(result.x[0]) < 1e-6
    assert "rescaled" not in capsys.readouterr().out


def test_limits_hold_across_a_change_of_units():
    for most in range(1, 12):
        spy = Spy(valley(np.array([1e-9, 1]))["fun"])
        result = talweg.minimize(spy, [2e-9, 0], options={"maxfev": most})
        assert result.nfev == len(spy.points) == most
        assert result.fun == spy.function(result.x)


def test_a_row_in_fixed_variables_is_not_infeasible_by_rounding():
    row = LinearConstraint([[0.1, 0.2, 0]], 0.3, 0.3)
    result = talweg.minimize(
        lambda x: x @ x, [1, 1, 5], bounds=[(1, 1), (1, 1), (2, 9)], constraints=row
    )
    assert_solved(result, [1, 1, 2])


@pytest.mark.parametrize("has_jacobian", [False, True])
def test_a_heavy_residual_does_not_hide_the_light_ones(has_jacobian):
    A, weights = np.random.default_rng(0).normal(size=(5, 3)), np.array([1e10, 1, 1, 1, 1])

    def jacobian(x):
        return (weights * np.cosh(A @ (x - 1) / 3))[:, None] * A / 3

    result = talweg.least_squares(
        lambda x: weights * np.sinh(A @ (x - 1) / 3),
        np.zeros(3),
        jacobian if has_jacobian else None,
    )
    assert_solved(result, np.ones(3), atol=1e-3)


def test_a_singular_qp_with_a_small_variable():
    units = np.array([1e-8, 1, 1])
    P, A = np.outer([1, 1, 0] / units, [1, 1, 0] / units), [[1, -1, 1] / units]
    solver = talweg.QpSolver(P, A=A)
    for most in (1, 2):
        result = solver.solve([-3, -2, 1] / units, upper=0, lb=0, ub=most * units)
        assert_solved(result, min(most, 1.25) * np.array([1e-8, 1, 0]), atol=1e-13, rtol=1e-6)
    unbounded = talweg.solve_qp(P, [-3, -2, 1] / units, lb=[0, -np.inf, 0])
    assert_allclose(unbounded.certificate, [1e-8, -1, 0], rtol=1e-6, atol=1e-15)

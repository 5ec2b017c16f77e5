"""The attempt to beat a point: saddles, plateaus, valleys, kinks and noise."""

import re
import zlib

import numpy as np
import pytest
import scipy.sparse
import talweg
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import SMOOTH_METHODS, Spy, assert_ended, assert_solved
from talweg import Status


def accuracy_in(message):
    return float(re.search(r"more than (?:about )?(\S+)", message)[1])


# ---- Saddles and maxima


@pytest.mark.parametrize("has_gradient", [False, True])
@pytest.mark.parametrize("method", SMOOTH_METHODS)
def test_every_method_leaves_the_saddle_that_a_symmetric_start_leads_to(method, has_gradient):
    result = talweg.minimize(
        lambda x: (x[0] - 1) ** 2 + (x[1] ** 2 - 4) ** 2,
        [3, 0],
        jac=(lambda x: [2 * x[0] - 2, 4 * x[1] * (x[1] ** 2 - 4)]) if has_gradient else None,
        method=method,
    )
    assert_solved(result, [1, 2 * np.sign(result.x[1]) or 2])


@pytest.mark.parametrize("stiffness", [1e4, 1e10])
def test_a_stiff_variable_does_not_hide_a_saddle(stiffness):
    result = talweg.minimize(lambda x: stiffness * x[0] ** 2 + np.cos(x[1]), [1, 0])
    assert result.success
    assert result.fun == pytest.approx(-1)


@pytest.mark.parametrize("fun", [lambda x: x[0] ** 3, np.prod, lambda x: -np.sum(x**4) / 3])
def test_terms_beyond_the_second_order_are_followed(fun):
    result = talweg.minimize(fun, np.zeros(3), jac="cs", bounds=[(-1, 1)] * 3)
    assert result.success
    assert result.fun == pytest.approx(-1)


@pytest.mark.parametrize("method", ["l-bfgs", "interior-point"])
def test_one_direction_down_among_a_thousand_is_found(method):
    curvatures = np.linspace(1, 30, 1000)
    curvatures[617] = -1
    result = talweg.minimize(
        lambda x: curvatures @ x**2 + x[617] ** 4,
        np.where(curvatures > 0, 1.0, 0.0),
        jac=lambda x: 2 * curvatures * x + 4 * x**3 * (curvatures < 0),
        method=method,
    )
    assert result.success
    assert result.fun == pytest.approx(-0.25)


@pytest.mark.parametrize("method", ["sqp", "interior-point", "feasible-sqp"])
def test_the_point_behind_an_obstacle_is_not_the_nearest(method):
    outside = NonlinearConstraint(lambda x: x @ x, 4, np.inf, jac=lambda x: 2 * x)
    result = talweg.minimize(
        lambda x: (x[0] - 1) ** 2 + x[1] ** 2, [-2, 0], constraints=outside, method=method
    )
    assert_solved(result, [2, 0], atol=1e-4)


def test_an_even_split_is_not_the_cheapest_under_economies_of_scale():
    n = 300
    gains = np.r_[1, 1, np.zeros(n - 2)]
    result = talweg.minimize(
        lambda x: (1 - 2 * gains) @ x**2,
        gains / 2,
        jac=lambda x: 2 * (1 - 2 * gains) * x,
        hess=lambda x: scipy.sparse.diags(2 - 4 * gains),
        bounds=[(0, 1)] * 2 + [(None, None)] * (n - 2),
        constraints=LinearConstraint(scipy.sparse.csr_matrix(gains), 1, 1),
    )
    assert result.success
    assert result.fun == pytest.approx(-1)


def test_pure_newton_stays_at_a_saddle_and_says_so():
    options = {"hessian": "exact", "line_search": "none"}
    result = talweg.minimize(np.prod, [1, 2], jac=np.flip, method="newton", options=options)
    assert_solved(result, [0, 0])
    assert "saddle point" in result.message


def test_a_corner_with_too_many_faces_is_owned_up_to():
    H = np.ones((18, 18)) - np.eye(18) + 0.1 * np.diag(np.arange(1, 19))
    result = talweg.minimize(
        lambda x: x @ H @ x, np.zeros(18), jac=lambda x: 2 * H @ x, bounds=[(0, 1)] * 18
    )
    assert_solved(result, np.zeros(18))
    assert "may be a saddle point" in result.message


# ---- Fits, plateaus and valleys

TIMES = np.linspace(0.2, 3, 25)


@pytest.mark.parametrize("jac", [None, "cs"])
def test_two_terms_that_start_alike_part(jac):
    def model(p):
        return p[0] / (1 + p[1] * TIMES) + p[2] / (1 + p[3] * TIMES)

    data = model([2, 0.3, 3, 6])
    result = talweg.least_squares(lambda p: model(p) - data, np.ones(4), jac)
    assert result.success
    assert sorted(result.x[[1, 3]]) == pytest.approx([0.3, 6], rel=1e-5)


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("amplitude", [300, 5000])
def test_a_fit_does_not_end_in_the_valley_of_straight_lines(amplitude):
    data = amplitude * np.exp(-0.9 * TIMES) + 70
    result = talweg.least_squares(lambda p: p[0] * np.exp(-p[1] * TIMES) + p[2] - data, np.ones(3))
    assert_solved(result, [amplitude, 0.9, 70], atol=0, rtol=1e-6)


@pytest.mark.parametrize("is_fit", [False, True])
def test_a_rate_that_is_far_too_large_is_brought_back(is_fit):
    def residuals(p):
        return np.exp(-1e4 * p[0] * TIMES) - np.exp(-2 * TIMES)

    if is_fit:
        result = talweg.least_squares(residuals, [1], bounds=(0, np.inf))
    else:
        result = talweg.minimize(lambda p: np.sum(residuals(p) ** 2), [1], bounds=[(0, None)])
    assert_solved(result, [2e-4], atol=0, rtol=1e-4)


def test_a_plateau_is_named_with_its_variable():
    result = talweg.minimize(lambda x: x[0] ** 2 + np.exp(-((x[1] - 65) ** 2)), [1, 1])
    assert_ended(result, Status.STALLED)
    assert "plateau: x[1]" in result.message


def test_the_flat_side_of_a_hinge_is_a_minimum():
    result = talweg.minimize(lambda x: 3 + max(x[0] - 5, 0) ** 2 + (x[1] - 1) ** 2, [2, 0])
    assert_solved(result, [2, 1])


def test_a_parabola_that_turns_at_the_size_of_a_mole_is_not_unbounded():
    result = talweg.minimize(lambda x: x[0] ** 2 / 12e23 - x[0], [1], jac=lambda x: x / 6e23 - 1)
    assert_solved(result, [6e23], atol=0, rtol=1e-6)


# ---- Kinks


@pytest.mark.parametrize("seed", range(5))
def test_a_minimum_on_a_kink_is_proved_by_nearby_gradients(seed):
    points = np.random.default_rng(seed).normal(size=(9, 2))
    result = talweg.minimize(lambda x: np.abs(points - x).sum(), [3, -2])
    assert_solved(result, np.median(points, axis=0))
    assert "kink" in result.message
    assert accuracy_in(result.message) < 1e-5


def test_differences_that_straddle_a_kink_do_not_pass():
    """Along each variable f rises on both sides of the start. Along both it falls."""
    result = talweg.minimize(
        lambda x: max(x[0] - 2 * x[1], x[1] - 2 * x[0], 2 * x[0] - 3 * x[1], 2 * x[1] - 3 * x[0]),
        [0, 0],
        bounds=[(-1, 1)] * 2,
    )
    assert_solved(result, [1, 1])


def test_a_kink_in_a_constraint_gives_the_minimum_or_is_named():
    target = np.array([3, 0.4, -2, 0.1])
    result = talweg.minimize(
        lambda x: np.sum((x - target) ** 2),
        np.zeros(4),
        constraints={"type": "ineq", "fun": lambda x: 3 - np.abs(x).sum()},
    )
    assert_allclose(result.x, [2, 0, -1, 0], atol=1e-4)
    assert result.success or "kink of constraints[0]" in result.message


# ---- Noise


def noisy(fun, level):
    """The same x always gets the same relative error."""
    return lambda x: fun(x) * (1 + level * np.random.default_rng(zlib.crc32(x)).uniform(-1, 1))


def bowl(x):
    return 10 + np.sum(np.cosh(x - [1, 2, 3]))


@pytest.mark.parametrize("level", [1e-8, 1e-6, 1e-4])
@pytest.mark.parametrize("is_told", [False, True])
def test_noise_ends_a_solve_with_the_accuracy_reached(level, is_told):
    fun = Spy(noisy(bowl, level))
    result = talweg.minimize(fun, np.zeros(3), options={"noise": level if is_told else None})
    assert result.success, result.message
    assert len(fun.points) < 1500
    assert level / 10 < result.scales.noise < 10 * level
    if level > 1e-7:
        assert bowl(result.x) - 13 <= accuracy_in(result.message) < 200 * level
    assert_allclose(result.x, [1, 2, 3], atol=10 * level**0.5)


@pytest.mark.parametrize("n", [3, 4, 8])
@pytest.mark.parametrize("derivatives", [None, "numpy"])
def test_a_product_leaves_the_corner_at_0_beside_an_inactive_row(n, derivatives):
    budget = {"type": "ineq", "fun": lambda x: n - x.sum()}
    signs = {"type": "ineq", "fun": lambda x: x}
    for limits in (
        {"bounds": [(0, None)] * n, "constraints": budget},
        {"constraints": [budget, signs]},
    ):
        result = talweg.minimize(
            lambda x: -x.prod(), np.zeros(n), jac=derivatives, hess=derivatives, **limits
        )
        assert_solved(result, np.ones(n), atol=1e-4)


def test_a_plateau_behind_the_rows_of_a_collocation_is_no_success():
    # A → B at the rate 1e6·exp(−E/RT). From such an E, nothing reacts and E has no slope.
    n, h = 60, 60.0
    decay = 1000 * np.exp(-np.arange(n) * h / 1500)

    def rows(x):
        a, b = x[1 : n + 1], x[n + 1 :]
        flow = h * 1e6 * np.exp(-x[0] / 2800) * 0.5 * (a[1:] + a[:-1])
        return np.concatenate([np.diff(a) + flow, np.diff(b) - flow, [a[0] - 1000, b[0]]])

    data = np.concatenate([decay, 1000 - decay])
    for energy in (1.05e5, 1.2e5, 1.35e5, 1.4e5, 1.6e5):
        result = talweg.minimize(
            lambda x: np.sum((x[1:] - data) ** 2),
            np.r_[energy, np.full(n, 1000), np.zeros(n)],
            jac="numpy",
            hess="numpy",
            bounds=[(1e4, 2e5)] + [(0, None)] * (2 * n),
            constraints={"type": "eq", "fun": rows},
        )
        assert not result.success or result.fun < 1

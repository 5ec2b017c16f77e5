"""The scales of the test of success: what they ignore, and how a user reads and sets them."""

import numpy as np
import pytest
import scipy.sparse
import talweg
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen, rosen_der, rosen_hess
from support import assert_solved, on_disc
from talweg import Status


class Restatement:
    """A problem in z, as another person would state it: x = origin + unit·z, and so on for f."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.unit = 10.0 ** random.choice([-6, 0, 0, 6], 3)
        self.origin = self.unit * random.choice([0, 1e4, -1e7, 1.7e9], 3)
        self.factor = 10.0 ** random.choice([-8, 0, 8])
        self.offset = random.choice([0, 1e5])
        self.row_unit = 10.0 ** random.choice([-6, 0, 6])
        self.has_gradient = seed % 2 == 0
        self.random = random

    def z(self, x):
        return (x - self.origin) / self.unit

    def minimize(self, fun, gradient, z0, box=None, row=None, limit=None):
        stated = {}
        if box is not None:
            stated["bounds"] = np.c_[self.origin - box * self.unit, self.origin + box * self.unit]
        if row is not None:
            stated["constraints"] = NonlinearConstraint(
                lambda x: self.row_unit * (row @ self.z(x)),
                self.row_unit * limit,
                np.inf,
                jac=lambda x: self.row_unit * row / self.unit,
            )
        if self.has_gradient:
            stated["jac"] = lambda x: self.factor * gradient(self.z(x)) / self.unit
        return talweg.minimize(
            lambda x: self.factor * (fun(self.z(x)) + self.offset),
            self.origin + self.unit * z0,
            **stated,
        )


EACH_RESTATEMENT = pytest.mark.parametrize("seed", range(40))


@EACH_RESTATEMENT
def test_a_minimum_is_found_however_it_is_stated(seed):
    stated = Restatement(seed)
    centre = stated.random.uniform(-3, 3, 3)
    result = stated.minimize(
        lambda z: np.sum(np.cosh(z - centre)), lambda z: np.sinh(z - centre), np.zeros(3), box=5
    )
    assert result.success, result.message
    assert_allclose(stated.z(result.x), centre, atol=2e-3)


@EACH_RESTATEMENT
def test_a_saddle_is_left_however_it_is_stated(seed):
    stated = Restatement(seed)
    signs = np.array([1, -1, 1])
    result = stated.minimize(lambda z: signs @ z**2, lambda z: 2 * signs * z, signs + 1, box=3)
    assert result.success, result.message
    assert_allclose(abs(stated.z(result.x)), [0, 3, 0], atol=2e-3)


@EACH_RESTATEMENT
def test_an_infeasible_problem_fails_however_it_is_stated(seed):
    stated = Restatement(seed)
    result = stated.minimize(np.sum, np.ones_like, np.zeros(3), box=1, row=np.ones(3), limit=3.05)
    assert result.status is Status.INFEASIBLE, result.message


@EACH_RESTATEMENT
def test_an_unbounded_problem_fails_however_it_is_stated(seed):
    stated = Restatement(seed)
    result = stated.minimize(
        lambda z: z[0] ** 2 + z[1] ** 2 - z[2], lambda z: np.r_[2 * z[:2], -1], np.ones(3)
    )
    assert not result.success, result.message


@pytest.mark.parametrize("factor", [1e-12, 1e-3, 1e6])
@pytest.mark.parametrize("offset", [0, 1e7])
def test_a_steep_valley_fails_whatever_the_unit_and_the_offset_of_f(factor, offset):
    result = talweg.minimize(
        lambda x: factor * (1e28 * (x[0] - x[1]) ** 2 + x[1] + offset),
        [2, 2],
        jac=lambda x: factor * (2e28 * (x[0] - x[1]) * np.array([1, -1]) + [0, 1]),
    )
    assert not result.success, result.message


def test_a_derivative_that_is_only_rounding_sets_no_scale():
    row = NonlinearConstraint(
        lambda x: x[0] * np.sin(x[1]) + x[2],
        0,
        0,
        jac=lambda x: [np.sin(x[1]), x[0] * np.cos(x[1]), 1],
    )
    result = talweg.minimize(
        lambda x: (x[0] - 2) ** 2 + x[2] ** 2,
        [0, np.pi, 0],
        jac=lambda x: [2 * x[0] - 4, 0, 2 * x[2]],
        bounds=[(None, None), (np.pi, np.pi), (None, None)],
        constraints=row,
    )
    assert_solved(result, [2, np.pi, 0])
    assert result.scales.x_scale.tolist() == [1, 1, 1]


# ---- What the result holds


def recomputed_error(result, jacobian, lower, upper):
    """The formulas of docs/success.md, for exact derivatives and no bounds."""
    lengths, scale = result.scales.x_scale, result.scales.objective_scale
    multipliers, c = result.multipliers, result.constraint_values
    noise = 2 * np.finfo(float).eps * (abs(c) + abs(jacobian) @ abs(result.x))
    violations = np.maximum(lower - c, c - upper) - 4 * noise
    feasibility = 10 * violations / np.linalg.norm(jacobian * np.minimum(lengths, 1), axis=1)
    slacks = np.where(multipliers > 0, upper - c, np.where(multipliers < 0, c - lower, 0))
    complementarity = 10 * abs(multipliers) * (slacks - 4 * noise) / scale
    terms = (abs(result.jac) + abs(multipliers) @ abs(jacobian)) * lengths
    residuals = abs(result.jac + multipliers @ jacobian) * lengths
    stationarity = residuals / (np.minimum(terms, max(abs(result.jac) * lengths)) + scale)
    return max(*feasibility, *complementarity, *stationarity)


@pytest.mark.parametrize("method", ["sqp", "interior-point"])
@pytest.mark.parametrize("tol", [1e-3, 1e-7])
def test_a_reader_can_recompute_the_test(method, tol):
    def error(**options):
        result = talweg.minimize(**on_disc(), method=method, tol=tol, options=options)
        assert result.constraint_values == pytest.approx([25 - result.x @ result.x])
        return result.success, recomputed_error(result, -2 * result.x[None], 0, np.inf) <= tol

    assert error() == (True, True)
    assert error(maxiter=2) == (False, False)


def test_the_scales_of_a_result_confirm_it_without_a_step():
    first = talweg.minimize(rosen, [-1, 2, 0], jac=rosen_der)
    scales = {name: first.scales[name] for name in ("x_scale", "objective_scale")}
    again = talweg.minimize(rosen, first.x, jac=rosen_der, options=scales | {"maxiter": 0})
    assert_solved(again, first.x, atol=0)


@pytest.mark.parametrize("solve", [talweg.minimize, talweg.least_squares])
def test_given_scales_are_the_ones_used(solve):
    def fun(x):
        return (
            np.sum((x / [3e-9, 700] - 1) ** 2) if solve is talweg.minimize else x / [3e-9, 700] - 1
        )

    scales = {"x_scale": [3e-9, 700], "objective_scale": 2.5, "noise": 1e-12}
    result = solve(fun, [0, 0], options=scales)
    assert_solved(result, [3e-9, 700], atol=0, rtol=1e-5)
    assert {name: np.asarray(value).tolist() for name, value in result.scales.items()} == scales
    assert 0 < result.seconds < np.inf


@pytest.mark.parametrize("solve", [talweg.minimize, talweg.least_squares])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("x_scale", 0),
        ("x_scale", [1, -1]),
        ("x_scale", [1, 2, 3]),
        ("x_scale", np.nan),
        ("objective_scale", 0),
        ("objective_scale", np.inf),
        ("noise", 1),
        ("noise", -1e-3),
    ],
)
def test_a_scale_that_makes_no_sense_is_refused_by_name(solve, name, value):
    with pytest.raises(ValueError, match=name):
        solve(lambda x: x @ x, [1, 1], options={name: value})


def test_the_values_of_the_rows_come_in_the_order_of_the_multipliers():
    rows = [{"type": "ineq", "fun": lambda x: [x[0] - 2, 9 - x[1]]}, LinearConstraint([0, 2], 6, 8)]
    result = talweg.minimize(lambda x: x @ x, [5, 5], constraints=rows)
    assert_allclose(result.constraint_values, [0, 6, 6], atol=1e-6)
    assert_allclose(result.multipliers, [-4, 0, -3], atol=1e-5)
    program = talweg.solve_qp(2 * np.eye(2), [0, 0], A=[[1, 0], [0, 2]], lower=[2, 6])
    assert_allclose(program.constraint_values, [2, 6], atol=1e-6)
    assert_allclose(talweg.solve_lp([1], A=[[3]], lower=6).constraint_values, [6])


# ---- Derivatives


@pytest.mark.filterwarnings("ignore:overflow")
def test_differences_by_a_pattern_are_not_blamed_on_the_user():
    origin = 4e5
    row = NonlinearConstraint(
        lambda x: np.sum(np.exp(x - origin)), -np.inf, 3, finite_diff_jac_sparsity=np.ones((1, 2))
    )
    result = talweg.minimize(lambda x: [-1, -2] @ (x - origin), [origin] * 2, constraints=row)
    assert_solved(result, origin + np.log([1, 2]), atol=1e-4)


@pytest.mark.parametrize("method", ["sqp", "interior-point", "trust-region"])
@pytest.mark.parametrize("triangle", [np.tril, np.triu, scipy.sparse.tril])
def test_one_triangle_of_a_hessian_does_as_well_as_the_whole(triangle, method):
    call = {"jac": rosen_der, "bounds": [(-3, 3)] * 4, "method": method}
    whole = talweg.minimize(rosen, np.zeros(4), hess=rosen_hess, **call)
    half = talweg.minimize(rosen, np.zeros(4), hess=lambda x: triangle(rosen_hess(x)), **call)
    assert_solved(half, whole.x)
    assert half.nit == whole.nit


def test_the_method_that_ran_can_be_named():
    call = {"jac": rosen_der, "hess": rosen_hess, "bounds": [(-2, 0.5)] * 2}
    chosen = talweg.minimize(rosen, [0, 0], **call)
    assert_solved(talweg.minimize(rosen, [0, 0], method=chosen.method, **call), [0.5, 0.25])

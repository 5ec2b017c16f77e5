"""What every method without constraints must do, and how one is chosen."""

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
import talweg
from numpy.testing import assert_allclose
from scipy.optimize import rosen, rosen_der, rosen_hess, rosen_hess_prod
from support import Spy, assert_ended, assert_solved, on_disc, rosenbrock
from talweg import Status

METHODS = ["bfgs", "l-bfgs", "cg", "newton", "trust-region", "truncated-newton"]
every_method = pytest.mark.parametrize("method", [None, *METHODS])
bounded_methods = pytest.mark.parametrize("method", [None, "bfgs", "l-bfgs"])


@every_method
@pytest.mark.parametrize(
    "given",
    [{"jac": None}, {}, {"hess": rosen_hess}, {"hessp": rosen_hess_prod}],
    ids=["nothing", "gradient", "hessian", "products"],
)
def test_solves_with_whatever_derivatives(method, given):
    result = talweg.minimize(**rosenbrock(5, **given), method=method)
    assert_solved(result, np.ones(5), atol=1e-4)
    assert result.method == method or method is None


@every_method
@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_units_do_not_change_the_answer(method, unit):
    problem = rosenbrock(fun=lambda x: unit * rosen(x), jac=lambda x: unit * rosen_der(x))
    assert_solved(talweg.minimize(**problem, method=method), [1, 1])


@every_method
def test_gradient_falls_far_below_what_the_values_can_show(method):
    problem = rosenbrock(fun=lambda x: 1e6 + rosen(x))
    assert_solved(talweg.minimize(**problem, method=method, tol=1e-10), [1, 1], atol=1e-8)


@every_method
def test_steps_back_from_outside_the_domain(method):
    def fun(x):
        return np.sum(30 * x - np.log(x)) if np.all(x > 0) else np.nan

    result = talweg.minimize(fun, [3, 0.5], jac=lambda x: 30 - 1 / x, method=method)
    assert_solved(result, [1 / 30, 1 / 30])


@every_method
def test_runaway_is_unbounded(method):
    result = talweg.minimize(
        lambda x: x[1] ** 2 - x[0], [1, 1], jac=lambda x: np.array([-1, 2 * x[1]]), method=method
    )
    assert_ended(result, Status.UNBOUNDED)


@every_method
def test_wrong_gradient_is_named(method):
    result = talweg.minimize(
        **rosenbrock(3, jac=lambda x: rosen_der(x) + np.eye(3)[2]), method=method
    )
    assert_ended(result, Status.STALLED)
    assert "gradient[2]" in result.message


@every_method
def test_limits_are_hard(method):
    assert talweg.minimize(**rosenbrock(), method=method, options={"maxiter": 3}).nit == 3
    fun = Spy(rosen)
    result = talweg.minimize(fun, [-1, 1], method=method, options={"maxfev": 20})
    assert_ended(result, Status.EVALUATION_LIMIT)
    assert len(fun.points) == result.nfev == 20


@bounded_methods
@pytest.mark.parametrize("seed", range(8))
def test_bounds_give_the_solution_of_the_box_qp(method, seed):
    random = np.random.default_rng(seed)
    root = random.normal(size=(20, 20))
    P, q = root @ root.T + 0.1 * np.eye(20), 10 * random.normal(size=20)
    lb, ub = -random.uniform(size=20), random.uniform(size=20)
    lb[0], ub[1], lb[2] = -np.inf, np.inf, ub[2]
    fun = Spy(lambda x: (x @ (0.5 * P @ x + q), P @ x + q))
    result = talweg.minimize(
        fun, random.normal(size=20), jac=True, bounds=list(zip(lb, ub, strict=True)), method=method
    )
    exact = talweg.solve_qp(P, q, lb=lb, ub=ub)
    assert_solved(result, exact.x)
    assert_allclose(result.bound_multipliers, exact.bound_multipliers, atol=1e-4)
    assert np.all((lb <= fun.points) & (fun.points <= ub))


@pytest.mark.parametrize("bounds", [None, scipy.optimize.Bounds(0, 0.5)])
def test_default_takes_more_variables_than_a_matrix_could_hold(bounds):
    centre = np.linspace(-1, 1, 50_000)
    result = talweg.minimize(
        lambda x: (np.cosh(x - centre).sum(), np.sinh(x - centre)),
        np.zeros_like(centre),
        jac=True,
        bounds=bounds,
    )
    assert result.method == "l-bfgs"
    assert_solved(result, centre if bounds is None else centre.clip(0, 0.5))


def test_default_uses_a_sparse_hessian_without_densifying():
    centre = np.linspace(-1, 1, 50_000)
    result = talweg.minimize(
        lambda x: np.cosh(x - centre).sum(),
        np.zeros_like(centre),
        jac=lambda x: np.sinh(x - centre),
        hess=lambda x: scipy.sparse.diags(np.cosh(x - centre)),
    )
    assert result.method == "interior-point"
    assert_solved(result, centre)


def test_default_turns_to_newton_where_bfgs_crawls(capsys):
    def fun(x):
        return 1e8 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2

    def jac(x):
        wall = 2e8 * (x[1] - x[0] ** 2)
        return np.array([-2 * x[0] * wall + 2 * (x[0] - 1), wall])

    assert_solved(talweg.minimize(fun, [-1.2, 1.44], jac=jac, options={"disp": True}), [1, 1])
    log = capsys.readouterr().out
    assert log.index("talweg bfgs") < log.index("talweg trust-region")


@pytest.mark.parametrize(
    ("theirs", "changes", "ours"),
    [
        ("L-BFGS-B", {"options": {"maxcor": 5}}, "l-bfgs"),
        ("TNC", {}, "truncated-newton"),
        ("TNC", {"bounds": [(-2, 2)] * 2}, "l-bfgs"),
        ("Newton-CG", {"hess": "2-point"}, "truncated-newton"),
        ("trust-exact", {"hess": rosen_hess}, "trust-region"),
        ("trust-constr", {"hess": scipy.optimize.BFGS()}, "bfgs"),
        ("SLSQP", {}, "sqp"),
    ],
)
def test_scipy_names_run_their_nearest_relative(theirs, changes, ours):
    result = talweg.minimize(**rosenbrock(**changes), method=theirs)
    assert_solved(result, [1, 1])
    assert result.method == ours


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (on_disc(method="bfgs"), "takes no constraints; use sqp"),
        (
            rosenbrock(method="newton", bounds=[(0, 1)] * 2),
            "takes no bounds; use bfgs, l-bfgs or trust-region",
        ),
        (rosenbrock(20_000, method="bfgs"), "too large .* use l-bfgs"),
        (rosenbrock(method="cg", options={"formula": "dfp"}), "formula.* no sense .* cg"),
        (rosenbrock(options={"line_search": "armijo"}), "line_search needs a method"),
        (rosenbrock(method="cg", options={"formula": "fletcher"}), "unknown formula 'fletcher'"),
        (rosenbrock(method="cg", options={"line_search": "none"}), "needs the option step"),
        (rosenbrock(method="l-bfgs", options={"memory": 0}), "memory must be at least 1"),
        (rosenbrock(hess=lambda x: np.eye(3)), r"Hessian must have shape \(2, 2\), got \(3, 3\)"),
        (rosenbrock(hessp=lambda x, v: v[:1]), r"hessp must have shape \(2,\)"),
    ],
)
def test_call_that_does_not_fit_the_method_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        talweg.minimize(**arguments)


@pytest.mark.parametrize(
    ("changes", "entry"),
    [
        ({"jac": lambda x: rosen_der(x) * [1, 1.1, 1]}, "gradient[1]"),
        ({"hess": lambda x: rosen_hess(x) * [1, 1, 2]}, "hessian[2, 2]"),
    ],
)
def test_check_derivatives_stops_before_the_first_step(changes, entry):
    result = talweg.minimize(**rosenbrock(3, **changes), options={"check_derivatives": True})
    assert_ended(result, Status.STALLED)
    assert result.nit == 0
    assert entry in result.message


def test_check_derivatives_passes_right_ones():
    result = talweg.minimize(**rosenbrock(3, hess=rosen_hess), options={"check_derivatives": True})
    assert_solved(result, np.ones(3))


@pytest.mark.parametrize("method", [None, "l-bfgs", "trust-region"])
def test_staircase_of_single_precision_is_no_minimum(method):
    def fun(x):
        return float(rosen(x.astype(np.float32)) + np.float32(100))

    assert rosen(talweg.minimize(fun, [0.7, -0.1], method=method).x) < 1e-3


@pytest.mark.parametrize("seed", range(10))
def test_trust_region_leaves_redundant_parameters_alone(seed):
    random = np.random.default_rng(seed)
    A, x0 = random.normal(size=(3, 8)), random.normal(size=8)
    result = talweg.minimize(
        lambda x: np.sum((A @ x) ** 4),
        x0,
        jac=lambda x: 4 * A.T @ (A @ x) ** 3,
        hess=lambda x: 12 * A.T * (A @ x) ** 2 @ A,
        method="trust-region",
    )
    assert_solved(result, x0 - np.linalg.pinv(A) @ A @ x0, atol=1)


def test_trust_region_forgets_the_curvature_of_a_far_start():
    result = talweg.minimize(
        lambda x: np.exp(x[0]) - 2 * x[0] + (x[1] - 1) ** 2, [100, 0], method="trust-region"
    )
    assert_solved(result, [np.log(2), 1])


def test_inverse_hessian_with_bounds_answers_to_todense():
    result = talweg.minimize(**rosenbrock(bounds=[(-5, 5)] * 2))
    assert_allclose(result.hess_inv.todense(), np.linalg.inv(rosen_hess([1, 1])), rtol=0.1)


def test_the_default_learns_a_quadratic_in_about_n_steps_where_plain_bfgs_does_not():
    H = np.diag(np.geomspace(1, 1e4, 8)) + 0.5
    quadratic = {"fun": lambda x: x @ H @ x / 2, "x0": np.ones(8), "jac": lambda x: H @ x}
    result = talweg.minimize(**quadratic)
    assert_solved(result, np.zeros(8))
    assert result.nit <= 12 < talweg.minimize(**quadratic, method="bfgs").nit

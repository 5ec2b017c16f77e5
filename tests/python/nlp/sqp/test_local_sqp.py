"""Newton's method on the optimality conditions, and the ways to solve its linear systems."""

import numpy as np
import pytest
import talweg
from chains import CHAINS
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint
from support import (
    assert_ended,
    assert_quadratic,
    assert_solved,
    distances,
    logged,
    on_disc,
    resting_chain,
    shaken_chain,
)
from talweg import Status

NEWTON = {"hessian": "exact", "line_search": "none"}
PRIMAL = NEWTON | {"variant": "primal"}
KKT_SOLVERS = ["direct", "range-space", "null-space", "uzawa", "augmented-uzawa"]


def newton_by_hand(problem, count):
    """The first iterates of the textbook method, from the least-squares multipliers."""
    x, jac, (bars,) = problem["x0"], problem["jac"], problem["constraints"]
    multipliers = np.linalg.lstsq(bars.jac(x).T, -jac(x), rcond=None)[0]
    for _ in range(count):
        yield x
        A = bars.jac(x)
        K = np.block([[bars.hess(x, multipliers), A.T], [A, np.zeros((len(A), len(A)))]])
        step, multipliers = np.split(np.linalg.solve(K, -np.r_[jac(x), bars.fun(x)]), [len(x)])
        x = x + step


def test_newton_is_quadratic_in_x_and_the_multipliers_together():
    pairs = []
    for count in range(1, 6):
        result, _, _ = logged(shaken_chain(), "sqp", 1e-14, **NEWTON, maxiter=count)
        pairs.append(np.r_[result.x, result.multipliers])
    solution = np.r_[resting_chain().x, resting_chain().multipliers]
    assert_quadratic(distances(pairs, solution), factor=5)


def test_primal_newton_is_quadratic_in_x_alone():
    _, path, _ = logged(shaken_chain(), "sqp", 1e-12, **PRIMAL)
    assert_quadratic(distances(path, resting_chain().x), factor=5)


@pytest.mark.parametrize(("options", "repeats"), [(PRIMAL, True), (NEWTON, False)])
def test_restart_repeats_the_sequence_only_if_no_multipliers_are_carried(options, repeats):
    problem = CHAINS["1a"].arguments()
    _, path, _ = logged(problem, "sqp", **options)
    _, again, _ = logged(problem | {"x0": path[2]}, "sqp", **options)
    assert np.allclose(again[:4], path[2:6], rtol=0, atol=1e-13) == repeats


@pytest.mark.parametrize(
    ("case", "energy", "iterations", "kind"),
    [
        ("1a", -0.697414769, 6, None),
        ("1b", 0.231171713, 7, "local maximum"),
        ("1c", 0.055658207, 7, "saddle point"),
    ],
)
def test_newton_goes_to_any_stationary_point_and_says_which(case, energy, iterations, kind):
    result, _, _ = logged(CHAINS[case].arguments(), "sqp", 1e-10, **NEWTON)
    assert result.success, result.message
    assert result.fun == pytest.approx(energy, abs=1e-9)
    assert result.nit == iterations
    assert f"x is a {kind}" in result.message if kind else "x is a" not in result.message


@pytest.mark.parametrize("basis", ["orthogonal", "partition"])
@pytest.mark.parametrize("solver", KKT_SOLVERS)
@pytest.mark.parametrize("case", ["1a", "1c"], ids=["definite", "indefinite"])
def test_every_kkt_solver_and_basis_gives_newtons_iterates(case, solver, basis):
    problem = CHAINS[case].arguments()
    result, path, _ = logged(problem, "sqp", **NEWTON, kkt_solver=solver, basis=basis)
    assert result.success, result.message
    assert_allclose(path, list(newton_by_hand(problem, len(path))), atol=1e-10)


@pytest.mark.parametrize("solver", KKT_SOLVERS)
def test_every_kkt_solver_gives_the_quasi_newton_iterates_of_the_qp_solver(solver):
    problem = CHAINS["1a"].arguments()
    _, path, _ = logged(problem, "sqp", hessian="bfgs", kkt_solver=solver)
    assert_allclose(path, logged(problem, "sqp", hessian="bfgs")[1], atol=1e-10)


@pytest.mark.parametrize("solver", KKT_SOLVERS)
def test_singular_hessian_stops_only_the_solvers_that_invert_it(solver):
    result = talweg.minimize(
        lambda x: x[0] ** 2 + x[1],
        [3, 0],
        jac=lambda x: np.array([2 * x[0], 1]),
        hess=lambda x: np.diag([2.0, 0.0]),
        constraints=LinearConstraint([[2, 1]], 1, 1),
        method="sqp",
        options=NEWTON | {"kkt_solver": solver},
    )
    if solver in ("range-space", "uzawa"):
        assert_ended(result, Status.STALLED)
        assert "another kkt_solver" in result.message
    else:
        assert_solved(result, [1, -1], atol=1e-10)
        assert result.nit == 1


@pytest.mark.parametrize("start", [0, 0.01, 0.1])
def test_local_sqp_takes_the_shortest_stationary_step(start):
    """The QP is stationary near x = 1 too, and has its global minimum at x = 3."""
    result = talweg.minimize(
        lambda x: np.log1p(x[0]),
        [start],
        jac=lambda x: 1 / (1 + x),
        hess=lambda x: np.diag(-1 / (1 + x) ** 2),
        bounds=[(0, 3)],
        method="sqp",
        options=NEWTON,
    )
    assert_solved(result, [0], atol=0)
    assert result.nit == (start > 0)
    assert result.bound_multipliers == pytest.approx([-1])


@pytest.mark.parametrize(("case", "energy"), [("1e", -0.518053085), ("1f", -0.488995258)])
def test_local_sqp_is_quadratic_with_inequalities(case, energy):
    result, path, _ = logged(CHAINS[case].arguments(), "sqp", 1e-13, **NEWTON)
    assert result.success, result.message
    assert result.fun == pytest.approx(energy, abs=1e-9)
    assert min(result.multipliers[5:]) < 0  # the floor bears some weight
    assert_quadratic(distances(path[-5:], result.x), factor=50)


def test_inconsistent_linearization_ends_local_sqp_with_advice():
    result = talweg.minimize(**CHAINS["1g"].arguments(), method="sqp", options=NEWTON)
    assert_ended(result, Status.STALLED)
    assert "inconsistent" in result.message
    assert "line search" in result.message


@pytest.mark.parametrize("options", [PRIMAL, {"kkt_solver": "direct"}])
def test_options_for_equalities_refuse_an_inequality(options):
    with pytest.raises(ValueError, match="with inequalities or bounds; use sqp without them"):
        talweg.minimize(**on_disc(), method="sqp", options=options)

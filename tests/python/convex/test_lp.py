import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
import talweg
from lp_support import (
    INFEASIBLE,
    INTERIOR,
    SELF_DUAL_VARIANTS,
    SIMPLEX,
    UNBOUNDED,
    VARIANTS,
    assert_optimal,
    assignment,
    ceiling,
    is_vertex,
    packing,
    program,
    random_lp,
    scipy_optimum,
    settings,
    slacks,
    solve_by,
    stacked,
)
from numpy import inf
from numpy.testing import assert_allclose
from support import assert_ended, assert_solved
from talweg import Status


@pytest.mark.parametrize("name", SIMPLEX + INTERIOR + VARIANTS)
@pytest.mark.parametrize("seed", range(3))
def test_random_problem_agrees_with_its_dual_and_with_scipy(name, presolve, seed):
    lp = random_lp(seed)
    form = scipy.sparse.csr_array if seed % 2 else np.array
    result = solve_by(name, lp | {"A": form(lp["A"])}, presolve=presolve)
    assert_optimal(lp, result)
    assert result.fun == pytest.approx(scipy_optimum(lp), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("name", ["self-dual", "interior-point/small-neighborhood", *VARIANTS])
def test_interior_methods_solve_quadratic_programs_too(name):
    limits = {"A": [[1, 1, 0], [0, 1, 1]], "lower": [-inf, 1], "upper": [2, 1], "lb": [-inf, 0, 0]}
    result = talweg.solve_qp(np.diag([1, 1, 0]), [-3, -1, 1], **limits, **settings(name))
    assert_solved(result, [1.5, 0.5, 0.5])
    assert_allclose(result.multipliers, [1.5, -1], atol=1e-5)


@pytest.mark.parametrize("name", INFEASIBLE)
def test_infeasible_problem_has_a_certificate(solve, presolve, name):
    lp = INFEASIBLE[name]
    result = solve(lp, presolve=presolve)
    assert_ended(result, Status.INFEASIBLE)
    y = result.certificate / abs(result.certificate).max()
    # These weights make weightsᵀGx = 0 for every x.
    assert ceiling(lp, np.append(y, -lp["A"].T @ y), noise=1e-7) < -1e-3


@pytest.mark.parametrize("name", UNBOUNDED)
def test_unbounded_problem_has_a_ray_and_a_feasible_point(solve, presolve, name):
    lp = UNBOUNDED[name]
    result = solve(lp, presolve=presolve)
    assert_ended(result, Status.UNBOUNDED)
    ray = result.certificate / abs(result.certificate).max()
    G, lower, upper = stacked(lp)
    assert lp["c"] @ ray < -1e-3
    assert np.all(G[np.isfinite(lower)] @ ray > -1e-7)
    assert np.all(G[np.isfinite(upper)] @ ray < 1e-7)
    assert slacks(lp, result.x).min() > -1e-5


@pytest.mark.parametrize("name", VARIANTS)
def test_variants_tell_infeasible_from_unbounded(name):
    assert_ended(solve_by(name, INFEASIBLE["random"]), Status.INFEASIBLE)
    assert_ended(solve_by(name, UNBOUNDED["random"]), Status.UNBOUNDED)


# The presolve leaves nothing of these. Each comes with its solution.
REDUCIBLE = {
    "singleton row": (program([3, -2], [[2, 0], [0, -4]], lower=[1, -8], lb=0), [0.5, 2]),
    "forcing row": (program([-3, 1, -1], [[1, -2, 1]], upper=-2, lb=0, ub=1), [0, 1, 0]),
    "redundant row": (program([-1, 2], [[1, 1]], upper=5, lb=0, ub=2), [2, 0]),
    "fixed column": (program([1, 5], [[2, 3]], lower=8, lb=[0, 2], ub=[9, 2]), [1, 2]),
    "dominated column": (program([-1, 2], [[2, 1], [1, 3]], upper=[7, 9], lb=[0, 1]), [3, 1]),
    "doubleton equation": (program([1, 1], [[1, 2]], 6, 6, lb=[1, 0], ub=[5, 4]), [1, 2.5]),
    "free column": (program([1, 3, 1], [[1, 1, 2]], 9, 9, [-inf, 1, 0], [inf, 4, 2]), [4, 1, 2]),
    "implied free column": (
        program([1, 3, 1], [[1, 1, 2]], lower=9, lb=0, ub=[inf, 4, 2]),
        [5, 0, 2],
    ),
}


@pytest.mark.parametrize("name", REDUCIBLE)
def test_presolve_restores_the_point_and_its_multipliers(name, capsys):
    lp, x = REDUCIBLE[name]
    result = solve_by("interior-point", lp, presolve=True, disp=True)
    assert_solved(result, x, atol=1e-13)
    assert_optimal(lp, result, tol=1e-13)
    assert result.nit == 0 < solve_by("interior-point", lp, presolve=False).nit
    # A wrong restoration would be mended by a second solve.
    assert "without presolve" not in capsys.readouterr().out


# Every assignment that avoids the diagonal is optimal.
TIED = assignment(np.eye(4) + 1)


@pytest.mark.parametrize("name", INTERIOR)
def test_vertex_option_leaves_the_middle_of_the_optimal_face(name):
    inner, corner = solve_by(name, TIED), solve_by(name, TIED, vertex=True)
    assert_optimal(TIED, corner, tol=1e-10)
    assert not is_vertex(TIED, inner.x)
    assert is_vertex(TIED, corner.x)
    assert corner.fun <= inner.fun + 1e-7
    assert solve_by("default", TIED, warm_start=corner).nit == 0


@pytest.mark.parametrize("name", SELF_DUAL_VARIANTS)
@pytest.mark.parametrize("lp", [TIED, random_lp(2)], ids=["assignment", "random"])
def test_self_dual_solution_is_strictly_complementary(name, lp):
    result = solve_by(name, lp, presolve=False)
    assert_optimal(lp, result)
    _, lower, upper = stacked(lp)
    weights = np.append(result.multipliers, result.bound_multipliers)
    assert np.maximum(slacks(lp, result.x), abs(weights))[lower < upper].min() > 1e-3


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_units_do_not_change_the_answer(solve, unit):
    lp = packing(2, n=8, m=6)
    plain = talweg.solve_lp(**lp)
    assert_solved(solve(lp | {"c": unit * lp["c"]}), plain.x, atol=1e-4)
    units = np.where(plain.multipliers == plain.multipliers.max(), unit, 1)
    result = solve(lp | {"A": units[:, None] * lp["A"], "upper": units * lp["upper"]})
    assert_solved(result, plain.x, atol=1e-4)
    assert_allclose(units * result.multipliers, plain.multipliers, atol=1e-4)


BARE = {
    "nothing": program([]),
    "no variables": program([], [[], []], lower=[-1, 0], upper=[1, 0]),
    "no rows": program([1, -2, 0], lb=[-1, 0, -inf], ub=[inf, 3, inf]),
    "no cost": program([0, 0], [[1, 2]], lower=3, lb=0),
    "empty rows": program([1, 1], [[0, 0], [1, 2], [0, 0]], [0, 2, -1], [0, 4, inf], lb=0),
    "empty columns": program([1, -1, 0], [[2, 0, 0]], lower=1, ub=[inf, 4, inf]),
    "row without limits": program([1, 1], [[1, -1]], lb=1),
    "all fixed": program([1, -1], [[1, 1]], upper=5, lb=[2, 3], ub=[2, 3]),
    "repeated equation": program([1, 3], [[1, 1], [2, 2]], [1, 2], [1, 2], lb=0),
}


@pytest.mark.parametrize("name", BARE)
def test_problem_with_parts_missing(solve, presolve, name):
    assert_optimal(BARE[name], solve(BARE[name], presolve=presolve))


@pytest.mark.parametrize("name", [*SIMPLEX, "interior-point", "self-dual"])
@pytest.mark.parametrize("far", [1e12, 1e15, 1e18])
def test_bounds_that_stand_for_infinity(name, far, presolve):
    lp = program([-1, -2, -1], [[1, 1, 1], [1, 3, -1]], upper=[10, 12], lb=0, ub=far)
    assert_solved(solve_by(name, lp, presolve=presolve), [0, 5.5, 4.5])


def test_limit_during_purification_keeps_the_interior_solution():
    random = np.random.default_rng(1)
    A = random.normal(size=(20, 40))
    c = random.random(40) - A.T @ random.random(20)
    lp = {"A": A, "upper": A @ random.random(40) + 0.1, "lb": 0, "method": "interior-point"}
    inside = talweg.solve_lp(c, **lp, tol=1e-2)
    cut = talweg.solve_lp(c, **lp, tol=1e-2, options={"vertex": True, "maxiter": inside.nit})
    assert cut.kkt.feasibility < 1e-2
    assert cut.fun == pytest.approx(inside.fun, rel=1e-2)

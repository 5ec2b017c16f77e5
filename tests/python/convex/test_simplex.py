from itertools import dropwhile

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
import talweg
from lp_support import (
    INFEASIBLE,
    SIMPLEX,
    UNBOUNDED,
    as_object,
    assert_optimal,
    assignment,
    is_vertex,
    packing,
    program,
    random_lp,
    settings,
    slacks,
    solve_by,
    stacked,
    with_column,
    with_row,
)
from numpy import inf
from numpy.testing import assert_allclose
from support import assert_ended, assert_solved
from talweg import Status


@pytest.mark.parametrize("seed", range(3))
def test_primal_simplex_descends_from_vertex_to_vertex_once_feasible(seed):
    lp, path = packing(seed), []
    result = talweg.solve(
        as_object(lp), callback=path.append, **settings("simplex", presolve=False)
    )
    assert_optimal(lp, result)
    assert len(path) == result.nit
    path = list(dropwhile(lambda x: slacks(lp, x).min() < -1e-10, path))
    assert len(path) > 10
    assert all(is_vertex(lp, x) for x in path)
    assert np.diff(path @ lp["c"]).max() < 1e-10


@pytest.mark.parametrize("seed", range(3))
def test_dual_simplex_ascends_through_infeasible_points(seed):
    # The bounds are stated as rows, whose violation the history reports.
    lp = program(packing(seed)["c"], *stacked(packing(seed)))
    dual_feasible = solve_by(
        "dual-simplex", lp | {"upper": np.append(np.full(30, inf), lp["upper"][30:])}
    )
    result = solve_by("dual-simplex", lp, warm_start=dual_feasible, history=True)
    assert_optimal(lp, result)
    assert len(result.history) > 10
    assert min(each.feasibility for each in result.history[:-1]) > 1e-8
    assert np.diff([each.fun for each in result.history]).min() > -1e-10


BEALE = program(
    [-3 / 4, 150, -1 / 50, 6],
    [[1 / 4, -60, -1 / 25, 9], [1 / 2, -90, -1 / 50, 3], [0, 0, 1, 0]],
    upper=[0, 0, 1],
    lb=0,
)
KUHN = program(
    [-2, -3, 1, 12],
    [[-2, -9, 1, 9], [1 / 3, 1, -1 / 3, -2], [2, 3, -1, -12]],
    upper=[0, 0, 2],
    lb=0,
)


@pytest.mark.parametrize("name", SIMPLEX)
@pytest.mark.parametrize(("lp", "optimum"), [(BEALE, -1 / 20), (KUHN, -2)], ids=["Beale", "Kuhn"])
def test_cycling_examples_end(name, lp, optimum):
    result = solve_by(name, lp, presolve=False, maxiter=20)
    assert_optimal(lp, result, tol=1e-12)
    assert result.fun == pytest.approx(optimum)


@pytest.mark.parametrize("name", SIMPLEX)
def test_assignment_with_many_ties_ends_at_a_permutation(name):
    costs = np.random.default_rng(0).integers(0, 3, (20, 20)) + np.arange(20) % 3
    lp = assignment(costs)
    result = solve_by(name, lp, maxiter=400)
    assert_optimal(lp, result, tol=1e-10)
    assert_allclose(result.x, result.x.round(), atol=1e-10)
    assert result.fun == pytest.approx(costs[scipy.optimize.linear_sum_assignment(costs)].sum())


CHANGES = {
    "costs": lambda lp, x: lp | {"c": lp["c"] * (1 + 0.05 * np.sin(np.arange(len(x))))},
    "limits": lambda lp, x: lp | {"upper": lp["upper"] + 0.1 * np.sin(np.arange(len(lp["A"])))},
    "new row": lambda lp, x: with_row(lp, np.ones(len(x)), upper=0.99 * x.sum()),
    "new column": lambda lp, x: with_column(lp, lp["A"][:, x.argmax()], 1.02 * lp["c"][x.argmax()]),
}


@pytest.mark.parametrize("name", SIMPLEX)
@pytest.mark.parametrize("change", CHANGES)
def test_warm_start_takes_few_pivots_after_a_change(name, change):
    earlier = solve_by(name, packing(0))
    lp = CHANGES[change](packing(0), earlier.x)
    warm, cold = solve_by(name, lp, warm_start=earlier), solve_by(name, lp)
    assert_optimal(lp, warm, tol=1e-9)
    assert 0 < warm.nit <= cold.nit / 3


@pytest.mark.parametrize("name", SIMPLEX)
@pytest.mark.parametrize("source", ["dual-simplex", "simplex", "interior-point", "self-dual"])
def test_warm_start_at_the_solution_takes_no_pivot(name, source):
    earlier = solve_by(source, packing(1))
    warm = solve_by(name, packing(1), warm_start=earlier)
    assert_solved(warm, earlier.x)
    assert warm.nit == 0


@pytest.mark.parametrize("name", [*SIMPLEX, "interior-point"])
def test_warm_start_from_an_unrelated_problem_does_no_harm(name):
    for other in (random_lp(1), INFEASIBLE["empty row"], UNBOUNDED["free variables"]):
        earlier = talweg.solve_lp(**other)
        assert_optimal(random_lp(0), solve_by(name, random_lp(0), warm_start=earlier))


@pytest.mark.parametrize("name", SIMPLEX)
def test_slight_slope_along_an_exact_ray_is_unbounded(name):
    lp = program([1, -1 - 3e-7], [[1, -1]], lower=0, lb=0)
    assert_ended(solve_by(name, lp), Status.UNBOUNDED)


def test_dual_objective_never_falls_with_boxed_variables():
    lp = program([-3, -4, -1], [[4, 3, 3], [4, 1, 1], [1, 0, 2]], upper=[8, 7, 5], lb=0, ub=5)
    history = solve_by("dual-simplex", lp, history=True, presolve=False).history
    assert (np.diff([figures.fun for figures in history]) >= 0).all()

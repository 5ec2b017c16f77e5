from functools import partial

import numpy as np
import pytest
import scipy.sparse
import talweg
from numpy.testing import assert_allclose
from support import assert_ended, assert_solved
from talweg import Status


def planted(seed, n=12, m=20, rank=12):
    """A QP with a known solution, at which some rows are active but idle."""
    rng = np.random.default_rng(seed)
    root, A, x = rng.normal(size=(n, rank)), rng.normal(size=(m, n)), rng.normal(size=n)
    P = root @ root.T + 0.1 * np.eye(n) * (rank == n)
    values = np.append(A @ x, x)
    place = rng.choice(["free", "lower", "upper", "equal"], m + n, p=[0.7, 0.12, 0.12, 0.06])
    at_lower, at_upper = np.isin(place, ["lower", "equal"]), np.isin(place, ["upper", "equal"])
    lower, upper = values - ~at_lower, values + ~at_upper
    y = at_upper * rng.integers(0, 3, m + n) - at_lower * rng.integers(0, 3, m + n)
    limits = {"lower": lower[:m], "upper": upper[:m], "lb": lower[m:], "ub": upper[m:]}
    return {"P": P, "q": -P @ x - A.T @ y[:m] - y[m:], "A": A, **limits}, x


SOLVERS = {
    "default": talweg.solve_qp,
    "dual": partial(talweg.solve_qp, method="active-set"),
    "primal": partial(talweg.solve_qp, method="active-set", options={"variant": "primal"}),
    "interior-point": partial(talweg.solve_qp, method="interior-point"),
}


@pytest.fixture(params=SOLVERS)
def solve(request):
    return SOLVERS[request.param]


def objective(qp, x):
    return x @ (0.5 * qp["P"] @ x + qp["q"])


@pytest.mark.parametrize("rank", [12, 5, 0])
@pytest.mark.parametrize("seed", range(6))
def test_planted_solution(solve, seed, rank):
    qp, x = planted(seed, rank=rank)
    form = scipy.sparse.csr_array if seed % 2 else np.array
    result = solve(**qp | {"P": form(qp["P"]), "A": form(qp["A"])})
    assert result.success
    assert result.fun == pytest.approx(objective(qp, x), rel=1e-6)
    gradient = qp["P"] @ result.x + qp["q"]
    assert_allclose(qp["A"].T @ result.multipliers + result.bound_multipliers, -gradient, atol=1e-5)
    assert np.all((qp["lb"] <= result.x) & (result.x <= qp["ub"]))


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_units_do_not_change_the_answer(solve, unit):
    qp, x = planted(1)
    for names in (["P", "q"], ["A", "lower", "upper"]):
        assert_solved(solve(**qp | {name: unit * qp[name] for name in names}), x, atol=1e-3)


@pytest.mark.parametrize("variant", ["dual", "primal"])
def test_warm_start_at_the_solution_takes_no_iteration(variant):
    qp = {"P": np.eye(3), "q": [-3, 2, -1], "A": [[1, 0, 1]], "upper": 1, "lb": -0.9}
    cold = SOLVERS[variant](**qp)
    warm = SOLVERS[variant](**qp, warm_start=cold)
    assert_solved(warm, cold.x, atol=1e-12)
    assert warm.nit == 0 < cold.nit


def test_primal_iterates_are_feasible_and_descend():
    def history(variant):
        options = {"variant": variant, "history": True}
        return talweg.solve_qp(**planted(3)[0], method="active-set", options=options).history

    primal, dual = history("primal"), history("dual")
    assert max(each.feasibility for each in primal) < 1e-10 < dual[0].feasibility
    assert np.diff([each.fun for each in primal]).max() < 1e-9


def test_primal_method_frees_one_variable_at_a_time():
    result = SOLVERS["primal"](np.eye(7), -np.arange(1, 8), lb=0)
    assert_solved(result, np.arange(1, 8), atol=1e-12)
    assert result.nit == 7


def tracking(n):
    """Follow a wave with a limited slope. The objective is singular and the last row redundant."""
    slope = scipy.sparse.diags([-1.0, 1.0], [0, 1], shape=(n - 1, n)).tocsr()
    weights = 1.0 * (np.arange(n) % 3 > 0)
    matrices = {"P": scipy.sparse.diags(weights), "A": scipy.sparse.vstack([slope, slope[[0]]])}
    return matrices, {"q": -weights * np.sin(np.arange(n) / 9), "lower": -0.05, "upper": 0.05}


def test_interior_point_iterations_hardly_grow_with_the_size():
    small, large = (talweg.solve_qp(**M, **v) for M, v in map(tracking, (300, 30_000)))
    assert small.success
    assert large.success
    assert large.method == "interior-point"
    assert large.nit <= small.nit + 5


@pytest.mark.parametrize("method", ["active-set", "interior-point"])
def test_solver_gives_the_cold_answers_in_fewer_iterations(method):
    matrices, vectors = tracking(60)
    solver = talweg.QpSolver(**matrices, method=method)
    solver.solve(**vectors)
    saved = 0
    for change in ({"upper": 0.051}, {"q": 1.01 * vectors["q"]}, {"ub": 0.9}, {}):
        warm = solver.solve(**vectors | change)
        cold = talweg.solve_qp(**matrices, **vectors | change, method=method)
        assert warm.success
        assert warm.fun == pytest.approx(cold.fun, rel=1e-6)
        saved += cold.nit - warm.nit
    assert saved > 4


def test_solver_recovers_from_an_infeasible_and_a_malformed_call():
    solver = talweg.QpSolver(np.eye(2), A=[[1, 1]])
    assert_ended(solver.solve([0, 0], lower=3, ub=1), Status.INFEASIBLE)
    with pytest.raises(ValueError, match="q must have length 2"):
        solver.solve([0, 0, 0])
    assert_solved(solver.solve([0, 0], lower=3), [1.5, 1.5])


def test_many_rows_through_one_vertex_do_not_cycle(solve):
    rng = np.random.default_rng(0)
    A = np.repeat(rng.uniform(0.1, 1, (40, 4)), 2, axis=0)
    vertex = rng.normal(size=4)
    assert_solved(solve(np.eye(4), -vertex - A.sum(axis=0), A=A, upper=A @ vertex), vertex, 1e-6)


@pytest.mark.parametrize("P", [np.eye(2), np.zeros((2, 2))])
@pytest.mark.parametrize("units", [[1, 1, 1], [1e8, 1, 1e-8]])
def test_infeasible_problem_has_a_certificate(solve, P, units):
    A = np.diag(units) @ [[1, 1], [1, -1], [2, 2]]
    lower, upper = np.array([[3, -1, -np.inf], [np.inf, 1, 4]]) * units
    result = solve(P, [1, 0], A=A, lower=lower, upper=upper)
    assert_ended(result, Status.INFEASIBLE)
    weights = result.certificate * units
    assert_allclose(weights / -weights[0], [-1, 0, 0.5], atol=1e-7)


def test_problem_without_variables_can_be_infeasible(solve):
    result = solve(np.zeros((0, 0)), [], A=np.zeros((2, 0)), upper=[1, -1])
    assert_ended(result, Status.INFEASIBLE)
    assert_allclose(result.certificate, [0, 1], atol=1e-7)


def test_unbounded_problem_has_a_certificate_and_a_feasible_point(solve):
    P = [[1, -2, 0], [-2, 4, 0], [0, 0, 1]]
    result = solve(P, [-1, 1, 1], A=[[1, 0, 1]], lower=5, lb=0)
    assert_ended(result, Status.UNBOUNDED)
    assert_allclose(result.certificate, [1, 0.5, 0], atol=1e-7)
    assert result.x[0] + result.x[2] >= 5 - 1e-6


def test_infeasible_problem_with_a_descent_ray_is_not_unbounded(solve):
    result = solve(np.zeros((2, 2)), [-1, 0], A=[[0, 1], [0, 1]], lower=[2, 0], upper=[3, 1])
    assert_ended(result, Status.INFEASIBLE)


def test_convexity_allows_for_rounded_data(solve):
    rotation = np.array([[0.6, 0.8], [-0.8, 0.6]])
    for least, status in ((-1e-3, Status.NOT_CONVEX), (-1e-7, Status.SOLVED)):
        P = rotation * [1, least] @ rotation.T
        assert solve(P, [1, 2], lb=-1, ub=1).status is status


def test_problems_without_rows_or_variables(solve):
    assert_solved(solve(np.eye(2), [1, -2]), [-1, 2])
    assert_solved(solve(np.zeros((0, 0)), []), [])
    assert_ended(solve(np.eye(1), [0], A=[[0]], lower=1), Status.INFEASIBLE)


def test_limit_returns_the_point_reached():
    result = talweg.solve_qp(**planted(0)[0], method="interior-point", options={"maxiter": 2})
    assert_ended(result, Status.ITERATION_LIMIT)
    assert result.nit == 2
    assert result.fun == pytest.approx(objective(planted(0)[0], result.x))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"P": [[2, 1], [0, 2]]}, "triangle"),
        ({"P": scipy.sparse.csr_array([[2, 1], [0, 2]])}, "triangle"),
        ({"A": scipy.sparse.csr_array([[1, np.inf]])}, r"A must be finite.*\[0, 1\]"),
        ({"options": {"variant": "primal"}}, "needs the method active-set"),
        ({"P": np.eye(3)}, r"P must have shape \(2, 2\)"),
        ({"q": [0, np.nan]}, "q must be finite"),
        ({"A": [[1, 2, 3]]}, "A must have 2 columns"),
        ({"lower": [0, 0]}, "lower must have length 1"),
        ({"lb": 1, "ub": 0}, r"between lb\[0\] = 1 and ub\[0\] = 0"),
        ({"warm_start": [0, 0]}, "warm_start must be an earlier result"),
    ],
)
def test_malformed_call_names_the_argument(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        talweg.solve_qp(**{"P": np.eye(2), "q": [1, 1], "A": [[1, 1]]} | changes)


def test_variables_in_mixed_units_are_no_excuse(solve):
    units = np.array([1e-4, 1e-4, 1e4])
    P = np.array([[4, -2, -6], [-2, 1, 3], [-6, 3, 13]]) * np.outer(units, units)
    result = solve(
        P, [-2, 1, 5] * units, A=[[3, 3, 0], [0, 0, 2]] * units, lower=[5, 2], lb=[1, -1, 0] / units
    )
    assert not result.success or result.fun == pytest.approx(3.5)


@pytest.mark.parametrize("unit", [3e-11, 7e11])
def test_variable_in_an_odd_unit_keeps_its_bound_exactly(unit):
    P, q = np.diag([unit**-2, 1, 1]), [1 / unit, -1, -1]
    assert talweg.solve_qp(P, q, lb=[0.1 * unit, 0, 0]).x[0] == 0.1 * unit


def test_method_with_a_start_of_its_own_refuses_a_warm_start():
    earlier = talweg.solve_qp(np.eye(2), [1, 1])
    with pytest.raises(ValueError, match="takes no warm_start"):
        talweg.solve_qp(np.eye(2), [1, 1], method="self-dual", warm_start=earlier)


def test_huge_limit_is_infinite(solve):
    assert_ended(solve([[0]], [-1], lb=0, ub=1e30), Status.UNBOUNDED)
    assert_solved(solve(np.eye(2), [-1, 0], lb=-1e308, ub=1e308), [1, 0])


@pytest.mark.parametrize("method", [None, "active-set", "interior-point", "self-dual"])
def test_a_qp_that_is_convex_only_on_its_equalities(method):
    given = {"A": [[1, 0, -2]], "lower": 1, "upper": 1, "lb": [-9, -0.5, -9], "method": method}
    result = talweg.solve_qp(np.diag([1.0, 1, -1]), [0, 1, 0], **given)
    assert_solved(result, [-1 / 3, -0.5, -2 / 3])
    assert_allclose([result.fun, *result.multipliers], [-13 / 24, 1 / 3], atol=1e-6)


@pytest.mark.parametrize("curvature", [-1, -1e-4])
def test_equalities_do_not_hide_negative_curvature_along_them(curvature):
    P = np.array([[1 + curvature, curvature - 1], [curvature - 1, 1 + curvature]])
    result = talweg.solve_qp(P, [0, 0], A=[[1, -1]], lower=0, upper=0, lb=-1, ub=1)
    assert result.status is talweg.Status.NOT_CONVEX


def test_masked_entries_in_a_list_of_rows_are_refused():
    with pytest.raises(ValueError, match="A has masked entries"):
        talweg.solve_qp(np.eye(2), [1, 1], A=[np.ma.array([1.0, 2], mask=[0, 1])], lower=1)

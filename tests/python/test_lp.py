import copy
from functools import partial
from itertools import dropwhile

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
import talweg
from numpy import inf
from numpy.testing import assert_allclose, assert_array_equal
from support import assert_ended, assert_solved
from talweg import Status

SIMPLEX = ["default", "dual-simplex", "simplex"]
INTERIOR = ["interior-point", "self-dual", "karmarkar", "interior-point/small-neighborhood"]
SELF_DUAL_VARIANTS = [
    "self-dual/mehrotra",
    "self-dual/small-neighborhood",
    "self-dual/modified-field",
    "self-dual/large-neighborhood",
    "self-dual/largest-step",
    "self-dual/safeguarded-largest-step",
]
VARIANTS = [*SELF_DUAL_VARIANTS, "interior-point/mehrotra", "interior-point/modified-field"]


def settings(name, **options):
    method, _, variant = name.partition("/")
    options["variant"] = variant or None
    return {"method": None if method == "default" else method, "options": options}


def solve_by(name, lp, warm_start=None, **options):
    return talweg.solve_lp(**lp, warm_start=warm_start, **settings(name, **options))


@pytest.fixture(params=SIMPLEX + INTERIOR)
def solve(request):
    return partial(solve_by, request.param)


@pytest.fixture(params=[False, True], ids=["whole", "presolved"])
def presolve(request):
    return request.param


def program(c, A=(), lower=-inf, upper=inf, lb=-inf, ub=inf):
    """Arguments for solve_lp, each as an array of full size."""
    m, n = len(A), len(c)
    return {
        "c": np.array(c, dtype=float),
        "A": np.array(A, dtype=float).reshape(m, n),
        "lower": np.full(m, lower, dtype=float),
        "upper": np.full(m, upper, dtype=float),
        "lb": np.full(n, lb, dtype=float),
        "ub": np.full(n, ub, dtype=float),
    }


def random_lp(seed, n=12, m=9):
    """A solvable LP with every kind of limit, degenerate in the primal and in the dual."""
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.5)
    x = rng.normal(size=n)
    values = np.append(A @ x, x)
    below, above = rng.choice([0, 1, inf], (2, m + n), p=[0.35, 0.35, 0.3])
    y = (above == 0) * rng.integers(0, 4, m + n) - (below == 0) * rng.integers(0, 4, m + n)
    lower, upper = values - below, values + above
    return program(-A.T @ y[:m] - y[m:], A, lower[:m], upper[:m], lower[m:], upper[m:])


def packing(seed, n=40, m=30):
    """Feasible at 0, with one solution, which is many pivots away."""
    rng = np.random.default_rng(seed)
    A = rng.random((m, n)) * (rng.random((m, n)) < 0.3)
    return program(-rng.uniform(1, 2, n), A, upper=rng.uniform(2, 3, m), lb=0, ub=5)


def assignment(costs):
    eye, ones = np.eye(len(costs)), np.ones(len(costs))
    return program(costs.ravel(), np.vstack([np.kron(eye, ones), np.kron(ones, eye)]), 1, 1, lb=0)


def stacked(lp):
    """The rows and then the bounds, as lower ≤ Gx ≤ upper."""
    G = np.vstack([lp["A"], np.eye(len(lp["c"]))])
    return G, np.append(lp["lower"], lp["lb"]), np.append(lp["upper"], lp["ub"])


def slacks(lp, x):
    G, lower, upper = stacked(lp)
    return np.minimum(G @ x - lower, upper - G @ x)


def is_vertex(lp, x):
    G, slack = stacked(lp)[0], slacks(lp, x)
    return slack.min() > -1e-10 and np.linalg.matrix_rank(G[slack < 1e-10]) == len(x)


def ceiling(lp, weights, noise):
    """The most that weightsᵀGx can be within the limits. It is inf if a sign is wrong."""
    _, lower, upper = stacked(lp)
    limits = np.where(weights > 0, upper, lower)
    counts = np.isfinite(limits) | (abs(weights) > noise)
    return weights[counts] @ limits[counts]


def assert_optimal(lp, result, tol=1e-5):
    assert result.success, result.message
    weights = np.append(result.multipliers, result.bound_multipliers)
    assert np.all(slacks(lp, result.x) >= -tol)
    assert_allclose(stacked(lp)[0].T @ weights, -lp["c"], rtol=0, atol=tol)
    assert result.fun == pytest.approx(lp["c"] @ result.x)
    assert result.fun == pytest.approx(-ceiling(lp, weights, 1e-3 * tol), rel=tol, abs=tol)


def scipy_optimum(lp):
    rows, limits = np.vstack([lp["A"], -lp["A"]]), np.append(lp["upper"], -lp["lower"])
    finite, bounds = np.isfinite(limits), np.column_stack([lp["lb"], lp["ub"]])
    return scipy.optimize.linprog(lp["c"], rows[finite], limits[finite], bounds=bounds).fun


def as_object(lp, **changes):
    fields = {"P": None, "constant": 0.0, "maximize": False, "row_names": [], "column_names": []}
    fields |= lp | changes
    return talweg.QuadraticProgram(q=fields.pop("c"), **fields)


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


def with_row(lp, row, lower=-inf, upper=inf):
    limits = {"lower": np.append(lp["lower"], lower), "upper": np.append(lp["upper"], upper)}
    return lp | limits | {"A": np.vstack([lp["A"], row])}


def with_column(lp, column, cost, lb=0, ub=inf):
    bounds = {"lb": np.append(lp["lb"], lb), "ub": np.append(lp["ub"], ub)}
    return lp | bounds | {"A": np.column_stack([lp["A"], column]), "c": np.append(lp["c"], cost)}


def asking_too_much(lp):
    return with_row(lp, lp["c"], upper=scipy_optimum(lp) - 1)


def with_endless_descent(lp):
    """The last two variables can rise together without changing any row."""
    column = lp["A"].sum(axis=1)
    return with_column(with_column(lp, column, 1), -column, -2)


INFEASIBLE = {
    "random": asking_too_much(random_lp(5)),
    "empty row": program([1, 1], [[1, 2], [0, 0]], lower=[1, 3], lb=0),
    "no variables": program([], [[], []], upper=[1, -1]),
    "row against bounds": program([1, -1], [[2, 3]], lower=6, lb=0, ub=1),
    "singleton rows": program([1, 0], [[2, 0], [1, 1], [-3, 0]], lower=[4, 0, -3]),
    "equations": program([0, 0, 0], [[1, -1, 0], [0, 1, -1], [-1, 0, 1]], lower=1, upper=1),
    "dual infeasible too": program([-1, -1], [[1, -1], [-1, 1]], lower=1, lb=0),
}
UNBOUNDED = {
    "random": with_endless_descent(random_lp(6)),
    "no rows": program([1, 2], lb=[0, -inf]),
    "empty column": program([1, -1], [[2, 0]], lower=3),
    "along an equation": program([1, -3, 1], [[1, -2, 0], [1, 0, 1]], [5, 9], [5, inf], lb=0),
    "free variables": program([1, 1, 0], [[1, 2, 3]], lower=4, upper=4),
}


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
    # The history shows points moved into the bounds, so these are stated as rows.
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


def test_maximum_and_history_include_the_constant():
    lp = program([3, 2], [[1, 1], [2, 1]], upper=[4, 6], lb=0)
    problem = as_object(lp, maximize=True, constant=7.0)
    result = talweg.solve(problem, method="simplex", options={"history": True})
    assert_solved(result, [2, 2], atol=1e-12)
    assert result.method == "simplex"
    assert [result.history[0].fun, result.history[-1].fun, result.fun] == pytest.approx([7, 17, 17])


def test_limits_return_the_point_reached(solve):
    lp = packing(3)
    result = solve(lp, maxiter=2)
    assert_ended(result, Status.ITERATION_LIMIT)
    assert result.nit == 2
    assert result.fun == pytest.approx(lp["c"] @ result.x)
    result = solve(lp, time_limit=0)
    assert_ended(result, Status.TIME_LIMIT)
    assert result.fun == pytest.approx(lp["c"] @ result.x)


@pytest.mark.parametrize("name", SIMPLEX + INTERIOR)
def test_callback_sees_all_variables_and_can_stop_the_solve(name):
    def stop_at_third(x):
        path.append(x)
        if len(path) == 3:
            raise StopIteration

    path = []
    problem = as_object(with_column(packing(3), np.ones(30), 1, lb=0.5, ub=0.5))
    result = talweg.solve(problem, callback=stop_at_third, **settings(name, presolve=True))
    assert_ended(result, Status.STOPPED_BY_CALLBACK)
    assert result.nit == 3
    assert [x[40] for x in path] == [0.5] * 3


def test_arguments_are_left_untouched(solve):
    lp = random_lp(3)
    A = scipy.sparse.csc_array(lp["A"])
    arrays = [*lp.values(), A.data, A.indices, A.indptr]
    before = copy.deepcopy(arrays)
    for matrix in (lp["A"], A):
        assert solve(lp | {"A": matrix}, presolve=True).success
    for array, original in zip(arrays, before, strict=True):
        assert_array_equal(array, original)


def start(x, multipliers):
    return {
        "x": np.array(x),
        "multipliers": np.array(multipliers),
        "bound_multipliers": np.array(x),
    }


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"c": [1, np.nan]}, "c must be finite"),
        ({"c": [1, -inf]}, "c must be finite"),
        ({"c": np.eye(2)}, "^c must"),
        ({"A": [[1, np.nan]]}, r"A must be finite.*\[0, 1\]"),
        ({"A": scipy.sparse.csr_array([[1, inf]])}, r"A must be finite.*\[0, 1\]"),
        ({"A": [[1, 2, 3]]}, "A must have 2 columns"),
        ({"lower": [0, 0]}, "lower must have length 1"),
        ({"ub": [1, 2, 3]}, "ub must have length 2"),
        ({"upper": np.nan}, "upper"),
        ({"lb": [0, np.nan]}, r"lb\[1\]"),
        ({"lb": inf}, r"lb\[0\]"),
        ({"lower": 2, "upper": 1}, r"between lower\[0\] = 2 and upper\[0\] = 1"),
        ({"tol": -1}, "tol must"),
        ({"method": "simplx"}, "did you mean 'simplex'"),
        ({"options": {"variant": "mehrota"}}, "did you mean 'mehrotra'"),
        ({"method": "simplex", "options": {"variant": "mehrotra"}}, "interior-point or self-dual"),
        ({"method": "interior-point", "options": {"variant": "largest-step"}}, "method self-dual"),
        ({"warm_start": [0, 0]}, "warm_start must be an earlier result"),
        ({"warm_start": start([0, 0, 0], [0])}, "warm_start .* at most 2 variables and 1 rows"),
        ({"warm_start": start([0, np.nan], [0])}, "warm_start.x must be finite"),
        ({"warm_start": start([0, 0], [0]), "method": "self-dual"}, "takes no warm_start"),
        ({"warm_start": start([0, 0], [0]), "method": "karmarkar"}, "takes no warm_start"),
    ],
)
def test_malformed_call_names_the_argument(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        talweg.solve_lp(**{"c": [1, 1], "A": [[1, 1]], "lb": 0} | changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"method": "simplex"}, "simplex takes no quadratic term"),
        ({"method": "karmarkar"}, "karmarkar takes no quadratic term"),
        ({"options": {"vertex": True}}, "vertex is an option for linear programs"),
        ({"options": {"presolve": True}}, "presolve is an option for linear programs"),
    ],
)
def test_quadratic_program_refuses_what_is_for_linear_ones(changes, message):
    with pytest.raises(ValueError, match=message):
        talweg.solve_qp(np.eye(2), [1, 1], **changes)


@pytest.mark.parametrize("name", [*SIMPLEX, "interior-point", "self-dual"])
@pytest.mark.parametrize("far", [1e12, 1e15, 1e18])
def test_bounds_that_stand_for_infinity(name, far, presolve):
    lp = program([-1, -2, -1], [[1, 1, 1], [1, 3, -1]], upper=[10, 12], lb=0, ub=far)
    assert_solved(solve_by(name, lp, presolve=presolve), [0, 5.5, 4.5])


@pytest.mark.parametrize("name", SIMPLEX)
def test_slight_slope_along_an_exact_ray_is_unbounded(name):
    lp = program([1, -1 - 3e-7], [[1, -1]], lower=0, lb=0)
    assert_ended(solve_by(name, lp), Status.UNBOUNDED)


def test_limit_during_purification_keeps_the_interior_solution():
    random = np.random.default_rng(1)
    A = random.normal(size=(20, 40))
    c = random.random(40) - A.T @ random.random(20)
    lp = {"A": A, "upper": A @ random.random(40) + 0.1, "lb": 0, "method": "interior-point"}
    inside = talweg.solve_lp(c, **lp, tol=1e-2)
    cut = talweg.solve_lp(c, **lp, tol=1e-2, options={"vertex": True, "maxiter": inside.nit})
    assert cut.kkt.feasibility < 1e-2
    assert cut.fun == pytest.approx(inside.fun, rel=1e-2)


def test_dual_objective_never_falls_with_boxed_variables():
    lp = program([-3, -4, -1], [[4, 3, 3], [4, 1, 1], [1, 0, 2]], upper=[8, 7, 5], lb=0, ub=5)
    history = solve_by("dual-simplex", lp, history=True, presolve=False).history
    assert (np.diff([figures.fun for figures in history]) >= 0).all()


def test_row_limits_without_rows_are_refused():
    with pytest.raises(ValueError, match="lb and ub"):
        talweg.solve_lp([1, 1], upper=3, lb=0)

from functools import partial

import numpy as np
import pytest
import scipy.sparse
import talweg
from numpy.testing import assert_allclose, assert_array_equal
from support import assert_ended, assert_solved
from talweg import Status

SHARED_VARIANTS = ["mehrotra", "small-neighborhood", "modified-field"]
FEASIBLE_VARIANTS = ["large-neighborhood", "largest-step", "safeguarded-largest-step"]
METHODS = {"default": (None, None)} | {
    f"{method}/{variant}": (method, variant)
    for method, variants in {
        "interior-point": SHARED_VARIANTS,
        "self-dual": SHARED_VARIANTS + FEASIBLE_VARIANTS,
    }.items()
    for variant in variants
}


def solve_by(name, M, q, **options):
    method, options["variant"] = METHODS[name]
    return talweg.solve_lcp(M, q, method=method, options=options)


@pytest.fixture(params=METHODS)
def solve(request):
    return partial(solve_by, request.param)


def planted(seed, rank=10, skew=1, ties=0, n=10):
    """M, q and a solution, which has xᵢ = sᵢ = 0 in `ties` places."""
    rng = np.random.default_rng(seed)
    root, square = rng.normal(size=(n, rank)), rng.normal(size=(n, n))
    M = root @ root.T + skew * (square - square.T)
    difference = rng.choice([-1, 1], n) * rng.uniform(0.5, 2, n) * (np.arange(n) >= ties)
    x, s = np.maximum(difference, 0), np.maximum(-difference, 0)
    return M, s - M @ x, x


def assert_complementary(M, q, result, tol=1e-5):
    assert result.success, result.message
    x, s = result.x, M @ result.x + q
    assert np.all(x >= 0)
    assert np.all(s >= -tol)
    assert np.all(x * s <= tol)
    assert result.fun == pytest.approx(x @ s, abs=1e-8)
    assert_allclose(result.bound_multipliers, -s, atol=1e-10)


@pytest.mark.parametrize(
    ("seed", "rank", "skew"),
    [(0, 10, 1), (1, 10, 0), (1, 0, 1), (2, 3, 0), (1, 3, 0)],
    ids=["unsymmetric", "symmetric", "skew", "singular", "endless solutions"],
)
def test_planted_problem(solve, seed, rank, skew):
    M, q, x = planted(seed, rank, skew)
    result = solve(M, q)
    assert_complementary(M, q, result)
    # All solutions of a monotone problem share this product.
    assert_allclose((M + M.T) @ result.x, (M + M.T) @ x, atol=1e-4)


def test_solution_need_not_be_strictly_complementary(solve):
    M, q, x = planted(3, ties=4)
    result = solve(M, q)
    assert_complementary(M, q, result)
    assert_solved(result, x, atol=2e-3)


def test_sparse_obstacle_problem_with_convection(solve):
    n = 200
    M = scipy.sparse.diags([-1.5, 2.1, -0.5], [-1, 0, 1], shape=(n, n))
    wave = np.sin(np.arange(n) / 7 + 0.5)
    x, s = (wave > 0) * (0.1 + wave), (wave < 0) * (0.1 - wave)
    assert_solved(solve(M, s - M @ x), x, atol=1e-4)


def test_optimality_conditions_of_a_linear_program(solve):
    A = np.array([[1, 1], [2, 1]])
    M = np.block([[np.zeros((2, 2)), A.T], [-A, np.zeros((2, 2))]])
    assert_solved(solve(M, [-3, -2, 4, 6]), [2, 2, 1, 1])


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_units_do_not_change_the_answer(solve, unit):
    M, q, x = planted(4)
    assert_solved(solve(unit * M, unit * q), x, atol=1e-4)
    assert_solved(solve(M, unit * q), unit * x, atol=1e-4 * unit)


@pytest.mark.parametrize(
    ("M", "q"),
    [
        (np.zeros((0, 0)), []),
        ([[0]], [0]),
        ([[0]], [2]),
        ([[2]], [-3]),
        ([[1, 0], [0, 0]], [-1, 0]),
    ],
)
def test_tiny_problem(solve, M, q):
    assert_complementary(np.array(M), q, solve(M, q))


def without_solution(seed):
    """M sends a positive vector to 0 from either side, and q points away from it."""
    M, q, _ = planted(seed)
    projector = np.eye(10) - 0.1
    return projector @ M @ projector, projector @ q - 1


@pytest.mark.parametrize(
    ("M", "q"),
    [
        ([[0]], [-1]),
        ([[0, 1], [-1, 0]], [1, -1]),
        ([[1, -1], [-1, 1]], [1, -2]),
        without_solution(5),
    ],
    ids=["zero", "skew", "singular", "random"],
)
def test_infeasible_problem_has_a_certificate(solve, M, q):
    result = solve(M, q)
    assert_ended(result, Status.INFEASIBLE)
    y = result.certificate / abs(result.certificate).max()
    assert np.all(y >= 0)
    assert np.all(y @ M <= 1e-6)
    assert y @ q < -1e-3


@pytest.mark.parametrize("M", [[[1, 0], [0, -1e-3]], [[1, 3], [0, 1]], [[0, 1], [1, 0]]])
def test_matrix_must_be_monotone(M):
    result = talweg.solve_lcp(M, [-1, -1])
    assert_ended(result, Status.NOT_CONVEX)
    assert "not monotone" in result.message


def test_rounding_in_a_skew_matrix_is_forgiven():
    M, q, _ = planted(6, rank=0)
    assert_complementary(M, q, talweg.solve_lcp(M - 1e-15 * np.eye(10), q))


def test_limits_return_the_point_reached(solve):
    M, q, _ = planted(7)
    result = solve(M, q, maxiter=2)
    assert_ended(result, Status.ITERATION_LIMIT)
    assert result.nit == 2
    assert result.fun == pytest.approx(result.x @ (M @ result.x + q))
    assert_ended(solve(M, q, time_limit=0), Status.TIME_LIMIT)


@pytest.mark.parametrize("form", [np.array, np.asfortranarray, scipy.sparse.csc_array])
def test_arguments_are_left_untouched(form):
    M, q, x = planted(8)
    given_M, given_q = form(M), q.copy()
    assert_solved(talweg.solve_lcp(given_M, given_q), x)
    assert_array_equal(given_M @ np.eye(10), M)
    assert_array_equal(given_q, q)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"M": np.ones((2, 3))}, r"M must have shape \(2, 2\)"),
        ({"M": np.eye(3)}, r"M must have shape \(2, 2\)"),
        ({"M": [[1, np.nan], [0, 1]]}, r"M must be finite.*\[0, 1\]"),
        ({"M": scipy.sparse.csr_array([[1, np.inf], [0, 1]])}, r"M must be finite.*\[0, 1\]"),
        ({"q": [1, np.inf]}, "q must be finite"),
        ({"method": "simplex"}, "simplex solves no LCP"),
        ({"method": "interior-point", "options": {"variant": "largest-step"}}, "method self-dual"),
        ({"options": {"vertex": True}}, "vertex is an option for linear programs"),
    ],
)
def test_malformed_call_names_the_argument(changes, message):
    with pytest.raises(ValueError, match=message):
        talweg.solve_lcp(**{"M": np.eye(2), "q": [1, -1]} | changes)


@pytest.mark.parametrize("seed", range(10))
def test_barely_infeasible_problem_is_not_solved_far_out(solve, seed):
    M, q, _ = planted(seed)
    projector = np.eye(10) - 0.1
    assert not solve(projector @ M @ projector, projector @ q - 1e-5).success


def test_pairs_in_very_different_units(solve):
    assert_allclose(solve(np.diag([1e8, 1e-8]), [-1, -1]).x, [1e-8, 1e8], rtol=1e-2)

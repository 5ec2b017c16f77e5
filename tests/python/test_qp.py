import numpy as np
import pytest
import talweg
from numpy.testing import assert_allclose
from support import assert_ended, assert_solved
from talweg import Status


def planted(seed, n=12, m=20):
    """A strictly convex QP with a known solution, at which some rows are active but idle."""
    rng = np.random.default_rng(seed)
    root, A, x = rng.normal(size=(n, n)), rng.normal(size=(m, n)), rng.normal(size=n)
    P = root @ root.T + 0.1 * np.eye(n)
    values = np.append(A @ x, x)
    place = rng.choice(["free", "lower", "upper", "equal"], m + n, p=[0.7, 0.12, 0.12, 0.06])
    at_lower, at_upper = np.isin(place, ["lower", "equal"]), np.isin(place, ["upper", "equal"])
    lower, upper = values - ~at_lower, values + ~at_upper
    y = at_upper * rng.integers(0, 3, m + n) - at_lower * rng.integers(0, 3, m + n)
    limits = {"lower": lower[:m], "upper": upper[:m], "lb": lower[m:], "ub": upper[m:]}
    return {"P": P, "q": -P @ x - A.T @ y[:m] - y[m:], "A": A, **limits}, x


@pytest.mark.parametrize("seed", range(20))
def test_planted_solution(seed):
    qp, x = planted(seed)
    result = talweg.solve_qp(**qp, method="active-set")
    assert_solved(result, x, atol=1e-9)
    gradient = qp["P"] @ x + qp["q"]
    assert_allclose(qp["A"].T @ result.multipliers + result.bound_multipliers, -gradient, atol=1e-8)


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_units_do_not_change_the_answer(unit):
    qp, x = planted(1)
    for names in (["P", "q"], ["A", "lower", "upper"]):
        assert_solved(talweg.solve_qp(**qp | {name: unit * qp[name] for name in names}), x, 1e-8)


def test_warm_start_at_the_solution_takes_no_iteration():
    qp = {"P": np.eye(3), "q": [-3, 2, -1], "A": [[1, 0, 1]], "upper": 1, "lb": -0.9}
    cold = talweg.solve_qp(**qp)
    warm = talweg.solve_qp(**qp, warm_start=cold)
    assert_solved(warm, cold.x, atol=1e-12)
    assert warm.nit == 0 < cold.nit


def test_many_rows_through_one_vertex_do_not_cycle():
    rng = np.random.default_rng(0)
    A = np.repeat(rng.uniform(0.1, 1, (40, 4)), 2, axis=0)
    vertex = rng.normal(size=4)
    result = talweg.solve_qp(np.eye(4), -vertex - A.sum(axis=0), A=A, upper=A @ vertex)
    assert_solved(result, vertex, atol=1e-10)


def test_semidefinite_matrix():
    result = talweg.solve_qp(np.diag([2, 0]), [0, 1], A=[[-2, 1]], lower=3)
    assert_solved(result, [-1, 1], atol=1e-6)


def test_infeasible_problem_has_a_certificate():
    A, lower, upper = np.array([[1, 1], [1, -1], [2, 2]]), [3, -1, -np.inf], [np.inf, 1, 4]
    result = talweg.solve_qp(np.eye(2), [0, 0], A=A, lower=lower, upper=upper)
    assert_ended(result, Status.INFEASIBLE)
    assert_allclose(result.certificate, [-1, 0, 0.5], atol=1e-8)


def test_unbounded_problem_has_a_certificate():
    result = talweg.solve_qp(np.diag([1, 0]), [1, -1], lb=0)
    assert_ended(result, Status.UNBOUNDED)
    assert_allclose(result.certificate, [0, 1], atol=1e-8)


def test_indefinite_matrix_is_not_convex():
    assert_ended(talweg.solve_qp(np.diag([1, -1e-3]), [0, 0], lb=-1, ub=1), Status.NOT_CONVEX)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"P": [[2, 1], [0, 2]]}, "triangle"),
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

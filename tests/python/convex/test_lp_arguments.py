import copy

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
import talweg
from lp_support import (
    INTERIOR,
    SIMPLEX,
    as_object,
    packing,
    program,
    random_lp,
    settings,
    with_column,
)
from numpy import inf
from numpy.testing import assert_array_equal
from support import assert_ended, assert_solved
from talweg import Status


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


def test_row_limits_given_as_bounds_get_a_warning():
    A = [[1, 1], [2, 1]]
    with pytest.warns(UserWarning, match="A has no effect without lower or upper"):
        talweg.solve_lp([-1, -1], A=A, ub=[4, 6])
    with pytest.warns(UserWarning, match="A has no effect without lower or upper"):
        talweg.solve_qp(np.eye(2), [-1, -1], A=A, ub=[4, 6])
    with pytest.warns(UserWarning, match="A has no effect without lower or upper"):
        talweg.QpSolver(np.eye(2), A=A).solve([-1, -1], ub=[4, 6])


def test_none_among_limits_points_to_infinity():
    with pytest.raises(TypeError, match="ub, with inf or -inf for no limit, must hold"):
        talweg.solve_lp([-1, 1], lb=0, ub=[1, None])


def test_row_limits_without_rows_are_refused():
    with pytest.raises(ValueError, match="lb and ub"):
        talweg.solve_lp([1, 1], upper=3, lb=0)

"""A result is read by key or by attribute, prints, and pickles."""

import pickle

import pytest
import talweg
from numpy.testing import assert_array_equal, assert_equal
from support import on_disc, rosenbrock
from talweg import tomography


def test_result_reads_prints_and_pickles():
    result = talweg.minimize(**on_disc())
    assert result["x"] is result.x
    assert_array_equal(result.jac, [3, 4])
    assert "status: SOLVED" in repr(result)
    assert pickle.loads(pickle.dumps(result)).kkt == result.kkt
    assert not hasattr(result, "no_such_field")


@pytest.mark.parametrize(
    "solve",
    [
        lambda: talweg.minimize(**on_disc(), options={"history": True}),
        lambda: talweg.minimize(**rosenbrock(), method="l-bfgs"),
        lambda: talweg.minimize(**rosenbrock(), bounds=[(0, 2)] * 2),
        lambda: talweg.least_squares(lambda x: x - [1, 2, 4], [0]),
        lambda: talweg.solve_lp([1], A=[[1]], lower=2, ub=1),
        lambda: tomography.invert([0], [1], [2], start=tomography.Reflector([-0.5] * 9)),
    ],
)
def test_results_pickle(solve):
    result = solve()
    copy = pickle.loads(pickle.dumps(result))
    assert (type(copy), copy.status, list(copy)) == (talweg.Result, result.status, list(result))
    assert_equal(copy.x, result.x)
    assert copy.kkt.feasibility == result.kkt.feasibility
    if "hess_inv" in result:
        assert_equal(copy.hess_inv @ copy.x, result.hess_inv @ result.x)

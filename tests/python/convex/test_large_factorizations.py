"""A QP that is large enough for nested dissection and for threads."""

from concurrent.futures import ThreadPoolExecutor

import pytest
import talweg
from numpy.testing import assert_array_equal
from run_mesh import obstacle_problem

MESH = obstacle_problem(22)


@pytest.mark.parametrize("method", ["interior-point", "self-dual"])
def test_the_answer_depends_neither_on_workers_nor_on_other_solves(method):
    def solve(workers):
        return talweg.solve_qp(**MESH, method=method, options={"workers": workers})

    serial = solve(1)
    assert serial.success
    with ThreadPoolExecutor(3) as pool:
        for result in pool.map(solve, [1, 2, 3]):
            assert_array_equal(result.x, serial.x)


def test_workers_must_be_a_count():
    assert talweg.solve_lp([1], lb=0, options={"workers": -1}).success
    with pytest.raises(ValueError, match="workers must be at least 1"):
        talweg.solve_qp([[1]], [1], options={"workers": 0})
    with pytest.warns(UserWarning, match="only a count"):
        assert talweg.solve_qp([[1]], [1], options={"workers": map}).success

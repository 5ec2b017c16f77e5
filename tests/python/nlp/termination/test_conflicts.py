"""What a result says when the constraints conflict."""

import numpy as np
import pytest
import scipy.sparse as sp
import talweg
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from support import assert_ended
from talweg import Status

METHODS = [None, "sqp", "interior-point"]


@pytest.mark.parametrize("method", METHODS)
def test_conflict_of_rows_names_both_and_no_bystander(method):
    disc = NonlinearConstraint(lambda x: x @ x, -np.inf, 1)
    harmless = LinearConstraint([[0, 1]], -5, 5)
    beyond = LinearConstraint([[1, 0]], 2)
    result = talweg.minimize(
        np.sum, [0.3, 0.2], constraints=[disc, harmless, beyond], method=method
    )
    assert_ended(result, Status.INFEASIBLE)
    assert "constraints[0]" in result.message
    assert "constraints[2]" in result.message
    assert "constraints[1]" not in result.message

    jacobian = np.array([2 * result.x, [0, 1], [1, 0]])
    assert result.multipliers[0] > 0 > result.multipliers[2]
    assert_allclose(jacobian.T @ result.multipliers, 0, atol=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_conflict_with_bounds_names_them(method):
    demand = LinearConstraint([[1, 2, 0]], 4)
    result = talweg.minimize(
        lambda x: x @ x, np.full(3, 0.5), bounds=Bounds(0, 1), constraints=demand, method=method
    )
    assert_ended(result, Status.INFEASIBLE)
    assert "constraints[0] by 1" in result.message
    assert "the upper bound on x[0]" in result.message
    assert "the upper bound on x[1]" in result.message
    assert "x[2]" not in result.message
    assert_allclose(result.multipliers, [-1])
    assert_allclose(result.bound_multipliers, [1, 2, 0], atol=1e-6)


def test_long_trajectory_is_found_infeasible_in_few_steps():
    """A path with a speed of at most 1 − x²/2 cannot get from 0 to 1 in a time of 1."""
    n, h = 2001, 1 / 2000
    speed = NonlinearConstraint(
        lambda x: np.diff(x) / h + x[:-1] ** 2 / 2,
        -np.inf,
        1,
        jac=lambda x: sp.diags([x[:-1] - 1 / h, np.full(n - 1, 1 / h)], [0, 1], shape=(n - 1, n)),
        hess=lambda x, v: sp.diags(np.append(v, 0)),
    )
    lb, ub = np.zeros(n), np.ones(n)
    ub[0], lb[-1] = 0, 1
    result = talweg.minimize(
        lambda x: h * x.sum(),
        np.linspace(0, 1, n),
        jac=lambda x: np.full(n, h),
        hess=lambda x: sp.csr_array((n, n)),
        bounds=Bounds(lb, ub),
        constraints=speed,
        method="interior-point",
    )
    assert_ended(result, Status.INFEASIBLE)
    assert result.nit < 150

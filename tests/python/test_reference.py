"""The NumPy versions in bench/reference agree with the C++ solvers."""

import numpy as np
import pytest
import talweg
from hock_schittkowski import PROBLEMS
from numpy.testing import assert_allclose
from reference import active_set, bfgs, bundle, sqp
from small_problems import UNCONSTRAINED, largest_parabola, random_qp
from support import assert_solved


@pytest.mark.parametrize("name", ["Rosenbrock", "Beale", "Wood"])
def test_bfgs(name):
    call = UNCONSTRAINED[name].arguments()
    x = bfgs.bfgs(call["fun"], call["x0"], call["jac"])
    assert_solved(talweg.minimize(**call, method="bfgs"), x)


@pytest.mark.parametrize("seed", range(6))
def test_active_set(seed):
    qp, equalities = random_qp(10, seed), seed % 3
    x, multipliers = active_set.solve_qp(*qp.values(), equalities)
    lower = np.where(np.arange(20) < equalities, qp["upper"], -np.inf)
    result = talweg.solve_qp(**qp, lower=lower, method="active-set")
    assert_solved(result, x, atol=1e-9)
    assert_allclose(result.multipliers, multipliers, atol=1e-7)


@pytest.mark.parametrize("number", [6, 7, 10, 11, 12, 14, 18, 34, 43])
def test_sqp(number):
    call = PROBLEMS[number].arguments()
    assert_solved(talweg.minimize(**call, method="sqp"), sqp.sqp(**call))


@pytest.mark.parametrize("seed", range(3))
def test_proximal_bundle(seed):
    oracle = largest_parabola(8, seed)
    x, result = (
        bundle.proximal_bundle(oracle, np.ones(8)),
        talweg.minimize_nonsmooth(oracle, np.ones(8)),
    )
    assert_solved(result, x, atol=1e-2)
    assert result.fun == pytest.approx(oracle(x)[0], abs=1e-5)

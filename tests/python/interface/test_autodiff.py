"""Derivatives from JAX, PyTorch and CasADi."""

import subprocess
import sys
from importlib import import_module

import casadi
import numpy as np
import pytest
import talweg
from numpy.testing import assert_allclose
from scipy.optimize import NonlinearConstraint
from scipy.sparse import issparse
from support import ON_DISC, assert_solved

# Imported on use, so that a run without the slow tests does not wait for them.
ARRAY_MODULES = {"jax": "jax.numpy", "torch": "torch"}


@pytest.fixture(params=[pytest.param(name, marks=pytest.mark.slow) for name in ARRAY_MODULES])
def package(request):
    return request.param


@pytest.fixture
def xp(package):
    return import_module(ARRAY_MODULES[package])


def valley(x, depth=100):
    return (depth * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()


def test_the_gradient_is_exact_in_double_precision(package, xp):
    x0 = np.array([0.1, 0.7])
    result = talweg.minimize(
        lambda x: xp.sin(x * xp.asarray([1 / 3, 0.3])).sum(),
        x0,
        jac=package,
        options={"maxiter": 0},
    )
    assert_allclose(result.jac, [np.cos(0.1 / 3) / 3, 0.3 * np.cos(0.21)], rtol=1e-15)
    assert "32" in str(xp.asarray(1.0).dtype)  # the package's own default is back


@pytest.mark.parametrize("second", ["hess", "hessp"])
def test_second_derivatives_come_with_the_first(package, second):
    result = talweg.minimize(valley, np.zeros(4), args=(np.full(3, 50.0),), **{second: package})
    assert_solved(result, np.ones(4))
    assert result.nhev > 0
    assert result.nfev < 3 * result.nit


@pytest.mark.parametrize("hessian", [False, True])
def test_constraints_without_derivatives_get_them_too(package, xp, hessian):
    result = talweg.minimize(
        lambda x: 3 * x[0] + 4 * x[1],
        [1, 0],
        jac=package,
        hess=package if hessian else None,
        constraints=[
            {"type": "ineq", "fun": lambda x, r: r * r - xp.square(x).sum(), "args": (5,)},
            NonlinearConstraint(lambda x: [xp.exp(x[0]), x[1]], -np.inf, 9),
        ],
    )
    assert_solved(result, ON_DISC)
    assert_allclose(result.multipliers, [-0.5, 0, 0], atol=1e-6)
    assert ("nhev" in result) == hessian


def test_one_constraint_may_ask_alone(package, xp):
    disc = NonlinearConstraint(lambda x: xp.square(x).sum(), 0, 25, jac=package)
    assert_solved(talweg.minimize(lambda x: np.dot([3, 4], x), [1, 0], constraints=disc), ON_DISC)


@pytest.mark.parametrize("points", [5, 200])
def test_a_fit(package, xp, points):
    t = np.linspace(0, 1, points)
    result = talweg.least_squares(
        lambda p, t, y: p[0] * xp.exp(p[1] * t) - y,
        [1, 0],
        package,
        args=(t,),
        kwargs={"y": 3 * np.exp(-2 * t)},
    )
    assert_solved(result, [3, -2], atol=1e-9)
    assert_allclose(result.jac, np.exp(-2 * t)[:, None] * np.array([t**0, 3 * t]).T, atol=1e-8)


def test_a_function_may_branch_on_x(package):
    result = talweg.minimize(
        lambda x: (x[0] - 2) ** 2 if x[0] > 0 else 4 - 4 * x[0], [-3], jac=package
    )
    assert_solved(result, [2])


@pytest.mark.slow
def test_a_broken_graph_is_not_a_success():
    result = talweg.minimize(lambda x: (x.detach() - 1).square().sum(), [3, 3], jac="torch")
    assert not result.success


def test_the_packages_do_not_mix():
    with pytest.raises(ValueError, match="not from both"):
        talweg.minimize(valley, [0, 0], jac="jax", hess="torch")


@pytest.mark.parametrize("Symbol", [casadi.SX, casadi.MX])
def test_casadi_gives_sparse_exact_derivatives(Symbol):
    x = Symbol.sym("x", 300, 2)
    rows = casadi.sum2(x**2)
    f = casadi.sum1(3 * x[:, 0] + 4 * x[:, 1])
    problem = talweg.from_casadi(
        x, f, rows, x0=np.tile([1, 0], (300, 1)), upper=casadi.DM.ones(300) * 25
    )
    hessian = problem.lagrangian_hessian(problem.x0, 1, np.ones(300))
    assert issparse(hessian)
    assert (hessian.nnz, problem.jacobian(problem.x0).nnz) == (600, 600)
    assert_allclose(hessian.diagonal(), 2)
    assert_solved(talweg.solve(problem), np.repeat(ON_DISC, 300))


def test_casadi_without_rows():
    x = casadi.SX.sym("x", 2)
    assert_solved(talweg.solve(talweg.from_casadi(x, casadi.sumsqr(x - 3), ub=[1, 5])), [1, 3])


def test_casadi_names_what_is_wrong():
    x, p = casadi.SX.sym("x", 2), casadi.SX.sym("price")
    for arguments, keywords, words in [
        ((2 * x, x[0]), {}, "must be a CasADi symbol"),
        ((x, x), {}, "one expression"),
        ((x, p * x[0]), {}, "not in x: price"),
        ((x, x[0], x[1]), {}, "needs its limits"),
        ((x, x[0]), {"x0": [1, 2, 3]}, "x0 must have 2"),
    ]:
        with pytest.raises((TypeError, ValueError), match=words):
            talweg.from_casadi(*arguments, **keywords)


@pytest.mark.parametrize(
    ("missing", "call"),
    [
        ("jax", lambda: talweg.minimize(valley, [0, 0], jac="jax")),
        ("torch", lambda: talweg.least_squares(valley, [0, 0], jac="torch")),
        ("casadi", lambda: talweg.from_casadi(0, 0)),
        ("matplotlib.pyplot", lambda: talweg.plot.performance_profile({"a": [1]})),
    ],
)
def test_a_missing_extra_says_how_to_install_it(missing, call, monkeypatch):
    monkeypatch.setitem(sys.modules, missing, None)
    with pytest.raises(ImportError, match=f"pip install {missing.split('.')[0]}"):
        call()


def test_importing_talweg_imports_no_extra():
    script = "import sys, talweg; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"scipy", "jax", "torch", "casadi", "matplotlib", "distributed"} & set(modules)

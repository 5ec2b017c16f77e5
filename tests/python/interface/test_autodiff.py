"""Derivatives from JAX and PyTorch."""

import pickle
import subprocess
import sys
import threading
from importlib import import_module

import numpy as np
import pytest
import talweg
from numpy.testing import assert_allclose
from scipy.optimize import NonlinearConstraint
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


def test_values_that_are_not_real_numbers_are_refused(package):
    with pytest.raises(TypeError, match="real numbers"):
        talweg.least_squares(lambda x: [x[0] - 1, 1j * (x[1] - 4)], [0, 0], package)
    with pytest.raises(TypeError, match="real numbers"):
        talweg.minimize(lambda x: (x[0] - 1j) ** 2, [1], jac=package)
    with pytest.raises(TypeError, match="True or False"):
        talweg.minimize(
            valley, [3, 3], jac=package, constraints={"type": "ineq", "fun": lambda x: [x > 2]}
        )


def test_rows_may_be_a_list_of_mixed_shapes(package):
    rows = {"type": "eq", "fun": lambda x: (x[:2] - 3, [x[2] + 1])}
    assert_solved(talweg.minimize(valley, np.zeros(3), jac=package, constraints=rows), [3, 3, -1])


@pytest.mark.parametrize("in_numpy", [True, False])
def test_rows_may_ask_for_differences(package, xp, in_numpy):
    square = (lambda x: np.square(np.asarray(x))) if in_numpy else xp.square
    for disc in (
        NonlinearConstraint(lambda x: square(x).sum(), 0, 25, jac="3-point"),
        {"type": "ineq", "fun": lambda x: 25 - square(x).sum(), "jac": "2-point"},
    ):
        result = talweg.minimize(
            lambda x: 3 * x[0] + 4 * x[1], [1, 0], jac=package, constraints=disc
        )
        assert_solved(result, ON_DISC)


def test_workers_run_in_double_precision(package, xp):
    dtypes = set()

    def f(x):
        dtypes.add(str(xp.asarray(1.0).dtype))
        return 3 * x[0] + 4 * x[1]

    disc = NonlinearConstraint(lambda x: xp.square(x).sum(), 0, 25, jac=package)
    assert_solved(talweg.minimize(f, [1, 0], constraints=disc, options={"workers": 2}), ON_DISC)
    assert dtypes in ({"float64"}, {"torch.float64"})


@pytest.mark.slow
def test_a_jax_value_comes_back_from_a_process_in_double_precision():
    import jax

    def through_pickle(function, tasks):
        with jax.enable_x64(False):
            return [pickle.loads(pickle.dumps(function(task))) for task in tasks]

    result = talweg.minimize(
        lambda x: jax.numpy.exp(x).sum(),
        [1.0],
        constraints=NonlinearConstraint(lambda x: x[0], 0, 2, jac="jax"),
        options={"workers": through_pickle, "maxiter": 0},
    )
    assert_allclose(result.jac, [np.e], rtol=1e-6)


def test_a_function_may_overwrite_x(package):
    def f(x):
        x *= 2
        return ((x - 1) ** 2).sum()

    assert_solved(talweg.minimize(f, [3, 4], hess=package), [0.5, 0.5])


@pytest.mark.slow
@pytest.mark.parametrize("form", ["jitted", "branching", "differenced"])
def test_jitted_code_serves_in_single_precision_before_and_after(form):
    import jax

    data = np.array([0.1, 0.7])
    inner = jax.jit(lambda x: ((x - data) ** 2).sum())
    f = (lambda x: inner(x) if x[0] < 9 else x[0]) if form == "branching" else inner
    asked = {"jac": "jax"}
    if form == "differenced":
        asked = {"constraints": NonlinearConstraint(lambda x: x[0], -5, 5, jac="jax")}
    for size in (1, 2):  # a new shape makes JAX trace again
        assert_allclose(inner(np.zeros((size, 2))), size / 2, rtol=1e-6)
        result = talweg.minimize(f, [1, 1], **asked)
        assert_solved(result, data, atol=1e-6 if form == "differenced" else 1e-12)


@pytest.mark.slow
def test_a_jax_function_may_index_a_list_by_x():
    result = talweg.minimize(lambda x: ((x - [5, 4][x.argmin()]) ** 2).sum(), [1], jac="jax")
    assert_solved(result, [5])


@pytest.mark.slow
def test_torch_stays_in_double_precision_until_the_last_solve_ends():
    import torch

    second_began, first_ended, dtypes = threading.Event(), threading.Event(), set()

    def second(x):
        second_began.set()
        first_ended.wait(60)
        dtypes.add(torch.get_default_dtype())
        return valley(x)

    thread = threading.Thread(target=lambda: talweg.minimize(second, [1, 1], jac="torch"))

    def first(x):
        if not second_began.is_set():
            thread.start()
            second_began.wait(60)
        return valley(x)

    talweg.minimize(first, [1, 1], jac="torch")
    first_ended.set()
    thread.join()
    assert (dtypes, torch.get_default_dtype()) == ({torch.float64}, torch.float32)


@pytest.mark.slow
def test_a_start_may_require_grad():
    import torch

    assert_solved(talweg.minimize(valley, torch.zeros(2, requires_grad=True), jac="torch"), [1, 1])


def test_the_packages_do_not_mix():
    with pytest.raises(ValueError, match="not from both"):
        talweg.minimize(valley, [0, 0], jac="jax", hess="torch")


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

"""Automatic derivatives for a problem object: parameters, `evaluate` and the Lagrangian."""

from importlib import import_module

import numpy as np
import pytest
from numpy.testing import assert_allclose
from talweg._derivatives import supply_derivatives
from talweg._problem import Function, NonlinearRows

pytestmark = pytest.mark.slow
both_packages = pytest.mark.parametrize("package", ["jax", "torch"])

X = np.array([1.0, 2.0])


def parameters(value):
    array = np.array([value])
    array.flags.writeable = False
    return array


def objective(x, p):
    return p[0] * x[0] ** 2 * x[1]


def constraints(x, p):
    return [x[0] * x[1], p[0] * x[1] ** 3]


def settings_for(package):
    start = {"x0": X, "parameters": parameters(1.0)}
    return {"differentiator": package, "lagrangian_hessian": package, **start}


@both_packages
@pytest.mark.parametrize("form", ["apart", "evaluate", "branching"])
def test_every_function_takes_the_parameters(package, form):
    f, g = {
        "apart": (objective, constraints),
        "evaluate": (lambda x, p: (objective(x, p), constraints(x, p)), None),
        "branching": (lambda x, p: objective(x, p) if p[0] > 0 else 0, constraints),
    }[form]
    settings, rows = settings_for(package), [NonlinearRows(0, 1, Function(g, package))]
    with supply_derivatives(Function(f, package), rows, settings) as (main, [block]):
        for a in (3.0, 5.0):
            p, hessian = parameters(a), settings["lagrangian_hessian"]
            values = (main.fun(X, p), block.function.fun(X, p)) if g else main.fun(X, p)
            assert (block.function.fun is None) == (g is None)
            assert_allclose(np.concatenate(values), [2 * a, 2, 8 * a])
            assert_allclose(main.jac(X, p), [4 * a, a])
            assert_allclose(block.function.jac(X, p), [[2, 1], [0, 12 * a]])
            expected = [[2 * a, a + 7], [a + 7, 24 * a]]
            assert_allclose(hessian(X, 0.5, np.array([7.0, 2.0]), p), expected)


@both_packages
def test_the_parameters_follow_the_args(package):
    def f(x, a, p):
        return (a * x**2 + p[0] * x**3).sum()

    def jac(x, a, p):
        return 2 * a * x + 3 * p[0] * x**2

    given, p = Function(f, jac, (2.0,), package, package), parameters(1.0)
    with supply_derivatives(given, [], {"differentiator": package}) as (main, _):
        assert_allclose(main.jac(X, p), [7, 20])
        assert_allclose(main.hess(X, p), np.diag([10, 16]))
        assert_allclose(main.hessp(X, X, p), [10, 32])


@both_packages
def test_a_lagrangian_without_rows(package):
    settings = settings_for(package)
    with supply_derivatives(Function(objective, package), [], settings):
        hessian = settings["lagrangian_hessian"](X, 2.0, np.empty(0), parameters(1.0))
        assert_allclose(hessian, [[8, 4], [4, 0]])


@both_packages
def test_evaluate_must_return_a_pair(package):
    rows, settings = [NonlinearRows(0, 1, Function(None, package))], {"differentiator": package}
    supply = supply_derivatives(Function(lambda x: x, package), rows, settings)
    with supply as (main, _), pytest.raises(TypeError, match="must be a pair"):
        main.fun(X)


def cube_in(kind):
    if kind == "jax":
        jax = import_module("jax")
        cube = jax.custom_vjp(lambda x: x**3)
        cube.defvjp(
            lambda x: (x**3, x),
            lambda x, seed: (seed * jax.pure_callback(lambda a: 3 * a**2, x, x),),
        )
        return cube
    torch = import_module("torch")

    def backward(context, seed):
        (x,) = context.saved_tensors
        return seed * 3 * (x.detach() if kind == "detached" else x) ** 2

    if kind == "once":
        backward = torch.autograd.function.once_differentiable(backward)
    forward = staticmethod(lambda context, x: context.save_for_backward(x) or x**3)
    members = {"forward": forward, "backward": staticmethod(backward)}
    return type("Cube", (torch.autograd.Function,), members).apply


@pytest.mark.parametrize("kind", ["jax", "once", "detached", "twice"])
def test_a_hessian_is_right_or_absent(kind):
    package, cube = "jax" if kind == "jax" else "torch", cube_in(kind)
    settings, p = settings_for(package), parameters(1.0)
    given = Function(lambda x, p: (cube(x) + x**2).sum(), package)
    with supply_derivatives(given, [], settings) as (main, _):
        assert_allclose(main.jac(X, p), [5, 16])
        assert ("lagrangian_hessian" in settings) == (kind == "twice")
        if kind == "twice":
            assert_allclose(settings["lagrangian_hessian"](X, 1.0, [], p), np.diag([8, 14]))


@pytest.mark.parametrize("kind", ["jax", "once", "detached", "twice"])
def test_a_tall_jacobian_through_a_custom_rule(kind):
    package, cube, t = "jax" if kind == "jax" else "torch", cube_in(kind), np.linspace(1, 2, 30)
    given = Function(lambda x, t: cube(x[0] * t) + x[1], package, (t,))
    with supply_derivatives(given, [], {"differentiator": package}, is_fit=True) as (main, _):
        assert_allclose(main.jac(X), np.array([3 * t**3, t**0]).T)


def test_a_hessian_that_was_asked_for_is_not_silently_zero():
    def hessian(kind):
        given = Function(cube_in(kind), hess="torch")
        with supply_derivatives(given, [], {"differentiator": "torch"}) as (main, _):
            return main.hess(X)

    with pytest.raises(NotImplementedError, match="backward of Cube"):
        hessian("once")
    with pytest.warns(UserWarning, match="no curvature in Cube"):
        hessian("detached")

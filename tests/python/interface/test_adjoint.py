import numpy as np
import pytest
import talweg
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime


def swing(t, y, u):
    """A pendulum with a torque and a brake."""
    angle, speed = y
    following = [angle + 0.1 * speed, speed + 0.1 * (u[0] - np.sin(angle) - u[1] * speed)]
    return (
        following,
        [[1, 0.1], [-0.1 * np.cos(angle), 1 - 0.1 * u[1]]],
        [[0, 0], [0.1, -0.1 * speed]],
    )


def effort(t, y, u):
    return t * (y[0] - 1) ** 2 + u @ u, [2 * t * (y[0] - 1), 0], 2 * u


def test_gradient_is_exact_after_one_sweep():
    times = []
    fun = talweg.adjoint(
        lambda t, y, u: times.append(t) or swing(t, y, u), effort, [0.2, 0.5], controls=2
    )
    u = np.random.default_rng(0).normal(size=16)
    _, gradient = fun(u)
    assert times == list(range(1, 9))
    assert_allclose(gradient, approx_fprime(u, lambda u: fun(u)[0]), atol=1e-5)
    assert_allclose(fun(u.reshape(8, 2))[1], gradient.reshape(8, 2))
    assert talweg.minimize(fun, u, jac=True).success


def test_wrong_shapes_are_named():
    with pytest.raises(ValueError, match="no multiple of controls = 2"):
        talweg.adjoint(swing, effort, [0, 0], controls=2)(np.zeros(3))
    with pytest.raises(
        ValueError, match=r"item 2 returned by step at t = 1 must have shape \(2, 3\)"
    ):
        talweg.adjoint(swing, effort, [0, 0], controls=3)(np.zeros(3))

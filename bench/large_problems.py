"""Two sparse nonlinear problems of any size, for CasADi and for `talweg.solve`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
import scipy.sparse


@dataclass
class Model:
    """Minimize f subject to c = 0 and lb ≤ x ≤ ub."""

    x: ca.MX
    f: ca.MX
    c: ca.MX
    x0: np.ndarray
    lb: np.ndarray
    ub: np.ndarray


def hanging_chain(variables: int) -> Model:
    """Bars of length 1 between two hooks. It starts as a half circle."""
    joints = variables // 2
    bars, x = joints + 1, ca.MX.sym("x", 2 * joints)
    radius, angles = bars / np.pi, np.linspace(0, np.pi, bars + 1)[1:-1]
    across, up = ca.vertcat(-radius, x[:joints], radius), ca.vertcat(0, x[joints:], 0)
    start = -radius * np.append(np.cos(angles), np.sin(angles))
    c, free = ca.diff(across) ** 2 + ca.diff(up) ** 2 - 1, np.full(2 * joints, np.inf)
    return Model(x, ca.sum1(up) / bars, c, start, -free, free)


def van_der_pol(variables: int) -> Model:
    """Bring the oscillator to rest with a limited force, by the trapezoidal rule."""
    points = variables // 3
    x, dt = ca.MX.sym("x", 3 * points), 10 / (points - 1)
    position, speed, force = ca.vertsplit(x, points)
    rates = speed, (1 - position**2) * speed - position + force
    defects = (
        ca.diff(state) - dt / 2 * (rate[1:] + rate[:-1])
        for state, rate in zip((position, speed), rates, strict=True)
    )
    lb = np.repeat([-np.inf, -0.25, -1], points)
    ub = np.repeat([np.inf, np.inf, 1], points)
    lb[[0, points]] = ub[[0, points]] = 1, 0
    return Model(
        x, dt * ca.sumsqr(x), ca.vertcat(*defects), np.zeros(3 * points).clip(lb, ub), lb, ub
    )


class Problem:
    """A model with sparse exact derivatives, for `talweg.solve`."""

    def __init__(self, model: Model) -> None:
        x, weight, multipliers = model.x, ca.MX.sym("weight"), ca.MX.sym("y", model.c.numel())
        lagrangian = weight * model.f + ca.dot(multipliers, model.c)
        self.x0, self.lb, self.ub, self.lower, self.upper = model.x0, model.lb, model.ub, 0, 0
        self.objective = _compile(model.f, x)
        self.gradient = _compile(ca.densify(ca.gradient(model.f, x)), x)
        self.constraints = _compile(model.c, x)
        self.jacobian = _compile(ca.jacobian(model.c, x), x)
        self.lagrangian_hessian = _compile(ca.hessian(lagrangian, x)[0], x, weight, multipliers)


def _compile(expression: ca.MX, *inputs: ca.MX) -> Callable[..., Any]:
    buffer, run = ca.Function("part", list(inputs), [expression]).buffer()
    values = np.zeros(expression.nnz())
    buffer.set_res(0, memoryview(values))
    starts, rows = (np.array(each, dtype=np.int32) for each in expression.sparsity().get_ccs())

    def call(*arguments: Any) -> Any:
        arrays = [np.atleast_1d(each) for each in arguments]
        for position, array in enumerate(arrays):
            buffer.set_arg(position, memoryview(array))
        run()
        if expression.is_column():
            return values
        return scipy.sparse.csc_array((values, rows, starts), shape=expression.shape)

    return call

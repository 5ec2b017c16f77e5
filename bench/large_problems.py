"""Two sparse nonlinear problems of any size, as CasADi's expressions. Both start infeasible."""

from dataclasses import dataclass

import casadi as ca
import numpy as np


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
    """Bars of length 1 between two hooks, above a floor. It starts as a flattened half circle."""
    joints = variables // 2
    bars, x = joints + 1, ca.MX.sym("x", 2 * joints)
    radius, angles = bars / np.pi, np.linspace(0, np.pi, bars + 1)[1:-1]
    across, up = ca.vertcat(-radius, x[:joints], radius), ca.vertcat(0, x[joints:], 0)
    start = -radius * np.append(np.cos(angles), 0.85 * np.sin(angles))
    c = ca.diff(across) ** 2 + ca.diff(up) ** 2 - 1
    lb = np.repeat([-np.inf, -0.95 * radius], joints)
    return Model(x, ca.sum1(up) / bars, c, start, lb, np.full(2 * joints, np.inf))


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

"""The gradient of a discrete optimal control problem, by its adjoint equation.

Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §1.6.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._support import as_float_array
from ._types import Vector

_Stage = Callable[[int, Vector, Vector], tuple[Any, Any, Any]]


def adjoint(
    step: _Stage, cost: _Stage, y0: ArrayLike, *, controls: int = 1
) -> Callable[[ArrayLike], tuple[float, Vector]]:
    """Make a ``fun`` for ``minimize(fun, u0, jac=True)`` from a model that advances in steps.

    The objective is Σ cost(t, yₜ, uₜ) over t = 1, …, T, where yₜ = step(t, yₜ₋₁, uₜ). Its exact
    gradient costs one sweep forward and one backward, however many steps there are.

    Parameters
    ----------
    step
        ``step(t, y, u)`` returns the next state, and its Jacobians in ``y`` and in ``u``.
    cost
        ``cost(t, y, u)`` returns a number, and its gradients in ``y`` and in ``u``.
    y0
        The state before the first step.
    controls
        The length of each uₜ. ``fun`` takes u₁, …, u_T end to end, or as the rows of a matrix.

    Returns
    -------
    callable
        It takes the controls, and returns the objective and its gradient.

    Examples
    --------
    >>> import talweg
    >>> step = lambda t, y, u: (y + u, 1, 1)
    >>> cost = lambda t, y, u: (y @ y + u @ u, 2 * y, 2 * u)
    >>> talweg.minimize(talweg.adjoint(step, cost, y0=5), [0, 0], jac=True).x.round(5)
    array([-3., -1.])
    """
    start = as_float_array(y0, "y0").ravel()
    if controls < 1:
        raise ValueError(f"controls must be at least 1, got {controls}")

    def fun(u: ArrayLike) -> tuple[float, Vector]:
        given = as_float_array(u, "u")
        m, k = start.size, given.shape[1] if given.ndim == 2 else controls
        if given.size % k:
            raise ValueError(f"u has length {given.size}, which is no multiple of controls = {k}")

        total, y, tape = 0.0, start, []
        for t, control in enumerate(given.reshape(-1, k), start=1):
            y, G, H = _call(step, "step", t, y, control, shapes=[(m,), (m, m), (m, k)])
            f, gamma, h = _call(cost, "cost", t, y, control, shapes=[(), (m,), (k,)])
            total += float(f)
            tape.append((G, H, gamma, h))

        gradient, p = np.empty((len(tape), k)), np.zeros(m)
        for row, (G, H, gamma, h) in zip(gradient[::-1], reversed(tape), strict=True):
            p = p + gamma
            row[:] = H.T @ p + h
            p = G.T @ p
        return total, gradient.reshape(given.shape)

    return fun


def _call(
    stage: _Stage, name: str, t: int, y: Vector, u: Vector, shapes: list[tuple[int, ...]]
) -> list[Any]:
    """Copies of the three things that ``stage`` returns, in their shapes."""
    returned = stage(t, y.copy(), u.copy())
    if not isinstance(returned, tuple | list) or len(returned) != 3:
        raise TypeError(f"{name} must return three things: a value and its two derivatives")
    parts = []
    for position, (part, shape) in enumerate(zip(returned, shapes, strict=True)):
        subject = f"item {position} returned by {name} at t = {t}"
        array = part.copy() if hasattr(part, "tocsc") else as_float_array(part, subject)
        if [n for n in array.shape if n != 1] != [n for n in shape if n != 1]:
            raise ValueError(f"{subject} must have shape {shape}, got {array.shape}")
        parts.append(array.reshape(shape))
    return parts

"""One small problem for each solver that calls the user's functions."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import talweg
from scipy.optimize import NonlinearConstraint
from support import NONSMOOTH_METHODS, SMOOTH_METHODS

TARGET = np.array([3.0, 4.0])
START = np.array([0.3, -0.2])


class Case(NamedTuple):
    """`solve(wrap, **options)` passes each of its functions through `wrap` first."""

    solve: Callable
    solution: np.ndarray
    objective: Callable | None = None


def bowl(x):
    return np.sqrt(1 + (x - TARGET) @ (x - TARGET))


def bowl_gradient(x):
    return (x - TARGET) / bowl(x)


def bowl_hessian(x):
    return (np.eye(2) - np.outer(bowl_gradient(x), bowl_gradient(x))) / bowl(x)


def smooth(method, derivatives):
    limits = SMOOTH_METHODS[method]
    has_row = bool({"inequalities", "equalities"} & {*limits})

    def solve(wrap, **options):
        names = ["jac", "hess"][:derivatives]

        def given(*functions):
            return {name: wrap(each) for name, each in zip(names, functions, strict=False)}

        row = NonlinearConstraint(
            wrap(lambda x: np.array([x @ x])),
            -np.inf if "inequalities" in limits else 1,
            1,
            **given(lambda x: 2 * x, lambda x, v: 2 * v[0] * np.eye(2)),
        )
        return talweg.minimize(
            wrap(bowl),
            START,
            method=method,
            constraints=[row] * has_row,
            options=options,
            **given(bowl_gradient, bowl_hessian),
        )

    return Case(solve, TARGET / 5 if has_row else TARGET, bowl)


def fit(method, has_jacobian):
    def solve(wrap, **options):
        residuals = wrap(lambda x: np.append(np.arcsinh(x - TARGET), 1))
        jacobian = wrap(lambda x: np.eye(3, 2) / np.hypot(1, x - TARGET)) if has_jacobian else None
        return talweg.least_squares(residuals, START, jacobian, method=method, options=options)

    return Case(solve, TARGET)


def distance(x):
    return 1 + abs(x - TARGET).sum(), np.sign(x - TARGET)


def nonsmooth(method):
    def solve(wrap, **options):
        options |= {"target": 1} if method == "subgradient" else {}
        return talweg.minimize_nonsmooth(
            wrap(distance), START, bounds=[(-9, 9)] * 2, method=method, options=options
        )

    return Case(solve, TARGET, lambda x: distance(x)[0])


def monotone(method, wrap, **options):
    operator = wrap(lambda x: [[2, 1], [-1, 2]] @ (x - TARGET))
    return talweg.solve_monotone(operator, START, method=method, options=options)


def by_price(wrap, **options):
    def block(weight, prices):
        x = -prices / weight
        return x, weight * x @ x / 2, x

    blocks = [wrap(partial(block, weight)) for weight in (4, 3)]
    return talweg.decompose_by_price(blocks, [7], [7], options=options)


def by_resource(wrap, **options):
    def block(weight, share):
        return share, weight * share @ share / 2, -weight * share, True

    blocks = [wrap(partial(block, weight)) for weight in (4, 3)]
    return talweg.decompose_by_resource(blocks, [7], [7], [[1], [6]], options=options)


def by_benders(wrap, **options):
    return talweg.benders([0.1, 0.1], [wrap(lambda x: (*distance(x), True))], options=options)


CASES = {
    **{f"{m or 'minimize'}/{d}": smooth(m, d) for m in SMOOTH_METHODS for d in (0, 1, 2)},
    **{f"{m or 'fit'}/{d}": fit(m, d) for m in (None, "gauss-newton") for d in (0, 1)},
    **{m or "proximal-bundle": nonsmooth(m) for m in NONSMOOTH_METHODS},
    **{f"monotone {m}": Case(partial(monotone, m), TARGET) for m in ("bundle", "proximal")},
    "price": Case(by_price, TARGET),
    "resource": Case(by_resource, TARGET),
    "benders": Case(by_benders, TARGET),
}

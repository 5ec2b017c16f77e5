"""The proximal bundle method with Kiwiel's control of the step, and its QP on the simplex."""

from collections.abc import Callable

import numpy as np

Oracle = Callable[[np.ndarray], tuple[float, np.ndarray]]


def simplex_qp(gram: np.ndarray, errors: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Minimize ½wᵀ·gram·w + errorsᵀw over the unit simplex, starting from `weights`."""
    gram = gram + 1e-13 * np.diag(np.diag(gram) + 1e-30)  # cuts are often dependent
    weights, support = weights.copy(), np.flatnonzero(weights)
    for _ in range(10 * len(weights)):
        system = np.ones((len(support) + 1,) * 2)
        system[:-1, :-1], system[-1, -1] = gram[np.ix_(support, support)], 0
        target = np.linalg.solve(system, np.append(-errors[support], 1))[:-1]
        if target.min() < 0:  # go as far as the simplex allows, and drop the cut that stops it
            now, falling = weights[support], np.flatnonzero(target < 0)
            shares = now[falling] / (now - target)[falling]
            weights[support] += shares.min() * (target - now)
            leaver = support[falling[shares.argmin()]]
            weights[leaver], support = 0, support[support != leaver]
            continue
        weights[support] = target
        slopes = gram @ weights + errors
        if slopes.argmin() in support or slopes.min() >= (1 - 1e-9) * (weights @ slopes):
            break
        support = np.append(support, slopes.argmin())
    return weights


def proximal_bundle(oracle: Oracle, x: np.ndarray, tol: float = 1e-6) -> np.ndarray:
    """Each cut is kept as its slope, and its error at the centre x."""
    f, slope = oracle(x)
    cuts, errors, weights = np.array([slope]), np.zeros(1), np.ones(1)
    t, streak = 1 / np.linalg.norm(slope), 0
    for _ in range(10_000):
        weights = simplex_qp(t * cuts @ cuts.T, errors, weights)
        aggregate, error = weights @ cuts, weights @ errors
        step, promised = -t * aggregate, error + t * aggregate @ aggregate
        if max(promised, error + aggregate @ aggregate) <= tol * max(1, abs(f)):
            return x

        value, slope = oracle(x + step)
        gain, new_error = (f - value) / promised, f - value + slope @ step
        fitted = np.clip(0.5 / max(1 - gain, 1e-3), 0.1, 10)  # reaches the bottom of a parabola
        if gain >= 0.1:  # a serious step
            errors = np.maximum(errors + value - f - cuts @ step, 0)
            x, f, new_error, streak = x + step, value, 0.0, max(streak + 1, 1)
            if gain >= 0.5 and streak > 1:
                t, streak = t * fitted, 1
        else:  # a null step, which only enriches the model
            streak = min(streak - 1, -1)
            if streak < -4 and new_error > 10 * promised:
                t, streak = t * fitted, -1

        kept = (weights > 0) | (np.arange(len(weights)) >= len(weights) - 2 * len(x))
        cuts, errors = np.vstack((cuts[kept], slope)), np.append(errors[kept], new_error)
        weights = np.append(weights[kept], 0)
    raise ArithmeticError("too many iterations")

"""Goldfarb and Idnani's dual active-set method, for a QP with a positive definite P."""

import numpy as np


def solve_qp(
    P: np.ndarray, q: np.ndarray, A: np.ndarray, b: np.ndarray, equalities: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Minimize ½xᵀPx + qᵀx subject to Ax ≤ b, where the first rows are equalities.

    Returns x and the multipliers y. Px + q + Aᵀy = 0 holds throughout, while violated rows enter
    the working set one by one. The C++ updates a factorization where this solves afresh.
    """
    solved = np.linalg.solve(P, np.column_stack((q, A.T)))
    x, pulls = -solved[:, 0], solved[:, 1:]  # x moves by -pulls·Δy
    gram, norms = A @ pulls, np.maximum(np.linalg.norm(A, axis=1), 1e-300)
    y, working = np.zeros(len(b)), np.zeros(0, dtype=int)
    for _ in range(20 * len(b) + 1):
        excess = A @ x - b
        distances = np.append(abs(excess[:equalities]), excess[equalities:]) / norms
        distances[working] = 0
        if distances.max(initial=0) <= 1e-12 * (1 + abs(x).max()):
            return x, y
        entrant = distances.argmax()
        sign = np.sign(excess[entrant])

        # Raise the entrant's multiplier until its row holds. Rows whose multipliers reach 0 leave.
        while True:
            rates = np.zeros(len(b))
            rates[entrant] = sign
            rates[working] = -sign * np.linalg.solve(
                gram[np.ix_(working, working)], gram[working, entrant]
            )
            gain = sign * gram[entrant] @ rates
            is_independent = gain > 1e-12 * gram[entrant, entrant]
            to_limit = abs(A[entrant] @ x - b[entrant]) / gain if is_independent else np.inf
            falling = working[(rates[working] < 0) & (working >= equalities)]
            to_zero = -y[falling] / rates[falling]
            step = to_zero.min(initial=to_limit)
            if step == np.inf:
                raise ArithmeticError("the constraints contradict each other")
            x, y = x - step * pulls @ rates, y + step * rates
            if step == to_limit:
                working = np.append(working, entrant)
                break
            leaver = falling[to_zero.argmin()]
            y[leaver], working = 0, working[working != leaver]
    raise ArithmeticError("too many iterations")

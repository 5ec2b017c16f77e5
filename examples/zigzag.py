"""Why a kink defeats steepest descent, and how looking ε around cures that.

Both need every piece of f, which an oracle cannot give. A bundle method builds the same ε-descent
from single subgradients. The function is that of Bonnans, Gilbert, Lemaréchal and Sagastizábal,
Numerical Optimization (2006), §9.2.
"""

import numpy as np
import talweg

SLOPES = np.array([[0.0, 0], [3, 2], [3, -2], [2, 5], [2, -5]])
HEIGHTS = np.array([-100.0, 0, 0, 0, 0])
START = np.array([9.0, -3])


def pieces(x: np.ndarray) -> np.ndarray:
    return SLOPES @ x + HEIGHTS


def shortest_subgradient(x: np.ndarray, epsilon: float) -> np.ndarray:
    """Among the mixes of the pieces that lie within ε of f at x."""
    errors = pieces(x).max() - pieces(x)
    rows = {"A": [np.ones(5), errors], "lower": [1, -np.inf], "upper": [1, epsilon]}
    return talweg.solve_qp(SLOPES @ SLOPES.T, np.zeros(5), **rows, lb=0).x @ SLOPES


def exact_step(x: np.ndarray, direction: np.ndarray) -> float:
    """An LP in the step and the value."""
    A = np.column_stack([SLOPES @ direction, -np.ones(5)])
    return float(talweg.solve_lp([0, 1], A=A, upper=-pieces(x), lb=[0, -np.inf]).x[0])


def descend(epsilon: float, steps: int = 8) -> np.ndarray:
    x = START
    for _ in range(steps):
        direction = -shortest_subgradient(x, epsilon)
        if np.linalg.norm(direction) < 1e-3:
            break
        x = x + exact_step(x, direction) * direction
    return x


if __name__ == "__main__":
    for name, epsilon in {"steepest descent": 0, "ε-descent": 1}.items():
        x = descend(epsilon)
        print(f"{name} reaches f = {pieces(x).max():.4g} at {x.round(3)}; the minimum is -100")

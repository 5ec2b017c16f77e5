"""Predictive control of a row of masses on springs: large QPs beside PIQP, and a closed loop."""

from measuring import in_own_process, print_table, timed  # isort: skip

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import piqp
import scipy.linalg
import scipy.sparse as sp
import talweg

MASSES, STATES, INPUTS = 4, 8, 2
MOST_INPUT, MOST_STATE = 0.5, 4.5
START = np.array([2.0, -1, 1, -2, 0, 0, 0, 0])


def dynamics(dt: float) -> tuple[np.ndarray, np.ndarray]:
    """F and B of the next state Fx + Bu. The inputs push the first mass and the last."""
    rates = np.zeros((STATES + INPUTS,) * 2)
    rates[:MASSES, MASSES:STATES] = np.eye(MASSES)
    rates[MASSES:STATES, :MASSES] = np.eye(MASSES, k=1) + np.eye(MASSES, k=-1) - 2 * np.eye(MASSES)
    rates[[MASSES, STATES - 1], [STATES, STATES + 1]] = 1
    step = scipy.linalg.expm(dt * rates)[:STATES]
    return step[:, :STATES], step[:, STATES:]


def sparse_problem(variables: int) -> dict[str, Any]:
    """The inputs and the states are the variables, and the states follow a wave."""
    steps, (F, B) = variables // (STATES + INPUTS), dynamics(0.2)
    A = sp.kron(sp.eye(steps), np.hstack([B, -np.eye(STATES)]))
    A += sp.kron(sp.eye(steps, k=-1), np.hstack([0 * B, F]))
    side = np.append(-F @ START, np.zeros(STATES * (steps - 1)))
    most = np.tile([MOST_INPUT] * INPUTS + [MOST_STATE] * STATES, steps)
    q = np.outer(np.sin(np.arange(steps) / 40), [0] * INPUTS + [3] * MASSES + [0] * MASSES).ravel()
    P, A = sp.csc_matrix(sp.eye(variables)), sp.csc_matrix(A)
    A.eliminate_zeros()
    return {"P": P, "q": q, "A": A, "lower": side, "upper": side, "lb": -most, "ub": most}


def with_talweg(qp: dict[str, Any]) -> tuple[float, int]:
    result = talweg.solve_qp(**qp)
    assert result.success
    return result.fun, result.nit


def with_piqp(qp: dict[str, Any]) -> tuple[float, int]:
    solver = piqp.SparseSolver()
    solver.setup(qp["P"], qp["q"], qp["A"], qp["upper"], None, None, None, qp["lb"], qp["ub"])
    assert solver.solve() == piqp.PIQP_SOLVED
    return solver.result.info.primal_obj, solver.result.info.iter


def time_sparse(solve: Callable[..., tuple[float, int]], variables: int) -> list[object]:
    (objective, iterations), seconds = timed(partial(solve, sparse_problem(variables)), budget=1)
    return [f"{objective:.7g}", iterations, 1e3 * seconds]


def sparse_rows() -> Iterator[list[object]]:
    for variables in (10**4, 10**5):
        for name, solve in {"talweg": with_talweg, "PIQP": with_piqp}.items():
            figures, megabytes = in_own_process(partial(time_sparse, solve, variables))
            yield [variables, name, *figures, megabytes]


def closed_loop(steps: int, is_reused: bool) -> float:
    """200 periods with the inputs alone as variables. Returns the microseconds of each."""
    F, B = dynamics(0.1)
    powers = [np.linalg.matrix_power(F, k) for k in range(steps + 1)]
    drift = np.vstack(powers[1:])
    A = sum(np.kron(np.eye(steps, k=-k), powers[k] @ B) for k in range(steps))
    P, pull = A.T @ A + np.eye(A.shape[1]), A.T @ drift

    def run() -> None:
        solve = talweg.QpSolver(P, A=A).solve if is_reused else partial(talweg.solve_qp, P, A=A)
        x = START
        for _ in range(200):
            free = drift @ x
            limits = {"lower": -2 * MOST_STATE - free, "upper": 2 * MOST_STATE - free}
            result = solve(pull @ x, **limits, lb=-MOST_INPUT, ub=MOST_INPUT)
            assert result.success
            x = F @ x + B @ result.x[:INPUTS]

    return 1e6 * timed(run)[1] / 200


if __name__ == "__main__":
    print_table(
        "One long horizon",
        ["variables", "solver", "objective", "iterations", "ms", "peak MB added"],
        sparse_rows(),
    )
    print_table(
        "A closed loop, µs a period",
        ["variables", "solve_qp", "QpSolver"],
        (
            [INPUTS * steps, closed_loop(steps, False), closed_loop(steps, True)]
            for steps in (20, 50, 100)
        ),
    )

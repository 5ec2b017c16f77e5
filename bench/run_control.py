"""The controller of examples/cart_pole.py, by `Solver`, IPOPT and fatrop, each warm-started."""

from measuring import print_table  # isort: skip

from collections.abc import Callable, Iterator
from typing import Any

import casadi as ca
import numpy as np
import talweg
from cart_pole import closed_loop, program

Controller = Callable[[np.ndarray], np.ndarray]

PEERS = {
    "ipopt": {
        "sb": "yes",
        "mu_init": 1e-5,
        "warm_start_init_point": "yes",
        "warm_start_bound_push": 1e-8,
        "warm_start_mult_bound_push": 1e-8,
    },
    "fatrop": {"mu_init": 1e-3},
}


def with_talweg(model: dict[str, Any], successes: list[bool]) -> Controller:
    solver = talweg.Solver(talweg.from_casadi(**model))

    def plan_from(state: np.ndarray) -> np.ndarray:
        result = solver.solve(parameters=state)
        successes.append(result.success)
        return result.x

    return plan_from


def with_peer(name: str, model: dict[str, Any], successes: list[bool]) -> Controller:
    options = {name: {"print_level": 0, **PEERS[name]}, "print_time": False, "calc_lam_p": False}
    if name == "fatrop":
        options |= {"structure_detection": "auto", "equality": [True] * model["g"].numel()}
    solver = ca.nlpsol("peer", name, {key: model[key] for key in "xfgp"}, options)
    given = {"x0": model["x0"], "lbx": ca.DM(model["lb"]), "ubx": ca.DM(model["ub"])}

    def plan_from(state: np.ndarray) -> np.ndarray:
        answer = solver(p=state, lbg=0, ubg=0, **given)
        given.update(x0=answer["x"], lam_x0=answer["lam_x"], lam_g0=answer["lam_g"])
        successes.append(solver.stats()["success"])
        return answer["x"].full().ravel()

    return plan_from


def rows() -> Iterator[list[object]]:
    for horizon in 20, 60:
        model = program(horizon)
        for name in "talweg", *PEERS:
            successes: list[bool] = []
            is_ours = name == "talweg"
            plan = with_talweg(model, successes) if is_ours else with_peer(name, model, successes)
            run = closed_loop(plan, steps=120)
            first, *later = 1e3 * run.seconds
            times = [first, np.median(later), np.mean(later), max(later)]
            yield [horizon, name, successes.count(False), np.mean(run.forces**2), *times]


if __name__ == "__main__":
    columns = ["horizon", "solver", "failed steps", "mean force²", "first step (ms)"]
    print_table("Nonlinear predictive control", [*columns, "median", "mean", "longest"], rows())

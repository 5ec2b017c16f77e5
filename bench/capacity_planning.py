"""A two-stage stochastic LP: build plants now, and ship from them once the demand is known."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
import talweg

PLANTS, MARKETS = 15, 25
SHORTAGE_COST = 8.0
# A scenario's variables are the shipments, plant by plant, and then each market's shortage. Its
# rows are the plants' outputs, and then the markets' supplies.
ROWS = sp.block_array(
    [
        [sp.kron(sp.eye(PLANTS), np.ones((1, MARKETS))), None],
        [sp.kron(np.ones((1, PLANTS)), sp.eye(MARKETS)), sp.eye(MARKETS)],
    ],
    format="csc",
)


@dataclass
class Scenario:
    costs: np.ndarray
    yields: np.ndarray
    demand: np.ndarray
    probability: float

    def __call__(self, capacity: np.ndarray) -> tuple[float, np.ndarray, bool]:
        lower = np.r_[np.full(PLANTS, -np.inf), self.demand]
        upper = np.r_[self.yields * capacity, self.demand]
        result = talweg.solve_lp(self.costs, A=ROWS, lower=lower, upper=upper, lb=0)
        slope = -self.yields * result.multipliers[:PLANTS]
        return self.probability * result.fun, self.probability * slope, True


def plan(count: int) -> tuple[np.ndarray, list[Scenario]]:
    """The cost of a unit of capacity at each plant, and the scenarios."""
    random = np.random.default_rng(0)
    plants, markets = random.random((PLANTS, 1, 2)), random.random((MARKETS, 2))
    costs = np.r_[4 * np.linalg.norm(plants - markets, axis=2).ravel(), [SHORTAGE_COST] * MARKETS]
    building, mean = random.uniform(1, 2, PLANTS), random.uniform(10, 50, MARKETS)
    return building, [
        Scenario(
            costs,
            random.uniform(0.6, 1, PLANTS),
            mean * random.lognormal(0, 0.4, MARKETS),
            1 / count,
        )
        for _ in range(count)
    ]


def extensive_form(building: np.ndarray, scenarios: list[Scenario]) -> dict[str, object]:
    """The whole problem, as the arguments of SciPy's `linprog`."""
    each = sp.eye(len(scenarios))
    capacity = sp.vstack([sp.diags(-scenario.yields) for scenario in scenarios])
    supplies = sp.kron(each, ROWS[PLANTS:])
    return {
        "c": np.concatenate([building, *(s.probability * s.costs for s in scenarios)]),
        "A_ub": sp.hstack([capacity, sp.kron(each, ROWS[:PLANTS])], format="csc"),
        "b_ub": np.zeros(capacity.shape[0]),
        "A_eq": sp.hstack([sp.csc_array((supplies.shape[0], PLANTS)), supplies], format="csc"),
        "b_eq": np.concatenate([scenario.demand for scenario in scenarios]),
    }

"""Which power units run when, so that they meet the demand at the least cost.

A price for each period splits the problem into one for each unit. The best prices give a lower
bound, and a schedule in which some units are partly on; rounding that gives a true one.

    python examples/unit_commitment.py [units] [picture]
"""

import sys
from dataclasses import dataclass

import numpy as np
import talweg

PERIODS = np.arange(1, 49)


@dataclass
class Unit:
    least: float
    most: float
    running_cost: float
    linear_cost: float
    quadratic_cost: float

    def cost(self, power: np.ndarray) -> np.ndarray:
        return self.running_cost + self.linear_cost * power + self.quadratic_cost * power**2

    def __call__(self, prices: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
        """The unit's best answer: when it is on, and its power. It is paid minus the price."""
        margin = -prices - self.linear_cost
        power = np.clip(margin / (2 * self.quadratic_cost + 1e-300), self.least, self.most)
        is_on = self.cost(power) + prices * power < 0
        return np.array([is_on, is_on * power]), self.cost(power) @ is_on, is_on * power


def fleet(count: int, quadratic_cost: float = 1e-4) -> tuple[list[Unit], np.ndarray]:
    """Units from small and dear to large and cheap, and a day's demand."""
    units = [
        Unit(0.3 * (50 + 10 * i), 50 + 10 * i, 20 * i, 30 - 2 * i, quadratic_cost)
        for i in np.linspace(1, 10, count)
    ]
    return units, count * (60 - 30 * np.cos(2 * np.pi * PERIODS / 48))


def dispatch(units: list[Unit], demand: float) -> talweg.Result:
    """The cheapest powers of units that are all on. Its `fun` leaves out their running costs."""
    return talweg.solve_qp(
        np.diag([2 * unit.quadratic_cost for unit in units]),
        [unit.linear_cost for unit in units],
        A=np.ones((1, len(units))),
        lower=demand,
        upper=demand,
        lb=[unit.least for unit in units],
        ub=[unit.most for unit in units],
    )


def round_schedule(units: list[Unit], demand: np.ndarray, partly_on: np.ndarray) -> np.ndarray:
    """Takes units by how far they are on, then by their cost a unit, until they suffice."""
    capacities = np.array([unit.most for unit in units])
    unit_costs = np.array([unit.cost(np.array(unit.most)) for unit in units]) / capacities
    power = np.zeros(partly_on.shape)
    for t, needed in enumerate(demand):
        order = np.lexsort((unit_costs, -partly_on[:, t].round(3)))
        chosen = order[: np.searchsorted(capacities[order].cumsum(), needed) + 1]
        result = dispatch([units[i] for i in chosen], needed)
        if not result.success:
            raise RuntimeError(f"no dispatch in period {t + 1}: {result.message}")
        power[chosen, t] = result.x
    return power


def plot(prices: np.ndarray, power: np.ndarray, demand: np.ndarray, path: str) -> None:
    from matplotlib import colormaps
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 6), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[1, 2])
    top.step(PERIODS, prices, where="mid")
    top.set(ylabel="price")
    colors = colormaps["viridis"](np.linspace(0.15, 1, len(power)))
    bottom.stackplot(PERIODS, power[::-1], colors=colors, step="mid")
    bottom.plot(PERIODS, demand, "k.", label="demand")
    bottom.set(xlabel="period", ylabel="power, with the cheapest unit lowest")
    bottom.legend()
    figure.savefig(path, dpi=120)


def main(count: int = 10, path: str = "unit_commitment.png") -> float:
    """Returns the duality gap, as a share of the cost."""
    units, demand = fleet(count)
    result = talweg.decompose_by_price(units, demand, demand)
    print(f"{result.status.name} after {result.nfev} rounds of prices")
    power = round_schedule(units, demand, result.x.reshape(count, 2, -1)[:, 0])
    cost = sum(unit.cost(row) @ (row > 0) for unit, row in zip(units, power, strict=True))
    gap = float(1 - result.lower_bound / cost)
    print(f"lower bound {result.lower_bound:.2f}, schedule {cost:.2f}, duality gap {gap:.3%}")
    print(f"the schedule meets the demand within {abs(power.sum(axis=0) - demand).max():.1e}")
    plot(-result.multipliers, power, demand, path)
    print(f"saved {path}")
    return gap


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]), *sys.argv[2:3])

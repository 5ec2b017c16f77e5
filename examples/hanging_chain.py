"""A chain of rigid bars hangs between two hooks, above a tilted floor. Where does it come to rest?

It minimizes its potential energy, subject to the lengths of its bars and to the floor. The problem
is the running example of Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization.
"""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
import talweg
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


@dataclass
class Chain:
    """The unknowns z are the abscissas of the joints, and then their ordinates."""

    lengths: Array
    hook: tuple[float, float]  # the other hook is at the origin
    floor: tuple[float, float] | None = None  # its height at x = 0, and its slope

    def nodes(self, z: Array) -> tuple[Array, Array]:
        """The coordinates of the joints, with a hook at each end."""
        count = len(z) // 2
        return (
            np.concatenate(([0], z[:count], [self.hook[0]])),
            np.concatenate(([0], z[count:], [self.hook[1]])),
        )

    def energy(self, z: Array) -> float:
        _, y = self.nodes(z)
        return self.lengths @ (y[1:] + y[:-1]) / 2

    def energy_gradient(self, z: Array) -> Array:
        weights = (self.lengths[1:] + self.lengths[:-1]) / 2
        return np.concatenate((0 * weights, weights))

    def stretch(self, z: Array) -> Array:
        x, y = self.nodes(z)
        return np.diff(x) ** 2 + np.diff(y) ** 2 - self.lengths**2

    def stretch_jacobian(self, z: Array) -> Array:
        count = len(z) // 2
        joints = np.arange(count)
        jacobian = np.zeros((count + 1, 2 * count))
        for first, coordinate in zip((0, count), self.nodes(z), strict=True):
            spans = 2 * np.diff(coordinate)
            jacobian[joints, first + joints] = spans[:-1]
            jacobian[joints + 1, first + joints] = -spans[1:]
        return jacobian

    def constraints(self) -> list[dict[str, Any]]:
        bars = {"type": "eq", "fun": self.stretch, "jac": self.stretch_jacobian}
        if self.floor is None:
            return [bars]
        height, slope = self.floor
        identity = np.eye(len(self.lengths) - 1)
        above = np.hstack((-slope * identity, identity))
        return [bars, {"type": "ineq", "fun": lambda z: above @ z - height, "jac": lambda z: above}]

    def problem(self, joints: ArrayLike) -> dict[str, Any]:
        """The arguments of `minimize`, starting from a list of (x, y) pairs."""
        return {
            "fun": self.energy,
            "x0": np.transpose(joints).ravel(),
            "jac": self.energy_gradient,
            "constraints": self.constraints(),
        }


def draw(chain: Chain, start: Array, rest: Array, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    if chain.floor is not None:
        x = np.array([-0.1, chain.hook[0] + 0.1])
        axes.fill_between(x, chain.floor[0] + chain.floor[1] * x, -0.9, color="0.9", label="floor")
    axes.plot(*chain.nodes(start), "o--", color="0.6", label="start")
    axes.plot(*chain.nodes(rest), "o-", linewidth=2.5, label="at rest")
    axes.set(aspect="equal", title="The hanging chain")
    axes.margins(x=0)
    axes.legend()
    figure.savefig(path, dpi=150)


def main(picture: str = "hanging_chain.png") -> None:
    chain = Chain(np.array([0.4, 0.3, 0.25, 0.2, 0.4]), hook=(1, -0.3), floor=(-0.35, -0.2))
    problem = chain.problem([(0.2, -0.5), (0.4, -0.6), (0.6, -0.8), (0.8, -0.6)])
    result = talweg.minimize(**problem, options={"disp": True})
    print(f"\n{result}\n")
    draw(chain, problem["x0"], result.x, picture)
    print(f"Saved {picture}")


if __name__ == "__main__":
    main(*sys.argv[1:])

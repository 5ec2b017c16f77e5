"""The ten hanging chains of Bonnans, Gilbert, Lemaréchal and Sagastizábal's book."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
from hanging_chain import Chain
from scipy.optimize import LinearConstraint, NonlinearConstraint


@dataclass(frozen=True)
class Case:
    chain: Chain
    joints: list[tuple[float, float]]  # at the start

    def arguments(self) -> dict[str, Any]:
        """With second derivatives."""
        arguments = self.chain.problem(self.joints)
        bars, *floors = arguments["constraints"]
        origin = np.zeros(2 * len(self.joints))
        arguments["hess"] = lambda z: np.zeros((len(z), len(z)))
        arguments["constraints"] = [
            NonlinearConstraint(bars["fun"], 0, 0, jac=bars["jac"], hess=_stretch_hessian),
            *(LinearConstraint(each["jac"](origin), -each["fun"](origin)) for each in floors),
        ]
        return arguments


def _stretch_hessian(z: np.ndarray, weights: np.ndarray) -> np.ndarray:
    spans = np.diff(np.eye(len(weights)), axis=1)
    block = 2 * spans.T @ (weights[:, None] * spans)
    return scipy.linalg.block_diag(block, block)


_BARS = np.array([0.4, 0.3, 0.25, 0.2, 0.4])
_FREE = Chain(_BARS, hook=(1, -0.3))
_FLOORED = Chain(_BARS, hook=(1, -0.3), floor=(-0.35, -0.2))

CHAINS = {
    "1a": Case(_FREE, [(0.2, -0.5), (0.4, -0.6), (0.6, -0.8), (0.8, -0.6)]),
    "1b": Case(_FREE, [(0.2, 0.5), (0.4, 0.6), (0.6, 0.8), (0.8, 0.6)]),
    "1c": Case(Chain(_BARS, hook=(0.8, -0.3)), [(0.3, 0.3), (0.5, 0.4), (0.3, 0.4), (0.6, 0.3)]),
    "1d": Case(_FREE, [(0.2, -0.5), (0.4, 1.0), (0.6, -0.8), (0.8, -0.6)]),
    "1e": Case(_FLOORED, [(0.1, -0.3), (0.4, -0.5), (0.6, -0.4), (0.7, -0.5)]),
    "1f": Case(_FLOORED, [(0.2, -0.5), (0.4, -0.6), (0.6, -0.8), (0.8, -0.6)]),
    "1g": Case(_FLOORED, [(0.1, -0.3), (0.3, -0.4), (0.6, -0.4), (0.7, -0.4)]),
    "2a": Case(Chain(np.ones(2), hook=(2, 0)), [(1.5, -0.5)]),
    "2b": Case(Chain(np.ones(2), hook=(0, -2)), [(0.5, -0.5)]),
    # The book shows its start only in a figure, so this one is ours.
    "3": Case(
        Chain(np.array([0.5, 0.5, 2, 0.4, 0.4]), hook=(0, -1)),
        [(0.5, -0.2), (1, -0.2), (-0.3, -1.7), (-0.1, -1.4)],
    ),
}

from types import SimpleNamespace

import numpy as np
import pytest
import talweg
from support import ON_DISC, assert_solved


def on_disc(**changes):
    members = {
        "x0": [1, 0],
        "objective": lambda x: x @ [3, 4],
        "gradient": lambda x: [3, 4],
        "constraints": lambda x: [x @ x],
        "jacobian": lambda x: [2 * x],
        "lagrangian_hessian": lambda x, weight, multipliers: 2 * multipliers[0] * np.eye(2),
        "upper": 25,
    }
    return SimpleNamespace(**members | changes)


@pytest.mark.parametrize("method", [None, "interior-point"])
def test_smooth_problem(method):
    result = talweg.solve(on_disc(), method=method)
    assert_solved(result, ON_DISC)
    assert result.multipliers == pytest.approx([0.5])
    assert result.nhev > 0


def test_derivatives_are_optional():
    assert_solved(
        talweg.solve(on_disc(gradient=None, jacobian=None, lagrangian_hessian=None)), ON_DISC
    )


def test_least_squares_problem():
    result = talweg.solve(SimpleNamespace(x0=[0, 0], residuals=lambda x: x - [1, 5], ub=2))
    assert_solved(result, [1, 2])
    assert result.cost == pytest.approx(4.5)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        ("model.mps", "objective, residuals, oracle, but has none"),
        (on_disc(residuals=np.sin), "has objective and residuals"),
        (on_disc(x0=None), "lacks x0"),
        (on_disc(upper=None), "lacks their limits"),
        (on_disc(constraints=None), "lacks the method constraints"),
        (on_disc(gradient=[3, 4]), "gradient that is not a method"),
    ],
)
def test_what_an_object_lacks_is_named(problem, message):
    with pytest.raises(TypeError, match=message):
        talweg.solve(problem)

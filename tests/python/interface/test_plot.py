"""Pictures of a solve, and performance profiles."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import talweg
from numpy.testing import assert_equal
from support import on_disc


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def test_convergence_shows_the_history():
    result = talweg.minimize(**on_disc(), options={"history": True})
    above, below = talweg.plot.convergence(result).axes
    assert_equal(above.lines[0].get_ydata(), [each.fun for each in result.history])
    assert below.get_yscale() == "log"
    with pytest.raises(ValueError, match="history"):
        talweg.plot.convergence(talweg.minimize(**on_disc()))


def test_a_profile_counts_problems_within_a_factor_of_the_best():
    costs = {"a": [1, 8, np.inf, np.nan], "b": [2, 2, 5, np.inf]}
    a, b = talweg.plot.performance_profile(costs).axes[0].lines
    assert_equal(a.get_xydata(), [[1, 0.25], [4, 0.5], [6, 0.5]])
    assert_equal(b.get_xydata(), [[1, 0.5], [2, 0.75], [6, 0.75]])


@pytest.mark.parametrize("costs", [{}, {"a": [1], "b": [1, 2]}, {"a": [0]}, [1]])
def test_a_profile_refuses_malformed_costs(costs):
    with pytest.raises((TypeError, ValueError), match="costs"):
        talweg.plot.performance_profile(costs)

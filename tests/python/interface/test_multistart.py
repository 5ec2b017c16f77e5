"""Local solves from many starts."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
import talweg
from numpy.testing import assert_equal
from support import on_disc, untimed


def wells(x):
    return np.cos(3 * x[0]) + (x[0] - 0.5) ** 2 / 20 if x[0] < 10 else np.nan


@pytest.mark.slow
def test_multistart_ranks_the_minima_and_puts_failures_last():
    starts = np.array([[11], [3.1], [-1], [1]])
    results = talweg.multistart(wells, starts)
    assert [each.start for each in results] == [3, 2, 1, 0]
    assert [each.success for each in results] == [True, True, True, False]
    with ProcessPoolExecutor(2) as pool:
        for workers in (2, pool):
            again = talweg.multistart(wells, starts, workers)
            assert_equal([*map(untimed, again)], [*map(untimed, results)])


def test_multistart_does_not_prefer_a_lower_infeasible_point():
    results = talweg.multistart(
        starts=[[-9, -9], [0, 0]],
        options={"maxiter": 0},
        **{k: v for k, v in on_disc().items() if k != "x0"},
    )
    assert [each.start for each in results] == [1, 0]

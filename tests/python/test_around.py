"""What surrounds the solvers: scipy_method, multistart, plots, pickles and typed options."""

import pickle
from concurrent.futures import ProcessPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.optimize
import talweg
from numpy.testing import assert_allclose, assert_equal
from statsmodels.api import Poisson, add_constant
from support import ON_DISC, assert_solved, on_disc, rosenbrock, untimed
from talweg import _decomposition, _minimize, _qp, _scipy_names, tomography


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def test_scipy_passes_everything_on():
    path = []
    result = scipy.optimize.minimize(
        **on_disc(),
        method=talweg.scipy_method,
        bounds=[(-9, 9)] * 2,
        tol=1e-9,
        callback=path.append,
        options={"method": "interior-point", "history": True},
    )
    assert isinstance(result, scipy.optimize.OptimizeResult)
    assert_solved(result, ON_DISC, atol=1e-7)
    assert result.method == "interior-point"
    assert len(path) == result.nit == len(result.history) - 1


def test_statsmodels_fits_through_scipy_method():
    random = np.random.default_rng(0)
    X = add_constant(random.normal(size=(200, 2)))
    model = Poisson(random.poisson(np.exp(X @ [1, 0.5, -0.3])), X)
    fit = model.fit(method="minimize", min_method=talweg.scipy_method, disp=False)
    assert fit.mle_retvals["converged"]
    assert_allclose(fit.params, model.fit(method="newton", disp=False).params, atol=1e-6)


def wells(x):
    return np.cos(3 * x[0]) + (x[0] - 0.5) ** 2 / 20 if x[0] < 10 else np.nan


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


@pytest.mark.parametrize(
    "solve",
    [
        lambda: talweg.minimize(**on_disc(), options={"history": True}),
        lambda: talweg.minimize(**rosenbrock(), method="l-bfgs"),
        lambda: talweg.minimize(**rosenbrock(), bounds=[(0, 2)] * 2),
        lambda: talweg.least_squares(lambda x: x - [1, 2, 4], [0]),
        lambda: talweg.solve_lp([1], A=[[1]], lower=2, ub=1),
        lambda: tomography.invert([0], [1], [2], start=tomography.Reflector([-0.5] * 9)),
    ],
)
def test_results_pickle(solve):
    result = solve()
    copy = pickle.loads(pickle.dumps(result))
    assert (type(copy), copy.status, list(copy)) == (talweg.Result, result.status, list(result))
    assert_equal(copy.x, result.x)
    assert copy.kkt.feasibility == result.kkt.feasibility
    if "hess_inv" in result:
        assert_equal(copy.hess_inv @ copy.x, result.hess_inv @ result.x)


def test_the_typed_keys_are_those_that_the_solvers_read():
    read = {*_minimize._OPTIONS, *_qp._OPTIONS, *_decomposition._OPTIONS}
    assert set(talweg.Options.__annotations__) == read - set(_scipy_names.OPTIONS)

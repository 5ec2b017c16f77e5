"""What programs written for SciPy rely on: the rarer fields of a result, and custom methods."""

import copy

import numpy as np
import pytest
import scipy.optimize
import talweg
from numpy.testing import assert_allclose, assert_equal
from support import ON_DISC, assert_solved, iterates, on_disc, rosenbrock


def test_results_and_iterates_pass_for_scipys():
    seen = []
    result = talweg.minimize(
        **on_disc(callback=lambda intermediate_result: seen.append(intermediate_result))
    )
    for each in (result, seen[0], copy.deepcopy(result)):
        assert isinstance(each, scipy.optimize.OptimizeResult)
        assert isinstance(each, talweg.Result)


def test_brute_can_finish_with_talweg():
    x = scipy.optimize.brute(scipy.optimize.rosen, [(-2, 2)] * 2, finish=talweg.minimize)
    assert_allclose(x, 1, atol=1e-5)


def test_the_fields_of_trust_constr_and_cobyla():
    result = talweg.minimize(**on_disc(x0=[6, 0]), options={"maxiter": 0})
    assert result.constr_violation == result["maxcv"] == 11
    assert (result.optimality, result.niter, result.nhev) == (result.kkt.stationarity, 0, 0)
    assert_equal(result.grad, [3, 4])
    with pytest.raises(AttributeError, match="no field 'tr_radius'"):
        _ = result.tr_radius


def test_return_all_keeps_the_path():
    result, path = iterates(talweg.minimize, **rosenbrock(), options={"return_all": True})
    assert_equal(np.array(result.allvecs), path)


def test_a_function_as_method_is_called_as_scipy_calls_it():
    def stay(fun, x0, args, stride, **rest):
        return scipy.optimize.OptimizeResult(x=x0 + stride)

    assert talweg.minimize(abs, [1], method=stay, options={"stride": 2}).x == [3]


def test_the_pairs_of_limited_memory_meet_the_secant_equation():
    inverse = talweg.minimize(**rosenbrock(), method="L-BFGS-B").hess_inv
    assert_allclose(inverse @ inverse.yk[-1], inverse.sk[-1])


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


@pytest.mark.slow
def test_statsmodels_fits_through_scipy_method():
    from statsmodels.api import Poisson, add_constant

    random = np.random.default_rng(0)
    X = add_constant(random.normal(size=(200, 2)))
    model = Poisson(random.poisson(np.exp(X @ [1, 0.5, -0.3])), X)
    fit = model.fit(method="minimize", min_method=talweg.scipy_method, disp=False)
    assert fit.mle_retvals["converged"]
    assert_allclose(fit.params, model.fit(method="newton", disp=False).params, atol=1e-6)

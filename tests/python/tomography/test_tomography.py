"""Reflectors, ray tracing and the inversion."""

import pickle
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import BSpline
from support import assert_ended
from talweg import Status
from talweg.tomography import Reflector, invert, l_curve, travel_times
from tomography import step_pyramid, survey

FLAT = Reflector(np.full(97, -0.5))
WAVE = Reflector(-0.5 + 0.03 * np.sin(2 * np.pi * FLAT.centres))
RAYS = survey()


def rough(seed, n, depth=0.5, size=0.1):
    return Reflector(-depth + size * np.random.default_rng(seed).uniform(-1, 1, n))


@cache
def observed(noise=0.0):
    return travel_times(WAVE, *RAYS)[0] + noise * np.random.default_rng(0).normal(size=960)


def error_of(reflector):
    x = np.linspace(0.1, 0.9, 801)
    return abs(reflector(x) - WAVE(x)).max()


@pytest.mark.parametrize("derivative", range(3))
def test_a_reflector_is_its_b_splines_up_to_the_ends(derivative):
    a, x = rough(0, 9).coefficients, np.linspace(2, 5, 101)
    padded = BSpline(np.linspace(1.25, 5.75, 19), np.pad(a, 3), 3)
    assert_allclose(Reflector(a, (2, 5))(x, derivative), padded(x, derivative), atol=1e-12)


def test_a_fit_reproduces_a_cubic_and_pickles():
    cubic, x = np.polynomial.Polynomial([-0.5, 0.1, -0.2, 0.05]), np.linspace(0, 1, 11)
    assert_allclose(pickle.loads(pickle.dumps(Reflector.fit(cubic, 20)))(x), cubic(x), atol=1e-12)


@pytest.mark.parametrize("tilt", [0, 0.2])
def test_a_plane_mirrors_the_source(tilt):
    sources, receivers = RAYS
    mirror = 2 * (0.5 - tilt * sources) / (1 + tilt**2)
    expected = np.hypot(sources + tilt * mirror - receivers, mirror)
    plane = Reflector(-0.5 + tilt * FLAT.centres)
    assert_allclose(travel_times(plane, *RAYS)[0], expected, rtol=1e-13)


@pytest.mark.parametrize(
    "reflector",
    [
        Reflector.fit(step_pyramid, 500),
        rough(0, 97),
        rough(1, 6, size=0.4),
        rough(2, 397, 0.05, 0.02),
    ],
)
def test_the_first_arrival_is_that_of_a_dense_search(reflector):
    margin = 6 / (len(reflector.coefficients) + 3)
    x = np.linspace(-0.5 + margin, 1.5 - margin, 100_001)
    y, rays = reflector(x), np.random.default_rng(0).uniform(-0.5, 1.5, (2, 60))
    searched = [np.min(np.hypot(x - s, y) + np.hypot(x - r, y)) for s, r in rays.T]
    gains = searched - travel_times(reflector, *rays)[0]
    assert np.all((gains > -1e-13) & (gains < 1e-6))


@pytest.mark.parametrize("reflector", [WAVE, rough(0, 97)])
def test_the_jacobian_matches_differences(reflector):
    h = 1e-8 * np.random.default_rng(1).normal(size=97)
    ahead, behind = (travel_times(Reflector(reflector.coefficients + d), *RAYS)[0] for d in (h, -h))
    jacobian = travel_times(reflector, *RAYS)[1]
    assert_allclose(jacobian @ h, (ahead - behind) / 2, atol=1e-14)
    assert np.diff(jacobian.indptr).max() == 4


def test_neither_threads_nor_neighbours_change_a_ray():
    rays = np.random.default_rng(0).uniform(size=(2, 20_001))
    times, jacobian = travel_times(WAVE, *rays, workers=1)
    shared_times, shared_jacobian = travel_times(WAVE, *rays[:, 1:], workers=3)
    assert_array_equal(shared_times, times[1:])
    assert_array_equal(shared_jacobian.data, jacobian.data[4:])


@pytest.mark.parametrize(
    ("weight", "cost", "error"), [(1e-2, 3.174079e-3, 1.4e-3), (1e-4, 3.413426e-5, 2.4e-5)]
)
@pytest.mark.parametrize("method", [None, "gauss-newton", "bfgs", "l-bfgs"])
def test_the_reference_inversion(method, weight, cost, error):
    assert observed().sum() == pytest.approx(1030.1786545, abs=1e-7)
    result = invert(*RAYS, observed(), start=FLAT, regularization=weight, method=method)
    assert result.success
    assert result.method == (method or "levenberg-marquardt")
    assert result.fun == pytest.approx(cost, rel=1e-5)
    assert 2 * result.fun == pytest.approx(result.misfit**2 + weight * result.roughness**2)
    assert error_of(result.reflector) == pytest.approx(error, rel=0.05)


def test_weak_regularization_converges():
    result = invert(*RAYS, observed(), start=FLAT, regularization=1e-6)
    assert result.success
    assert error_of(result.reflector) < 3e-6


@pytest.mark.slow
def test_a_minimum_on_kinks_is_reached_by_the_default_alone():
    call = {"start": FLAT, "regularization": 1e-5}
    named = invert(*RAYS, observed(2e-3), method="levenberg-marquardt", **call)
    result = invert(*RAYS, observed(2e-3), **call)
    assert_ended(named, Status.STALLED)
    assert result.success
    assert result.method == "bundle"
    call |= {"start": result.reflector, "options": {"maxiter": 300}}
    further = invert(*RAYS, observed(2e-3), method="bfgs", **call)
    assert further.fun * (1 + 1e-5) >= result.fun
    assert result.fun <= named.fun


def test_a_trial_above_the_surface_only_shortens_the_step():
    rays, deep = (np.linspace(0, 1, 30), np.linspace(0, 1, 30)), Reflector(np.full(17, -0.5))
    result = invert(*rays, np.full(30, 0.02), start=deep)
    assert result.success
    assert result.nfev > result.nit + 1
    assert result.reflector(0.5) == pytest.approx(-0.01)


def test_limits_the_log_and_the_callback(capsys):
    seen = []
    options = {"maxiter": 3, "disp": True}
    result = invert(*RAYS, observed(), start=FLAT, callback=seen.append, options=options)
    assert_ended(result, Status.ITERATION_LIMIT)
    assert_array_equal(seen[2], result.reflector.coefficients)
    assert "97 variables" in capsys.readouterr().out


@pytest.mark.slow
def test_the_corner_of_the_l_curve_is_near_the_best_weight():
    weights = np.logspace(-6, -1, 6)
    curve = l_curve(*RAYS, observed(2e-3), start=FLAT, weights=weights)
    assert np.all(np.diff(curve.misfits) > 0)
    assert np.all(np.diff(curve.roughnesses) < 0)
    assert error_of(curve.reflector) < 2 * min(error_of(each.reflector) for each in curve.results)
    cold = invert(*RAYS, observed(2e-3), start=FLAT, regularization=weights[3])
    assert curve.results[3].nit < cold.nit


HILL = Reflector.fit(lambda x: 0.001 - (x - 0.51) ** 2, 50)


def test_a_hill_spoils_only_the_rays_over_it():
    assert np.all(travel_times(HILL, [0, 0.6], [0.4, 1])[0] > 0.4)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: travel_times(HILL, [0, 0.1, 0.1], [0.2, 0.9, 0.9]), "surface under ray 1"),
        (lambda: travel_times(FLAT, [0, 2, 3], [0, 0, 0]), "ray 1 has its source at 2"),
        (lambda: travel_times(FLAT, [0], [np.nan]), "ray 0 has its receiver at NaN"),
        (lambda: travel_times(FLAT, [0, 1], [0]), "2 sources and 1 receivers, so ray 1"),
        (lambda: travel_times([-0.5] * 9, [0], [0]), "must be a Reflector"),
        (lambda: invert([0, 0], [1, 1], [2], start=FLAT), "2 rays and 1 times, so ray 1"),
        (lambda: invert([0, 0], [1, 1], [2, np.nan], start=FLAT), "ray 1 has the time NaN"),
        (lambda: invert([0, 0], [1, 1], [2, 0.9], start=FLAT), "ray 1 .* direct path"),
        (lambda: invert([0], [1], [2], start=FLAT, regularization=-1), "regularization"),
        (lambda: l_curve([0], [1], [2], start=FLAT, weights=[1, 2]), "at least 3"),
        (lambda: Reflector([-1, -1, -1]), "4 to"),
        (lambda: Reflector([-1] * 4, (1, 0)), "left to right"),
        (lambda: Reflector.fit(lambda x: np.nan, 10), "must be finite"),
    ],
)
def test_a_malformed_call_names_its_fault(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()


@pytest.mark.parametrize("seed", range(6))
def test_an_exact_fit_far_from_the_start_is_a_success(seed):
    random = np.random.default_rng(seed)
    truth = Reflector.fit(lambda x: -2 + 0.05 * x, intervals=100)
    rays = random.uniform(size=(2, 400))
    result = invert(*rays, travel_times(truth, *rays)[0], start=Reflector(np.full(97, -10)))
    assert result.success, result.message
    assert result.reflector(0.5) == pytest.approx(truth(0.5))

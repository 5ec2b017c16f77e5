"""Ray tracing against NumPy and on two threads, and an inversion of realistic size."""

from measuring import in_own_process, print_table, timed  # isort: skip

import time
from functools import partial

import numpy as np
from reference import ray_tracing
from talweg.tomography import Reflector, invert, travel_times
from tomography import step_pyramid


def wave(intervals: int, height: float = 0.02) -> Reflector:
    centres = Reflector(np.zeros(intervals - 3)).centres
    return Reflector(-0.5 + height * np.sin(2 * np.pi * centres))


def random_rays(count: int) -> np.ndarray:
    return np.random.default_rng(0).uniform(size=(2, count))


def tracing(name: str, reflector: Reflector, count: int) -> list[object]:
    rays = random_rays(count)
    calls = [partial(travel_times, reflector, *rays, workers=workers) for workers in (1, 2)]
    if name == "wave":
        calls.append(partial(ray_tracing.travel_times, reflector.coefficients, *rays))
    nanoseconds = [1e9 * timed(call, budget=3)[1] / count for call in calls]
    return [name, count, *nanoseconds, ""][:5]


def inversion() -> list[object]:
    truth, rays, x = wave(10_003, 0.03), random_rays(10**6), np.linspace(0.1, 0.9, 1000)
    times, start = travel_times(truth, *rays)[0], time.perf_counter()
    result = invert(*rays, times, start=Reflector(np.full(10_000, -0.5)))
    error = float(abs(result.reflector(x) - truth(x)).max())
    return [result.status.name, result.nit, error, time.perf_counter() - start]


if __name__ == "__main__":
    figures, megabytes = in_own_process(inversion)
    print_table(
        "An inversion with 10⁴ coefficients and 10⁶ rays",
        ["status", "iterations", "error", "seconds", "peak MB added"],
        [[*figures, megabytes]],
    )
    shapes = {"wave": wave(10_003), "pyramid": Reflector.fit(step_pyramid, 500)}
    print_table(
        "Nanoseconds a ray, with its row of the Jacobian",
        ["reflector", "rays", "one thread", "two threads", "NumPy"],
        (tracing(*shape, count) for shape in shapes.items() for count in (10**5, 10**6)),
    )

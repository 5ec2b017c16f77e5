import multiprocessing
from functools import partial

import hypothesis
import pytest
from lp_support import INTERIOR, SIMPLEX, solve_by

# Forking is not safe once JAX has started its threads.
multiprocessing.set_start_method("spawn", force=True)

_UNTIMED = {
    "deadline": None,
    "database": None,
    "suppress_health_check": list(hypothesis.HealthCheck),
}
hypothesis.settings.register_profile("quick", max_examples=25, derandomize=True, **_UNTIMED)
hypothesis.settings.register_profile("long", max_examples=500, derandomize=True, **_UNTIMED)
hypothesis.settings.load_profile("quick")


@pytest.fixture(params=SIMPLEX + INTERIOR)
def solve(request):
    """Solves a linear program by each method in turn."""
    return partial(solve_by, request.param)


@pytest.fixture(params=[False, True], ids=["whole", "presolved"])
def presolve(request):
    return request.param

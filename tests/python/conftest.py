import multiprocessing
from functools import partial

import pytest
from lp_support import INTERIOR, SIMPLEX, solve_by

# Forking is not safe once JAX has started its threads.
multiprocessing.set_start_method("spawn", force=True)


@pytest.fixture(params=SIMPLEX + INTERIOR)
def solve(request):
    """Solves a linear program by each method in turn."""
    return partial(solve_by, request.param)


@pytest.fixture(params=[False, True], ids=["whole", "presolved"])
def presolve(request):
    return request.param

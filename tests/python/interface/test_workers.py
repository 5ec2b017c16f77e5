"""Blocks on threads, on processes and on a Dask cluster."""

import multiprocessing
import os
import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
import pytest
import talweg
from block_problems import BlockLp, TwoStageLp
from numpy.testing import assert_array_equal
from scipy.optimize import rosen

SLOW_TO_START = [
    pytest.param(name, marks=pytest.mark.slow) for name in ("processes", "dask", "client")
]


@pytest.fixture(scope="module", params=["count", "threads", *SLOW_TO_START])
def workers(request):
    if request.param == "count":
        yield 2
    elif request.param in ("dask", "client"):
        from distributed import Client, LocalCluster

        cluster = LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        )
        with cluster, Client(cluster) as client:
            yield client if request.param == "client" else client.get_executor()
    else:
        spawn = multiprocessing.get_context("spawn")
        is_threads = request.param == "threads"
        with ThreadPoolExecutor(3) if is_threads else ProcessPoolExecutor(2, spawn) as executor:
            yield executor


class Delayed:
    """A slow block that counts how often it is sent."""

    def __init__(self, block, seconds):
        self.block, self.seconds, self.sent = block, seconds, 0

    def __getstate__(self):
        self.sent += 1
        return vars(self)

    def __call__(self, prices):
        time.sleep(self.seconds)
        return self.block(prices)


@dataclass
class Busy:
    """Leaves a file in the folder for as long as it runs."""

    folder: Path

    def __call__(self, prices):
        mark = self.folder / os.urandom(8).hex()
        mark.touch()
        time.sleep(0.2)
        mark.unlink()
        return 0, 0, 0


def broken(prices):
    time.sleep(0.05)
    raise KeyError("no such plant")


def broken_later(block, prices):
    return broken(prices) if prices.any() else block(prices)


def test_the_answer_does_not_depend_on_who_finishes_first(workers):
    lp = BlockLp(0)
    blocks = [Delayed(block, 0.003 * (3 - i)) for i, block in enumerate(lp.blocks)]
    alone = talweg.decompose_by_price(lp.blocks, lp.lower, lp.upper)
    shared = talweg.decompose_by_price(blocks, lp.lower, lp.upper, options={"workers": workers})
    assert shared.success
    assert_array_equal(shared.x, alone.x)
    assert_array_equal(shared.multipliers, alone.multipliers)


def test_a_block_is_not_sent_again_at_each_iteration(workers):
    lp = BlockLp(0)
    blocks = [Delayed(block, 0) for block in lp.blocks]
    options = {"workers": workers, "maxiter": 40}
    result = talweg.decompose_by_price(
        blocks, lp.lower, lp.upper, method="subgradient", options=options
    )
    assert result.nfev > 40
    assert max(block.sent for block in blocks) <= 20


def test_scenarios_and_shares_run_on_workers_too(workers):
    lp, options = TwoStageLp(0), {"workers": workers, "maxiter": 8}
    alone = talweg.benders(lp.c, lp.scenarios, **lp.limits, options={"maxiter": 8})
    assert_array_equal(talweg.benders(lp.c, lp.scenarios, **lp.limits, options=options).x, alone.x)

    lp = BlockLp(0, mixed=False)
    call = [block.within for block in lp.blocks], None, lp.upper, [lp.upper / 4] * 4
    alone = talweg.decompose_by_resource(*call, options={"maxiter": 8})
    assert_array_equal(talweg.decompose_by_resource(*call, options=options).shares, alone.shares)


def test_a_block_that_raises_is_named_and_leaves_nothing_running(workers, tmp_path):
    blocks = [broken, *[Busy(tmp_path)] * 3]
    with pytest.raises(KeyError, match="no such plant") as caught:
        talweg.decompose_by_price(blocks, 1, 1, options={"workers": workers})
    assert caught.value.__notes__ == ["raised by blocks[0]"]
    assert not any(tmp_path.iterdir())
    time.sleep(0.1)
    assert not any(tmp_path.iterdir())


def test_a_block_that_raises_is_named_without_workers():
    with pytest.raises(KeyError, match=r"raised by blocks\[1\]"):
        talweg.decompose_by_price([lambda _: (0, 0, 0), broken], 1, 1)


def test_quick_blocks_go_in_batches_that_keep_their_order_and_their_names(workers):
    lp = BlockLp(0, blocks=70)
    alone = talweg.decompose_by_price(lp.blocks, lp.lower, lp.upper)
    shared = talweg.decompose_by_price(lp.blocks, lp.lower, lp.upper, options={"workers": workers})
    assert_array_equal(shared.x, alone.x)

    lp.blocks[45] = partial(broken_later, lp.blocks[45])
    with pytest.raises(KeyError, match=r"raised by blocks\[45\]"):
        talweg.decompose_by_price(lp.blocks, lp.lower, lp.upper, options={"workers": workers})


def test_ctrl_c_ends_the_solves_on_every_thread(request):
    # A background job starts with the signal ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(partial(signal.signal, signal.SIGINT, before))
    calls = count()

    def slow(x):
        if next(calls) == 10:
            os.kill(os.getpid(), signal.SIGINT)
        time.sleep(0.002)
        return rosen(x)

    with pytest.raises(KeyboardInterrupt):
        talweg.multistart(slow, np.zeros((4, 10)), workers=2)
    assert next(calls) < talweg.minimize(rosen, np.zeros(10)).nfev / 2

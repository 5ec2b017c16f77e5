"""Solves on a Dask cluster whose processes die, or are not there yet."""

import logging
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
import talweg
from block_problems import BlockLp
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal

pytestmark = pytest.mark.slow
LP = BlockLp(0, blocks=6)
ALONE = talweg.decompose_by_price(LP.blocks, LP.lower, LP.upper)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        silence_logs=logging.CRITICAL,
        local_directory=tmp_path_factory.mktemp("dask"),
    )
    with cluster, Client(cluster) as client:
        yield client


@pytest.fixture(params=["client", "executor"])
def workers(request, client):
    return client if request.param == "client" else client.get_executor()


def assert_as_alone(blocks, workers, callback=None):
    options = {"workers": workers}
    result = talweg.decompose_by_price(
        blocks, LP.lower, LP.upper, callback=callback, options=options
    )
    assert result.success
    assert_array_equal(result.x, ALONE.x)


@dataclass
class Fatal:
    """Ends its process once, after the first round."""

    block: object
    mark: Path

    def __call__(self, prices):
        if prices.any() and not self.mark.exists():
            self.mark.touch()
            os._exit(1)
        return self.block(prices)


def test_a_worker_may_die_in_a_round(workers, tmp_path):
    assert_as_alone([*LP.blocks[:-1], Fatal(LP.blocks[-1], tmp_path / "died")], workers)
    assert (tmp_path / "died").exists()


def test_all_workers_may_die_between_rounds(client, workers):
    client.wait_for_workers(2)
    doomed = set(client.run(os.getpid).values())
    first = doomed.copy()

    def end_all(_):
        while doomed:
            os.kill(doomed.pop(), 9)

    assert_as_alone(LP.blocks, workers, end_all)
    client.wait_for_workers(2)
    assert first.isdisjoint(client.run(os.getpid).values())


def test_the_cluster_may_restart_between_rounds(client, workers):
    restarts = [client.restart]
    assert_as_alone(LP.blocks, workers, lambda _: restarts and restarts.pop()() and None)
    assert not restarts


def test_an_adaptive_cluster_may_start_empty():
    cluster = LocalCluster(
        n_workers=0, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster) as client:
        cluster.adapt(minimum=0, maximum=1, interval="100ms")
        assert_as_alone(LP.blocks, client)

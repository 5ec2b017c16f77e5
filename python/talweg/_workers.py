"""Runs independent functions through ``workers``: a count of threads, an executor or a map."""

from __future__ import annotations

import operator
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import cycle
from math import ceil, inf
from typing import TYPE_CHECKING, Any, Self

from ._transport import Batch, Done, NotReceived, Transport, run_each, transport_for

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

    WorkersOption = int | Executor | Callable[..., Iterable[Any]]

# A task costs about a millisecond on a cluster, so quick functions go in batches that take so long.
_BATCH_SECONDS = 0.05
_MOST_FIRST_BATCHES = 64
_LEAST_BATCHES = 8
# A cluster that restarts cancels its tasks.
_MOST_CANCELLATIONS = 3


def _apply(task: tuple[Callable[[Any], Any], Any]) -> Any:
    return task[0](task[1])


def read_workers(value: Any) -> WorkersOption:
    if hasattr(value, "submit") or callable(value):
        given: WorkersOption = value
        return given
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(
            f"workers must be a count, an Executor, a Dask Client or a map function, got {value!r}"
        )
    count = operator.index(value)
    if count < 1 and count != -1:
        raise ValueError(f"workers must be at least 1, or -1 for every core, got {count}")
    return (os.cpu_count() or 1) if count == -1 else count


class Workers:
    """Calls the same functions many times. Use it in a ``with`` block.

    Answers come in the order of the tasks, and so does the first exception. That gets a note with
    the task's `name`, if there is one, and is raised once no task is left running.
    """

    def __init__(
        self, workers: WorkersOption, functions: Sequence[Callable[[Any], Any]], name: str = ""
    ) -> None:
        self._functions = functions
        self._name = name
        self._map = workers if callable(workers) else None
        is_serial = callable(workers) or workers == 1
        self._transport = None if is_serial else transport_for(workers, functions)
        self._batch_size = ceil(len(functions) / _MOST_FIRST_BATCHES)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._transport is not None:
            self._transport.close()

    def map(self, arguments: Sequence[Any]) -> Iterator[Any]:
        """Gives each function its own argument. A single function gets them all."""
        if self._transport is not None:
            return iter(self._map_through(self._transport, arguments))
        if self._map is not None:
            return iter(self._map(_apply, list(zip(cycle(self._functions), arguments))))
        return run_each(self._functions, arguments, self._name)

    def _map_through(self, transport: Transport, arguments: Sequence[Any]) -> list[Any]:
        size, count = self._batch_size, len(self._functions)
        batches = [
            Batch(first, first % count, arguments[first : first + size], self._name)
            for first in range(0, len(arguments), size)
        ]
        done = _run_batches(transport, batches)
        if count > 1:
            self._resize_batches(transport, sum(each.seconds for each in done) / count)
        return [answer for each in done for answer in each.answers]

    def _resize_batches(self, transport: Transport, seconds_each: float) -> None:
        """Only for a large gain, since the functions must then be sent again."""
        most = len(self._functions) // _LEAST_BATCHES
        wanted = max(1, int(min(_BATCH_SECONDS / seconds_each if seconds_each else inf, most)))
        if not self._batch_size / 4 < wanted < self._batch_size * 4:
            self._batch_size = wanted
            transport.forget_functions()


def _run_batches(transport: Transport, batches: Sequence[Batch]) -> list[Done]:
    from concurrent.futures import as_completed, wait

    futures: list[Future[Done | NotReceived]] = []
    cancellations = [0] * len(batches)

    def is_sent_again(k: int) -> bool:
        """Waits for the batch, and raises its exception."""
        wait([futures[k]])
        if futures[k].cancelled() and cancellations[k] < _MOST_CANCELLATIONS:
            cancellations[k] += 1
        elif not isinstance(futures[k].result(), NotReceived):
            return False
        futures[k] = transport.submit(batches[k], is_repeat=True)
        return True

    try:
        for batch in batches:
            futures.append(transport.submit(batch, is_repeat=False))
        places = {future: k for k, future in enumerate(futures)}
        for future in as_completed(places):
            if not future.cancelled() and future.exception() is not None:
                break
            is_sent_again(places[future])
        for k in range(len(batches)):
            while is_sent_again(k):
                pass
        return [done for future in futures if isinstance(done := future.result(), Done)]
    except BaseException as error:
        transport.abandon(futures, is_interrupt=not isinstance(error, Exception))
        raise

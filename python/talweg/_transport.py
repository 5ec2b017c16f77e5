"""How a batch of calls reaches a worker: a thread, another process, or a Dask cluster.

A function may hold much data, so it goes to another process only when that lacks it.
"""

from __future__ import annotations

import os
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count, cycle
from typing import TYPE_CHECKING, Any

from . import _core

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

_Functions = Sequence[Callable[[Any], Any]]

_REMEMBERED_SOLVES = 4
_received: dict[str, dict[int, _Functions]] = {}
"""In a worker's process: the functions that it was sent, for each of the last solves."""
_lock = threading.Lock()


@dataclass(eq=False)
class Batch:
    """Consecutive tasks, each with its own function."""

    first_task: int
    first_function: int
    arguments: Sequence[Any]
    name: str
    """Of the list of tasks, for the note on an exception."""

    def own(self, functions: _Functions) -> _Functions:
        return functions[self.first_function : self.first_function + len(self.arguments)]

    def run(self, own_functions: _Functions) -> Done:
        start = time.perf_counter()
        answers = list(run_each(own_functions, self.arguments, self.name, self.first_task))
        return Done(answers, time.perf_counter() - start)


@dataclass
class Done:
    answers: list[Any]
    seconds: float


class NotReceived:
    """A worker's answer when it is asked to run functions that it has not been sent."""


def run_each(
    functions: _Functions, arguments: Sequence[Any], name: str, first_task: int = 0
) -> Iterator[Any]:
    for task, function, argument in zip(count(first_task), cycle(functions), arguments):
        try:
            answer = function(argument)
        except Exception as error:
            if name:
                error.add_note(f"raised by {name}[{task}]")
            raise
        yield answer


class Transport(ABC):
    def __init__(self, executor: Executor, functions: _Functions) -> None:
        self._executor = executor
        self._functions = functions

    @abstractmethod
    def submit(self, batch: Batch, *, is_repeat: bool) -> Future[Done | NotReceived]:
        """A batch is repeated if its functions were missing, or it was cancelled."""

    @abstractmethod
    def forget_functions(self) -> None:
        """For when they will be batched differently."""

    def abandon(self, futures: Sequence[Future[Any]], *, is_interrupt: bool) -> None:
        """Waits for the tasks that still run, unless the user has interrupted."""
        from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, wait

        # Other executors may call a task cancelled while it still runs.
        can_cancel = isinstance(self._executor, ThreadPoolExecutor | ProcessPoolExecutor)
        running = [each for each in futures if not ((can_cancel or is_interrupt) and each.cancel())]
        if not is_interrupt:
            wait(running)

    def close(self) -> None:
        self.forget_functions()


def transport_for(workers: Any, functions: _Functions) -> Transport:
    from concurrent.futures import ThreadPoolExecutor

    if isinstance(workers, int):
        return _OwnThreads(ThreadPoolExecutor(workers, thread_name_prefix="talweg"), functions)
    if isinstance(workers, ThreadPoolExecutor):
        return _Threads(workers, functions)
    if hasattr(workers, "get_executor"):
        return _DaskClient(workers, functions)
    return _Processes(workers, functions)


class _Threads(Transport):
    """Only the main thread sees Ctrl-C, so it passes that on to the solves in the others."""

    def __init__(self, executor: Executor, functions: _Functions) -> None:
        super().__init__(executor, functions)
        self._interrupt = threading.Event()

    def submit(self, batch: Batch, *, is_repeat: bool) -> Future[Done | NotReceived]:
        return self._executor.submit(self._run, batch)

    def _run(self, batch: Batch) -> Done:
        _core.interrupt_this_thread_when(self._interrupt.is_set)
        try:
            return batch.run(batch.own(self._functions))
        finally:
            _core.interrupt_this_thread_when(None)

    def forget_functions(self) -> None:
        """Threads share them."""

    def abandon(self, futures: Sequence[Future[Any]], *, is_interrupt: bool) -> None:
        if is_interrupt:
            self._interrupt.set()
        super().abandon(futures, is_interrupt=False)


class _OwnThreads(_Threads):
    def close(self) -> None:
        self._executor.shutdown()


class _Processes(Transport):
    """Any executor. Each worker keeps the functions that it was sent, and asks for the others."""

    def __init__(self, executor: Executor, functions: _Functions) -> None:
        from concurrent.futures import ProcessPoolExecutor

        super().__init__(executor, functions)
        # A scheduler may keep giving the repeat to another worker than the one that asked, so the
        # next round carries the functions too. A pool's choice varies, and needs no such help.
        self._sends_twice = not isinstance(executor, ProcessPoolExecutor)
        self._solve = os.urandom(16).hex()
        self._sent: set[int] = set()
        self._calls = count()

    def submit(self, batch: Batch, *, is_repeat: bool) -> Future[Done | NotReceived]:
        is_needed = is_repeat or batch.first_function not in self._sent
        if is_repeat and self._sends_twice:
            self._sent.discard(batch.first_function)
        else:
            self._sent.add(batch.first_function)
        functions = batch.own(self._functions) if is_needed else None
        call = _RemoteCall(self._solve, next(self._calls), batch, functions)
        return self._executor.submit(_RemoteCall.run, call)

    def forget_functions(self) -> None:
        with _lock:
            _received.pop(self._solve, None)
        self._solve = os.urandom(16).hex()
        self._sent.clear()


class _RemoteCall:
    def __init__(self, solve: str, number: int, batch: Batch, functions: _Functions | None) -> None:
        self._solve, self._number, self._batch, self._functions = solve, number, batch, functions

    def __dask_tokenize__(self) -> tuple[str, int]:
        """New for each call, since Dask would reuse the answer to the same arguments."""
        return self._solve, self._number

    def run(self) -> Done | NotReceived:
        with _lock:
            known = _received[self._solve] = _received.pop(self._solve, {})
            while len(_received) > _REMEMBERED_SOLVES:
                del _received[next(iter(_received))]
            if self._functions is not None:
                known[self._batch.first_function] = self._functions
        functions = known.get(self._batch.first_function)
        return NotReceived() if functions is None else self._batch.run(functions)


class _DaskClient(Transport):
    """Keeps each batch's functions as the result of a task, so that later tasks go to the worker
    that has them. Scattered data would die with that worker, but a task is run again.
    """

    def __init__(self, client: Any, functions: _Functions) -> None:
        super().__init__(client.get_executor(pure=False), functions)
        self._client = client
        self._stored: dict[int, Any] = {}

    def submit(self, batch: Batch, *, is_repeat: bool) -> Future[Done | NotReceived]:
        first = batch.first_function
        if first not in self._stored or self._stored[first].cancelled():
            parcel = _Parcel(batch.own(self._functions))
            self._stored[first] = self._client.submit(_Parcel.open, parcel, pure=False)
        return self._executor.submit(_Parcel.run, _Parcel(batch), self._stored[first])

    def forget_functions(self) -> None:
        self._stored.clear()


class _Parcel:
    """Hides its content from Dask, which searches lists and dataclasses for tasks."""

    def __init__(self, content: Any) -> None:
        self._content = content

    def open(self) -> Any:
        return self._content

    def run(self, functions: _Functions) -> Done:
        batch: Batch = self._content
        return batch.run(functions)

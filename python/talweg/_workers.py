"""Runs independent functions through ``workers``: a count of threads, an executor or a map."""

from __future__ import annotations

import operator
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

    WorkersOption = int | Executor | Callable[..., Iterable[Any]]

_REMEMBERED_SOLVES = 4
_received: dict[str, dict[int, Callable[[Any], Any]]] = {}
"""In a worker's process: the functions that it was sent, for each of the last solves."""
_lock = threading.Lock()


class _NotReceived:
    """A worker's answer when it is asked to run a function that it has not been sent."""


def _run_remotely(
    solve: str, index: int, function: Callable[[Any], Any] | None, argument: Any
) -> Any:
    with _lock:
        functions = _received[solve] = _received.pop(solve, {})
        while len(_received) > _REMEMBERED_SOLVES:
            del _received[next(iter(_received))]
        if function is not None:
            functions[index] = function
    return functions[index](argument) if index in functions else _NotReceived()


def _run_scattered(call: str, function: Callable[[Any], Any], argument: Any) -> Any:
    # `call` is new each time, since Dask would reuse the answer to the same arguments.
    return function(argument)


def _apply(task: tuple[Callable[[Any], Any], Any]) -> Any:
    return task[0](task[1])


def read_workers(value: Any) -> WorkersOption:
    if hasattr(value, "submit") or callable(value):
        given: WorkersOption = value
        return given
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"workers must be a count, an Executor or a map function, got {value!r}")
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
        self._solve = os.urandom(16).hex()
        self._calls = 0
        self._owns_executor = isinstance(workers, int)
        self._executor: Executor | None = None
        self._map: Callable[..., Iterable[Any]] | None = None
        if callable(workers):
            self._map = workers
        elif not isinstance(workers, int):
            self._executor = workers
        elif workers > 1:
            from concurrent.futures import ThreadPoolExecutor

            self._executor = ThreadPoolExecutor(workers, thread_name_prefix="talweg")
        # Dask keeps data on its workers, and sends tasks to where their data is.
        scatter = getattr(getattr(workers, "_client", None), "scatter", None)
        self._scattered: list[Any] = (
            scatter(list(functions), hash=False, broadcast=len(functions) == 1) if scatter else []
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._scattered.clear()
        with _lock:
            _received.pop(self._solve, None)
        if self._owns_executor and self._executor is not None:
            self._executor.shutdown()

    def map(self, arguments: Sequence[Any]) -> Iterator[Any]:
        """Gives each function its own argument. A single function gets them all."""
        if self._executor is not None:
            yield from self._map_through(self._executor, arguments)
            return
        if self._map is not None:
            yield from self._map(_apply, list(zip(cycle(self._functions), arguments)))
            return
        for task, argument in enumerate(arguments):
            with self._naming_task(task):
                answer = self._functions[task % len(self._functions)](argument)
            yield answer

    def _map_through(self, executor: Executor, arguments: Sequence[Any]) -> list[Any]:
        from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, as_completed, wait

        def submit(task: int, with_function: bool) -> Future[Any]:
            index = task % len(self._functions)
            if isinstance(executor, ThreadPoolExecutor):
                return executor.submit(self._functions[index], arguments[task])
            return self._send(executor, index, arguments[task], with_function)

        # Other executors may call a task cancelled while it still runs.
        can_cancel = isinstance(executor, ThreadPoolExecutor | ProcessPoolExecutor)
        is_first = self._calls == 0
        futures: list[Future[Any]] = []
        try:
            for task in range(len(arguments)):
                futures.append(submit(task, with_function=is_first))
            tasks = {future: task for task, future in enumerate(futures)}
            for future in as_completed(tasks):
                if future.exception() is not None:
                    break
                if isinstance(future.result(), _NotReceived):
                    futures[tasks[future]] = submit(tasks[future], with_function=True)

            answers = []
            for task in range(len(futures)):
                with self._naming_task(task):
                    if isinstance(futures[task].result(), _NotReceived):
                        futures[task] = submit(task, with_function=True)
                    answers.append(futures[task].result())
            return answers
        finally:
            wait([each for each in futures if not (can_cancel and each.cancel())])

    def _send(
        self, executor: Executor, index: int, argument: Any, with_function: bool
    ) -> Future[Any]:
        """To another process. A function may hold much data, so it goes there only when needed."""
        self._calls += 1
        if self._scattered:
            call = f"{self._solve}-{self._calls}"
            return executor.submit(_run_scattered, call, self._scattered[index], argument)
        function = self._functions[index] if with_function else None
        return executor.submit(_run_remotely, self._solve, index, function, argument)

    @contextmanager
    def _naming_task(self, task: int) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self._name:
                error.add_note(f"raised by {self._name}[{task}]")
            raise

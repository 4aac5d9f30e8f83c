"""Run tasks that share one large input: on our threads, any executor, or a Dask cluster."""

from __future__ import annotations

import concurrent.futures
import os
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

from ._threads import get_num_threads, in_order, thread_map

_Shared = TypeVar("_Shared")
_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_RESENDS = 3
_NOTICE_SECONDS = 0.25
_IN_PARALLEL = "QISKIT_IN_PARALLEL"


def run_tasks(
    function: Callable[[_Shared, _Task], _Result],
    shared: _Shared,
    tasks: Sequence[_Task],
    executor: Any = None,
) -> Iterator[_Result]:
    """Yield ``function(shared, task)`` for each task in turn, working only a little ahead."""
    if executor is None:
        return thread_map(partial(function, shared), tasks, parallel=len(tasks) > 1)
    if hasattr(executor, "scatter"):
        return _on_dask(function, shared, tasks, executor, {})
    # What Client.get_executor() wraps. Without these names it serves as any other executor.
    client, options = getattr(executor, "_client", None), getattr(executor, "_kwargs", None)
    if hasattr(client, "scatter") and isinstance(options, dict):
        return _on_dask(function, shared, tasks, client, options)
    if not hasattr(executor, "submit"):
        raise TypeError(
            "executor must be a concurrent.futures.Executor or a Dask Client, "
            f"not {type(executor).__name__}"
        )
    workers = getattr(executor, "_max_workers", None) or get_num_threads()
    submit = partial(executor.submit, _as_worker_of, os.getpid(), function, shared)
    return in_order(submit, tasks, 2 * workers)


def _as_worker_of(process: int, function: Callable[..., _Result], *arguments: Any) -> _Result:
    """In any other process than the given one, keep Qiskit to one thread, as its own workers do.

    A fork inherits Qiskit's thread pool but not its threads, so SABRE would wait for ever.
    """
    if os.getpid() == process:
        return function(*arguments)
    before, os.environ[_IN_PARALLEL] = os.environ.get(_IN_PARALLEL, "FALSE"), "TRUE"
    try:
        return function(*arguments)
    finally:
        os.environ[_IN_PARALLEL] = before


class _Parcel:
    """Keeps Dask from taking a tuple or a list apart."""

    def __init__(self, contents: Any) -> None:
        self.contents = contents


def _run(function: Callable[[Any, Any], Any], shared: _Parcel, task: _Parcel) -> Any:
    return function(shared.contents, task.contents)


def _chosen_workers(client: Any, options: dict[str, Any]) -> dict[str, int]:
    """Return the threads of the workers whose addresses the options name, or else of all."""
    threads: dict[str, int] = client.nthreads()
    named = options.get("workers") or ()
    named = [named] if isinstance(named, str | int) else named
    return {address: count for address, count in threads.items() if address in named} or threads


def _on_dask(
    function: Callable[[Any, Any], _Result],
    shared: Any,
    tasks: Sequence[Any],
    client: Any,
    options: dict[str, Any],
) -> Iterator[_Result]:
    """Send the shared input once, and again only if every worker that holds it dies."""
    done = 0
    cause: BaseException | None = None
    for _ in range(_RESENDS + 1):
        client.wait_for_workers(1)
        threads = _chosen_workers(client, options)
        try:
            holders = list(threads) or None
            sent = client.scatter([_Parcel(shared)], holders, broadcast=True, hash=False)[0]
        except OSError as error:  # The scheduler still lists a worker that has just died.
            cause = error
            time.sleep(_NOTICE_SECONDS)
            continue

        def submit(task: Any, sent: Any = sent) -> Any:
            return client.submit(_run, function, sent, _Parcel(task), **{"pure": False} | options)

        try:
            for result in in_order(submit, tasks[done:], 2 * max(1, sum(threads.values()))):
                done += 1
                yield result
            return
        except concurrent.futures.CancelledError as error:
            cause = error
    raise ConnectionError("the Dask cluster keeps losing its workers") from cause

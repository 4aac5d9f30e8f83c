"""Let Qiskit's passes run in the processes of an executor."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager

_VARIABLE = "QISKIT_IN_PARALLEL"


@contextmanager
def as_worker_of(process: int) -> Iterator[None]:
    """In any other process than this, keep Qiskit to one thread, as its own workers do.

    A fork inherits Qiskit's thread pool but not its threads, so SABRE would wait for ever.
    """
    if os.getpid() == process:
        yield
        return
    before, os.environ[_VARIABLE] = os.environ.get(_VARIABLE, "FALSE"), "TRUE"
    try:
        yield
    finally:
        os.environ[_VARIABLE] = before

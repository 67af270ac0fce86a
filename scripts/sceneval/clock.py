"""A clock for what a tree or a solve costs, which stands still while a job loads what it needs once."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

# NumPy would import this on the clock, in the first solve of each job.
import numpy.ma  # noqa: F401

_stopped = 0.0


def working_time() -> float:
    return time.perf_counter() - _stopped


@contextmanager
def off_the_clock() -> Iterator[None]:
    global _stopped
    before = working_time()
    try:
        yield
    finally:
        _stopped = time.perf_counter() - before

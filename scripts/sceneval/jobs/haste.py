"""Sparing Snakemake's own process the waits that would be a fifth of a small study's time."""

import gc
import threading

# At its default of 700 new objects, the collector takes a tenth of a short process, most of it during imports.
COLLECTOR_THRESHOLD = 50_000


def collect_rarely() -> None:
    gc.freeze()
    gc.set_threshold(COLLECTOR_THRESHOLD)


def hasten_exit() -> None:
    """Call it once all jobs are done."""
    # After each round the scheduler sets a timer for one second, and Python would wait for the last.
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer) and "JobScheduler" in repr(thread.function):
            thread.cancel()
    # Otherwise Python searches every imported object for cycles on its way out.
    gc.freeze()

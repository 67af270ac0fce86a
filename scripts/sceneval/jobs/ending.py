"""Sparing a finished run the two seconds that Snakemake's process would take to end."""

import gc
import threading


def hasten_exit() -> None:
    """Call it once all jobs are done."""
    # After each round the scheduler sets a timer for one second, and Python would wait for the last.
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer) and "JobScheduler" in repr(thread.function):
            thread.cancel()
    # Otherwise Python searches every imported object for cycles on its way out.
    gc.freeze()

"""What a run tells the command that started it, and its closing message if it fails."""

import os
import shutil
from pathlib import Path

from sceneval.plan.provenance import failures_folder

RESULTS_NOTICE = "Results go to "
# Set by `sceneval run`, which prints the summary itself, also when there was nothing to do.
COMMAND_VARIABLE = "SCENEVAL_COMMAND"
# Tells `sceneval run` the folder of results, and the stamps that a current verdict has there.
STAMPS_NOTICE = "sceneval: stamps: "
FAILURE_ADVICE = "Finished work is kept: fix the cause, and run the same command again."
# More messages than this would push the first, which is often the cause, off the screen.
MOST_FAILURES = 5
# With less room than this, even small files may have failed to be written.
LEAST_FREE_BYTES = 5_000_000


def started_by_command() -> bool:
    return COMMAND_VARIABLE in os.environ


def forget_failures(logs: str) -> None:
    shutil.rmtree(failures_folder(logs), ignore_errors=True)


def failure_summary(logs: str) -> str:
    """The messages that this run's failed jobs left, each once."""
    notes = sorted(failures_folder(logs).glob("*.txt"))
    messages = sorted({note.read_text(encoding="utf-8") for note in notes} - {""})
    lines = [f"sceneval: error: {message}" for message in messages[:MOST_FAILURES]]
    if len(messages) > MOST_FAILURES:
        lines.append(f"... and {len(messages) - MOST_FAILURES} more, in {failures_folder(logs)}")
    # On a full disk a job cannot leave its message.
    if Path(logs).exists() and shutil.disk_usage(logs).free < LEAST_FREE_BYTES:
        lines.append(f"sceneval: error: the disk that holds {Path(logs).parent} is full")
    return "\n".join([*lines, FAILURE_ADVICE])

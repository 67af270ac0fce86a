"""The start and the end of a run: from the configs given to a checked plan, and the closing message."""

import os
import re
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from sceneval.config.loading import check_config, overridden, read_yaml
from sceneval.plan.provenance import failures_folder
from sceneval.plan.reads import restore_revisions
from sceneval.plan.study import Plan

RESULTS_NOTICE = "Results go to "
# Set by `sceneval run`, which prints the summary itself, also when there was nothing to do.
COMMAND_VARIABLE = "SCENEVAL_COMMAND"
# Tells `sceneval run` the folder of results, and the stamps that a current verdict has there.
STAMPS_NOTICE = "sceneval: stamps: "
FAILURE_ADVICE = "Finished work is kept: fix the cause, and run the same command again."
MOST_FAILURES = 5
LEAST_FREE_BYTES = 5_000_000
_SCALAR = re.compile(r"-?(0|[1-9]\d*)(\.\d*)?|\.\d+|[Tt]rue|TRUE|[Ff]alse|FALSE|null|yes|no")


def plan_study(files: Sequence[str | Path], overrides: Mapping[str, Any], absolute: bool = False) -> Plan:
    """Later files override earlier ones, and `overrides` (the command line's) override all."""
    config: dict[str, Any] = {}
    for layer in [*map(read_yaml, files), overrides]:
        config = overridden(config, layer)
    plan = Plan(check_config(config, files, absolute))
    restore_revisions(plan)
    return plan


def typed(overrides: Any, nested: bool = False) -> Any:
    """Snakemake leaves the numbers inside a `--config` list or mapping as text."""
    if isinstance(overrides, Mapping):
        return {key: typed(value, nested or not isinstance(value, str)) for key, value in overrides.items()}
    if isinstance(overrides, list):
        return [typed(value, True) for value in overrides]
    if nested and isinstance(overrides, str) and _SCALAR.fullmatch(overrides):
        return yaml.safe_load(overrides)
    return overrides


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

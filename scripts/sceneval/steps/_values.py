"""True values, for the steps that find them."""

from pathlib import Path

import numpy as np

from sceneval.arrays import Floats
from sceneval.config.evaluation import EvaluationSlice
from sceneval.evaluation.anchors import Anchors
from sceneval.evaluation.scenario_costs import Store
from sceneval.jobs.job import Job
from sceneval.storage.tables import read_table, read_tables

# Costs that are found in fewer seconds than this are not worth a file.
WORTH_STORING = 0.05


def store_for(job: Job, settings: EvaluationSlice, benchmark: str) -> Store | None:
    if not (settings.workload and (settings.is_subsampled or settings.workload.seconds >= WORTH_STORING)):
        return None
    return Store(Path(job.input.model).with_name("costs"), [job.input.model, benchmark])


def anchors_for(job: Job) -> Anchors | None:
    if not job.input.anchors:
        return None
    return Anchors.of(
        read_table(job.input.anchors, "anchors"), read_tables(job.input.anchor_costs, "anchor_costs")
    )


def luck_for(job: Job) -> Floats | None:
    """On each path of the benchmark, where SDDP's reference has measured it."""
    luck = read_table(job.input.luck, "luck")["luck"] if job.input.luck else ()
    return np.asarray(luck) if len(luck) else None

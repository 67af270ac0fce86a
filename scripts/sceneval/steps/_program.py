"""The model, for the steps that solve or evaluate."""

from dataclasses import replace
from typing import TYPE_CHECKING, cast

from sceneval.config.slices import ModelSlice
from sceneval.config.tests import Horizon
from sceneval.jobs.job import Job
from sceneval.model.files import read_model
from sceneval.model.rolling import check_rollable
from sceneval.model.template import Template
from sceneval.solvers.loading import load_program, settings_of
from sceneval.solvers.problem import Settings
from sceneval.solvers.program import Program

if TYPE_CHECKING:
    from sceneval.solvers.sddp.program import SddpProgram


def program_for(job: Job, model: ModelSlice) -> Program:
    return load_program(job.input.model, job.input.targets, model, job.threads)


def sddp_program_for(job: Job, model: ModelSlice) -> "SddpProgram":
    return cast("SddpProgram", program_for(job, model))


def with_time_limit(model: ModelSlice, seconds: float) -> ModelSlice:
    return replace(model, solver=model.solver.model_copy(update={"time_limit": seconds}))


def rolled_model(job: Job, model: ModelSlice, horizon: Horizon) -> tuple[Template, Settings]:
    return check_rollable(*read_model(job.input.model), horizon), settings_of(model.solver, job.threads)

"""The model, for the steps that solve or evaluate."""

from sceneval.jobs.job import Job
from sceneval.model.files import read_model
from sceneval.model.rolling import check_rollable
from sceneval.model.template import Template
from sceneval.solvers.loading import load_program
from sceneval.solvers.problem import Settings
from sceneval.solvers.program import Program


def program_for(job: Job) -> Program:
    return load_program(job.input.model, job.input.targets, job.params.model, job.threads)


def rolled_model(job: Job) -> tuple[Template, Settings]:
    template = check_rollable(*read_model(job.input.model), job.params.horizon)
    return template, Settings(**job.params.model["solver"], threads=job.threads)

from sceneval.distributions.reference_tree import about_reference, make_reference
from sceneval.jobs.job import Job
from sceneval.steps._truth import benchmark_process_for
from sceneval.storage.tables import read_header, write_table
from sceneval.storage.trees import tree_columns


def main(job: Job) -> None:
    settings = job.params.settings
    reference = make_reference(benchmark_process_for(job), settings)
    about = about_reference(reference, settings)
    if job.input.benchmark and settings["periods"] == 1 and not settings["branching"]:
        about = read_header(job.input.benchmark)["about"]
    write_table(job.output[0], "reference_tree", tree_columns(reference), about)

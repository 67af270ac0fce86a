from sceneval.jobs.job import Job
from sceneval.plan.preflight import preflight
from sceneval.plan.study import Plan


def main(job: Job, *, plan: Plan) -> None:
    preflight(plan)

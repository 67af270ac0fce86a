from pathlib import Path

from sceneval.jobs.job import Job
from sceneval.report.figures.drawing import Drawing
from sceneval.report.figures.saving import save


def main(job: Job, *, dpi: int) -> None:
    drawing = Drawing(dict(job.input.items()))
    for name in dict.fromkeys(Path(path).stem for path in job.output):
        save(drawing.figure(name), [path for path in job.output if Path(path).stem == name], dpi)

"""The solves and evaluations of one cell that went wrong. Any of them stops a pass."""

from dataclasses import dataclass

import numpy as np

from sceneval.evaluation.progress import CUT_SHORT
from sceneval.evaluation.runs import solved
from sceneval.evaluation.stability import counts_of
from sceneval.storage.tables import Table
from sceneval.verdict.evidence import Evidence, Sample

# The solvers' tolerances can part a solution, the optimum and its bound by this share of the objective.
BEYOND_ROUNDING = 1e-5


@dataclass(frozen=True)
class Failures:
    """`solves` and `evaluations` count each status other than optimal, among `trees`.

    `fraction` and `outside` are examples of values in the trees that the data cannot take.
    `beat_the_optimum` counts only exact values of solutions that meet every limit.
    """

    trees: int
    solves: dict[str, int]
    evaluations: dict[str, int]
    infeasible_probability: float
    infeasible_example: str
    beat_the_optimum: int
    fraction: str
    outside: str

    def __bool__(self) -> bool:
        return bool(self.solves or self.evaluations or self.beat_the_optimum)

    def has(self, status: str) -> bool:
        return status in self.solves or status in self.evaluations


def solvers_noise(evidence: Evidence, optimum: float) -> float:
    return BEYOND_ROUNDING * (abs(optimum) + np.nan_to_num(evidence.optimum["spread"][0])) + evidence.rounding


def failures_of(sample: Sample, quality: Table | None, evidence: Evidence) -> Failures:
    runs = sample.runs
    finished = runs.where(runs["status"] != CUT_SHORT)
    worst = int(np.argmax(np.nan_to_num(runs["infeasible_probability"])))
    # An estimate that beats the optimum discredits itself, and one policy can beat another on sampled paths.
    is_exact = ~evidence.is_estimate(solved(runs)) & (not evidence.optimum_is_policy)
    allowed = evidence.optimum_slack + solvers_noise(evidence, evidence.optimum_value)
    fraction, outside = (
        next(filter(None, quality[name]), "") if quality else ""
        for name in ("fraction_example", "outside_example")
    )
    return Failures(
        len(runs),
        counts_of(finished["status"]),
        counts_of(finished["evaluation_status"]),
        runs["infeasible_probability"][worst],
        runs["infeasible_example"][worst],
        int((is_exact & (solved(runs)["gap"] + sample.charges < -allowed)).sum()),
        fraction,
        outside,
    )

"""What a method must keep within the tolerance at one size: its two spreads, and its gap."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sceneval.arrays import Floats
from sceneval.evaluation.cross_test import loss_by_tree
from sceneval.evaluation.intervals import mean_error, mean_upper, std_upper, t_quantile, usable
from sceneval.evaluation.runs import cells_of
from sceneval.evaluation.sampling_error import standard_error
from sceneval.evaluation.stability import mean_of, std_of, tally
from sceneval.solvers.problem import INFEASIBLE, OPTIMAL
from sceneval.storage.tables import Table
from sceneval.verdict.comparison import Sample, samples_of

SPREADS = ("in_sample_std", "out_of_sample_std")
STABILITY = (*SPREADS, "cross_loss")
SMALLEST_TOLERANCE = 1e-9
BEYOND_ROUNDING = 1e-5


@dataclass(frozen=True)
class Evidence:
    """The tables of the tests that were run."""

    runs: Table
    blocks: Table
    reference: Table
    cross_test: Table | None = None
    gap_intervals: Table | None = None
    lower_bound: Table | None = None

    @property
    def optimum_slack(self) -> float:
        """How much better than the reference's solution the optimum could be, by its solver's bound."""
        return max(self.runs.about["sign"] * (self.optimum - float(self.reference["bound"][0])), 0.0)

    @property
    def solver_slack(self) -> float:
        """The widest gap that a solver left between its solution and its bound."""
        slack = np.abs(self.runs["in_sample"] - self.runs["in_sample_bound"])
        return float(np.nanmax([0, self.optimum_slack, *slack]))

    @property
    def unsolved_samples(self) -> str:
        """What became of the gap intervals' sampled trees that have no optimum."""
        return str(self.lower_bound["unsolved"][0]) if self.lower_bound else ""

    @property
    def reference_foresees(self) -> bool:
        """A sampled tree's solve fits each node's few children, which no policy knows."""
        return bool(self.reference.about.get("foresees"))

    @property
    def optimum(self) -> float:
        return np.nan if self.reference_foresees else float(self.reference["objective"][0])

    @property
    def gap_basis(self) -> str:
        """What the gap is measured from."""
        if np.isfinite(self.optimum):
            return "reference"
        if not self.runs.about["evaluated"]:
            return "none"
        return "best" if self.gap_intervals is None or self.unsolved_samples else "interval"


@dataclass(frozen=True, eq=False)
class Criterion:
    """The standard deviation of `values` for one of the SPREADS, and otherwise their mean."""

    name: str
    values: Floats
    other_error: float = 0.0

    @property
    def estimate(self) -> float:
        return std_of(self.values) if self.name in SPREADS else mean_of(self.values)

    def upper(self, confidence: float) -> float:
        if self.name in SPREADS:
            return std_upper(self.values, confidence)
        return mean_upper(self.values, confidence, self.other_error)

    @property
    def log_error(self) -> float:
        """The standard error of the estimate's logarithm."""
        if self.name in SPREADS:
            return float(np.log(self.upper(0.84) / self.estimate))
        return mean_error(self.values) / self.estimate


@dataclass(frozen=True, eq=False)
class CellCriteria:
    cell: dict[str, Any]
    criteria: list[Criterion]
    failures: str
    resolution: float
    behind_best: Criterion | None
    is_best: bool

    def passes(self, tolerance: float, confidence: float, names: tuple[str, ...] | None = None) -> bool:
        """Every limit must hold, so the claim has the confidence of each (an intersection-union test)."""
        chosen = [criterion for criterion in self.criteria if names is None or criterion.name in names]
        return not self.failures and all(criterion.upper(confidence) <= tolerance for criterion in chosen)


def _level(evidence: Evidence) -> tuple[float, float, str]:
    """The optimum or what stands for it, the objective's standard deviation there, and its name.

    A poor method's in-sample values can be far too good, and must not widen the tolerance for the others.
    """
    if np.isfinite(evidence.optimum):
        return evidence.optimum, evidence.reference["spread"][0], "the optimum"
    runs = evidence.runs.where(evidence.runs["status"] == OPTIMAL)
    if not len(runs):
        return 0.0, 0.0, "the objective"
    cells = [own for _, own in cells_of(runs)]
    if evaluated := [own for own in cells if np.isfinite(own["out_of_sample"]).all()]:
        own = min(evaluated, key=lambda own: runs.about["sign"] * own["out_of_sample"].mean())
        return own["out_of_sample"].mean(), np.median(own["in_sample_spread"]), "the best true value"
    largest = [own for own in cells if own["size"][0] == runs["size"].max()]
    own = min(largest, key=lambda own: abs(np.median(own["in_sample"])))
    return np.median(own["in_sample"]), np.median(own["in_sample_spread"]), "the in-sample objective"


def tolerance_of(evidence: Evidence, settings: Mapping[str, Any]) -> tuple[float, str]:
    """The tolerance, and how it came about.

    A relative one is a share of the optimum or, if that is larger, of a tenth of the objective's
    standard deviation across scenarios: an optimum near 0 says nothing of what difference matters.
    """
    level, spread, of = _level(evidence)
    if spread / 10 > abs(level):
        level, of = (
            spread / 10,
            f"a tenth of the objective's standard deviation, as {of}, {level:.3g}, is smaller",
        )
    relative, absolute = settings["relative"] or 0.0, settings["absolute"] or 0.0
    if absolute and absolute >= relative * abs(level):
        return absolute, "absolute"
    return max(relative * abs(float(level)), SMALLEST_TOLERANCE), f"{100 * relative:g}% of {of}"


def _failures(runs: Table, evidence: Evidence) -> str:
    parts = [f"{text} of {len(runs)} solves" for text in [tally(runs["status"])] if text]
    infeasible = runs["evaluation_status"] == INFEASIBLE
    if infeasible.any():
        worst = int(np.nanargmax(runs["infeasible_probability"]))
        parts.append(
            f"{infeasible.sum()} of {len(runs)} solutions infeasible out of sample, with probability up to "
            f"{runs['infeasible_probability'][worst]:.3g} (for example in {runs['infeasible_example'][worst]})"
        )
    if other := tally(runs["evaluation_status"][~infeasible]):
        parts.append(f"{other} of {len(runs)} evaluations")
    allowed = evidence.optimum_slack + BEYOND_ROUNDING * (
        abs(evidence.optimum) + evidence.reference["spread"][0]
    )
    if count := (runs["gap"] < -allowed - SMALLEST_TOLERANCE).sum():
        parts.append(
            f"{count} solutions beat the reference's optimum, so that solve is wrong: rescale the model"
        )
    return "; ".join(parts)


def _resolution(blocks: Floats, against: Floats, confidence: float) -> float:
    """The least gap of one solution that the reference can tell from its own sampling error."""
    blocks = blocks[np.isfinite(blocks).all(axis=1)]
    if not len(blocks) or blocks.shape[1] < 2 or against.shape != blocks.shape[1:]:
        return np.nan if blocks.shape[1] else 0.0
    error = np.sqrt(np.mean(standard_error(blocks - against) ** 2))
    return t_quantile(confidence, blocks.shape[1] - 1) * float(error)


def criteria_of(evidence: Evidence, confidence: float) -> list[CellCriteria]:
    runs, basis, sign = evidence.runs, evidence.gap_basis, evidence.runs.about["sign"]
    samples = samples_of(runs, evidence.blocks)
    complete = [sample for sample in samples if usable(sample.costs) and not sample.unsolved]
    best = min(complete, key=lambda sample: sample.mean, default=None)
    blocks = {_key(cell): own["blocks"] for cell, own in cells_of(evidence.blocks)}
    pairs = {_key(cell): own for cell, own in cells_of(evidence.cross_test)} if evidence.cross_test else {}
    intervals = evidence.gap_intervals
    limits = (
        {_key(c): own["upper"] for c, own in cells_of(intervals.where(intervals["procedure"] == "mrp"))}
        if intervals
        else {}
    )
    optimal_blocks = evidence.reference["blocks"][0]

    def behind(sample: Sample) -> Criterion | None:
        if best is None:
            return None
        return Criterion("gap", sample.costs - best.mean, sample.error_against(best.blocks.mean(axis=0)))

    result = []
    for (cell, own), sample in zip(cells_of(runs), samples, strict=True):
        solved = own["status"] == OPTIMAL
        criteria = [Criterion("in_sample_std", own["in_sample"][solved])]
        if basis != "none":
            criteria.append(
                Criterion("out_of_sample_std", own["gap"][solved] if basis == "reference" else sample.costs)
            )
        elif _key(cell) in pairs:
            criteria.append(Criterion("cross_loss", loss_by_tree(pairs[_key(cell)])))
        if basis == "reference":
            paired = sample.blocks.shape[1:] == optimal_blocks.shape
            error = sample.error_against(sign * optimal_blocks) if paired else 0.0
            criteria.append(Criterion("gap", own["gap"][solved] + evidence.optimum_slack, error))
        elif basis == "interval":
            criteria.append(Criterion("gap_limit", limits[_key(cell)][solved]))
        elif basis == "best":
            criteria.append(behind(sample) or Criterion("gap", np.empty(0)))
        against = (
            optimal_blocks if basis == "reference" or best is None else blocks[_key(best.cell)].mean(axis=0)
        )
        resolution = _resolution(blocks[_key(cell)], against, confidence)
        result.append(
            CellCriteria(
                cell,
                criteria,
                _failures(own, evidence),
                resolution,
                behind(sample),
                basis != "reference" and sample is best,
            )
        )
    return result


def _key(cell: Mapping[str, Any]) -> tuple[str, str]:
    return cell["method"], cell["branching"]

"""For each method: the smallest tested size that can be trusted, or why there is none."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sceneval.verdict.criteria import STABILITY, CellCriteria, Criterion, Evidence, criteria_of, tolerance_of
from sceneval.verdict.trend import IMPROVING, LEVELLED_OFF, UNCLEAR, Trend, trend_of

PASSES, FAILURES, BORDERLINE, LOOSE_INTERVAL = "passes", "failures", "borderline", "loose_interval"
ONE_SIZE, TOO_FEW_TREES, NOT_YET = "one_size", "too_few_trees", "no_trend_yet"


@dataclass(frozen=True, eq=False)
class MethodVerdict:
    """`cells` rise in size. `passing` and `stable` are where an unbroken run up to the largest begins."""

    method: str
    cells: list[CellCriteria]
    passing: CellCriteria | None
    stable: CellCriteria | None
    isolated: list[CellCriteria]
    outcome: str
    culprit: Criterion | None = None
    suggested_size: float = np.nan


class Verdict:
    def __init__(self, evidence: Evidence, settings: Mapping[str, Any]) -> None:
        """`settings` is the config's `verdict`, and perhaps `Plan.method_facts`."""
        self._converging = settings.get("converge", ())
        self.learners, self.saw_benchmark = settings.get("look_at_model", ()), settings.get("saw_benchmark", ())
        self.reads_stand_in = settings.get("reads_stand_in", False)
        self.confidence: float = settings["confidence"]
        self.tolerance, self.tolerance_source = tolerance_of(evidence, settings)
        self.evidence, self.gap_basis = evidence, evidence.gap_basis
        self.cells = criteria_of(evidence, self.confidence)
        labels = dict.fromkeys(own.cell["method"] for own in self.cells)
        self.methods = [
            self._judge([own for own in self.cells if own.cell["method"] == label]) for label in labels
        ]

    def _first_of_last_run(
        self, cells: list[CellCriteria], names: tuple[str, ...] | None = None
    ) -> CellCriteria | None:
        # Testing from the largest size down, to the first failure, keeps the confidence for the whole claim.
        first = None
        for own in reversed(cells):
            if not own.passes(self.tolerance, self.confidence, names):
                break
            first = own
        return first

    def _judge(self, cells: list[CellCriteria]) -> MethodVerdict:
        passing, stable = self._first_of_last_run(cells), self._first_of_last_run(cells, STABILITY)
        below = cells[: cells.index(passing)] if passing else cells
        isolated = [own for own in below if own.passes(self.tolerance, self.confidence)]
        found = (PASSES, None, np.nan) if passing else self._diagnose(cells)
        return MethodVerdict(cells[0].cell["method"], cells, passing, stable, isolated, *found)

    def _diagnose(self, cells: list[CellCriteria]) -> tuple[str, Criterion | None, float]:
        last = cells[-1]
        if last.failures:
            return FAILURES, None, np.nan
        failing = [c for c in last.criteria if not c.upper(self.confidence) <= self.tolerance]
        failing.sort(key=lambda criterion: -criterion.upper(self.confidence))
        if any(criterion.estimate == np.inf for criterion in failing):
            return FAILURES, failing[0], np.nan
        if len(failing[0].values) < 2:
            return TOO_FEW_TREES, None, np.nan
        # An interval's own bias does not fall with the method's size, so its trend is not the method's.
        near_best = last.behind_best and last.behind_best.upper(self.confidence) <= self.tolerance
        if near_best and failing[0].name == "gap_limit" and len(failing) == 1:
            return LOOSE_INTERVAL, failing[0], np.nan
        trends = [(c, self._trend(cells, c)) for c in failing if not (near_best and c.name == "gap_limit")]
        beyond = [(criterion, trend) for criterion, trend in trends if criterion.estimate > self.tolerance]
        if not beyond:
            return (
                BORDERLINE,
                trends[0][0],
                float(np.fmax.reduce([trend.suggested_size for _, trend in trends])),
            )
        if len({own.cell["size"] for own in cells}) < 2:
            return ONE_SIZE, beyond[0][0], np.nan
        for kind in (LEVELLED_OFF, UNCLEAR):
            for criterion, trend in beyond:
                if trend.kind == kind:
                    # A method that converges to the truth cannot level off; it has only not begun to show.
                    return NOT_YET if last.cell["method"] in self._converging else kind, criterion, np.nan
        criterion, trend = max(beyond, key=lambda pair: pair[1].suggested_size)
        return IMPROVING, criterion, trend.suggested_size

    def _trend(self, cells: list[CellCriteria], criterion: Criterion) -> Trend:
        def counterpart(own: CellCriteria) -> Criterion | None:
            if criterion.name == "gap_limit":
                return own.behind_best
            return next((c for c in own.criteria if c.name == criterion.name), None)

        by_size = [(own.cell["size"], c) for own in cells if (c := counterpart(own)) is not None]
        return trend_of(by_size, cells[0].cell["branching"].count("x") + 1, self.tolerance, self.confidence)

    def is_unresolved(self, own: CellCriteria) -> bool:
        """Whether the gap is below what the reference's own sampling error can resolve."""
        gap = next((c for c in own.criteria if c.name == "gap"), own.behind_best)
        return (
            gap is not None
            and own.resolution > 0
            and not own.is_best
            and bool(abs(gap.estimate) < own.resolution)
        )

    def check_rows(self) -> Iterator[dict[str, Any]]:
        """Every number that the verdict rests on."""
        for own in self.cells:
            for criterion in own.criteria:
                upper, is_gap = criterion.upper(self.confidence), criterion.name.startswith("gap")
                yield {
                    **own.cell,
                    "criterion": criterion.name,
                    "estimate": criterion.estimate,
                    "upper": upper,
                    "tolerance": self.tolerance,
                    "passes": bool(upper <= self.tolerance and not own.failures),
                    "resolution": own.resolution if is_gap else np.nan,
                    "unresolved": is_gap and self.is_unresolved(own),
                    "failures": own.failures,
                }

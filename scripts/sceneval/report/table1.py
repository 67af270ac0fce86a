"""The paper's Table 1: the stability tests, a column a size, with the optimum, gaps and baseline."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sceneval.branching import branching_of, has_periods
from sceneval.evaluation.progress import CUT_SHORT
from sceneval.evaluation.runs import BASELINE
from sceneval.evaluation.stability import tally
from sceneval.report.grid import Grid
from sceneval.report.numbers import MISSING, percent, rounded_to_zero, share_text, short, with_spread
from sceneval.report.shapes import sizes_by_shape
from sceneval.storage.tables import Table
from sceneval.verdict.failures import BEYOND_ROUNDING

_TESTS = {"in_sample": "in-sample", "out_of_sample": "out-of-sample", "gap": "gap"}
_BEHIND, _VIOLATION = "behind the best", "violation"
_VALUES = {"mean": "average", "std": "std. dev.", "max": "largest"}
_COUNTS = {
    "solved": ("trees", "solved"),
    "infeasible_solutions": ("infeasible out of sample", "solutions"),
    "infeasible_probability": ("infeasible out of sample", "mean probability, all trees"),
}


class Table1:
    def __init__(self, stability: Table, optimum: Table, baseline: Table) -> None:
        self._baseline = next(baseline.rows())
        self._cells = {(row["method"], row["branching"]): row for row in stability.rows()}
        self._methods = list(dict.fromkeys(stability["method"]))
        self._shapes = list(sizes_by_shape(stability))
        self._optimum, self._foresees = next(optimum.rows()), optimum.about.get("foresees")
        self._about_optimum, self._periods = optimum.about, optimum.about.get("periods", 0)
        self._sign = stability.about["sign"]
        self._tests = [
            test for test in _TESTS if test == "in_sample" or not np.isnan(stability[f"{test}_mean"]).all()
        ]
        self._is_evaluated = stability.about["evaluated"]
        self._has_optimum = "gap" in self._tests and not self._foresees
        self._gap_name = "gap" if self._has_optimum else _BEHIND
        # The one that is missed most, if the model has limits.
        self._limit = stability["limit"][0] if "limit" in stability.columns else None

    def _baseline_lines(self) -> list[tuple[str, str, float]]:
        """The (test, value, number) of the mean scenario's rows, which hold at every size."""
        row = self._baseline
        lines = [("in-sample", "value", row["in_sample"])]
        if self._is_evaluated:
            lines.append(("out-of-sample", "value", row["out_of_sample"]))
            if not (self._limit and np.isnan(row["gain"])):
                lines.append((self._gap_name, "the gain", row["gain"]))
            return lines + ([(_VIOLATION, "value", row["violation"])] if self._limit else [])
        return lines + [("loss on the largest trees", "the gain", row["gain"])] * (not np.isnan(row["gain"]))

    def _row_of(self, method: str) -> list[dict[str, Any] | None]:
        """After a search for the size, a method may lack some."""
        return [self._cells.get((method, shape)) for shape in self._shapes]

    def _lines(self, method: str) -> list[tuple[str, str, str]]:
        """The (column of the stability table, test, value) of each row that applies to a method."""
        cells = list(filter(None, self._row_of(method)))
        lines = [
            (f"{test}_{value}", _TESTS[test], _VALUES[value])
            for test in self._tests
            for value in _VALUES
            if f"{test}_{value}" in cells[0]
        ]
        if "out_of_sample_error" in cells[0]:
            lines.append(("out_of_sample_error", "subsample", "std. error of the averages"))
            lines.append(("evaluated_scenarios", "subsample", "scenarios"))
        if self._limit:
            lines.append(("behind_best", self._gap_name, "misses charged"))
        elif self._is_evaluated and not self._has_optimum:
            lines.append(("behind_best", _BEHIND, "average"))
        if self._is_evaluated and 0 < self._baseline["gain"] < np.inf:
            lines.append(("share_of_gain", self._gap_name, "share of the gain"))
        if self._limit:
            lines += [(f"violation_{value}", _VIOLATION, _VALUES[value]) for value in ("mean", "max")]
            lines.append(("violating_solutions", _VIOLATION, "solutions"))
            lines.append(("miss_mean", f"miss of {self._limit}", "average"))
        if "unconverged_mean" in cells[0]:
            lines.append(("unconverged_mean", "SDDP", "policy from bound, at most"))
        counts = ["solved"] * any(cell["solved"] < cell["trees"] for cell in cells)
        counts += list(_COUNTS)[1:] * any(cell["infeasible_solutions"] for cell in cells)
        return lines + [(column, *_COUNTS[column]) for column in counts]

    def columns(self) -> dict[str, Any]:
        """The numbers in full, in the table's layout."""
        rows = [
            [method, test, value, *(float(cell[column]) if cell else np.nan for cell in self._row_of(method))]
            for method in self._methods
            for column, test, value in self._lines(method)
        ]
        rows += [[BASELINE, test, value, *[x] * len(self._shapes)] for test, value, x in self._baseline_lines()]
        rows.append(["reference", "true optimum", "value", *[self._optimum["objective"]] * len(self._shapes)])
        return dict(zip(["method", "test", "value", *self._shapes], zip(*rows, strict=True), strict=True))

    def grid(self) -> Grid:
        rows = [
            [method, test, value, *(_text(cell, column) if cell else "" for cell in self._row_of(method))]
            for method in self._methods
            for column, test, value in self._lines(method)
        ]
        for test, value, x in self._baseline_lines():
            text = (
                short(rounded_to_zero(x, self._baseline["in_sample"]), 3)
                if value == "the gain"
                else short(rounded_to_zero(x, self._baseline["out_of_sample"]), 7)
            )
            text = share_text(x) if test == _VIOLATION else text
            rows.append([BASELINE, test, value, *[text] * len(self._shapes)])
        counts = [cell["trees"] for cell in self._cells.values() if not _is_untested(cell)] or [0]
        fewest, most = min(counts), max(counts)
        trees = str(most) if fewest == most else f"{fewest} to {most}"
        by = "branching" if any(map(has_periods, self._shapes)) else "number of scenarios"
        sense = "minimised" if self._sign > 0 else "maximised"
        caption = f"Stability tests by {by}: {trees} trees for each method and size. The objective is {sense}."
        return Grid(["method", "test", "value", *self._shapes], rows, 3, caption, self._notes())

    def _notes(self) -> list[str]:
        status = self._optimum["status"]
        if "bound_kind" in self._optimum:
            notes = [_policy_note(self._optimum, self._about_optimum["outcomes"])]
        elif status == "optimal":
            notes = [f"True optimum on the benchmark: {short(self._optimum['objective'], 7)}."]
            objective, bound = self._optimum["objective"], self._optimum["bound"]
            if self._sign * (objective - bound) > BEYOND_ROUNDING * abs(objective):
                notes = [
                    f"The true optimum lies between the best value found, {short(objective, 7)}, and the "
                    f"solver's bound, {short(bound, 7)}. Gaps are measured from the first."
                ]
            if self._foresees:
                notes.append(
                    "The benchmark is a sampled tree: no policy reaches its optimum, so gaps are overstated."
                )
        elif status == "not_solved":
            notes = ["The model was not solved on a benchmark, so the true optimum and the gaps are unknown."]
        else:
            notes = [
                f"Solving on the benchmark ended as '{status}', so the true optimum and the gaps are unknown."
            ]
        if any(len(branching_of(shape)) < self._periods for shape in self._shapes):
            notes.append("A look-ahead's in-sample value covers only its own periods.")
        if self._limit:
            notes.append(
                "The violation is the largest share by which a solution misses a limit. A miss can make a gap "
                "negative, so the verdict charges the solution what it saved."
            )
        if len(self._cells) < len(self._methods) * len(self._shapes):
            notes.append("A blank is a size at which the search saw no need, or no way, to test that method.")
        if any("out_of_sample_error" in cell for cell in self._cells.values()):
            notes.append(
                "True values come from a subsample of the benchmark. Its error can make a small gap negative, "
                "and is taken out of the standard deviations."
            )
        if note := self._baseline["note"]:
            notes.append(f"{note[0].upper()}{note[1:]}.")
        for (method, shape), cell in self._cells.items():
            if _is_untested(cell):
                notes.append(f"{method} at {shape}: time ran out before any tree was tested.")
            elif cell["unsolved"]:
                notes.append(
                    f"{method} at {shape}: {cell['unsolved']}; the statistics are of the trees solved."
                )
            if cell["out_of_sample_failures"]:
                notes.append(f"{method} at {shape}, out of sample: {cell['out_of_sample_failures']}.")
        return notes


def _policy_note(optimum: Mapping[str, Any], outcomes: int) -> str:
    is_proven = optimum["bound_kind"] == "proven"
    truth = "the whole truth" if is_proven else f"a sample of {outcomes:,} outcomes a stage"
    within = short(rounded_to_zero(optimum["unconverged"], optimum["bound"]))
    return (
        f"SDDP on {truth} gives the {optimum['bound_kind']} bound {short(optimum['bound'], 7)}, and a policy "
        f"within {within} of it. That policy's true value on the benchmark, "
        f"{short(optimum['objective'], 7)}, is taken as the optimum."
    )


def _is_untested(cell: Mapping[str, Any]) -> bool:
    """One row stands for all its trees."""
    return bool(cell["unsolved"] == tally(np.array([CUT_SHORT], object)))


def _text(cell: Mapping[str, Any], column: str) -> str:
    test, _, value = column.rpartition("_")
    if column == "evaluated_scenarios":
        return f"{cell[column]:,.0f}" if cell["solved"] else MISSING
    if test in ("in_sample", "out_of_sample") and value != "error":
        return with_spread(cell[f"{test}_mean"], cell[f"{test}_std"])[value == "std"]
    if column == "solved":
        return "none" if _is_untested(cell) else f"{cell['solved']} of {cell['trees']}"
    if test == _VIOLATION:
        return share_text(cell[column])
    if column == "miss_mean":
        return short(cell[column])
    if column in ("infeasible_solutions", "violating_solutions"):
        return f"{cell[column]} of {cell['solved']}" if cell["solved"] else MISSING
    if column == "share_of_gain":
        share = cell[column] if rounded_to_zero(cell["behind_best"], cell["out_of_sample_mean"]) else 0.0
        return f"{short(100 * share)}%" if np.isfinite(share) else short(share)
    if column == "infeasible_probability":
        return percent(cell[column])
    return short(rounded_to_zero(cell[column], cell["out_of_sample_mean"]))

"""`sceneval export --best`: which tree of a method and size is best, and its gap on scenarios not yet used."""

from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from sceneval.api.chosen_tree import best_row, violations_of
from sceneval.config.horizon import DEFAULT_PATHS
from sceneval.config.slices import BenchmarkSlice, DataSlice, MethodSlice, ModelSlice
from sceneval.config.tests import Horizon
from sceneval.distributions.benchmark import make_benchmark
from sceneval.distributions.benchmark_tree import sampled_tree
from sceneval.distributions.moments import read_support
from sceneval.distributions.process import Process
from sceneval.distributions.sources import stored_process
from sceneval.evaluation.baseline import mean_replication
from sceneval.evaluation.fresh_gap import FreshGap, fresh_gap
from sceneval.evaluation.trial import Decider, Trial
from sceneval.generators.building import Replication
from sceneval.generators.method import Method
from sceneval.model.sources.model_truth import source_of
from sceneval.plan.fingerprints import content_digest
from sceneval.plan.reads import changed_reads
from sceneval.report.numbers import percent, rounded_to_zero, share_text, short
from sceneval.seeds import stream
from sceneval.solvers.loading import load_program
from sceneval.storage.tables import read_header, read_table
from sceneval.tree import ScenarioTree


@dataclass(frozen=True)
class _Slices:
    """What the step `unseen_outcomes` was given, which is all that it takes to try a solution anew."""

    model: ModelSlice
    data: DataSlice
    made_by: BenchmarkSlice
    methods: dict[str, MethodSlice]
    seed: int
    horizon: Horizon | None


class BestTree:
    def __init__(self, folder: Path, method: str, shape: str) -> None:
        self._folder, self._runs = folder.resolve(), read_table(folder / "runs.parquet", "runs")
        runs, self._sign = self._runs, self._runs.about["sign"]
        self._costs = np.nan_to_num(self._sign * runs["out_of_sample"], nan=np.inf, posinf=np.inf)
        self._row = best_row(runs, read_table(folder / "verdict.parquet"), method, shape)
        self.replication = int(runs["replication"][self._row])

    def described(self) -> str:
        """Its gap, and what that was measured on."""
        # The study's paths are relative to where it ran.
        with chdir(self._folder.parent.parent):
            if given := self._slices_if_unchanged():
                return self._described_afresh(given)
        value, gap = (self._runs[name][self._row] for name in ("out_of_sample", "gap"))
        found = f"Its true value is {short(value, 7)}"
        found += f" and its gap {short(rounded_to_zero(gap, value))}" if np.isfinite(gap) else ""
        errors = self._runs.columns.get("out_of_sample_error")
        if errors is not None and errors[self._row] > 0:
            found += f", from a subsample with a standard error of {short(errors[self._row])}"
        if "violation" in self._runs.columns:
            found += f", with a violation of {share_text(self._runs['violation'][self._row])}"
        holdout = self._folder / "holdout.parquet"
        if holdout.exists() and not np.isnan(loss := read_table(holdout)["history_loss"][0]):
            more = f"on new rows, expect to lose about {short(loss)} more"
            return f"{found} on the history that chose it; {more}."
        why = "there are no fresh scenarios to measure it on"
        if self._is_sampled():
            why = "to measure it on fresh scenarios, run the study again with its files as they are now"
        return f"{found}, on the benchmark that chose it: {why}."

    def _is_sampled(self) -> bool:
        """Historical paths count as independent draws, but no more of them can be made."""
        paths = [self._folder / f"{name}.parquet" for name in ("reference_tree", "benchmark")]
        about: dict[str, Any] = next((read_header(path)["about"] for path in paths if path.exists()), {})
        return bool(about.get("independent")) and about.get("method") != "history"

    def _slices_if_unchanged(self) -> _Slices | None:
        """None also where the benchmark is not drawn, and for results from before these were recorded."""
        path = self._folder / "unseen_outcomes.parquet"
        if not (path.exists() and (self._folder / "work" / "baseline.parquet").exists()):
            return None
        record = read_header(path)["provenance"]
        if "digests" not in record or changed_reads(self._folder):
            return None
        if not all(
            Path(file).is_file() and content_digest(file) == old for file, old in record["digests"].items()
        ):
            return None
        try:
            return TypeAdapter(_Slices).validate_python(record["settings"])
        except ValidationError:
            return None

    def _fresh_scenarios(self, given: _Slices, process: Process, periods: int) -> ScenarioTree:
        made_by = given.made_by
        draws = read_header(self._folder / "work" / "blocks.parquet")["about"]["draws"]
        if periods == 1 and made_by.size:
            return make_benchmark(source_of(given.data, made_by.method), made_by, "export").tree()
        return sampled_tree(
            process, [max(draws, DEFAULT_PATHS), *[1] * (periods - 1)], stream(given.seed, "export")
        )

    def _described_afresh(self, given: _Slices) -> str:
        folder, targets = self._folder, str(self._folder / "targets.parquet")
        benchmark, sample = (
            path if path.exists() else None
            for path in (folder / "benchmark.parquet", folder / "work" / "sample.parquet")
        )
        process = stored_process(given.data, given.made_by, targets, benchmark, sample)
        program = load_program(str(folder / "work" / "model.parquet"), targets, given.model, 1)
        periods, roots = program.outline.periods, read_table(folder / "work" / "blocks.parquet")["root"]

        def decider(row: int) -> Decider:
            label, shape, number = (self._runs[name][row] for name in ("method", "branching", "replication"))
            method = Method(given.methods[label], *read_support(targets)) if periods > 1 else None
            return Decider(roots[row], Replication(method, shape, int(number)) if method else None, process)

        optimum, baseline = (read_table(folder / f"{name}.parquet") for name in ("reference", "baseline"))
        # One that misses a limit is no yardstick.
        is_left_out = (np.arange(len(self._costs)) == self._row) | (violations_of(self._runs) > 0)
        rivals = np.where(is_left_out, np.inf, self._costs)
        mean_cost = np.nan_to_num(self._sign * baseline["out_of_sample"][0], nan=np.inf, posinf=np.inf)
        mean_misses = violations_of(baseline)[0] > 0
        if periods == 1 and optimum["status"][0] == "optimal":
            against, yardstick = (
                "the benchmark's optimal solution",
                Decider(optimum["root"][0], None, process),
            )
        elif rivals.min() < (np.inf if mean_misses else mean_cost):
            against, yardstick = "the best other solution found", decider(int(np.argmin(rivals)))
        else:
            against = "the mean scenario's solution"
            yardstick = Decider(
                baseline["root"][0] + (np.nan if mean_misses else 0), mean_replication(periods), process
            )
        trial = Trial(program, self._fresh_scenarios(given, process, periods), given.horizon)
        confidence = read_table(folder / "verdict.parquet")["confidence"][0]
        found = fresh_gap(
            trial, decider(self._row), yardstick if np.isfinite(yardstick.root).all() else None, confidence
        )
        told = self._told(found, against, confidence)
        if program.outline.limits and np.isfinite(found.violation):
            told += f" Its violation there is {share_text(found.violation)}."
        return told

    def _told(self, found: FreshGap, against: str, confidence: float) -> str:
        on = f"On {found.draws:,} fresh scenarios"
        if not np.isfinite(found.cost):
            return f"{on} its solution is NOT always feasible, or could not be evaluated."
        value = f"{on} its true value is {short(self._sign * found.cost, 7)}"
        if not np.isfinite(found.gap):
            return f"{value}."
        gap, half_width = (rounded_to_zero(number, found.cost) for number in (found.gap, found.half_width))
        error = (
            f" ± {short(half_width)} ({percent(confidence)})"
            if half_width > 0
            else ", the same in each of them,"
        )
        return f"{value}, and its gap is {short(gap)}{error} against {against}."

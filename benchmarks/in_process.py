"""A study's evidence without Snakemake or files, for running hundreds. A test holds it to the workflow's."""

import warnings
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from sceneval.config.loading import check_config
from sceneval.distributions.benchmark import about_benchmark, make_benchmark
from sceneval.distributions.benchmark_tree import about_benchmark_tree, make_benchmark_tree
from sceneval.distributions.sources import process_of, read_observations
from sceneval.distributions.support import support_of, whole_numbers
from sceneval.errors import ScenevalWarning
from sceneval.evaluation import runs as run_tables
from sceneval.evaluation.anchors import Anchors, anchor_costs, anchor_roots
from sceneval.evaluation.backtest import RealPaths, backtest_rows
from sceneval.evaluation.baseline import baseline_table
from sceneval.evaluation.cross_test import cross_columns
from sceneval.evaluation.cut_policies import trained_with_row
from sceneval.evaluation.gap_intervals import bound_row, interval_columns
from sceneval.evaluation.gap_samples import gap_samples
from sceneval.evaluation.history_loss import resample_columns, resampled_of
from sceneval.evaluation.holdout import fold_rows
from sceneval.evaluation.limits import about_limits
from sceneval.evaluation.needed_values import NeededValues
from sceneval.evaluation.optimum import optimum_row, unsolved_row
from sceneval.evaluation.path_values import PathValues
from sceneval.evaluation.rare_trees import rare_tree_columns
from sceneval.evaluation.reference_policy import reference_policy
from sceneval.evaluation.scenario_costs import ScenarioCosts
from sceneval.evaluation.solutions import about_model, solution_row
from sceneval.evaluation.trial import Decider, Trial
from sceneval.evaluation.unseen import unseen_rows, whole_table
from sceneval.generators.building import Replication, replicate
from sceneval.generators.method import Method
from sceneval.model.sources.model_truth import source_of
from sceneval.plan.default_benchmark import with_suitable_benchmark
from sceneval.plan.evaluation import (
    anchor_parts,
    evaluation_of,
    with_workload,
)
from sceneval.plan.preflight import load_model, load_truth
from sceneval.plan.study import FIRST_ASKED, Plan
from sceneval.plan.time_limits import time_limits
from sceneval.plan.workload import workload_of
from sceneval.report.sentences import sentences
from sceneval.storage.tables import Table, columns_of, joined
from sceneval.verdict.evidence import Evidence
from sceneval.verdict.findings import Verdict


def table(columns, about=None):
    """Text as a file gives it back."""
    columns = columns_of(columns) if isinstance(columns, list) else columns
    return Table({n: c.astype(object) if c.dtype.kind == "U" else c for n, c in columns.items()}, about or {})


class Study:
    """For configs with a truth, and no generator that looks at the model."""

    # Where the cells would find each other's costs.
    store = None

    def __init__(self, config, folder="."):
        plan = Plan(check_config(config, [f"{folder}/config.yaml"], absolute=True))
        self.plan = plan = with_suitable_benchmark(plan)
        self.made, self.optimum, self.planes = cache(self._made), cache(self._optimum), {}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ScenevalWarning)
            self.process, targets = load_truth(plan)
            self.program = load_model(plan, targets)
            self._make_benchmark()
            if "out_of_sample" in plan.tests and not plan.is_multi_stage:
                seen = None if plan.model.source.black_box else self.program
                with_workload(plan, workload_of(seen, self.benchmark.values[1:]))
            self.evidence = self._evidence()

    def verdict(self, **tolerance):
        return Verdict(self.evidence, replace(self.plan.facts, **tolerance))

    def lines(self, **tolerance):
        return sentences(self.verdict(**tolerance))

    def _make_benchmark(self):
        data, made_by = self.plan.data, self.plan.benchmark
        self.benchmark_process, benchmark = self.process, None
        if self.plan.study.has_benchmark:
            benchmark = make_benchmark(source_of(data, made_by.method), made_by)
            self.benchmark_process = process_of(data, made_by, benchmark.moments, lambda: benchmark)
            self.benchmark, self.origin = benchmark.tree(), about_benchmark(benchmark, made_by)
        self.limits = [find(data, len(self.process.names), benchmark) for find in (support_of, whole_numbers)]
        if self.plan.study.periods > 1:
            self.benchmark = make_benchmark_tree(self.benchmark_process, self.plan.benchmark_tree)
            self.origin = about_benchmark_tree(self.benchmark, self.plan.benchmark_tree)

    def method(self, cell):
        return Method(self.plan.methods[cell.label], *self.limits)

    def _made(self, cell):
        """A cell's numbered trees, their quality and their solutions."""
        numbers = range(1, cell.replications + 1)
        trees, quality = zip(*replicate(self.method(cell), self.process, cell.shape, numbers), strict=True)
        trees = list(zip(numbers, trees, strict=True))
        solutions = [{"replication": number, **self._solved(cell, number, tree)} for number, tree in trees]
        return trees, table(list(quality)), table(solutions, about_model(self.program.outline))

    def _solved(self, cell, number, tree):
        if not cell.is_stagewise:
            return solution_row(self.program, tree)
        solution, row = trained_with_row(self.program.exploring(self.process), tree, self.limits[0])
        self.planes[cell.label, cell.shape, number] = getattr(solution, "planes", ())
        return row

    def _values(self):
        trial, rows = Trial(self.program, self.benchmark, self.plan.horizon), []
        for cell in self.plan.cells:
            solutions = list(self.made(cell)[2].rows())
            if needed := self.needed_values(len(solutions)):
                values = needed.rows(solutions)
            else:
                unsolved = PathValues(1, self.benchmark, self.origin).no_row() | {"evaluate_seconds": 0.0}
                values = [
                    trial.row(self._decider(cell, row), self.origin, self._luck)
                    if row["status"] == "optimal"
                    else unsolved | {"root": row["root"]}
                    for row in solutions
                ]
            rows += [
                {"replication": row["replication"], **value}
                for row, value in zip(solutions, values, strict=True)
            ]
        return table(rows)

    def _decider(self, cell, solution):
        number = int(solution["replication"])
        planes = self.planes.get((cell.label, cell.shape, number), ())
        return Decider(
            solution["root"], Replication(self.method(cell), cell.shape, number), self.process, planes
        )

    @cached_property
    def _reference(self):
        on, settings = (self.benchmark, self.origin), self.plan.reference_policy
        return settings and reference_policy(self.program, self.benchmark_process, on, settings)

    @property
    def _luck(self):
        return self._reference and self._reference.luck

    @property
    def _time_for_values(self):
        return time_limits(self.plan.study).get("out_of_sample", np.inf)

    @property
    def _solutions(self):
        return 1 + sum(cell.replications for cell in self.plan.cells)

    @cached_property
    def anchors(self):
        settings = evaluation_of(self.plan)
        if not settings.is_subsampled:
            return None
        sizes = settings.workload.anchor_trees
        roots = anchor_roots(self.program, self.benchmark_process, self.benchmark, sizes, settings.seed)
        seconds, parts = self._time_for_values / 2, len(anchor_parts(self.plan))
        costs = ScenarioCosts(self.program, self.benchmark, seconds, settings.pace, self.store)
        return Anchors.of(
            roots, joined([anchor_costs(costs, roots["root"], part + 1, parts) for part in range(parts)])
        )

    def needed_values(self, count):
        """As a job with so many solutions has them; None with several periods."""
        if self.benchmark.periods > 1:
            return None
        on, seconds = (self.benchmark, self.origin), self._time_for_values * count / self._solutions
        return NeededValues(self.program, on, evaluation_of(self.plan), self.anchors, seconds, self.store)

    def _optimum(self):
        if "reference" not in self.plan.tests:
            return unsolved_row(self.program.outline)
        if self._reference:
            return self._reference.row
        return optimum_row(self.program, self.benchmark, self.origin)

    def _by_cell(self, columns):
        return joined([table(run_tables.with_cell(cell.columns, columns(cell))) for cell in self.plan.cells])

    def _evidence(self):
        plan, program, tests = self.plan, self.program, self.plan.tests
        quality, solutions = (joined([self.made(cell)[part] for cell in plan.cells]) for part in (1, 2))
        is_evaluated = "out_of_sample" in tests
        values = self._values() if is_evaluated else run_tables.no_values(solutions)
        foresees = "reference" in tests and self.benchmark.periods > 1 and self.origin["independent"]
        optimum = table([self.optimum()], self._reference.about if self._reference else {"foresees": foresees})
        about = {"sign": program.outline.sign, "evaluated": is_evaluated, **about_limits(program.outline)}
        about["time_limit"] = time_limits(plan.study).get("out_of_sample")
        on, needed = ((self.benchmark, self.origin), self.needed_values(1)) if is_evaluated else (None, None)
        found = {
            "runs": table(run_tables.runs_columns(quality, solutions, values, optimum), about),
            "blocks": table(
                run_tables.blocks_columns(quality, values), self.origin | about_limits(program.outline)
            ),
            "baseline": baseline_table(
                program, self.benchmark_process, on, self.plan.baseline, needed, self._luck
            ),
        }
        further = {"tree_quality": quality, **self._of_each_cell()}
        if "unseen_outcomes" in tests:
            further["unseen_outcomes"] = self._unseen(found)
        if "gap_intervals" in tests:
            further |= self._intervals(found["runs"], values)
        return Evidence(optimum=optimum, **found, **further)

    def _unseen(self, results):
        cells = {(cell.label, cell.shape): cell for cell in self.plan.cells}
        rows = unseen_rows(
            *(self.program, self.process, self.benchmark),
            (self.made(cell)[0][0][1] for cell in self.plan.cells),
            results,
            lambda label, shape, number: Replication(self.method(cells[label, shape]), shape, number),
            table=whole_table(self.plan.data, self.plan.benchmark),
            support=self.limits[0],
            seed=self.plan.study.seed,
            horizon=self.plan.horizon,
            planes_of=lambda *name: self.planes.get(name, ()),
        )
        return table(list(rows))

    def _intervals(self, runs, values):
        cell, confidence = self.plan.gap_cell, self.plan.study.verdict.confidence
        trees, _, solutions = self.made(cell)
        samples = table(gap_samples(self.program, (tree for _, tree in trees), solutions, values["root"]))
        return {
            "gap_intervals": table(interval_columns(runs, samples, cell.size, confidence)),
            "lower_bound": table([bound_row(solutions, cell.size, confidence)]),
        }

    def _of_each_cell(self):
        plan, program, tests, found = self.plan, self.program, self.plan.tests, {}

        def rare_trees(cell):
            trees, _, solutions = self.made(cell)
            first = trees[:FIRST_ASKED], solutions.where(np.arange(len(trees)) < FIRST_ASKED)
            most = self.plan.study.tests.rare_trees.trees
            return rare_tree_columns(program, self.method(cell), self.process, cell.shape, *first, most)

        def folds(cell):
            given = program, self.method(cell), cell.shape
            if plan.study.periods > 1:
                return columns_of(backtest_rows(*given, RealPaths(plan.data, plan.benchmark), plan.holdout))
            return columns_of(fold_rows(*given, read_observations(plan.data), plan.benchmark, plan.holdout))

        if "rare_trees" in tests:
            found["rare_trees"] = self._by_cell(rare_trees)
        if "cross_test" in tests:
            found["cross_test"] = self._by_cell(lambda cell: cross_columns(program, *self.made(cell)[::2]))
        if "holdout" in tests:
            found["folds"] = self._by_cell(folds)
        if plan.resamples_history:
            history = resampled_of(plan.data)
            found["resamples"] = table(
                resample_columns(program, history, plan.resamples), {"rows": len(history.units)}
            )
        return found

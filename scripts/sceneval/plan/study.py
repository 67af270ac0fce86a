"""Everything the rules need to know of a study, computed without reading any data."""

import shutil
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

from sceneval.config.base import Section, UserFunction
from sceneval.config.methods import AnyMethod, Command, Folder, MonteCarlo
from sceneval.config.study import DEFAULT_PATHS, Study
from sceneval.generators.neighbours import neighbouring_sizes
from sceneval.plan.cells import Cell, batches, slug
from sceneval.plan.fingerprints import (
    PACKAGE,
    content_digest,
    digest,
    files_used_by,
    generator_files,
    library_digest,
)
from sceneval.plan.limits import check_limits
from sceneval.plan.outputs import FIGURES
from sceneval.readers.smps.paths import smps_files
from sceneval.version import __version__

_DATA_CODE = ("tree.py", "seeds.py", "storage/*.py", "readers/**/*.py", "distributions/*.py", "steps/*.py")
_MODEL_CODE = ("model/**/*.py", "solvers/**/*.py", "evaluation/*.py")
# The sampled trees of the gap intervals are made and solved as one more method's. No label can be this.
GAP_TREES = " gap intervals"
# The search for rare bad trees begins with this many of a cell's own.
FIRST_ASKED = 25
# From a longer history, resamples of this length are solved, and their loss is scaled down.
MOST_RESAMPLED_ROWS = 1000


@dataclass(frozen=True)
class Scope:
    """One slice of the config, with the users' files and our own code that act on it."""

    settings: dict[str, Any]
    files: list[str] = field(default_factory=list)
    code: tuple[str, ...] = ()

    @cached_property
    def contents(self) -> dict[str, str]:
        return {file: content_digest(file) for file in self.files}

    @cached_property
    def digest(self) -> str:
        return digest(__version__, self.settings, list(self.contents.values()), library_digest(*self.code))


def _files_of(section: Section) -> list[str]:
    section = getattr(section, "var", None) or section
    if isinstance(section, Folder):
        return section.files
    if isinstance(section, Command):
        # A program found on the PATH is followed too, as it may be the user's own build.
        words = [shutil.which(section.command[0]) or "", *section.command[1:]]
        words += [word.partition("=")[2] for word in words]
        words += [f"{name.replace('.', '/')}.py" for flag, name in pairwise(section.command) if flag == "-m"]
        named = [word for word in words if len(word) < 250 and Path(word).is_file()]
        return sorted(
            {
                *section.inputs,
                *(file for word in named for file in (files_used_by(word) if word.endswith(".py") else [word])),
            }
        )
    if isinstance(section, UserFunction):
        return sorted({*files_used_by(section.file, section.options), *section.inputs})
    return [file] if (file := getattr(section, "file", None)) else []


def _as_written(label: str, method: AnyMethod) -> dict[str, Any]:
    options = method.model_dump(mode="json", exclude_defaults=True, exclude={"files"})
    return options if label == method.generator else {"generator": method.generator, **options}


class Plan:
    def __init__(self, study: Study) -> None:
        check_limits(study)
        self.study = study
        self.out = f"results/{study.name}"
        self.is_multi_stage = study.branchings is not None
        self.tests = self._tests_that_apply()
        self.cells = [self._cell(label, tuple(shape)) for label in study.methods for shape in study.shapes]
        sampled = study.tests.gap_intervals
        self.gap_cell = Cell(GAP_TREES, (sampled.size,), sampled.trees)
        self._cell_at = {(cell.method, cell.shape): cell for cell in [*self.cells, self.gap_cell]}

        methods: dict[str, AnyMethod] = {**study.methods, GAP_TREES: MonteCarlo()}
        design = {
            "cells": [[cell.label, cell.shape, cell.replications] for cell in self.cells],
            "tests": self.tests,
        }
        horizon = study.tests.rolling.horizon if self.is_multi_stage else None
        is_finite = study.has_benchmark and study.benchmark.method in ("history", "enumerate")
        self.scopes = {
            "data": self._data_scope(),
            "benchmark": Scope(
                {
                    **study.benchmark.model_dump(exclude={"paths", "branching"}),
                    "seed": study.seed if study.benchmark.size else 0,
                }
            ),
            "model": self._model_scope(),
            **{f"method.{slug(label)}": self._method_scope(label, method) for label, method in methods.items()},
            "reference_tree": self._reference_scope(),
            "rolling": Scope({"horizon": horizon}),
            "baseline": Scope(
                {"horizon": horizon, "is_finite": is_finite, "is_evaluated": "out_of_sample" in self.tests},
                code=("generators/methods/mean.py",),
            ),
            "rare_trees": Scope({"trees": study.tests.rare_trees.trees}),
            **(self._history_scopes(horizon) if "holdout" in self.tests else {}),
            "reference": Scope({"solve": "reference" in self.tests, "multi_stage": self.is_multi_stage}),
            "gap_intervals": Scope({"trees": sampled.trees, "size": sampled.size}),
            "wasserstein": Scope(
                {"points": study.tests.wasserstein.points, "seed": study.seed},
                code=("evaluation/wasserstein.py",),
            ),
            "design": Scope(design, code=("verdict/*.py", "report/*.py")),
            "verdict": Scope({**study.verdict.model_dump(), **self._summary_settings()}),
            "figures": Scope(study.figures.model_dump(), code=("report/figures/*.py",)),
            "provenance": Scope(study.model_dump(mode="json"), code=("report/page.*", "report/captions/*")),
        }

    def stamp(self, scope: str) -> str:
        return f"{self.out}/work/stamps/{scope}/{self.scopes[scope].digest}"

    @property
    def verdict_rests_on(self) -> dict[str, str]:
        """The digests of the scopes that a tree's pass depends on, whichever other sizes are tested."""
        scopes = ["data", "benchmark", "model", "reference_tree", "rolling", "verdict"]
        return {s: self.scopes[s].digest for s in [*scopes, *(f"method.{cell.method}" for cell in self.cells)]}

    def cell(self, method: str, shape: str) -> Cell:
        return self._cell_at[method, shape]

    def batches(self, cell: Cell, most: int | None = None) -> list[str]:
        """The cell's batches; or only those that hold its first `most` replications."""
        return [
            b
            for b in batches(cell.replications, self.study.batch_size)
            if int(b.split("-")[0]) <= (most or cell.replications)
        ]

    def _tests_that_apply(self) -> list[str]:
        tests, has_truth = self.study.tests, self.study.kind != "moments"
        two_stage = has_truth and not self.is_multi_stage
        is_evaluated, benchmark = (
            has_truth and (tests.rolling.enabled or not self.is_multi_stage),
            self.study.benchmark,
        )
        applies = {
            "out_of_sample": is_evaluated,
            "unseen_outcomes": is_evaluated and bool(benchmark.size or benchmark.paths or benchmark.branching),
            "rare_trees": tests.rare_trees.enabled,
            "holdout": is_evaluated and self.study.kind == "history" and tests.holdout.enabled,
            # On sampled paths, the optimum would foresee each path.
            "reference": has_truth and tests.reference and not (benchmark.paths and self.study.periods > 1),
            "cross_test": tests.cross_test.enabled,
            "gap_intervals": two_stage and tests.gap_intervals.enabled,
            "wasserstein": two_stage and tests.wasserstein.enabled,
            "information_value": two_stage and tests.reference and tests.information_value,
        }
        return [name for name, runs in applies.items() if runs]

    @property
    def figures(self) -> list[str]:
        left_out = {
            "gap": "out_of_sample" not in self.tests,
            "ranking": "out_of_sample" not in self.tests,
            "cross_test": "cross_test" not in self.tests,
            "margins": not (self.study.has_benchmark or "out_of_sample" in self.tests),
            "tree": self.study.periods == 1,
        }
        return [name for name in FIGURES if not left_out.get(name.removesuffix("_time"))]

    def methods_with(self, trait: str) -> list[str]:
        return [label for label, method in self.study.methods.items() if trait in method.traits]

    @property
    def users_own(self) -> list[str]:
        """The methods whose code is the user's, and which can be declared deterministic."""
        return [label for label, method in self.study.methods.items() if hasattr(method, "deterministic")]

    @property
    def facts(self) -> dict[str, Any]:
        """The fields of the verdict's `Facts`."""
        study = self.study
        sizes = study.benchmark.model_dump(include={"paths", "branching"}, exclude_none=True)
        return {
            **study.verdict.model_dump(),
            "traits": {label: method.traits for label, method in study.methods.items()},
            "methods": {label: _as_written(label, method) for label, method in study.methods.items()},
            "benchmark_size": sizes or study.benchmark.model_dump(include={"size"}, exclude_none=True),
            "is_multi_stage": self.is_multi_stage,
            "reads_stand_in": bool(study.data and study.data.simulator and study.data.simulator.file),
            "time_limit": study.solver.time_limit,
        }

    def _history_scopes(self, horizon: str | None) -> dict[str, Scope]:
        study, test = self.study, self.study.tests.holdout
        shared = {"seed": study.seed, "horizon": horizon, "paths": study.benchmark.paths or DEFAULT_PATHS}
        # A resample is no larger than what the study solves anyway.
        most = max(round(self.cells[-1].size ** (1 / study.periods)), 2)
        if study.periods == 1 and "reference" in self.tests:
            most = MOST_RESAMPLED_ROWS
        return {
            "holdout": Scope({**shared, "folds": test.folds, "trees": test.trees}),
            "resamples": Scope({**shared, "resamples": test.resamples, "most_rows": most}),
        }

    def _summary_settings(self) -> dict[str, Any]:
        tests = self.study.tests
        return {
            "lipschitz": tests.wasserstein.lipschitz,
            "trees": [tests.wasserstein.trees, tests.cross_test.trees],
        }

    def _cell(self, label: str, branching: tuple[int, ...]) -> Cell:
        count = self.study.methods[label].replications or self.study.replications
        if "deterministic" in self.study.methods[label].traits:
            count = min(count, len(neighbouring_sizes(branching[0])))
        return Cell(label, branching, count)

    def _data_scope(self) -> Scope:
        kind = self.study.kind
        if kind == "smps":
            source, files = {"file": self.study.model.smps}, self._smps_files()
        else:
            section = getattr(self.study.data, kind)
            source, files = section.model_dump(), _files_of(section)
        if kind == "calibration" and source["builtin"]:
            source["file"] = str(PACKAGE / "cases" / f"{source['builtin']}.parquet")
            files = [str(source["file"])]
        seed = self.study.seed if kind in ("simulator", "smps") else 0
        return Scope(
            {"kind": kind, "source": source, "periods": self.study.periods, "seed": seed}, files, _DATA_CODE
        )

    def _smps_files(self) -> list[str]:
        return list(map(str, smps_files(stem))) if (stem := self.study.model.smps) else []

    def _reference_scope(self) -> Scope:
        benchmark, periods = self.study.benchmark, self.study.periods
        branching = [benchmark.paths, *[1] * (periods - 1)] if benchmark.paths else benchmark.branching
        return Scope({"periods": periods, "branching": branching, "seed": self.study.seed if branching else 0})

    def _model_scope(self) -> Scope:
        model = self.study.model
        source = model.model_dump(exclude={"inputs"})
        files = files_used_by(model.file, model.options) if model.file else self._smps_files()
        code = (*_MODEL_CODE, f"cases/{model.builtin}.py")
        settings = {
            "source": source,
            "solver": self.study.solver.model_dump(exclude={"threads"}),
            "periods": self.study.periods,
        }
        return Scope(settings, sorted({*files, *model.inputs}), code)

    def _method_scope(self, label: str, method: AnyMethod) -> Scope:
        settings = {
            "label": label,
            "seed": self.study.seed,
            "method": method.model_dump(exclude={"replications"}),
            "traits": method.traits,
        }
        return Scope(settings, _files_of(method), tuple(generator_files(method.generator)))

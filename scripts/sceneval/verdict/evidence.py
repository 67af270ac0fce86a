"""What the verdict is given: the tables of the tests that were run, and facts from the config."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from sceneval.arrays import Floats
from sceneval.evaluation.runs import ROUNDING, by_cell, rounding_in, solved
from sceneval.evaluation.sampling_error import standard_error
from sceneval.evaluation.stability import mean_of
from sceneval.storage.tables import Table, read_table, read_tables
from sceneval.verdict.records import CellName, named_cells

# The mean scenario's cost can be mostly penalties, so as the objective's size it is divided by this.
BASELINE_OVERSTATES = 100


@dataclass(frozen=True, eq=False)
class Sample:
    """One cell's solved trees: their true costs, and the block means of those where the benchmark is a sample.

    `unseen` is what outcomes that the benchmark lacks could add to those costs, and `avoidable` the part
    of that which depends on the decision.
    """

    name: CellName
    runs: Table
    costs: Floats
    blocks: Floats
    unseen: float
    avoidable: float

    @property
    def key(self) -> tuple[str, str]:
        return self.name.key

    @property
    def unsolved(self) -> int:
        return len(self.runs) - len(self.costs)

    @property
    def mean(self) -> float:
        return mean_of(self.costs)

    @property
    def mean_blocks(self) -> Floats:
        return self.blocks.mean(axis=0) if len(self.blocks) else np.empty(0)


def paired_error(blocks: Floats, others: Floats) -> float:
    """The standard error that the benchmark adds to a difference between two solutions' costs."""
    return float(np.nan_to_num(standard_error(blocks - others))) if blocks.shape == others.shape else 0.0


def _read(paths: str | Iterable[str], kind: str) -> Table:
    return read_table(paths, kind) if isinstance(paths, str) else read_tables(paths, kind)


@dataclass(frozen=True, eq=False)
class Evidence:
    runs: Table
    blocks: Table
    optimum: Table
    baseline: Table
    tree_quality: Table | None = None
    cross_test: Table | None = None
    gap_intervals: Table | None = None
    lower_bound: Table | None = None
    unseen_outcomes: Table | None = None
    rare_trees: Table | None = None
    folds: Table | None = None
    resamples: Table | None = None

    @classmethod
    def read(cls, files: Mapping[str, Any]) -> "Evidence":
        """From a file, or a list of files, for each kind of table."""
        # The optimum's table is stored as `reference`.
        kinds = {field.name: field.name for field in fields(cls)} | {"optimum": "reference"}
        return cls(**{name: _read(files[kind], kind) for name, kind in kinds.items() if files.get(kind)})

    @property
    def sign(self) -> int:
        return self.runs.about["sign"]

    @property
    def is_evaluated(self) -> bool:
        return self.runs.about["evaluated"]

    @property
    def optimum_foresees(self) -> bool:
        """A sampled tree's solve fits each node's few children, which no policy knows."""
        return bool(self.optimum.about.get("foresees"))

    @property
    def optimum_value(self) -> float:
        return np.nan if self.optimum_foresees else float(self.optimum["objective"][0])

    @property
    def optimum_slack(self) -> float:
        """How much better than the solution found the optimum could be, by its solver's bound."""
        return float(np.fmax(self.sign * (self.optimum_value - self.optimum["bound"][0]), 0))

    @property
    def solver_slack(self) -> float:
        """The widest gap that a solver left between its solution and its bound."""
        slack = np.abs(self.runs["in_sample"] - self.runs["in_sample_bound"])
        return float(np.nanmax([self.optimum_slack, *slack]))

    @property
    def unsolved_samples(self) -> str:
        """What became of the gap intervals' sampled trees that have no optimum."""
        return str(self.lower_bound["unsolved"][0]) if self.lower_bound else ""

    def counted(self, blocks: Floats) -> Floats:
        """Block means as costs. None count where the benchmark is the truth itself."""
        return self.sign * (blocks if self.blocks.about["independent"] else blocks[..., :0])

    @cached_property
    def samples(self) -> list[Sample]:
        unseen, samples = by_cell(self.unseen_outcomes), []
        for name, runs in named_cells(Table({**self.runs.columns, "blocks": self.blocks["blocks"]})):
            good = solved(runs)
            lacking = [float(unseen[name.key][part][0]) if unseen else 0.0 for part in ("cost", "avoidable")]
            costs = self.sign * good["out_of_sample"]
            samples.append(Sample(name, runs, costs, self.counted(good["blocks"]), *lacking))
        return samples

    @property
    def baseline_unseen(self) -> float:
        return float(self.unseen_outcomes["avoidable"][0]) if self.unseen_outcomes else 0.0

    @cached_property
    def value_range(self) -> float:
        """From the best true value in the study to the worst; infinite if it has seen no two that differ."""
        values = np.append(self.runs["out_of_sample"], self.baseline["out_of_sample"])
        values = values[np.isfinite(values)]
        return float(np.ptp(values)) if len(values) and np.ptp(values) > self.rounding else np.inf

    @cached_property
    def rounding(self) -> float:
        """Where good solutions cost exactly nothing, the baseline's cost gives the objective's size."""
        baseline = np.nan_to_num(abs(self.baseline["out_of_sample"][0]), posinf=0)
        return max(rounding_in(self.runs), ROUNDING * baseline / BASELINE_OVERSTATES)

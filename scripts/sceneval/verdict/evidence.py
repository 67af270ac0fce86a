"""What the verdict is given: the tables of the tests that were run, and facts from the config."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from sceneval.arrays import Bools, Floats
from sceneval.evaluation.progress import progress_in, with_untried_at_worst
from sceneval.evaluation.runs import ROUNDING, by_cell, rounding_in, solved
from sceneval.evaluation.sampling_error import error_of_mean, noise_in, standard_error
from sceneval.evaluation.stability import mean_of
from sceneval.storage.tables import Table, read_table, read_tables
from sceneval.verdict.misses import Levels, price_of
from sceneval.verdict.records import CellName, named_cells

# The mean scenario's cost can be mostly penalties, so as the objective's size it is divided by this.
BASELINE_OVERSTATES = 100


@dataclass(frozen=True, eq=False)
class Sample:
    """One cell's solved trees: their true costs, and the block means of those where the benchmark is a sample.

    `unseen` is what outcomes that the benchmark lacks could add to those costs, and `avoidable` the part
    of that which depends on the decision. The costs include `charges`, for what missing a limit has saved.
    `noise` is the part of the block means that comes from evaluating on a subsample.
    """

    name: CellName
    runs: Table
    costs: Floats
    blocks: Floats
    unseen: float
    avoidable: float
    unseen_violation: float
    charges: Floats
    levels: Levels | None
    noise: Floats
    # Which values were cut short before they met the lookouts, or where an anchor is infeasible.
    is_hasty: Bools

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
    def uncharged(self) -> Floats:
        return self.costs - self.charges

    @property
    def violation(self) -> float:
        return mean_of(self.levels.violations()) if self.levels else 0.0

    @property
    def as_ranked(self) -> "Sample":
        """Charged once, a miss is free, and missing every time would beat hitting the limit on average."""
        return replace(self, costs=self.costs + self.charges, charges=2 * self.charges)

    @property
    def subsample_error(self) -> float:
        """In the mean."""
        return error_of_mean(self.noise)

    @property
    def overlooked(self) -> float:
        """What the common subsample was found to miss for some of these solutions, and may for the rest."""
        return float(np.max(self.runs.columns.get("overlooked", 0.0)))

    @property
    def unconverged(self) -> float:
        """How far SDDP's policies may be from what their trees could give, on average."""
        return float(np.nan_to_num(mean_of(solved(self.runs).columns.get("unconverged", np.zeros(1)))))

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
    # For each test, how much of its work was done, and how much was planned.
    progress: Mapping[str, list[int]] = field(default_factory=dict)

    @classmethod
    def read(cls, files: Mapping[str, Any]) -> "Evidence":
        """From a file, or a list of files, for each kind of table."""
        # The optimum's table is stored as `reference`.
        kinds = {table.name: table.name for table in fields(cls)} | {"optimum": "reference"}
        tables: dict[str, Any] = {n: _read(files[kind], kind) for n, kind in kinds.items() if files.get(kind)}
        paths = [path for given in files.values() for path in ([given] if isinstance(given, str) else given)]
        return cls(**tables, **progress_in(path for path in paths if path.endswith(".parquet")))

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
        slack = self.sign * (self.optimum_value - self.optimum["bound"][0])
        return 0.0 if self.optimum_is_policy else float(np.fmax(slack, 0))

    @property
    def optimum_is_policy(self) -> bool:
        """It is the true value of SDDP's policy for the truth, which has not seen the benchmark's paths."""
        return "bound_kind" in self.optimum.columns

    @property
    def optimum_unconverged(self) -> float:
        """How much better than that policy the optimum could be."""
        return float(self.optimum["unconverged"][0]) if self.optimum_is_policy else 0.0

    def unconverged_of(self, *keys: tuple[str, str]) -> float:
        """The most by which SDDP's state, and not the trees, can part these cells."""
        return max(sample.unconverged for sample in self.samples if sample.key in keys)

    @property
    def unfinished_search(self) -> tuple[float, float] | None:
        """As costs, the bound and the best value of a search for the optimum that ran out of time."""
        if self.optimum_foresees or self.optimum["status"][0] != "time_limit":
            return None
        bound, best = (self.sign * float(self.optimum[name][0]) for name in ("bound", "best_found"))
        return -np.inf if np.isnan(bound) else bound, np.inf if np.isnan(best) else best

    @property
    def solver_slack(self) -> float:
        """The widest gap that a solver left between its solution and its bound."""
        slack = np.abs(self.runs["in_sample"] - self.runs["in_sample_bound"])
        return float(np.nanmax([self.optimum_slack, *slack]))

    @property
    def unsolved_samples(self) -> str:
        """What became of the gap intervals' sampled trees that have no optimum."""
        return str(self.lower_bound["unsolved"][0]) if self.lower_bound else ""

    @cached_property
    def is_subsampled(self) -> bool:
        """Whether any true value comes from only a part of the benchmark."""
        counts = np.concatenate([t.columns.get("evaluated_scenarios", []) for t in (self.runs, self.baseline)])
        return bool(counts.any() and counts[counts > 0].min() < self.blocks.about["draws"])

    def is_estimate(self, runs: Table) -> Bools:
        """For each of these runs, whether its true value comes from only a part of the benchmark."""
        counts = runs.columns.get("evaluated_scenarios", np.zeros(len(runs)))
        return (counts > 0) & (counts < self.blocks.about["draws"])

    @property
    def cut_short(self) -> int:
        """The number of true values that were less precise than wanted when the time ran out."""
        return sum(int(np.sum(t.columns.get("evaluation_cut_short", 0))) for t in (self.runs, self.baseline))

    def blocks_of(self, table: Table, values: Floats) -> Floats:
        """A table's block means as costs. Where the benchmark is the truth itself, only a subsample errs."""
        if self.blocks.about["independent"]:
            return self.sign * table["blocks"]
        blocks = self.sign * (np.where(np.isfinite(values), values, np.nan)[:, None] + noise_in(table))
        return blocks if self.is_subsampled else blocks[:, :0]

    @property
    def limits(self) -> list[str]:
        """The names of the constraints that hold in expectation."""
        return list(self.runs.about.get("limits", ()))

    @cached_property
    def levels(self) -> Levels | None:
        """Of each run, if the model has limits and they were tried."""
        if self.limits and self.is_evaluated:
            return Levels.of(self.limits, self.blocks)
        return (
            Levels.on_other_trees(self.limits, self.runs, self.cross_test)
            if self.limits and self.cross_test
            else None
        )

    @cached_property
    def baseline_levels(self) -> Levels | None:
        return Levels.of(self.limits, self.baseline) if self.limits and self.is_evaluated else None

    @property
    def baseline_violation(self) -> float:
        return float(np.nan_to_num(self.baseline_levels.violations()[0])) if self.baseline_levels else 0.0

    @cached_property
    def price(self) -> float:
        """Of a unit of violation."""
        if not self.levels:
            return 0.0
        values = [*self.runs["out_of_sample"], self.baseline["out_of_sample"][0], self.optimum_value]
        return price_of(
            np.append(self.levels.violations(), [self.baseline_violation, 0]), self.sign * np.array(values)
        )

    def charge(self, values: Floats, violations: Floats) -> Floats:
        """What missing the limits has saved: by their price, and at least all that beats the optimum."""
        beyond_optimum = self.sign * (self.optimum_value - values)
        is_missed = np.isfinite(values) & (violations > 0)
        return np.where(is_missed, np.fmax(self.price * violations, beyond_optimum), 0.0)

    @cached_property
    def charges(self) -> Floats:
        values = self.runs["out_of_sample"]
        return self.charge(values, self.levels.violations()) if self.levels else np.zeros(len(values))

    @property
    def costs(self) -> Floats:
        """Of each run, with its charge."""
        return self.sign * self.runs["out_of_sample"] + self.charges

    @property
    def cost_blocks(self) -> Floats:
        return self.blocks_of(self.blocks, self.runs["out_of_sample"]) + self.charges[:, None]

    @cached_property
    def samples(self) -> list[Sample]:
        unseen, samples = by_cell(with_untried_at_worst(self.unseen_outcomes)), []
        costs, blocks, noise = self.costs, self.cost_blocks, self.sign * noise_in(self.blocks)
        is_hasty = self.blocks.columns.get("is_hasty", np.zeros(len(costs), bool))
        for name, runs in named_cells(Table({**self.runs.columns, "row": np.arange(len(self.runs))})):
            rows = solved(runs)["row"]
            cost, avoidable, missed = [
                float(unseen[name.key].columns.get(part, [0])[0]) if unseen else 0.0
                for part in ("cost", "avoidable", "violation")
            ]
            levels = self.levels.where(rows) if self.levels else None
            further = self.charges[rows], levels, noise[rows], is_hasty[rows]
            samples.append(Sample(name, runs, costs[rows], blocks[rows], cost, avoidable, missed, *further))
        return samples

    @property
    def blocks_price_the_limits(self) -> bool:
        """Whether the optimum's block means allow for the levels' errors. That takes multipliers."""
        return bool(self.limits) and np.isfinite(self.optimum["limit_multiplier"]).all()

    @property
    def optimum_ties_integers(self) -> bool:
        """It was solved under limits, and has no multipliers."""
        return bool(self.limits) and np.isfinite(self.optimum_value) and not self.blocks_price_the_limits

    def error_from_limits(self, sample: Sample) -> float:
        """The standard error of the optimum that comes from the benchmark's error in the limits' levels."""
        return self.price * sample.levels.worst_error if sample.levels else 0.0

    @property
    def baseline_unseen(self) -> float:
        return float(np.fmax(self.unseen_outcomes["avoidable"][0], 0)) if self.unseen_outcomes else 0.0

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

"""All the jobs of a fresh study, without asking Snakemake, and how long they take together."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from math import inf
from typing import NamedTuple

from sceneval.plan.cells import Cell, batch_range
from sceneval.plan.cost.rates import Rates
from sceneval.plan.cost.work import Work
from sceneval.plan.evaluation import anchor_parts, batch_parts, evaluation_of
from sceneval.plan.search import TYPICAL_ROUNDS, typical_search
from sceneval.plan.study import FIRST_ASKED, Plan
from sceneval.plan.time_limits import time_limits

# What a job costs whatever its work: Snakemake's part, and reading and writing files.
JOB_SECONDS = 0.12
# Starting Snakemake, and the verdict, figures and report at the end, none of which more cores would shorten.
SERIAL_SECONDS = 7.0
# Each round of a search waits for its slowest job, and for Snakemake to plan again.
ROUND_SECONDS = 1.5
# The part of the study for which a rule works: mostly a key of `tests`.
PART_OF_RULE = {
    **dict.fromkeys(("benchmark_tree", "reference_tree", "compile_model"), "preparing"),
    **dict.fromkeys(("baseline", "anchors", "anchor_costs", "evaluate", "evaluate_part"), "out_of_sample"),
    **dict.fromkeys(("roll", "evaluate_policy", "simulate"), "rolling"),
    **dict.fromkeys(("hold_out", "resample_history"), "holdout"),
    **{"trees": "generating", "solve": "in_sample", "gap_evaluate": "gap_intervals"},
    **{"cross_evaluate": "cross_test", "distances": "wasserstein"},
    **{rule: rule for rule in ("reference", "information_value", "rare_trees", "unseen_outcomes")},
}
STARTING = "starting"
WORDS = {
    "preparing": "the benchmark and the model",
    "generating": "making trees",
    "in_sample": "solving trees",
    "out_of_sample": "true values",
    "rolling": "rolling or following policies",
    "reference": "the optimum",
    "information_value": "EVPI",
    "cross_test": "the cross test",
    "gap_intervals": "the gap intervals",
    "wasserstein": "Wasserstein distances",
    "rare_trees": "the search for rare trees",
    "unseen_outcomes": "unseen outcomes",
    "holdout": "the hold-out test",
    STARTING: "starting jobs",
}


class Job(NamedTuple):
    part: str
    seconds: float


def duration(seconds: float) -> str:
    """To one digit, or to two where the first is 1."""
    units = (("days", 86_400), ("hours", 3600), ("minutes", 60))
    unit, length = next((pair for pair in units if seconds >= 2 * pair[1]), ("seconds", 1))
    number = max(seconds / length, 1)
    rounded = float(f"{number:.{2 if f'{number:e}'[0] == '1' else 1}g}")
    return f"{rounded:,.0f} {unit if round(rounded) > 1 else unit[:-1]}"


class Estimate:
    def __init__(self, plan: Plan, rates: Rates) -> None:
        self._plan, self.rates, self._limits = plan, rates, time_limits(plan.study)
        self._looks: list[Cell] = []
        self._cells = plan.cells
        if search := plan.study.search:
            # A budget must hold however far the search goes.
            self._looks, self._cells = typical_search(plan, found=search.most if plan.study.budget else None)
        self.work = Work(plan, rates, sum(cell.replications for cell in [*self._looks, *self._cells]))

    def of_job(self, rule: str, wildcards: Mapping[str, str]) -> Job:
        """What it would take without its test's time limit."""
        if "method" not in wildcards:
            return self._job(rule)
        cell = self._plan.cell(wildcards["method"], wildcards["shape"])
        count = len(batch_range(wildcards["batch"])) if "batch" in wildcards else int(wildcards.get("first", 0))
        return self._job(rule, cell, count)

    def _job(self, rule: str, cell: Cell | None = None, count: int = 0) -> Job:
        if rule == "reference":
            return Job(rule, self.work.reference(self._limits[rule]) + self.rates.loading)
        seconds = getattr(self.work, rule)(*((cell, count) if cell else ()))
        is_sampled = rule == "solve" and cell == self._plan.gap_cell
        loading = self.rates.loading * (rule not in ("trees", "distances", "compile_model", "benchmark_tree"))
        return Job("gap_intervals" if is_sampled else PART_OF_RULE[rule], seconds + loading)

    @cached_property
    def jobs(self) -> list[Job]:
        """Without the stamps and the target `all`, which take no time. A test holds these to the rules."""
        plan, study, tests = self._plan, self._plan.study, self._plan.tests
        rules = ["compile_model", "reference", "baseline", *["benchmark_tree"] * study.has_benchmark]
        rules += ["reference_tree"] * (plan.is_multi_stage and bool({"out_of_sample", "reference"} & {*tests}))
        rules += ["anchors"] * evaluation_of(plan).is_subsampled + ["anchor_costs"] * len(anchor_parts(plan))
        rules += [test for test in ("information_value", "unseen_outcomes") if test in tests]
        rules += ["resample_history"] * plan.resamples_history
        jobs = [*map(self._job, rules), *[Job(STARTING, 0.0)] * self._summaries()]
        for cell in [*self._looks, *self._cells, *[plan.gap_cell] * ("gap_intervals" in tests)]:
            jobs += self._of_batches(cell)
        for cell in self._cells:
            jobs += self._of_cell(cell)
        return jobs

    def _summaries(self) -> int:
        """The jobs that take no time beyond their start."""
        study, tests = self._plan.study, self._plan.tests
        is_read = study.kind in ("history", "scenarios", "model")
        # The time limits, targets, runs, stability, table1, solution_stability, the verdict, two for figures,
        # provenance and the report.
        always = 11
        of_tests = len({"cross_test", "gap_intervals", "wasserstein"} & {*tests})
        of_search = (1 + 2 * TYPICAL_ROUNDS) * bool(study.search)
        return (
            always
            + study.by_sddp
            + is_read
            + (is_read and study.benchmark.method == "pca")
            + of_tests
            + of_search
        )

    def _of_batches(self, cell: Cell) -> Iterator[Job]:
        plan = self._plan
        for batch in plan.batches(cell):
            count = len(batch_range(batch))
            yield from (self._job(rule, cell, count) for rule in ("trees", "solve"))
            if cell == plan.gap_cell or "out_of_sample" not in plan.tests:
                continue
            if plan.study.by_sddp:
                yield self._job("simulate", cell, count)
                continue
            if plan.is_multi_stage:
                yield from [self._job("roll", cell, count)] * plan.study.tests.rolling.jobs
                yield self._job("evaluate_policy", cell, count)
                continue
            parts = batch_parts(plan, batch)
            yield from (self._job("evaluate_part", cell, len(batch_range(part))) for part in parts)
            yield Job(STARTING, 0.0) if parts else self._job("evaluate", cell, count)

    def _of_cell(self, cell: Cell) -> Iterator[Job]:
        plan, tests = self._plan, self._plan.study.tests
        if "gap_intervals" in plan.tests:
            yield from (self._job("gap_evaluate", cell, len(batch_range(b))) for b in plan.batches(cell))
        for rule, most in (
            ("cross_evaluate", tests.cross_test.trees),
            ("distances", tests.wasserstein.trees),
            ("rare_trees", FIRST_ASKED),
            ("hold_out", 0),
        ):
            if PART_OF_RULE[rule] in plan.tests:
                yield self._job(rule, cell, min(cell.replications, most))

    @cached_property
    def needs(self) -> dict[str, float]:
        """The seconds of computing by part, without the time limits."""
        found: dict[str, float] = defaultdict(float)
        for job in self.jobs:
            found[job.part] += job.seconds
        return found

    @cached_property
    def parts(self) -> dict[str, float]:
        """The seconds of computing by part, the costliest first."""
        found = {
            part: seconds if part == "reference" else min(seconds, self._limits.get(part, inf))
            for part, seconds in self.needs.items()
        }
        found[STARTING] = JOB_SECONDS * len(self.jobs)
        return dict(sorted(found.items(), key=lambda item: -item[1]))

    @property
    def cut_short(self) -> list[str]:
        """The tests that are likely to reach their time limits."""
        needs = {**self.needs, "reference": self.work.optimum() * ("reference" in self._plan.tests)}
        return [part for part, seconds in needs.items() if seconds > self._limits.get(part, inf)]

    def seconds(self, cores: int) -> float:
        """On the clock. The study lasts at least as long as its longest job."""
        threads = min(self._plan.study.solver.threads, cores)
        longest = max(job.seconds * self.parts[job.part] / (self.needs.get(job.part) or 1) for job in self.jobs)
        before = self.parts["preparing"]
        rounds = ROUND_SECONDS * TYPICAL_ROUNDS * bool(self._plan.study.search)
        spread = (sum(self.parts.values()) - before) / (cores // threads)
        return SERIAL_SECONDS + rounds + 2 * before + max(spread, longest)

    def costliest(self, count: int = 3) -> str:
        total = sum(self.parts.values())
        shares = [(WORDS[part], seconds / total) for part, seconds in self.parts.items()]
        return ", ".join(f"{words} ({share:.0%})" for words, share in shares[:count] if share >= 0.005)

"""`sceneval check`: what a config was understood to mean, and what it will cost. It always ends in time."""

import os
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rich.console import Console

from sceneval.alarm import alarm
from sceneval.cli.configs import config_file
from sceneval.cli.understood import black_box_text, data_text, model_text
from sceneval.errors import ScenevalWarning, listing
from sceneval.evaluation.limits import LEFT_OUT
from sceneval.plan.cost.budget import Fitting, untimed_text
from sceneval.plan.cost.choice import with_choice
from sceneval.plan.cost.estimate import WORDS, Estimate, duration
from sceneval.plan.cost.probes import Probes
from sceneval.plan.cost.stopwatch import OutOfTime
from sceneval.plan.default_benchmark import with_suitable_benchmark
from sceneval.plan.default_methods import with_suitable_methods
from sceneval.plan.preflight import check_methods, load_model, load_truth, loading_once
from sceneval.plan.startup import plan_study
from sceneval.plan.study import Plan
from sceneval.plan.survey import HOURS, choice_text, cores_of
from sceneval.report.numbers import short
from sceneval.report.summary import wrapped
from sceneval.solvers.black_box.program import BlackBoxProgram
from sceneval.solvers.problem import INFEASIBLE, OPTIMAL
from sceneval.solvers.program import Program

SECONDS = 28.0
# Code in C may ignore every request to stop. This much later, the check ends without it.
OVERTIME = 4.0
# Without a terminal, a line on the progress comes this often.
PROGRESS_SECONDS = 5.0
# Beyond this many scenarios, HiGHS needs minutes for even the simplest chance constraint.
MOST_TIED_SCENARIOS = 2000


class Check:
    def __init__(self, given: Plan, cores: int, seconds: float) -> None:
        self._given, self.plan, self._cores, self._seconds = given, given, cores, seconds
        self._end = time.monotonic() + seconds
        self.estimate: Estimate | None = None
        self._program: Program | None = None
        self._probes: Probes | None = None
        self._console, self._shown = Console(stderr=True), time.monotonic()
        self._doing = ""

    def run(self) -> None:
        with loading_once(), self._console.status("") as self._status:
            with suppress(OutOfTime), alarm(self._seconds, OutOfTime):
                self._load()
            for doing in self._probes.run(self._end - time.monotonic()) if self._probes else ():
                if doing:
                    self._show(f"timing {doing}")
            self.conclude()

    def _say(self, *texts: str) -> None:
        self._status.stop()
        for text in texts:
            print(text, flush=True)

    def _show(self, doing: str) -> None:
        self._doing = doing
        if self._console.is_terminal:
            self._status.update(doing.replace("[", r"\["))
            self._status.start()
        elif time.monotonic() > self._shown + PROGRESS_SECONDS:
            self._shown = time.monotonic()
            print(f"({doing})", file=sys.stderr, flush=True)

    def _load(self) -> None:
        self._show("reading the data")
        self.plan = with_suitable_benchmark(self._given)
        process, moments = load_truth(self.plan)
        self._say(*data_text(self.plan, process, moments))
        self._show("building the model")
        self._program = program = load_model(self.plan, moments)
        self._say(*model_text(program))
        if isinstance(program, BlackBoxProgram):
            self._say(*black_box_text(self.plan, program, process))
        self._show("checking the methods")
        self.plan = with_suitable_methods(self.plan, afresh=True)
        check_methods(self.plan, process)
        self._probes = Probes(self.plan)

    def conclude(self) -> None:
        if not (self._probes and self._program):
            self._say(
                f"\nStill {self._doing} after {duration(self._seconds)}, so nothing further was checked, and "
                f"nothing timed. `--wait {max(10, round(self._seconds / 15))}m` gives it longer."
            )
            return
        self._probes.refuse_unsolved()
        rates, study = self._probes.rates, self._given.study
        self._say("", *self._solved_text(self._probes, self._program))
        if study.budget and not study.choice:
            choice = Fitting(self._given, self.plan, rates, self._cores).choice()
            self.plan = with_suitable_methods(with_choice(self._given, choice))
        self.estimate = estimate = Estimate(self.plan, rates)
        self._say(*_study_text(self.plan, self._program), *_cost_text(self.plan, estimate, self._cores))
        self._warn_of_integers(self._program, estimate.work.scenarios)

    def _solved_text(self, probes: Probes, program: Program) -> Iterator[str]:
        least = min(cell.size for cell in self.plan.cells)
        # The study's own sizes come first, and the smallest of them.
        ordered = sorted(probes.solved, key=lambda found: abs(found[0] - least))
        size, solution = next(iter(ordered), (0, None))
        if solution and solution.status == INFEASIBLE and program.outline.limits:
            yield f"A tree of {size:,} scenarios cannot meet the constraints, as is likely under limits."
        for size, solution in [found for found in ordered if found[1].status == OPTIMAL][:1]:
            objective = short(program.outline.sign * solution.cost, 6)
            if self.plan.study.by_sddp:
                yield f"A tree of {size:,} scenarios a stage has the bound {objective}, after a moment of SDDP."
            else:
                yield f"A tree of {size:,} scenarios solves to {objective} ({solution.engine})."

    def _warn_of_integers(self, program: Program, scenarios: float) -> None:
        is_large = "reference" in self.plan.tests and scenarios > MOST_TIED_SCENARIOS
        if is_large and program.outline.limits and self._probes and self._probes.has_tied_integers:
            message = (
                f"the optimum is one integer program of {scenarios:,.0f} scenarios, which the limits tie "
                "together. It may take all of its time limit, and still be unknown. Lower `benchmark.size`, or "
                "set `tests: {reference: false}`."
            )
            warnings.warn(message, ScenevalWarning, 1)


def _study_text(plan: Plan, program: Program) -> Iterator[str]:
    study = plan.study
    sizes = listing(dict.fromkeys(cell.shape for cell in plan.cells))
    if search := study.search:
        sizes = f"sizes that a search finds, from {search.least:,} to {search.most:,}"
    yield wrapped(f"{listing(study.methods)}, at {sizes}.", "Methods: ")
    left_out = [test for test in plan.tests if test in LEFT_OUT and program.outline.limits]
    tests = [test.replace("_", " ") for test in ["in_sample", *plan.tests] if test not in left_out]
    yield wrapped(listing(tests) + ".", "Tests: ")
    yield from (wrapped(LEFT_OUT[test], "Left out: ") for test in left_out)


def _cost_text(plan: Plan, estimate: Estimate, cores: int) -> Iterator[str]:
    seconds, untimed = estimate.seconds(cores), estimate.rates.untimed
    trees = f"{sum(cell.replications for cell in plan.cells):,} trees"
    if plan.study.search:
        trees = "A search to its largest size," if plan.study.budget else "A typical search,"
    about = "perhaps" if untimed else "about"
    yield f"{trees} in {len(estimate.jobs):,} jobs: {about} {duration(seconds)} on {cores} core(s)."
    yield wrapped(f"{estimate.costliest()}.", "Costliest: ")
    if estimate.cut_short:
        yield wrapped(f"{listing(WORDS[part] for part in estimate.cut_short)}.", "May run out of time: ")
    if untimed:
        yield wrapped(untimed_text(estimate.rates), "Not timed: ")
    if plan.study.choice:
        yield wrapped(f"{choice_text(plan)}.", "To fit the budget: ")
    elif seconds >= HOURS:
        yield "A budget, such as `--budget 30m`, fits it into less."
    yield f"Results will go to {plan.out}."


@contextmanager
def _watched(check: Check, seconds: float) -> Iterator[None]:
    def give_up() -> None:
        status = 1
        try:
            check.conclude()
            status = 0
        except Exception as error:
            print(f"sceneval: error: {error}", file=sys.stderr, flush=True)
        finally:
            os._exit(status)

    timer = threading.Timer(min(seconds + OVERTIME, threading.TIMEOUT_MAX), give_up)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def check_study(
    config: Path | None, budget: float | None = None, cores: int | None = None, seconds: float = SECONDS
) -> None:
    given = plan_study([config_file(config)], {"budget": budget} if budget else {})
    check = Check(given, cores_of(None, cores), seconds)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ScenevalWarning)
        try:
            with _watched(check, seconds):
                check.run()
        finally:
            for message in dict.fromkeys([*check.plan.study.notes, *(str(found.message) for found in caught)]):
                print(wrapped(message, "Warning: "))

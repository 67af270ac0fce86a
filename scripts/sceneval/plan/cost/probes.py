"""Timing a study's own work: its methods' trees, and solves and evaluations at its sizes."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import cast

import numpy as np

from sceneval.arrays import Floats
from sceneval.distributions.benchmark_tree import make_benchmark_tree, sampled_tree
from sceneval.distributions.history import History
from sceneval.distributions.process import Independent, mean_path, no_path
from sceneval.distributions.years import Years
from sceneval.errors import ModelError
from sceneval.evaluation.effort import is_costly
from sceneval.evaluation.fixed_roots import Bundle
from sceneval.evaluation.foresight import exact_foresight
from sceneval.evaluation.oracle import ModelOracle
from sceneval.evaluation.out_of_sample import FixedRoot
from sceneval.evaluation.reference_policy import closer_program, truth_as_tree
from sceneval.evaluation.rolling import Policy, generated_trees
from sceneval.generators.building import Replication
from sceneval.generators.method import Method
from sceneval.generators.methods.monte_carlo import MonteCarlo
from sceneval.generators.protocol import ModelGenerator
from sceneval.memory import peak_megabytes
from sceneval.plan.cells import Cell
from sceneval.plan.cost.rates import (
    BUILD,
    EVALUATE,
    FINISH,
    FOLLOW,
    FORESEE,
    GENERATE,
    PREPARE,
    REFERENCE,
    ROLL,
    SOLVE,
    Rates,
    of_method,
    variety_of,
)
from sceneval.plan.cost.sddp import foreseen
from sceneval.plan.cost.stopwatch import Probe, Stopwatch, rungs
from sceneval.plan.ladders import ladders_of
from sceneval.plan.preflight import timed_model, timed_truth
from sceneval.plan.search import typical_search
from sceneval.plan.study import Plan
from sceneval.solvers.black_box.program import BlackBoxProgram, confirmed
from sceneval.solvers.problem import OPTIMAL, Solution
from sceneval.solvers.program import CompiledProgram, Program, limited_on
from sceneval.solvers.sddp.program import SddpProgram, Trained
from sceneval.tree import ScenarioTree

# The first probes have so few scenarios, which even a slow model solves in moments.
FEWEST = 4
# An integer program's time varies severalfold between trees, so each size is solved this often.
INTEGER_REPEATS = 4
# Work that grows in proportion is known once a rung has taken this long.
ENOUGH_IF_LINEAR = 0.5
# A solve may change its engine or its pace with size, so it is followed further.
ENOUGH_OF_SOLVES = 3.0
# The greatest powers of the size by which times are taken to grow: a linear program's, an integer one's,
STEEPEST_LINEAR = 1.5
STEEPEST_INTEGER = 2.0
# and a generator's.
STEEPEST_GENERATOR = 2.0
# One that looks at the model spends its time on pilots, whose size is not the tree's.
STEEPEST_LEARNER = 0.25
# Rolling is timed below this many of the root's children,
ROLLED_PATHS = 8
# and for no longer than this.
ROLLED_SECONDS = 0.1
# A policy of SDDP is timed on this many paths.
FOLLOWED_PATHS = 64
# A few scenarios' means can put a limit out of reach by chance; this many seldom do.
SAMPLE_FOR_LIMITS = 1000


def builds_each(program: Program) -> bool:
    findings = program.template.findings if isinstance(program, CompiledProgram) else None
    return bool(findings and findings.reason)


class Probes:
    def __init__(self, plan: Plan) -> None:
        (self._process, targets), self._reading = timed_truth(plan)
        self._program, self._compiling = timed_model(plan, targets)
        self._plan, self._cells = plan, plan.cells
        if plan.study.search:
            self._cells = typical_search(plan, ladders_of(plan, self._process))[1]
        self._rng, self._is_two_stage = np.random.default_rng(0), plan.study.periods == 1
        self._by_nodes = {cell.nodes - 1: cell for cell in self._cells}
        if isinstance(self._program, SddpProgram):
            self._program = self._program.exploring(self._process)
        # Each tree's scenarios and its solution, in the order of solving.
        self.solved: list[tuple[int, Solution]] = []
        self._watch = Stopwatch([self._solves(), *self._evaluations(), *self._of_methods(), *self._reference()])

    def run(self, seconds: float) -> Iterator[str | None]:
        """As `Stopwatch.climb`. It may be left after any round, and `rates` read at any time."""
        return self._watch.climb(seconds)

    @property
    def has_begun_all(self) -> bool:
        return self._watch.has_begun_all

    @property
    def has_tied_integers(self) -> bool:
        """For a model with limits in expectation."""
        return limited_on(self._program, self._tree(min(self._by_nodes))).has_integers

    @property
    def rates(self) -> Rates:
        return replace(
            self._structure,
            curves=self._watch.curves(),
            variety=self._variety(),
            efforts=self._efforts(),
            megabytes=peak_megabytes(),
            untimed=self._watch.untimed(),
        )

    def refuse_unsolved(self) -> None:
        """Of a model that solves no tree, nothing more can be learnt."""
        if self.solved and not self._roots:
            size, solution = self.solved[-1]
            raise ModelError(f"the solve of a tree of {size:,} scenarios ended as '{solution.status}'")

    @cached_property
    def _structure(self) -> Rates:
        """All that needs no probe."""
        plan, program, (scenarios, inner_nodes) = self._plan, self._program, self._benchmark_size
        timed = plan.data.timed if "holdout" in plan.tests else None
        history = History.from_config(timed).scenarios() if timed else None
        years, outline = history and Years.of(history), program.outline
        is_compiled = isinstance(program, CompiledProgram)
        foresees = "information_value" in plan.tests and not (outline.limits or outline.auxiliary.any())
        return Rates(
            scenarios=scenarios,
            inner_nodes=inner_nodes,
            reading=self._reading,
            compiling=self._compiling,
            loading=0 if is_compiled or isinstance(program, BlackBoxProgram) else self._compiling,
            rows=len(history) if history else 0,
            years=len(years.whole) if years else 0,
            has_limits=bool(outline.limits),
            is_tied=bool(outline.limits or outline.auxiliary.any()),
            is_costly=is_costly(program, scenarios),
            is_foresight_costly=foresees and (not is_compiled or is_costly(program.clairvoyant(), scenarios)),
        )

    def _efforts(self) -> dict[str, list[int]]:
        efforts, plan = {}, self._plan
        for cell in self._cells:
            method, kind = plan.methods[cell.label].section, of_method(GENERATE, cell.label)
            if isinstance(method, ModelGenerator) and not self._watch.has_timed(kind):
                scenarios = self._benchmark_size[0] if plan.baseline.is_finite else None
                efforts[cell.label] = list(method.effort(ModelOracle(self._program), cell.size, scenarios))
        return efforts

    @property
    def _roots(self) -> list[Floats]:
        return [found.root for _, found in self.solved if found.status == OPTIMAL and found.root is not None]

    def _variety(self) -> float | None:
        """Whole-number roots repeat, and each is evaluated once."""
        roots = self._roots[1:]
        if len(roots) < 2 or any((root != root.round()).any() for root in roots):
            return None
        return variety_of(len(roots), len(np.unique(roots, axis=0)))

    @cached_property
    def _benchmark_size(self) -> tuple[int, int]:
        """Its scenarios and inner nodes."""
        plan = self._plan
        if plan.study.kind == "moments":
            return 0, 0
        if branching := plan.benchmark_tree.branching:
            whole = Cell("", tuple(branching), 1)
            return whole.size, whole.nodes - whole.size - 1
        if self._is_two_stage:
            return len(self._process.conditional(no_path(self._process)).scenarios), 0
        return self._rolled_on.size, len(self._rolled_on.parent) - self._rolled_on.size - 1

    @cached_property
    def _rolled_on(self) -> ScenarioTree:
        settings = self._plan.benchmark_tree
        if branching := settings.branching:
            settings = replace(settings, branching=[min(branching[0], ROLLED_PATHS), *branching[1:]])
        return make_benchmark_tree(self._process, settings)

    def _tree(self, nodes: int) -> ScenarioTree:
        if self._plan.study.kind == "moments":
            cell = next(cell for cell in self._cells if cell.nodes - 1 == nodes)
            return self._replication(cell).tree(self._process, no_path(self._process))
        if self._plan.study.by_sddp:
            sampled = Method.built_in(MonteCarlo, is_stagewise=True)
            return Replication(sampled, self._by_nodes[nodes].shape, 1).tree(
                self._process, no_path(self._process)
            )
        if not self._is_two_stage:
            return sampled_tree(self._process, self._by_nodes[nodes].branching, self._rng)
        truth = self._process.conditional(no_path(self._process)).scenarios
        return ScenarioTree.unchecked_fan(
            truth.names, truth.values[self._rng.choice(len(truth), nodes, nodes > len(truth))]
        )

    def _in_words(self, nodes: int) -> str:
        if self._is_two_stage:
            return f"{nodes:,} scenarios"
        return self._by_nodes[nodes].shape

    def _solves(self) -> Probe:
        plan, program, sizes = self._plan, self._program, sorted(self._by_nodes)
        has_integers = not isinstance(program, CompiledProgram) or program.template.has_integers
        needed, steepest = sizes[-1], STEEPEST_INTEGER if has_integers else STEEPEST_LINEAR
        steps = sizes
        if self._is_two_stage and plan.study.kind != "moments":
            further = [plan.gap_cell.size] * ("gap_intervals" in plan.tests)
            further += [SAMPLE_FOR_LIMITS] * bool(program.outline.limits)
            further += [self._benchmark_size[0]] * ("reference" in plan.tests)
            steps = rungs(FEWEST, sizes + further)
            compiled = program if isinstance(program, CompiledProgram) else None
            if compiled and not program.outline.limits and compiled.cut_groups(steps[-1]):
                steepest = 1.0
        repeats = INTEGER_REPEATS if has_integers else 1
        # The larger sizes come before the repeats, as they tell more.
        first = [size for size in steps if size <= needed]
        steps = [*first, *sizes * (repeats - 1), *steps[len(first) :]]
        return Probe(
            SOLVE,
            lambda nodes: f"a solve of {self._in_words(nodes)}",
            self._solve,
            steps,
            ENOUGH_OF_SOLVES,
            needed,
            steepest,
        )

    def _solve(self, nodes: int) -> None:
        tree, program = self._tree(nodes), self._program
        if isinstance(program, SddpProgram):
            solution, seconds = foreseen(program, tree)
            self._watch.note(SOLVE, nodes, seconds)
        else:
            with self._watch.timing(SOLVE, nodes):
                solution = confirmed(program, program.solve(tree), tree)
        self.solved.append((tree.size, solution))

    def _reference(self) -> Iterator[Probe]:
        if (settings := self._plan.reference_policy) and isinstance(process := self._process, Independent):

            def train(size: int) -> None:
                seconds = 0.0
                with suppress(ModelError):  # Then there is no optimum to wait for.
                    program, periods = closer_program(self._program), self._plan.study.periods
                    seconds = foreseen(program, truth_as_tree(process, periods, settings)[0])[1]
                self._watch.note(REFERENCE, size, seconds)

            yield Probe(REFERENCE, lambda _: "the optimum by SDDP", train, [1], needed=1)

    def _follow(self, nodes: int) -> None:
        trained = next(found for _, found in reversed(self.solved) if isinstance(found, Trained))
        paths = sampled_tree(self._process, [FOLLOWED_PATHS, *[1] * (self._plan.study.periods - 1)], self._rng)
        policy = cast(SddpProgram, self._program).policy(paths, trained.planes)
        with self._watch.timing(FOLLOW, nodes):
            policy.follow(self._roots[-1], paths.paths())

    def _evaluations(self) -> Iterator[Probe]:
        plan = self._plan
        if plan.study.by_sddp:
            nodes = FOLLOWED_PATHS * plan.study.periods
            words = f"a policy on {FOLLOWED_PATHS} paths"
            yield Probe(FOLLOW, lambda _: words, self._follow, [nodes], is_ready=lambda: bool(self._roots))
            return
        if not self._is_two_stage:
            yield Probe(
                FINISH,
                partial(self._described, "a fixed root on"),
                self._finish,
                sorted(self._by_nodes),
                steepest=STEEPEST_LINEAR,
                is_ready=lambda: bool(self._roots),
            )
            return
        sizes = rungs(FEWEST, [self._benchmark_size[0]]) if self._benchmark_size[0] else list(self._by_nodes)
        # Solutions are also tried on all of a cell's trees at once, which may be far more than the benchmark.
        together = max(cell.replications * cell.size for cell in self._cells)
        yield Probe(
            EVALUATE,
            lambda size: f"a solution on {size:,} scenarios",
            self._evaluate,
            rungs(FEWEST, [*sizes, together]) if self._benchmark_size[0] else list(sizes),
            ENOUGH_IF_LINEAR,
            is_ready=lambda: bool(self._roots),
        )
        if "information_value" in plan.tests and not isinstance(self._program, BlackBoxProgram):
            described = "foresight of {:,} scenarios".format
            yield Probe(FORESEE, described, self._foresee, list(sizes), ENOUGH_IF_LINEAR)

    def _evaluate(self, size: int) -> None:
        fan, program = self._tree(size), self._program
        if builds_each(program):
            with self._watch.timing(BUILD, size):
                FixedRoot(program, fan)
        with self._watch.timing(PREPARE, size):
            fixed = FixedRoot(program, fan)
        with self._watch.timing(EVALUATE, size):
            fixed.tried(self._roots[-1])

    def _finish(self, nodes: int) -> None:
        bundle = Bundle(self._program, [self._tree(nodes)])
        with self._watch.timing(FINISH, nodes):
            bundle.costs(self._roots[-1])

    def _foresee(self, size: int) -> None:
        fan, program = self._tree(size), self._program
        with self._watch.timing(FORESEE, size):
            exact_foresight(program.clairvoyant(), fan)

    def _of_methods(self) -> Iterator[Probe]:
        for label in dict.fromkeys(cell.label for cell in self._cells):
            cells = {cell.nodes - 1: cell for cell in self._cells if cell.label == label}
            method = self._plan.study.methods[label]
            sizes = [min(cells)] if method.shares_work else sorted(cells)
            yield Probe(
                of_method(GENERATE, label),
                partial(self._described, f"{label}'s tree of"),
                partial(self._generate, cells),
                sizes,
                needed=sizes[-1],
                steepest=STEEPEST_LEARNER if method.has("looks_at_model") else STEEPEST_GENERATOR,
            )
            if not self._is_two_stage and "out_of_sample" in self._plan.tests and not self._plan.study.by_sddp:
                yield Probe(
                    of_method(ROLL, label),
                    partial(self._described, f"rolling {label}'s trees of"),
                    partial(self._roll, cells),
                    sorted(cells),
                    needed=max(cells),
                    steepest=STEEPEST_LINEAR,
                    is_ready=lambda: bool(self._roots),
                )

    def _described(self, what: str, nodes: int) -> str:
        return f"{what} {self._in_words(nodes)}"

    def _replication(self, cell: Cell) -> Replication:
        given = self._plan.methods[cell.label]
        oracle = ModelOracle(self._program) if given.section.has("looks_at_model") else None
        return Replication(Method(given, oracle=oracle), cell.shape, 1)

    def _generate(self, cells: dict[int, Cell], nodes: int) -> None:
        replication = self._replication(cells[nodes])
        with self._watch.timing(of_method(GENERATE, cells[nodes].label), nodes):
            replication.tree(self._process, no_path(self._process))

    def _roll(self, cells: dict[int, Cell], nodes: int) -> None:
        program, paths = cast(CompiledProgram, self._program), self._rolled_on
        horizon = self._plan.horizon or "shrinking"
        trees = generated_trees(self._replication(cells[nodes]), self._process, paths, horizon)
        policy = Policy(program.template, program.settings, trees, self._roots[-1], horizon)
        policy.warm_up(mean_path(self._process, paths.periods))
        started, count = time.perf_counter(), 0
        for count, _ in enumerate(policy.roll(paths, range(1, min(paths.count(1), ROLLED_PATHS) + 1)), 1):
            # A whole path at least, as a shrinking horizon's later nodes cost less.
            if count >= paths.periods - 1 and time.perf_counter() - started > ROLLED_SECONDS:
                break
        self._watch.note(of_method(ROLL, cells[nodes].label), nodes, (time.perf_counter() - started) / count)

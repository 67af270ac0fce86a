"""A model that is ready to be solved on trees, and the choice of engine for a compiled one."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Protocol, cast

import numpy as np

from sceneval.arrays import Floats
from sceneval.errors import ModelError
from sceneval.model.convexity import check_convex, has_random_curvature
from sceneval.model.template import NONE, Outline, Template
from sceneval.model.variants import clairvoyant
from sceneval.solvers.backends.choice import solve_problem
from sceneval.solvers.decomposition import root_problem
from sceneval.solvers.extensive import ExtensiveForm
from sceneval.solvers.integer_l_shaped import IntegerLShaped, is_discrete, is_searchable
from sceneval.solvers.l_shaped import LShaped
from sceneval.solvers.limits.levels import Limited
from sceneval.solvers.listing import can_list
from sceneval.solvers.problem import (
    FAILED,
    INFEASIBLE,
    OPTIMAL,
    TIME_LIMIT,
    UNBOUNDED,
    Problem,
    Settings,
    Solution,
    cost_scale,
    weighted_std,
)
from sceneval.solvers.recourse.last_stage import LastStage
from sceneval.solvers.recourse.split import Split
from sceneval.solvers.two_stage import CostFunction, distinct_scenarios, mean_solution, relaxed_recourse
from sceneval.tree import ScenarioTree

log = logging.getLogger(__name__)

# Enough scenarios to meet the common bases and the usual costs, and few beside a benchmark.
ANCHOR_SCENARIOS = 500

# Where decomposition overtakes the extensive form, as benchmarks/engines.py measures it:
# scenarios, with bunched recourse;
BUNCHED_FROM = 300
# scenarios, with recourse in closed form;
CLOSED_FORM_FROM = 1000
# rows of all scenarios, with recourse that needs a solver;
ROWS_FROM = 30_000
# scenarios times root variables, with a wide root and a quadratic objective.
WIDE_CELLS_FROM = 300_000
# As benchmarks/integer.py measures it: recourse columns of all scenarios, with an integer root that is listed;
LISTED_FROM = 300
# the same, with one that is searched.
SEARCHED_FROM = 3000
# Up to this many root variables, the cuts close in on the optimum in few rounds.
FEW_ROOT_VARIABLES = 50
# Beyond this many, `ROWS_FROM` grows in proportion, as a wider root takes more rounds.
MANY_ROOT_VARIABLES = 100
# For the same reason, a wide quadratic program needs at least this many scenarios for each root variable.
SCENARIOS_PER_ROOT_VARIABLE = 10

# Groups of scenarios, each with a cut a round. Where evaluating is cheap, the master problem is kept small.
FEW_GROUPS = 16
# A wide root needs more cuts a round to end in as few rounds.
WIDE_GROUPS = 64
# A list of roots takes cuts at little cost, and more of them save rounds.
LISTED_GROUPS = 50
# Where evaluating is dear, more cuts save rounds, until the master costs more than they save.
MOST_GROUPS = 1000
# Cuts are dense, so a round may add no more than this many entries to the master.
MASTER_CELLS = 150_000

# A root decision -> each scenario's cost: +inf if infeasible, -inf if unbounded, NaN if not solved.
Evaluator = Callable[[Floats], Floats]


class Program(Protocol):
    @property
    def outline(self) -> Outline: ...

    def solve(self, tree: ScenarioTree, fixed: Floats | None = None) -> Solution:
        """`fixed` holds a value for each root variable, or NaN for those left free."""

    def evaluator(self, fan: ScenarioTree) -> Evaluator: ...

    def typical_cost(self, fan: ScenarioTree) -> float:
        """The size of a coefficient in the objective: what a solver's tolerance in a variable is worth."""

    def clairvoyant(self) -> "Program":
        """The two-stage program in which the root's decisions wait for the data."""


def with_best_auxiliary(
    program: Program, fan: ScenarioTree, evaluator: Evaluator, root: Floats
) -> tuple[Floats, Floats]:
    """Each scenario's cost once the auxiliary variables are optimised again, and the root that gave it."""
    auxiliary = program.outline.auxiliary
    if auxiliary.any():
        again = program.solve(fan, np.where(auxiliary, np.nan, root))
        if again.status == OPTIMAL and again.root is not None:
            root = np.where(auxiliary, again.root, root)
        elif again.status != INFEASIBLE:
            return np.full(fan.size, -np.inf if again.status == UNBOUNDED else np.nan), root
    return evaluator(root), root


def limited_on(program: Program, fan: ScenarioTree) -> Limited:
    """Only the programs whose outline can name limits have this method."""
    return cast(CompiledProgram, program).limited(fan)


class CompiledProgram:
    """Each answer depends on its own arguments alone, never on what was solved before."""

    def __init__(self, template: Template, settings: Settings) -> None:
        self.template, self.settings = template, settings
        self._form: ExtensiveForm | None = None
        self._logged = ""
        self._shorter = {depth: CompiledProgram(each, settings) for depth, each in template.shorter.items()}

    @property
    def outline(self) -> Outline:
        return self.template.outline

    @cached_property
    def _can_decompose(self) -> bool:
        template = self.template
        if template.periods != 1 or not template.blocks[1].integer.any():
            return template.periods == 1
        return not (template.is_quadratic or template.limits) and is_discrete(self._root)

    def cost_function(self, fan: ScenarioTree) -> CostFunction:
        self._check_curvature(fan)
        return CostFunction(self.template, LastStage(self.template, self.settings), fan)

    def limited(self, fan: ScenarioTree) -> Limited:
        from sceneval.solvers.limits.compiled import CompiledLimited

        self._check_curvature(fan)
        return CompiledLimited(self.template, self.settings, fan)

    def evaluator(self, fan: ScenarioTree) -> Evaluator:
        if self.template.limits:
            limited = self.limited(fan)
            return lambda x: limited.reach(x).costs
        distinct, merged_into = distinct_scenarios(self.template, fan)
        function = self.cost_function(distinct)
        learners = function.stage.engine.learners
        # Solutions share the bases found for the mean scenario's solution, and not each other's: a value must
        # not depend, even in its last digit, on which solutions are in its batch.
        if learners and (anchor := mean_solution(self.template, distinct, self.settings)) is not None:
            function.thinned(ANCHOR_SCENARIOS).learn(anchor)
        for engine in learners:
            engine.keep()
        if self._logged != (name := function.stage.engine.name):
            self._logged = name
            log.info("evaluating fixed solutions by: %s", name)

        def costs(x: Floats) -> Floats:
            for engine in learners:
                engine.rewind()
            return function.costs(x)[merged_into]

        return costs

    def typical_cost(self, fan: ScenarioTree) -> float:
        count = min(fan.size, ANCHOR_SCENARIOS)
        inputs = self.template.inputs(fan, [0, slice(1, count + 1)])
        costs = [
            block.objective[block.objective.first != NONE].values(block.evaluate(inputs), count)
            for block in self.template.blocks
        ]
        return 1 / cost_scale(np.hstack(costs).ravel())

    def clairvoyant(self) -> "CompiledProgram":
        return CompiledProgram(
            clairvoyant(self.template), replace(self.settings, engine="auto", evaluation="auto")
        )

    @cached_property
    def _must_decompose(self) -> bool:
        """HiGHS takes no integer program with a quadratic objective, but does take its master problem."""
        return self.template.is_quadratic and self.template.has_integers and not self.settings.name

    def solve(self, tree: ScenarioTree, fixed: Floats | None = None, start: Floats | None = None) -> Solution:
        """`start` is a root that is thought to be near the best."""
        if shorter := self._shorter.get(tree.periods):
            return shorter.solve(tree, fixed, start)
        if self.settings.engine == "l_shaped" and not self._can_decompose:
            raise ModelError(
                "solver.engine is l_shaped, which needs two stages. With integer recourse it also needs a "
                "linear objective, no limits in expectation, and a root whose variables are all integer."
            )
        if self.template.limits:
            return self.limited(tree).solve(fixed)
        settings = self.settings.started()
        if self.template.periods == 1:
            tree, _ = distinct_scenarios(self.template, tree)
        self._check_curvature(tree)
        attempt = Solution(FAILED, "")
        if groups := self.cut_groups(tree.size):
            attempt = _decomposed(self.template, tree, groups, settings, fixed, start)
            if attempt.status != FAILED:
                return attempt
            if self._must_decompose:
                return Solution(FAILED, attempt.engine)
            log.info("the %s method could not prove an answer; solving the extensive form", attempt.engine)
        solution = self._solve_extensive(tree, settings, fixed)
        if solution.status != TIME_LIMIT:
            return solution
        return _with_best_of(_with_best_of(solution, attempt), self._in_overtime(tree, settings, fixed))

    def _in_overtime(self, tree: ScenarioTree, settings: Settings, fixed: Floats | None) -> Solution:
        """A solver that is stopped may have no solution and no bound. Cuts give both soon."""
        if self.template.periods != 1:
            return Solution(FAILED, "")
        settings = replace(settings.built_in().overtime(), evaluation="auto")
        if self._can_decompose:
            return _decomposed(self.template, tree, FEW_GROUPS, settings, fixed)
        relaxed = relaxed_recourse(self.template)
        found = _decomposed(relaxed, tree, FEW_GROUPS, settings, fixed)
        return Solution(found.status, found.engine, found.root, bound=found.bound)

    def cut_groups(self, scenarios: int) -> int:
        """Into how many groups the L-shaped method would cut the scenarios; 0 for the extensive form."""
        settings = self.settings
        if (
            not self._can_decompose
            or settings.engine == "extensive"
            or (settings.name and settings.engine == "auto")
        ):
            return 0
        engine, width = self._last_stage_engine, self.template.starts[1]
        recourse = self.template.blocks[1]
        if self.template.has_integers and can_list(self._root):
            groups, pays = LISTED_GROUPS, scenarios * len(recourse.columns) >= LISTED_FROM
        elif self.template.has_integers and is_searchable(self._root):
            groups, pays = FEW_GROUPS, scenarios * len(recourse.columns) >= SEARCHED_FROM
        elif recourse.integer.any():
            groups, pays = FEW_GROUPS, False
        elif engine.is_vectorised and width <= FEW_ROOT_VARIABLES:
            groups, pays = FEW_GROUPS, scenarios >= (BUNCHED_FROM if engine.learners else CLOSED_FORM_FROM)
        elif engine.is_vectorised and self.template.is_quadratic:
            # With many root variables the interior-point method's factors grow dense.
            groups = WIDE_GROUPS
            pays = scenarios >= max(WIDE_CELLS_FROM // width, SCENARIOS_PER_ROOT_VARIABLE * width)
        else:
            rows = scenarios * len(self.template.blocks[1].rows)
            groups = min(MOST_GROUPS, max(MASTER_CELLS // max(width, 1), FEW_GROUPS))
            pays = rows >= ROWS_FROM * max(width / MANY_ROOT_VARIABLES, 1) and not engine.is_quadratic
        return groups if pays or self._must_decompose or settings.engine == "l_shaped" else 0

    @cached_property
    def _root(self) -> Problem:
        return root_problem(self.template)

    @cached_property
    def _last_stage_engine(self) -> Split:
        return LastStage(self.template, self.settings).engine

    def _solve_extensive(self, tree: ScenarioTree, settings: Settings, fixed: Floats | None) -> Solution:
        engine = "extensive form" + (f" on {settings.name}" if settings.name else "")
        if not settings.time_left():
            return Solution(TIME_LIMIT, engine)
        if self._form is None or not self._form.fits(tree):
            self._form = ExtensiveForm(self.template, tree)
        form = self._form
        problem = form.problem(tree, fixed=fixed)
        outcome = solve_problem(problem, settings)
        if outcome.status == INFEASIBLE and fixed is not None:
            outcome = solve_problem(problem.lenient(form.declared_integer), settings)
        if outcome.x is None:
            return Solution(outcome.status, engine, bound=outcome.bound)
        root, costs = outcome.x[form.root], form.scenario_costs(tree, outcome.x)
        spread = weighted_std(costs, tree.probability[tree.nodes(tree.periods)])
        return Solution(outcome.status, engine, root, outcome.objective, outcome.bound, spread, costs)

    def _check_curvature(self, tree: ScenarioTree) -> None:
        # Fixed curvature was checked when the model was compiled.
        if has_random_curvature(self.template):
            check_convex(self.template, tree)


def _decomposed(
    template: Template,
    fan: ScenarioTree,
    groups: int,
    settings: Settings,
    fixed: Floats | None,
    start: Floats | None = None,
) -> Solution:
    is_integer = template.blocks[1].integer.any() or root_problem(template, fixed).integer.any()
    function = CostFunction(template, LastStage(template, settings), fan)
    return (IntegerLShaped if is_integer else LShaped)(function, groups, settings, fixed).solve(start)


def _with_best_of(solution: Solution, other: Solution) -> Solution:
    """An unfinished solution, with the better root and the better bound of the two."""
    bound = max(solution.bound, other.bound)
    if other.root is not None and (solution.root is None or other.cost < np.fmin(solution.cost, np.inf)):
        solution = replace(other, status=solution.status, engine=solution.engine)
    return replace(solution, bound=float(np.fmin(bound, solution.cost)))

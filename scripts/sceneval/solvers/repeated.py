"""Thousands of solves of one shape: the indices and the solver stay, and only the numbers change."""

from typing import Any

import numpy as np

from sceneval.model.convexity import check_convex, has_random_curvature
from sceneval.model.template import Past, Template
from sceneval.solvers.backends.choice import solve_problem
from sceneval.solvers.backends.highs import FEW_PIVOTS, Highs
from sceneval.solvers.extensive import ExtensiveForm
from sceneval.solvers.problem import INFEASIBLE, OPTIMAL, Outcome, Problem, Settings
from sceneval.tree import ScenarioTree


class RepeatedSolver:
    """Solves trees rooted at one stage, and returns the root decision as the outcome's `x`.

    Every LP starts from the basis of the first, and not from the last. Among equally good decisions, the
    one found then does not depend on which other nodes were visited.
    """

    def __init__(self, template: Template, first_stage: int, settings: Settings) -> None:
        self._template, self._first_stage, self._settings = template, first_stage, settings
        self._is_linear = not (template.is_quadratic or template.has_integers or settings.name)
        self._checks_curvature = has_random_curvature(template)
        self._highs = Highs(settings, **FEW_PIVOTS)
        self._form: ExtensiveForm | None = None
        self._anchor: tuple[np.ndarray, Any] | None = None

    def anchor_at(self, tree: ScenarioTree, past: Past) -> Outcome:
        outcome = self.solve(tree, past)
        if self._is_linear and outcome.status == OPTIMAL:
            self._anchor = tree.parent, self._highs.api.getBasis()
        return outcome

    def solve(self, tree: ScenarioTree, past: Past) -> Outcome:
        if self._checks_curvature:
            check_convex(self._template, tree, past)
        if self._form is None or not self._form.fits(tree):
            self._form = ExtensiveForm(self._template, tree, self._first_stage)
        problem = self._form.problem(tree, past)
        outcome = (
            self._solve_linear(problem, tree) if self._is_linear else solve_problem(problem, self._settings)
        )
        if outcome.status == INFEASIBLE and past.stage:
            outcome = solve_problem(problem.lenient(self._form.declared_integer), self._settings)
        if outcome.x is not None:
            outcome.x = outcome.x[self._form.root]
        return outcome

    def _solve_linear(self, problem: Problem, tree: ScenarioTree) -> Outcome:
        scale = problem.cost_scale()
        self._highs.load(problem, scale)
        if self._anchor and (self._anchor[0] is tree.parent or np.array_equal(self._anchor[0], tree.parent)):
            self._highs.api.setBasis(self._anchor[1])
        return self._highs.outcome(self._highs.run(), problem, scale)

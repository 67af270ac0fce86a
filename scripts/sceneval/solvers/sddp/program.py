"""A `Program` whose trees are solved by SDDP."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sceneval.arrays import Floats
from sceneval.distributions.process import Independent, Process
from sceneval.errors import ModelError
from sceneval.model.template import Template
from sceneval.seeds import stream
from sceneval.solvers.problem import FAILED, INFEASIBLE, OPTIMAL, Settings, Solution
from sceneval.solvers.program import CompiledProgram
from sceneval.solvers.recourse.loop import COST_OF_STATUS
from sceneval.solvers.sddp.policy import CutPolicy, Planes
from sceneval.solvers.sddp.stopping import Progress, train
from sceneval.solvers.sddp.training import IncompleteRecourse, Training, Unsolved
from sceneval.tree import ScenarioTree, StagewiseTree

ENGINE = "SDDP"
# Of the truth in each period, to lead the policy to the states that it will meet.
OTHER_OUTCOMES = 200
# With its own cuts to start from, a tree needs only this share of the rounds for other roots.
SHARE_FOR_ROOTS = 0.25


@dataclass(eq=False)
class Trained(Solution):
    """Its `cost` is the bound."""

    planes: Planes = ()
    progress: Progress = field(default_factory=Progress)


class SddpProgram(CompiledProgram):
    """Its random numbers are fixed, so that a tree's policy depends on the tree and the truth alone."""

    def __init__(self, template: Template, settings: Settings, others: Sequence[Floats] = ()) -> None:
        super().__init__(template, settings)
        self._others = others

    def exploring(self, truth: Process) -> "SddpProgram":
        """For policies that will be used under this truth."""
        assert isinstance(truth, Independent)
        rng, periods = stream(0, "sddp", "others"), range(self.template.periods)
        others = [truth.innovation(period).sample(OTHER_OUTCOMES, rng) for period in periods]
        return SddpProgram(self.template, self.settings, others)

    def with_settings(self, settings: Settings) -> "SddpProgram":
        return SddpProgram(self.template, settings, self._others)

    def policy(self, tree: ScenarioTree, planes: Planes = ()) -> CutPolicy:
        return CutPolicy(self.template, self.settings, tree, planes)

    def training(self, tree: ScenarioTree, planes: Planes = ()) -> Training:
        if not isinstance(tree, StagewiseTree) and tree.size > 1 and tree.periods > 1:
            raise ModelError("solver.engine is sddp, which needs a tree of independent periods, such as 20^11")
        return Training(self.policy(tree, planes), tree, self._others, stream(0, "sddp"))

    def solve(self, tree: ScenarioTree, fixed: Floats | None = None, start: Floats | None = None) -> Solution:
        if fixed is None:
            return self.trained(self.training(tree))
        if np.isnan(fixed).any():
            raise ModelError("SDDP fixes all of the root's decisions, or none")
        (cost,) = self.root_costs(tree, fixed[None])
        status = OPTIMAL if np.isfinite(cost) else INFEASIBLE if cost == np.inf else FAILED
        return Solution(status, ENGINE, fixed, cost, cost) if status == OPTIMAL else Solution(status, ENGINE)

    def trained(self, training: Training) -> Solution:
        roots = []

        def start() -> tuple[float, Floats]:
            roots.append(root := training.root())
            return float(root.values[0]), root.states

        try:
            progress = train(training, self.settings, start)
        except Unsolved as ending:
            return Solution(str(ending), ENGINE)
        bound, root = progress.bounds[-1], roots[-1].decisions[0]
        return Trained(
            OPTIMAL,
            ENGINE,
            root,
            bound,
            bound,
            progress.spread,
            planes=training.policy.planes,
            progress=progress,
        )

    def root_costs(self, tree: ScenarioTree, roots: Floats, planes: Planes = ()) -> Floats:
        """The bound on the tree with each root fixed. One set of cuts serves all, so their errors are alike."""
        training = SddpProgram(self.template, self.settings).training(tree, planes)
        costs, states = training.policy.after_roots(roots)
        rounds = max(round(self.settings.sddp_rounds * (SHARE_FOR_ROOTS if planes else 1)), 1)

        def start() -> tuple[float, Floats]:
            cuts = training.policy.stages[0].cuts
            return float(np.mean(costs + cuts.height(states))) if len(cuts) else np.nan, states

        try:
            train(training, replace(self.settings, sddp_rounds=rounds), start)
            return costs + training.expected(states)
        except Unsolved as ending:
            return np.full(len(roots), COST_OF_STATUS.get(str(ending), np.nan))
        except IncompleteRecourse:
            if len(roots) == 1:
                return np.array([np.inf])
            return np.concatenate([self.root_costs(tree, root[None], planes) for root in roots])

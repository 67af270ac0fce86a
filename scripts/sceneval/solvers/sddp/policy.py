"""A policy of cuts: each stage minimises its own cost and the cuts' estimate of the rest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.model.state import states_of
from sceneval.model.template import NONE, Template
from sceneval.solvers.problem import Settings, cost_scale
from sceneval.solvers.sddp.layout import Layout
from sceneval.solvers.sddp.stage import Stage
from sceneval.tree import ScenarioTree

# The costs in so many outcomes of each stage set the unit in which HiGHS sees them.
OUTCOMES_FOR_SCALE = 20

# For each stage but the last: (cuts, state + 1) slopes, and last the constant.
Planes = Sequence[Floats]


@dataclass(frozen=True, eq=False)
class Followed:
    """A policy along some paths. `costs` are as a stage's values where it finds no decision, at `ends`."""

    costs: Floats
    ends: Ints
    # For each stage but the last: (paths, state) what it hands on, or NaN after such an end.
    states: list[Floats]


class CutPolicy:
    def __init__(self, template: Template, settings: Settings, tree: ScenarioTree, planes: Planes = ()) -> None:
        """`tree` only shows some outcomes of each stage."""
        self.names, states = tree.names, states_of(template)
        self.outcomes = [np.nan_to_num(tree.values[tree.nodes(t)]) for t in range(template.periods + 1)]
        costs = [
            block.objective[block.objective.first != NONE]
            .values(block.evaluate(template.stage_inputs(tree.names, shown)), len(shown))
            .ravel()
            for block, values in zip(template.blocks, self.outcomes, strict=True)
            for shown in [values[:OUTCOMES_FOR_SCALE]]
        ]
        # The time limit is that of the training, which looks at the clock between its rounds.
        settings = replace(settings, time_limit=np.inf, deadline=np.inf)
        scale, self.stages = cost_scale(np.concatenate(costs)), []
        for stage, values in enumerate(self.outcomes):
            layout = Layout(template, stage, *states[stage : stage + 2])
            self.stages.append(Stage(layout, layout.problem(tree.names, values[0]), settings, scale))
        for program, of_stage in zip(self.stages, planes, strict=False):
            program.add_cuts(of_stage)

    @property
    def planes(self) -> Planes:
        return [stage.cuts.planes for stage in self.stages[:-1]]

    def after_roots(self, roots: Floats) -> tuple[Floats, Floats]:
        """What each of these root decisions costs at the root, and the state that it hands on."""
        root = self.stages[0]
        constant = root.layout.numbers(self.names, self.outcomes[0]).direct[0, -1]
        return roots @ root.problem.cost[: root.layout.own] + constant, roots[:, root.layout.handed_on]

    def follow(self, root: Floats, paths: Floats) -> Followed:
        """`paths` are (paths, periods, variables)."""
        costs, states = self.after_roots(np.tile(root, (len(paths), 1)))
        ends, handed_on = np.zeros(len(paths), np.int64), [states]
        for period, stage in enumerate(self.stages[1:]):
            going = np.flatnonzero(np.isfinite(costs))
            numbers = stage.layout.numbers(self.names, paths[going, period])
            solved = stage.solve(handed_on[-1][going], numbers, np.arange(len(going)))
            costs[going] += solved.costs
            ends[going] = period + 1
            handed_on.append(np.full((len(paths), len(stage.layout.handed_on)), np.nan))
            handed_on[-1][going] = np.where(np.isfinite(solved.values)[:, None], solved.states, np.nan)
        return Followed(costs, ends, handed_on[:-1])

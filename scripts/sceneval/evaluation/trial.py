"""A replication tried on any scenarios: its root alone with two stages, and its rolled policy with more."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np

from sceneval.arrays import Floats
from sceneval.config.tests import Horizon
from sceneval.distributions.process import Process, mean_path, no_path
from sceneval.errors import ModelError
from sceneval.evaluation.cut_policies import followed_on, followed_row
from sceneval.evaluation.decisions import decision_pieces
from sceneval.evaluation.out_of_sample import TrueValues
from sceneval.evaluation.path_values import PathValues
from sceneval.evaluation.policy_value import PolicyValues
from sceneval.evaluation.rolling import Policy, generated_trees
from sceneval.generators.building import Replication
from sceneval.solvers.limits.levels import Limited, Reached
from sceneval.solvers.problem import OPTIMAL, Solution
from sceneval.solvers.program import CompiledProgram, Program, limited_on
from sceneval.solvers.sddp.policy import Followed, Planes
from sceneval.solvers.sddp.program import SddpProgram
from sceneval.storage.tables import Table, joined
from sceneval.tree import ScenarioTree


@dataclass(frozen=True, eq=False)
class Decider:
    """A root decision, and what makes the trees for later ones. With two stages, that is never asked."""

    root: Floats
    replication: Replication | None
    process: Process
    # SDDP's cuts. Without them the replication is trained again, which gives the same.
    planes: Planes = ()


def decide(program: Program, replication: Replication, process: Process) -> tuple[Solution, Decider | None]:
    program = program.exploring(process) if isinstance(program, SddpProgram) else program
    solution = program.solve(replication.tree(process, no_path(process)))
    if solution.status != OPTIMAL or solution.root is None:
        return solution, None
    return solution, Decider(solution.root, replication, process, getattr(solution, "planes", ()))


class Trial:
    def __init__(self, program: Program, scenarios: ScenarioTree, horizon: Horizon | None) -> None:
        self._program, self.scenarios = program, scenarios
        self._horizon: Horizon = horizon or "shrinking"
        self.probabilities = scenarios.probability[scenarios.nodes(scenarios.periods)]
        self._evaluator: Any = None

    def costs(self, decider: Decider) -> Floats:
        """(leaves,) with auxiliary variables as they are: a few scenarios would flatter them.

        With limits they are chosen again with the recourse, so the scenarios must stand for the whole truth.
        """
        if isinstance(self._program, SddpProgram):
            return self._follow(self._program, decider).costs
        if self.scenarios.periods > 1:
            return self._policy_values({"method": "enumerate"}).path_costs(decider.root, self._roll(decider))
        if self.has_limits:
            return self.reach(decider).costs
        self._evaluator = self._evaluator or self._program.evaluator(self.scenarios)
        return self._evaluator(decider.root)

    @cached_property
    def _limited(self) -> Limited:
        return limited_on(self._program, self.scenarios)

    def reach(self, decider: Decider) -> Reached:
        """For a model with limits."""
        return self._limited.reach(decider.root)

    @property
    def has_limits(self) -> bool:
        return bool(self._program.outline.limits)

    def row(self, decider: Decider, about: Mapping[str, Any], luck: Floats | None = None) -> dict[str, Any]:
        """As every tree's solution gets on the benchmark, whose origin is `about`."""
        solution = {"status": OPTIMAL, "root": decider.root}
        if isinstance(program := self._program, SddpProgram):
            values, started = PathValues(program.outline.sign, self.scenarios, about, luck), time.perf_counter()
            row = followed_row(self._follow(program, decider), values, self.scenarios)
            return {**row, "root": decider.root, "evaluate_seconds": time.perf_counter() - started}
        if self.scenarios.periods > 1:
            return self._policy_values(about).row(solution, self._roll(decider))
        return TrueValues(self._program, self.scenarios, about).row(solution)

    def _follow(self, program: SddpProgram, decider: Decider) -> Followed:
        if not decider.planes:
            assert decider.replication is not None
            if not (again := decide(program, decider.replication, decider.process)[1]):
                raise ModelError("a tree that SDDP had solved could not be solved again")
            decider = again
        return followed_on(program, self.scenarios, decider.root, decider.planes)

    def _policy_values(self, about: Mapping[str, Any]) -> PolicyValues:
        program = cast(CompiledProgram, self._program)
        return PolicyValues(program.template, program.settings, self.scenarios, about)

    def _roll(self, decider: Decider) -> Table:
        program, paths = cast(CompiledProgram, self._program), self.scenarios
        assert decider.replication is not None
        trees = generated_trees(decider.replication, decider.process, paths, self._horizon)
        policy = Policy(program.template, program.settings, trees, decider.root, self._horizon)
        policy.warm_up(mean_path(decider.process, paths.periods))
        width = max(len(block.columns) for block in program.template.blocks[:-1])
        rolled = policy.roll(paths, np.arange(1, paths.count(1) + 1).tolist())
        pieces = decision_pieces(0, rolled, width, paths.nodes(paths.periods).start - 1)
        return joined([Table(piece) for piece in pieces])

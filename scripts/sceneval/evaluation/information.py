"""What the randomness is worth on the reference: EVPI and VSS."""

from typing import Any

import numpy as np

from sceneval.errors import ModelError
from sceneval.evaluation.out_of_sample import FixedRoot, expected_cost
from sceneval.solvers.problem import OPTIMAL
from sceneval.solvers.program import Program
from sceneval.solvers.recourse.loop import COST_OF_STATUS
from sceneval.tree import ScenarioTree


def _wait_and_see(program: Program, fan: ScenarioTree) -> float:
    clairvoyant = program.clairvoyant()
    if not clairvoyant.outline.root_names:
        return expected_cost(clairvoyant.evaluator(fan)(np.empty(0)), fan.probability[1:])
    solution = clairvoyant.solve(fan)
    return solution.cost if solution.status == OPTIMAL else COST_OF_STATUS.get(solution.status, np.nan)


def information_row(program: Program, fan: ScenarioTree, optimum: float) -> dict[str, Any]:
    """`optimum` is the reference's, in the model's sense. EVPI and VSS are losses, so never negative."""
    sign, probabilities, notes = program.outline.sign, fan.probability[1:], []
    foresight = mean_cost = true_cost = np.nan
    try:
        foresight = _wait_and_see(program, fan)
    except ModelError as error:
        notes.append(f"no wait-and-see value: {error}")
    try:
        mean = program.solve(ScenarioTree.unchecked_fan(fan.names, [probabilities @ fan.values[1:]]))
    except ModelError as error:
        notes.append(f"no solution for the mean scenario: {error}")
    else:
        if mean.status == OPTIMAL and mean.root is not None:
            costs, _ = FixedRoot(program, fan).costs(mean.root)
            mean_cost, true_cost = mean.cost, expected_cost(costs, probabilities)
            if true_cost == np.inf:
                mass = probabilities @ (costs == np.inf)
                notes.append(f"the mean scenario's solution is infeasible with probability {mass:.3g}")
        else:
            notes.append(f"the solve of the mean scenario ended as '{mean.status}'")
    return {
        "optimum": optimum,
        "wait_and_see": sign * foresight,
        "mean_scenario_objective": sign * mean_cost,
        "mean_scenario_true_value": sign * true_cost,
        "evpi": sign * optimum - foresight,
        "vss": true_cost - sign * optimum,
        "note": "; ".join(notes),
    }

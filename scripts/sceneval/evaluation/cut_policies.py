"""SDDP's policies as tables: their cuts, how they converged, and where they lead the state."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from sceneval.arrays import Floats
from sceneval.clock import NO_DEADLINE, Deadline
from sceneval.evaluation.out_of_sample import described
from sceneval.evaluation.path_values import PathValues
from sceneval.evaluation.progress import CUT_SHORT
from sceneval.evaluation.solutions import as_row, solution_with_row
from sceneval.model.state import states_of
from sceneval.model.template import Template
from sceneval.solvers.problem import INFEASIBLE, Solution
from sceneval.solvers.sddp.policy import Followed, Planes
from sceneval.solvers.sddp.program import ENGINE, SddpProgram, Trained
from sceneval.solvers.sddp.stopping import Progress
from sceneval.solvers.sddp.training import IncompleteRecourse
from sceneval.storage.tables import read_groups
from sceneval.tree import ScenarioTree

QUANTILES = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}


def progress_of(solution: Solution | None) -> Progress:
    return solution.progress if isinstance(solution, Trained) else Progress(unconverged=np.nan)


def convergence_entries(progress: Progress) -> dict[str, Any]:
    return {
        "rounds": len(progress.bounds),
        "converged": progress.has_converged,
        "unconverged": progress.unconverged,
    }


def trained_with_row(
    program: SddpProgram, tree: ScenarioTree, support: Floats, deadline: Deadline = NO_DEADLINE
) -> tuple[Solution, dict[str, Any]]:
    """Recourse need not be complete for values that the data cannot take: then only the tree is at fault."""
    try:
        found = deadline.attempt(partial(solution_with_row, program, tree))
    except IncompleteRecourse as error:
        if ((error.outcome >= support[0]) & (error.outcome <= support[1])).all():
            raise
        solution = Solution(INFEASIBLE, ENGINE)
        found = solution, as_row(solution, program.outline, 0.0)
    solution, row = found or (undone := Solution(CUT_SHORT, ""), as_row(undone, program.outline, 0.0))
    return solution, row | convergence_entries(progress_of(solution))


def convergence_columns(progress: Progress, sign: int, replication: int) -> dict[str, Any]:
    """A row a round. `policy` is that policy's value on its own tree, where it was checked."""
    bounds, rounds = np.array(progress.bounds, float), np.arange(1, len(progress.bounds) + 1)
    excess = np.array([progress.excesses.get(number, np.nan) for number in rounds.tolist()], float)
    numbers = {"replication": np.full(len(rounds), replication), "round": rounds}
    return {**numbers, "bound": sign * bounds, "policy": sign * (bounds + excess)}


def cut_columns(solution: Solution | None, template: Template, replication: int) -> dict[str, Any]:
    """A row a cut: its slopes in the state, and its constant. A smaller state is filled up with NaN."""
    planes = solution.planes if isinstance(solution, Trained) else ()
    stage = np.repeat(np.arange(len(planes)), [len(of_stage) for of_stage in planes]).astype(np.int64)
    numbers = np.full((len(stage), 1 + max(map(len, states_of(template)))), np.nan)
    for position, of_stage in enumerate(planes):
        numbers[stage == position, : of_stage.shape[1]] = of_stage
    return {"replication": np.full(len(stage), replication), "stage": stage, "cut": numbers}


def read_planes(paths: Iterable[str], replications: Iterable[int]) -> Iterator[Planes]:
    """Of each of these replications, which rise and were solved; holding one at a time."""
    tables = (table for path in paths for table in read_groups(path, "cuts") if len(table))
    for replication in replications:
        table = next(table for table in tables if table["replication"][0] == replication)
        cuts = np.split(table["cut"], np.flatnonzero(np.diff(table["stage"])) + 1)
        yield [of_stage[:, ~np.isnan(of_stage[0])] for of_stage in cuts]


def followed_on(program: SddpProgram, paths: ScenarioTree, root: Floats, planes: Planes) -> Followed:
    return program.policy(paths, planes).follow(root, paths.paths())


def followed_row(followed: Followed, values: PathValues, paths: ScenarioTree) -> dict[str, Any]:
    def describe(leaf: int) -> str:
        stage = followed.ends[leaf]
        return f"stage {stage} of path {leaf + 1}: {described(paths.names, paths.paths()[leaf, stage - 1])}"

    return values.row(followed.costs, describe)


def _without_stage(names: Sequence[str]) -> list[str]:
    """One variable's names at several stages, with a dot for each number that differs between them."""
    parts = [re.split(r"(\d+)", name) for name in names]
    if len({tuple(split[::2]) for split in parts}) > 1:
        return list(names)
    return ["".join(same[0] if len(set(same)) == 1 else "·" for same in zip(*parts, strict=True))] * len(names)


def state_names(template: Template) -> list[list[str]]:
    """What each stage hands on. Variables in the same place whose names differ only in numbers get one."""
    names = [[template.column_names[column] for column in state] for state in states_of(template)[1:-1]]
    alike: dict[tuple[str, int], list[tuple[int, int]]] = {}
    for stage, of_stage in enumerate(names):
        patterns = [re.sub(r"\d+", "", name) for name in of_stage]
        for place, pattern in enumerate(patterns):
            alike.setdefault((pattern, patterns[:place].count(pattern)), []).append((stage, place))
    for (_, count), places in alike.items():
        for (stage, place), name in zip(places, _without_stage([names[s][p] for s, p in places]), strict=True):
            names[stage][place] = f"{name} ({count + 1})" if name in names[stage][:place] else name
    return names


def state_columns(
    followed: Followed | None, names: list[list[str]], probabilities: Floats, replication: int
) -> dict[str, Any]:
    """A row for each stage and state variable, over the paths on which the policy is still feasible."""
    stages, variables, levels = [], [], []
    for stage, states in enumerate(followed.states if followed else ()):
        if states.size and (known := ~np.isnan(states[:, 0])).any():
            order = np.argsort(states[known], axis=0)
            below = np.cumsum(probabilities[known][order], axis=0) / probabilities[known].sum()
            places = np.array([(below < share).sum(axis=0) for share in QUANTILES.values()])
            levels.append(np.take_along_axis(np.sort(states[known], axis=0), places, axis=0))
            stages += [stage] * len(names[stage])
            variables += names[stage]
    return {
        "replication": np.full(len(stages), replication),
        "stage": np.array(stages, np.int64),
        "variable": np.array(variables, object),
        **dict(zip(QUANTILES, np.hstack([np.empty((len(QUANTILES), 0)), *levels]), strict=True)),
    }

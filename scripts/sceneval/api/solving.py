"""`sceneval.solve` and `sceneval.evaluate`: the engines, without a workflow."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from sceneval.api import black_box
from sceneval.api.decisions import Rules, check_constraints, root_of
from sceneval.api.frames import refuse_unaligned
from sceneval.api.models import borrowed, builder_program, built, checked_settings, program_for
from sceneval.api.networks import is_network, network_program
from sceneval.arrays import Floats
from sceneval.distributions.columns import named_columns
from sceneval.distributions.moments import Moments
from sceneval.errors import DataError, ModelError, ScenevalWarning
from sceneval.evaluation.limits import COLUMNS, limits_row
from sceneval.evaluation.out_of_sample import FixedRoot, value_row
from sceneval.generators.api import given_scenarios
from sceneval.model.sources.builder import Builder
from sceneval.solvers.limits.levels import Reached
from sceneval.solvers.loading import summary_of
from sceneval.solvers.problem import FAILED, INFEASIBLE, OPTIMAL, TIME_LIMIT
from sceneval.solvers.program import Program
from sceneval.solvers.recourse.loop import COST_OF_STATUS
from sceneval.solvers.sddp.program import Trained
from sceneval.tree import ScenarioTree, StagewiseTree


@dataclass(frozen=True)
class Solved:
    """What came of solving a tree. Without a solution, `objective` and `decision` are None.

    Attributes:
        status: optimal, infeasible, unbounded, time_limit or solver_error.
        objective: in the model's own sign.
        decision: the root's variables, by name.
    """

    status: str
    objective: float | None
    decision: dict[str, float] | None


@dataclass(frozen=True, eq=False)
class Evaluated:
    """What a root decision is worth, in the model's own sign.

    Attributes:
        status: optimal, infeasible, unbounded or solver_error, for the recourse.
        objective: the expected value. It is infinitely bad if any scenario is infeasible, and NaN if unknown.
        by_scenario: a Series of each scenario's value, with the index of the DataFrame that was given.
        violation: the largest share of its scale by which a limit in expectation is missed. It is 0 if all
            are met or there are none, and NaN if unknown.
        limits: a DataFrame with a row for each such limit.
    """

    status: str
    objective: float
    infeasible_probability: float
    by_scenario: pd.Series = field(repr=False)
    infeasible: list[Any] = field(repr=False)
    """The labels in `by_scenario` of the scenarios whose recourse is infeasible."""
    violation: float = 0.0
    limits: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)


def solve(
    model: Any, tree: Any, *, options: Mapping[str, Any] | None = None, solver: Mapping[str, Any] | None = None
) -> Solved:
    """Solve a model on one tree.

    Args:
        model: a `Model`, a function `build(options, data)`, or the path of a model file; or a black box, as
            the dict of the config's `model`.
        tree: a ScenarioTree; or one period's scenarios, in any form that `generate` takes as data.
        options: for `build`, whose `data` then describe `tree`.
        solver: the config's `solver` section.
    """
    tree = _tree_of(tree)
    program: Program
    if black_box.is_black_box(model):
        program, solution = black_box.solved(model, tree, options, solver)
    else:
        with _ready(model, tree, options, solver) as (program, _):
            solution = program.solve(tree)
    outline = program.outline
    if solution.root is None or np.isnan(solution.cost) or solution.status not in (OPTIMAL, TIME_LIMIT):
        return Solved(solution.status, None, None)
    if solution.status == TIME_LIMIT:
        warnings.warn("the time limit was reached, so this solution may not be optimal", ScenevalWarning, 2)
    if isinstance(solution, Trained) and not solution.progress.has_converged:
        within = f"the optimum may be {solution.progress.unconverged:.3g} from this bound"
        warnings.warn(f"SDDP has not converged, so {within}. Raise `sddp_rounds`.", ScenevalWarning, 2)
    decision = dict(zip(outline.root_names, solution.root.tolist(), strict=True))
    return Solved(solution.status, float(outline.sign * solution.cost), decision)


def evaluate(
    model: Any,
    decision: Solved | Mapping[str, float] | pd.Series,
    scenarios: Any,
    *,
    options: Mapping[str, Any] | None = None,
    solver: Mapping[str, Any] | None = None,
) -> Evaluated:
    """Fix the root to a decision, and solve the rest. Auxiliary variables are optimised again.

    They and the recourse first miss the limits in expectation as little as they can, and then cost least.

    Args:
        decision: what `solve` returned, or the root's variables by name.
        scenarios: as `tree` for `solve`. With several periods, the later stages are solved on this tree.
        model, options, solver: as for `solve`.
    """
    given, tree = _by_name(decision), _tree_of(scenarios)
    if isinstance(tree, StagewiseTree):
        raise DataError("a tree that is stored as its stages' outcomes lists no scenarios to give values for")
    if black_box.is_black_box(model):
        return _evaluated(*black_box.evaluated(model, given, tree, options, solver), scenarios, tree)
    with _ready(model, tree, options, solver) as (program, structure):
        root, sign = root_of(given, structure), program.outline.sign
        reached = None
        if tree.periods > 1:
            costs = _path_costs(program, tree, np.where(program.outline.auxiliary, np.nan, root))
        else:
            costs, root, reached = FixedRoot(program, tree).tried(root)
            costs = reached.own_costs if reached else costs
            if program.outline.auxiliary.any() and np.isfinite(costs).all():
                # Where no values of the auxiliary variables suit the decision, they have kept their first ones.
                check_constraints(root, structure)
    return _evaluated(sign, costs, scenarios, tree, program.outline.limits, reached)


def _evaluated(
    sign: int,
    costs: Floats,
    scenarios: Any,
    tree: ScenarioTree,
    limits: Sequence[str] = (),
    reached: Reached | None = None,
) -> Evaluated:
    row = value_row(costs, tree.probability[tree.nodes(tree.periods)], sign, describe=str)
    if row["evaluation_status"] == FAILED:
        warnings.warn("the solver failed or ran out of time, so the value is unknown", ScenevalWarning, 3)
    values = pd.Series(sign * costs, _labels(scenarios, tree), name="objective")
    return Evaluated(
        row["evaluation_status"],
        float(row["out_of_sample"]),
        row["infeasible_probability"],
        values,
        values.index[costs == np.inf].tolist(),
        reached.violation if reached else 0.0,
        _limits_frame(limits, sign, reached),
    )


def _limits_frame(limits: Sequence[str], sign: int, reached: Reached | None) -> pd.DataFrame:
    """The scenarios are taken as the truth, so the levels have no standard error."""
    row = limits_row(reached, sign, None) if reached else {}
    columns = {name: row.get(f"limit_{name}", np.empty(0)) for name in COLUMNS if name != "standard_error"}
    return pd.DataFrame(columns, pd.Index(limits, name="limit"))


@contextmanager
def _ready(model: Any, tree: ScenarioTree, options: Any, solver: Any) -> Iterator[tuple[Program, Rules]]:
    settings, first = checked_settings(solver), tree.nodes(1)
    if isinstance(tree, StagewiseTree) != (settings.engine == "sddp"):
        if settings.engine != "auto" or settings.name:
            raise ModelError(
                "SDDP on HiGHS solves the trees that are made with a size such as '20^11', and no others"
            )
        settings = replace(settings, engine="sddp")
    data = summary_of(Moments.of(tree.names, tree.values[first], tree.probability[first]), tree.periods)
    if is_network(model):
        compiled = network_program(model, options, data, settings)
        yield compiled, compiled.template
        return
    if isinstance(model := built(model, options, data), Builder):
        program = builder_program(model, data, settings, tree.values[first])
        yield program, program.template
        return
    with borrowed(model, tree.names) as structure:
        yield program_for(structure, data, settings), structure


def _tree_of(data: Any) -> ScenarioTree:
    if isinstance(data, ScenarioTree):
        return data.check()
    if {"node", "parent"} <= set(named_columns(data) or ()):
        raise DataError("the data are a table of nodes. Give the ScenarioTree itself.")
    refuse_unaligned(data, "the data")
    if isinstance(data, pd.Series) and data.name is not None:
        data = data.to_frame()
    if isinstance(data, pd.DataFrame):
        if "probability" in [str(name).lower() for name in data.index.names]:
            raise DataError("`probability` is the data's index. Make it a column, with .reset_index().")
        for name, column in data.items():
            if column.dtype.kind == "O" and (pd.to_numeric(column, "coerce").isna() & column.notna()).any():
                raise DataError(f"the column '{name}' holds text. Drop it, or make it the index.")
    return given_scenarios(data).tree()


def _labels(data: Any, tree: ScenarioTree) -> pd.Index:
    """The user's own, or else positions. Scenarios of probability 0 are not in the tree."""
    labels = data.index if isinstance(data, pd.DataFrame | pd.Series) else None
    for name, column in (named_columns(data) or {}).items():
        if name.lower() == "probability":
            is_possible = np.asarray(column, float) > 0
            return (pd.RangeIndex(len(column)) if labels is None else labels)[is_possible]
    return pd.RangeIndex(tree.size) if labels is None else labels


def _by_name(decision: Any) -> Mapping[Any, Any]:
    if isinstance(decision, Solved):
        if decision.decision is None:
            raise ModelError(f"there is no decision to evaluate: the solve ended as '{decision.status}'")
        return decision.decision
    if isinstance(decision, pd.Series):
        if decision.index.has_duplicates:
            raise ModelError(f"the decision has {decision.index[decision.index.duplicated()][0]!r} twice")
        return decision.to_dict()
    if not isinstance(decision, Mapping):
        raise ModelError(
            "`decision` must be what sceneval.solve returned, or a dict or Series of the root's variables by "
            f"name, not {type(decision).__name__}"
        )
    return decision


def _path_costs(program: Program, tree: ScenarioTree, fixed: Floats) -> Floats:
    """(leaves,) with several periods. A first-period node without a feasible plan fails all its leaves."""
    solution = program.solve(tree, fixed)
    if solution.status == OPTIMAL and solution.path_costs is not None:
        return solution.path_costs
    if solution.status == INFEASIBLE and tree.count(1) > 1:
        nodes = tree.lineage(1)[1]
        costs = np.concatenate([_path_costs(program, _branch(tree, node), fixed) for node in nodes])
        if (costs == np.inf).any():
            # Auxiliary variables tie the branches together, so that one alone has no value of its own.
            return np.where(np.isnan(fixed).any() & (costs < np.inf), np.nan, costs)
    return np.full(tree.size, COST_OF_STATUS.get(solution.status, np.nan))


def _branch(tree: ScenarioTree, node: int) -> ScenarioTree:
    """The tree in which this node of the first period is certain."""
    below = tree.subtree(node)
    return ScenarioTree(
        tree.names,
        np.append(-1, below.parent + 1),
        np.append(0, below.stage + 1),
        np.append(1.0, below.probability),
        np.vstack([tree.values[[0, node]], below.values[1:]]),
    )

"""The mean scenario's solution: what a user gets without modelling the randomness at all."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from sceneval.arrays import Floats
from sceneval.config.slices import BaselineSlice
from sceneval.distributions.process import Independent, Process
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.errors import ModelError
from sceneval.evaluation.limits import about_limits
from sceneval.evaluation.out_of_sample import unevaluated_row
from sceneval.evaluation.sampling_error import whole_benchmark
from sceneval.evaluation.trial import Decider, Trial, decide
from sceneval.generators.building import Replication
from sceneval.generators.method import Method
from sceneval.generators.protocol import Generator
from sceneval.generators.shared.reduction import distinct
from sceneval.solvers.problem import FAILED, INFEASIBLE, OPTIMAL
from sceneval.solvers.program import Program
from sceneval.solvers.sddp.program import Trained
from sceneval.storage.tables import Table, columns_of
from sceneval.tree import ScenarioTree

if TYPE_CHECKING:
    from sceneval.evaluation.needed_values import NeededValues


class MeanScenario(Generator):
    generator: str = "mean"

    def generate(self, truth: Truth, size: int, rng: np.random.Generator) -> Scenarios:
        return Scenarios.equally_likely(truth.names, truth.moments.mean[None])


def mean_replication(periods: int) -> Replication:
    """Rolled, it plans anew on the mean path from each node."""
    return Replication(Method.built_in(MeanScenario), "x".join("1" * periods), 1)


def _baseline_row(
    program: Program, process: Process, evaluate: Callable[[Decider], Mapping[str, Any]] | None
) -> dict[str, Any]:
    """A baseline that fails leaves a `note`."""
    outline = program.outline
    row = {
        "status": FAILED,
        "in_sample": np.nan,
        **unevaluated_row(len(outline.limits)),
        "root": np.full(len(outline.root_names), np.nan),
        "blocks": np.empty(0),
        **(whole_benchmark(0) if evaluate and outline.periods == 1 else {}),
        "note": "",
    }
    try:
        solution, decider = decide(program, mean_replication(outline.periods), process)
        row["status"] = solution.status
        if decider is None:
            return {**row, "note": f"the solve of the mean scenario ended as '{solution.status}'"}
        row |= {"in_sample": outline.sign * solution.cost, "root": decider.root}
        if isinstance(solution, Trained):
            row["unconverged"] = solution.progress.unconverged
        if evaluate:
            row |= {name: value for name, value in evaluate(decider).items() if name in row}
    except ModelError as error:  # A coefficient may be undefined at the mean.
        return {**row, "note": f"no solution for the mean scenario: {error}"}
    if row["evaluation_status"] == INFEASIBLE:
        mass = row["infeasible_probability"]
        row["note"] = f"the mean scenario's solution is infeasible with probability {mass:.3g}"
    return row


def baseline_table(
    program: Program,
    process: Process,
    benchmark: tuple[ScenarioTree, Mapping[str, Any]] | None,
    settings: BaselineSlice,
    values: "NeededValues | None" = None,
    luck: Floats | None = None,
) -> Table:
    """The table also tells the branching at which a tree holds the whole truth, if there is one."""

    def evaluate(decider: Decider) -> Mapping[str, Any]:
        assert benchmark
        if values:
            return values.rows([{"status": OPTIMAL, "root": decider.root}])[0]
        return Trial(program, benchmark[0], settings.horizon).row(decider, benchmark[1], luck)

    row = _baseline_row(program, process, evaluate if benchmark else None)
    whole = None
    if settings.is_finite and isinstance(process, Independent):
        whole = [len(distinct(process.innovation(period))) for period in range(program.outline.periods)]
    elif benchmark and not benchmark[1]["independent"]:
        tree = benchmark[0]
        whole = [int(np.bincount(tree.parent[tree.nodes(t + 1)]).max()) for t in range(tree.periods)]
    return Table(columns_of([row]), {"whole_branching": whole, **about_limits(program.outline)})

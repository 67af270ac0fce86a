"""The optimum of independent periods, by SDDP on the truth itself, or on a large sample of it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sceneval.arrays import Floats
from sceneval.clock import working_time
from sceneval.config.slices import ReferenceSlice
from sceneval.distributions.factors import Factors
from sceneval.distributions.nearest import nearest
from sceneval.distributions.process import Independent, Process
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.errors import ModelError
from sceneval.evaluation.cut_policies import convergence_entries, followed_on, progress_of
from sceneval.evaluation.optimum import unsolved_row
from sceneval.evaluation.path_values import PathValues
from sceneval.evaluation.sampling_error import standard_error
from sceneval.evaluation.solutions import as_row
from sceneval.generators.method import Method
from sceneval.generators.methods.latin_hypercube import LatinHypercube
from sceneval.model.state import for_sddp
from sceneval.seeds import stream
from sceneval.solvers.problem import INFEASIBLE, weighted_std
from sceneval.solvers.program import CompiledProgram, Program
from sceneval.solvers.sddp.program import SddpProgram, Trained
from sceneval.solvers.sddp.stopping import CHECKED_PATHS, ERRORS, Progress
from sceneval.tree import ScenarioTree, StagewiseTree

NOT_CONVERGED = "not_converged"
# Every cut looks at every outcome of its stage, so a period with more is sampled.
MOST_OUTCOMES = 5000
# All gaps rest on this one policy, so it must be this much nearer its bound than a tree's, and gets more
# rounds.
CLOSER, TIMES_THE_ROUNDS = 10, 5


@dataclass(frozen=True, eq=False)
class Reference:
    row: dict[str, Any]
    about: dict[str, Any]
    progress: Progress
    # For each path of the benchmark, where true values are to be freed of it.
    luck: Floats | None = None


def _all_outcomes(truth: Truth) -> Scenarios | None:
    source = truth.source
    if isinstance(source, Factors) and source.outcome_count() <= MOST_OUTCOMES:
        source = source.enumerated()
    merged = source.merged() if isinstance(source, Scenarios) else None
    return merged if merged and len(merged) <= MOST_OUTCOMES else None


def truth_as_tree(process: Independent, periods: int, settings: ReferenceSlice) -> tuple[StagewiseTree, bool]:
    """And whether it is the whole truth."""
    sampler, rng = Method.built_in(LatinHypercube), stream(settings.seed, "reference policy")
    truths = list(map(process.innovation, range(periods)))
    whole = {truth: _all_outcomes(truth) for truth in dict.fromkeys(truths)}
    fans = [whole[truth] or sampler.generate(truth, settings.sample_size, rng) for truth in truths]
    return StagewiseTree.of(process.names, [(f.values, f.probabilities) for f in fans]), all(whole.values())


def closer_program(program: Program) -> SddpProgram:
    """It raises a `ModelError` if the model does not suit SDDP."""
    template = for_sddp(program.template if isinstance(program, CompiledProgram) else None)
    assert isinstance(program, CompiledProgram)
    given = program.settings.built_in()
    return SddpProgram(
        template,
        replace(given, sddp_gap=given.sddp_gap / CLOSER, sddp_rounds=given.sddp_rounds * TIMES_THE_ROUNDS),
    )


def reference_policy(
    program: Program, process: Process, on: tuple[ScenarioTree, dict[str, Any]], settings: ReferenceSlice
) -> Reference:
    """A study that is rolled goes without, if its model or its truth does not suit SDDP."""
    try:
        if isinstance(process, Independent):
            return _trained(closer_program(program), process, on, settings)
        note = "the periods are not independent"
    except ModelError as error:
        if settings.is_stagewise:
            raise
        note = str(error).partition(". ")[0]
    return Reference(unsolved_row(program.outline), {"note": note}, progress_of(None))


def _checked_again(progress: Progress, excess: Floats, values: PathValues, about: dict[str, Any]) -> Progress:
    """By the benchmark's paths, which are the truth's own. Fewer than a check has cannot overrule it."""
    mean = float(values.probabilities @ excess)
    upper = mean + ERRORS * float(standard_error(values.blocks(excess)))
    if about["independent"]:
        upper = max(upper, progress.unconverged if about["draws"] < CHECKED_PATHS else progress.unseen)
    has_converged = progress.has_converged and mean <= progress.allowed
    return replace(progress, unconverged=max(upper, 0.0), has_converged=has_converged)


def _trained(
    program: SddpProgram,
    process: Independent,
    on: tuple[ScenarioTree, dict[str, Any]],
    settings: ReferenceSlice,
) -> Reference:
    """`objective` is the policy's true value on the common paths, so that gaps are paired differences."""
    benchmark, outline, started = on[0], program.outline, working_time()
    tree, is_whole = truth_as_tree(process, benchmark.periods, settings)
    solution = program.trained(training := program.training(tree))
    row = unsolved_row(outline) | as_row(solution, outline, working_time() - started)
    if not isinstance(solution, Trained) or solution.root is None:
        return Reference(row, {}, progress_of(None))
    progress, values, luck = solution.progress, PathValues(outline.sign, *on), None
    if is_whole:
        paths, outcomes = benchmark.paths(), training.policy.outcomes[1:]
        met = np.column_stack([nearest(paths[:, period], known) for period, known in enumerate(outcomes)])
        replay = training.replay(training.policy.after_roots(np.tile(solution.root, (len(met), 1)))[1], met)
        costs = replay.costs + training.policy.after_roots(solution.root[None])[0]
        progress = _checked_again(progress, replay.excess, values, on[1])
        luck = costs - solution.bound - replay.excess if settings.is_stagewise else None
    else:
        costs = followed_on(program, benchmark, solution.root, solution.planes).costs
    value = PathValues(outline.sign, *on, luck).row(costs, str)
    if not np.isfinite(value["out_of_sample"]):
        failure = {"status": value["evaluation_status"], "objective": np.nan}
        note = "its policy is infeasible on some paths" * (value["evaluation_status"] == INFEASIBLE)
        return Reference(row | failure, {"note": note}, progress)
    row |= dict.fromkeys(("objective", "best_found"), value["out_of_sample"])
    row |= {"blocks": value["blocks"], "spread": weighted_std(costs, values.probabilities)}
    row |= convergence_entries(progress) | ({} if progress.has_converged else {"status": NOT_CONVERGED})
    row["bound_kind"] = "proven" if is_whole else "statistical"
    return Reference(row, {"outcomes": tree.size}, progress, luck)

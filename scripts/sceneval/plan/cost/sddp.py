"""How long SDDP will train, from its first moments."""

from dataclasses import replace

from sceneval.clock import working_time
from sceneval.solvers.problem import Solution
from sceneval.solvers.sddp.program import SddpProgram, Trained
from sceneval.solvers.sddp.stopping import FIRST_CHECK
from sceneval.tree import ScenarioTree

PROBED_SECONDS = 1.0
# The checks together cost as much as so many rounds.
ROUNDS_OF_CHECKS = 10
# The rounds needed are taken to grow as this power of how far the policy still is from its goal.
SLOWNESS = 0.5


def foreseen(program: SddpProgram, tree: ScenarioTree) -> tuple[Solution, float]:
    """What it has after a moment, and the seconds that it would take to end."""
    started, most = working_time(), program.settings.sddp_rounds
    solution = program.with_settings(replace(program.settings, time_limit=PROBED_SECONDS)).solve(tree)
    seconds = working_time() - started
    if not (isinstance(solution, Trained) and solution.progress.ran_out_of_time):
        return solution, seconds
    progress, done = solution.progress, len(solution.progress.bounds)
    needed = done * (progress.unconverged / progress.allowed) ** SLOWNESS if progress.allowed else most
    rounds = min(max(needed, FIRST_CHECK), most)
    return solution, progress.seconds / done * (rounds + ROUNDS_OF_CHECKS)

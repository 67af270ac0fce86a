"""The sizes that a search may ask of each method, which only the data can tell."""

from collections.abc import Callable
from math import inf

from sceneval.config.sizes import SizeSearch
from sceneval.distributions.process import Process, no_path
from sceneval.errors import GeneratorError
from sceneval.generators.building import Replication, naming
from sceneval.generators.matchable import check_moments_exist
from sceneval.generators.method import Method
from sceneval.generators.shared.reduction import distinct
from sceneval.plan.cells import BEFORE_LOOKS
from sceneval.plan.study import Plan
from sceneval.verdict.search import LARGEST_SIZE, OWN_LIMIT, WHOLE_DATA, Ladder

# Moments can be out of a small tree's reach in ways that no check foresees, so this many trees are tried.
TRIAL_TREES = 5
# A method that fails at this many sizes running has another fault than its size, and failing is slow.
MOST_TRIALS = 6


def ladders_of(plan: Plan, process: Process) -> dict[str, Ladder]:
    """By label. A method that can make no size raises the error of the largest that was tried."""
    assert plan.study.search
    outcomes = len(distinct(process.conditional(no_path(process)))) if plan.baseline.is_finite else inf
    return {label: _ladder(plan, label, process, plan.study.search, outcomes) for label in plan.study.methods}


def _ladder(plan: Plan, label: str, process: Process, bounds: SizeSearch, outcomes: float) -> Ladder:
    method, truth = Method(plan.methods[label]), process.conditional(no_path(process))
    refusals: list[GeneratorError] = []

    def check(size: int) -> None:
        count = plan.cell_of(label, size).replications if method.has("deterministic") else 1
        near = method.sizes_near(size)[:count]
        with naming(label, str(size)):
            if plan.study.kind == "distribution" and method.has("matches_moments"):
                check_moments_exist(truth)
            for end in {min(near), max(near)}:
                method.check(truth, end)

    def make_trees(size: int) -> None:
        for number in range(1, TRIAL_TREES + 1):
            Replication(method, str(size), BEFORE_LOOKS + number).tree(process, no_path(process))

    def succeeds(attempt: Callable[[int], None], size: int) -> bool:
        try:
            attempt(size)
        except GeneratorError as error:
            refusals.append(error)
            return False
        return True

    whole = [int(outcomes)] if outcomes <= bounds.most else []
    sizes = [size for size in sorted({*bounds.rungs, *whole}) if succeeds(check, size)]
    if method.has("matches_moments"):
        first = next((size for size in sizes[:MOST_TRIALS] if succeeds(make_trees, size)), inf)
        sizes = [size for size in sizes if size >= first]
    if not sizes:
        raise refusals[-1]
    top = Ladder(sizes).near(outcomes)
    ceiling = WHOLE_DATA if top >= outcomes else LARGEST_SIZE if top == bounds.most else OWN_LIMIT
    return Ladder([size for size in sizes if size <= top], ceiling, method.has("converges"))

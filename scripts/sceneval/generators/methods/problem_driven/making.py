"""One tree: the best decision for a training sample, and then the scenarios that lead to it."""

import numpy as np

from sceneval.distributions.scenarios import Scenarios
from sceneval.generators.methods.problem_driven.pinning import pinned_tree
from sceneval.generators.methods.problem_driven.search import NO_ROWS, PILOTS_IN_PART, Search
from sceneval.generators.protocol import Layout, Oracle

# A pilot has about this many rows and columns, which solve in a tenth of a second.
PILOT_CELLS = 12_000
# Fewer scenarios would say too little of the cost's curvature, however few the root variables.
SMALLEST_PILOT = 12
# Larger pilots find no better decisions.
LARGEST_PILOT = 2000
# The tree is chosen among at least this many times its size.
LEAST_CHOICE = 4


def generate(
    oracle: Oracle,
    sample: Scenarios,
    size: int,
    rng: np.random.Generator,
    layout: Layout | None,
    *,
    pilot: int | None,
    rounds: int,
) -> Scenarios:
    if len(sample) <= size:
        return sample
    layout = layout or Layout(NO_ROWS, None)
    pilot = (pilot or _usual_pilot(oracle)) + len(layout.kept)
    search = Search(oracle, sample, layout, rng)
    goal = search.best_decision(pilot, rounds)
    part = search.part(max(PILOTS_IN_PART * pilot, LEAST_CHOICE * size), goal)
    return _padded(pinned_tree(search, part, goal, size, rounds), size)


def _usual_pilot(oracle: Oracle) -> int:
    """It takes one scenario more than there are root variables to reproduce a subgradient."""
    return min(max(PILOT_CELLS // oracle.scenario_size, oracle.root_size + 1, SMALLEST_PILOT), LARGEST_PILOT)


def _padded(tree: Scenarios, size: int) -> Scenarios:
    """Where fewer scenarios were enough, the likeliest is split, so that the tree has the size asked for."""
    copies = np.ones(len(tree), np.int64)
    copies[np.argmax(tree.probabilities)] += size - len(tree)
    return Scenarios(
        tree.names, np.repeat(tree.values, copies, axis=0), np.repeat(tree.probabilities / copies, copies)
    )

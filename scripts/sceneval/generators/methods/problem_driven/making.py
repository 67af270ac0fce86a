"""One tree: the best decision for a training sample, and then the scenarios that lead to it."""

import numpy as np

from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.generators.methods.problem_driven.pinning import pinned_tree
from sceneval.generators.methods.problem_driven.search import NO_ROWS, PILOTS_IN_PART, Search
from sceneval.generators.protocol import Oracle

# A pilot has about this many rows and columns, which solve in a tenth of a second.
PILOT_CELLS = 15_000
# Fewer scenarios could not reproduce the subgradients at more than one decision.
SMALLEST_PILOT = 20
# Larger pilots find no better decisions.
LARGEST_PILOT = 2000
# The tree is chosen among at least this many times its size.
LEAST_CHOICE = 4


def generate(
    oracle: Oracle, truth: Truth, size: int, rng: np.random.Generator, *, training: int, pilot: int | None, rounds: int
) -> Scenarios:
    pilot = pilot or int(np.clip(PILOT_CELLS // oracle.scenario_size, SMALLEST_PILOT, LARGEST_PILOT))
    search = Search(oracle, truth.training_sample(training, rng), NO_ROWS, rng)
    if len(search.sample) <= size:
        return search.sample
    goal = search.best_decision(pilot, rounds)
    part = search.part(max(PILOTS_IN_PART * pilot, LEAST_CHOICE * size), goal)
    return _padded(pinned_tree(search, part, goal, size, rounds), size)


def _padded(tree: Scenarios, size: int) -> Scenarios:
    """Where fewer scenarios were enough, the likeliest is split, so that the tree has the size asked for."""
    copies = np.ones(len(tree), np.int64)
    copies[np.argmax(tree.probabilities)] += size - len(tree)
    return Scenarios(
        tree.names, np.repeat(tree.values, copies, axis=0), np.repeat(tree.probabilities / copies, copies)
    )

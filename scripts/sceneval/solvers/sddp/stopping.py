"""Training until the policy is known to be near the bound."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import ceil

import numpy as np

from sceneval.arrays import Floats
from sceneval.clock import working_time
from sceneval.solvers.problem import Settings
from sceneval.solvers.sddp.training import Training

FIRST_CHECK = 10
# A check costs as much as several rounds, so each comes after this many times the rounds of the last.
CHECK_GROWTH = 1.6
CHECKED_PATHS = 100
# Paths miss an error that only a few nodes have, so a tree is checked at all of them if it has no more than
# this many for each round allowed, which is cheaper than those rounds; and no more than that in all.
NODES_A_ROUND, MOST_NODES = 32, 10_000
# Standard errors in the upper limit. It is more than 95% would ask, as the excess is skewed.
ERRORS = 2
# A bound near 0 says nothing of what difference matters; this share of the costs' spread does.
SHARE_OF_SPREAD = 0.1
# Where costs do not vary, this share of the bound is the solvers' rounding.
ROUNDING = 1e-8


@dataclass
class Progress:
    """In costs. `bounds` has one for each round, and `excesses` one for each that ended in a check.

    `unconverged` is the upper limit on how far the policy is from the last bound, and
    `allowed` what would do.
    """

    bounds: list[float] = field(default_factory=list)
    excesses: dict[int, float] = field(default_factory=dict)
    unconverged: float = np.inf
    allowed: float = 0.0
    # What sampled paths may miss: as much as rare outcomes last added to the bound, or all of a small tree's.
    unseen: float = 0.0
    spread: float = np.nan
    has_converged: bool = False
    ran_out_of_time: bool = False
    # Those of the rounds, without the checks.
    seconds: float = 0.0


def upper_limit(excess: Floats) -> float:
    return max(float(excess.mean() + ERRORS * excess.std(ddof=1) / np.sqrt(len(excess))), 0.0)


def allowed_excess(gap: float, bound: float, spread: float) -> float:
    """A share of the bound; or of the costs' spread if that is less, so that a fixed cost loosens nothing."""
    return max(gap * min(max(abs(bound), SHARE_OF_SPREAD * spread), spread), ROUNDING * abs(bound))


def train(training: Training, settings: Settings, start: Callable[[], tuple[float, Floats]]) -> Progress:
    """`start` gives the bound so far, and the states that the root hands on."""
    progress, check, settings = Progress(), FIRST_CHECK, settings.started()
    states = start()[1]
    is_small = len(states) == 1 and training.nodes <= min(NODES_A_ROUND * settings.sddp_rounds, MOST_NODES)
    while True:
        started = working_time()
        training.round(states)
        bound, states = start()
        progress.seconds += working_time() - started
        progress.bounds.append(bound)
        progress.ran_out_of_time = not settings.time_left()
        is_last = progress.ran_out_of_time or training.rounds >= settings.sddp_rounds
        if training.rounds < check and not is_last:
            continue
        progress.unseen = 0.0
        if training.has_rare_outcomes:
            training.follow_rare(states)
            bound, states = start()
            progress.unseen, progress.bounds[-1] = max(bound - progress.bounds[-1], 0.0), bound
        starts, check = states[np.arange(CHECKED_PATHS) % len(states)], ceil(CHECK_GROWTH * check)
        own = training.replay(starts, training.draw(CHECKED_PATHS))
        progress.excesses[training.rounds] = float(own.excess.mean())
        progress.unconverged = max(upper_limit(own.excess), progress.unseen)
        progress.spread = float(own.costs.std(ddof=1))
        progress.allowed = allowed_excess(settings.sddp_gap, bound, progress.spread)
        if training.explores and (is_last or progress.unconverged <= progress.allowed):
            strayed = training.replay(starts, training.draw(CHECKED_PATHS), strays=True)
            progress.unconverged = max(progress.unconverged, upper_limit(strayed.excess))
            progress.allowed = allowed_excess(
                settings.sddp_gap, bound, max(progress.spread, strayed.costs.std(ddof=1))
            )
        if is_small and not progress.ran_out_of_time and (is_last or progress.unconverged <= progress.allowed):
            exact = training.exact_excess(states, np.inf if is_last else progress.allowed)
            progress.unseen = max(progress.unseen, exact)
            progress.unconverged = max(progress.unconverged, exact)
        progress.has_converged = progress.unconverged <= progress.allowed
        progress.ran_out_of_time &= not progress.has_converged
        if progress.has_converged or is_last:
            return progress

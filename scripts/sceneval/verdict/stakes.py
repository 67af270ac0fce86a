"""What is at stake: the best result known, what it gains over the mean scenario, and the tolerances."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from sceneval.arrays import Floats
from sceneval.evaluation.intervals import t_quantile, usable
from sceneval.evaluation.runs import BASELINE, cells_of, solved
from sceneval.evaluation.subsample import DEFAULT_RELATIVE, SHARE_OF_GAIN, SHARE_OF_SPREAD
from sceneval.verdict.evidence import Evidence, paired_error
from sceneval.verdict.facts import Facts

# Every method and size is set against each contender, so their number bounds the work.
CONTENDERS = 100
# A gain that only trees have measured counts from this many standard errors: they also chose the solution.
TREE_ERRORS = 3
# A method beats SDDP's reference from this many standard errors, which chance gives none of some dozens.
CLEAR_ERRORS = 3
# A doubt that takes this share of the tolerance leaves the trees little room, so it is told and cured.
LARGE_DOUBT = 0.5
# Some hundreds of random scenarios keep a mean within this share of its standard deviation.
SHARE_OF_LEVELS_SPREAD = 1 / 30
# However much a level varies, a limit that is missed by more than this share is no longer the one stated.
MOST_VIOLATION = 0.1

# Where a tolerance comes from, and what a relative one is a share of.
ABSOLUTE, RELATIVE, GAIN = "absolute", "relative", "gain"
COST_OF_LIMITS = "cost_of_limits"
OPTIMUM, BEST_VALUE, IN_SAMPLE, SPREAD = "optimum", "best_value", "in_sample", "spread"


@dataclass(frozen=True, eq=False)
class Yardstick:
    """A cost that is known to be within reach, with its block means."""

    cost: float
    blocks: Floats


def _best_solution(costs: Floats, blocks: Floats) -> Yardstick:
    """The best of many owes something to the benchmark's luck. So each block judges the others' choice."""
    top = int(np.argmin(costs))
    if blocks.shape[1] < 2:
        return Yardstick(costs[top], blocks[top])
    chosen = np.argmin(blocks.sum(axis=1, keepdims=True) - blocks, axis=0)
    judged = blocks[chosen, np.arange(blocks.shape[1])]
    return Yardstick(costs[top] + max((judged - blocks[top]).mean(), 0), judged)


def baseline_of(evidence: Evidence) -> Yardstick:
    value = evidence.baseline["out_of_sample"][0]
    blocks = evidence.blocks_of(evidence.baseline, evidence.baseline["out_of_sample"])[0]
    charge = float(evidence.charge(value, np.array(evidence.baseline_violation)))
    return Yardstick(evidence.sign * value + charge, blocks + charge)


def _of_the_search(evidence: Evidence, value: float) -> Yardstick:
    return Yardstick(evidence.sign * value, evidence.blocks_of(evidence.optimum, np.array([value]))[0])


def _is_clearly_better(one: Yardstick, other: Yardstick, evidence: Evidence) -> bool:
    return other.cost - one.cost > CLEAR_ERRORS * paired_error(one.blocks, other.blocks) + evidence.rounding


def yardsticks_of(evidence: Evidence) -> list[Yardstick]:
    """The optimum; or without it, each cell's mean, the baseline and the best solutions. Best first."""
    if not evidence.is_evaluated:
        return []
    found = [Yardstick(s.mean, s.mean_blocks) for s in evidence.samples if usable(s.costs) and not s.unsolved]
    if np.isfinite(evidence.optimum_value):
        optimum = _of_the_search(evidence, evidence.optimum_value)
        # SDDP's policy for a sample of the truth can be poor, and must not excuse the methods that are as poor.
        better = [
            one for one in found if evidence.optimum_is_policy and _is_clearly_better(one, optimum, evidence)
        ]
        return sorted([optimum, *better], key=lambda yardstick: yardstick.cost)
    found += [baseline] if np.isfinite((baseline := baseline_of(evidence)).cost) else []
    if (search := evidence.unfinished_search) and np.isfinite(search[1]):
        found.append(_of_the_search(evidence, evidence.sign * search[1]))
    if (known := np.isfinite(evidence.costs)).any():
        found.append(_best_solution(evidence.costs[known], evidence.cost_blocks[known]))
    return sorted(found, key=lambda yardstick: yardstick.cost)


def contenders_of(evidence: Evidence) -> list[Yardstick]:
    """The solutions that could really be the best known, which on a sample need not look so."""
    costs, blocks = evidence.costs, evidence.cost_blocks
    if np.isfinite(evidence.optimum_value) or not blocks.shape[1]:
        return []
    best = np.argsort(costs)[:CONTENDERS]
    return [Yardstick(costs[row], blocks[row]) for row in best if np.isfinite(costs[row])]


def best_cost(evidence: Evidence) -> float:
    return next((yardstick.cost for yardstick in yardsticks_of(evidence)), np.nan)


def above_bound(evidence: Evidence, tolerance: float) -> float | None:
    """How far the best result is from an unfinished search's bound, if that is near enough to measure from.

    A looser bound would fail every method, where the gap intervals or the best result can still tell something.
    """
    if search := evidence.unfinished_search:
        distance = best_cost(evidence) - search[0]
        return max(distance, 0.0) if distance <= LARGE_DOUBT * tolerance else None
    return None


def _gain_on_trees(evidence: Evidence) -> tuple[float, float]:
    """What the mean scenario's solution loses on the largest trees, and the standard error of that."""
    rivals = evidence.rare_trees
    if not rivals or not (rivals := rivals.where(rivals["rival"] == BASELINE)):
        return np.nan, 0.0
    largest = rivals.where(rivals["size"] == rivals["size"].max())
    return np.median(largest["loss"]), np.median(np.nan_to_num(largest["loss_error"]))


def baseline_gap(evidence: Evidence) -> float:
    """Without any charge, so it is negative where the mean scenario's solution gains by missing a limit."""
    cost = evidence.sign * float(evidence.baseline["out_of_sample"][0])
    return cost if cost == np.inf else cost - best_cost(evidence)


def gain_of(evidence: Evidence) -> float:
    """What the mean scenario's solution loses. Without true values, the largest trees are its judges.

    Where it loses nothing but misses a limit, what is gained is no amount of the objective.
    """
    if not evidence.is_evaluated:
        return float(np.maximum(_gain_on_trees(evidence)[0], 0))
    gap = baseline_gap(evidence)
    return np.nan if gap <= 0 < evidence.baseline_violation else float(np.maximum(gap, 0))


def _level(evidence: Evidence) -> tuple[float, float, str]:
    """The optimum or what stands for it, the objective's standard deviation there, and which it is.

    A poor method's in-sample values can be far too good, and must not widen the tolerance for the others.
    """
    if np.isfinite(evidence.optimum_value):
        return evidence.optimum_value, evidence.optimum["spread"][0], OPTIMUM
    if not len(runs := solved(evidence.runs)):
        return 0.0, 0.0, IN_SAMPLE
    if evaluated := [sample for sample in evidence.samples if np.isfinite(sample.mean)]:
        best = min(evaluated, key=lambda sample: sample.as_ranked.mean)
        return evidence.sign * best.mean, np.median(solved(best.runs)["in_sample_spread"]), BEST_VALUE
    cells = [cell for _, cell in cells_of(runs)]
    largest = [cell for cell in cells if cell["size"][0] == runs["size"].max()]
    modest = min(largest, key=lambda cell: abs(np.median(cell["in_sample"])))
    return np.median(modest["in_sample"]), np.median(modest["in_sample_spread"]), IN_SAMPLE


@dataclass(frozen=True)
class Tolerance:
    """`size` is `share` of what `of` names, unless its `source` is ABSOLUTE."""

    size: float
    source: str
    share: float = np.nan
    of: str = ""


def _given_tolerance(evidence: Evidence, facts: Facts) -> Tolerance:
    level, spread, of = _level(evidence)
    if SHARE_OF_SPREAD * spread > abs(level):
        level, of = SHARE_OF_SPREAD * spread, SPREAD
    share = DEFAULT_RELATIVE if facts.is_default_tolerance else facts.relative or 0.0
    if facts.absolute and facts.absolute >= share * abs(level):
        return Tolerance(facts.absolute, ABSOLUTE)
    return Tolerance(max(share * abs(float(level)), evidence.rounding), RELATIVE, share, of)


def violation_tolerance(evidence: Evidence, facts: Facts) -> float:
    """By default the strictest that any limit asks for, of those that a tree misses."""
    if (levels := evidence.levels) is None:
        return np.nan
    if facts.violation_tolerance:
        return facts.violation_tolerance
    if not len((levels := levels.where(np.isfinite(levels.violations()))).excess):
        return DEFAULT_RELATIVE
    counts = (levels.excess > 0).any(axis=0) | (np.arange(len(levels.names)) == levels.worst)
    spread = np.median(levels.spread, axis=0)[counts].min()
    return float(f"{np.clip(SHARE_OF_LEVELS_SPREAD * spread, DEFAULT_RELATIVE, MOST_VIOLATION):.2g}")


@dataclass(frozen=True, eq=False)
class Stakes:
    """`gain` is the baseline's gap: infinite if its solution is infeasible, and NaN if it has none.

    A solution that misses a limit by more than `violation_tolerance` is infeasible in that sense.
    """

    yardsticks: list[Yardstick]
    gain: float
    gain_upper: float
    # The gain is not told from the benchmark's sampling error, or from rounding.
    has_no_gain: bool
    decision_tolerance: Tolerance
    value_tolerance: Tolerance
    violation_tolerance: float
    baseline_misses: bool = False


def _with_limits_at_stake(evidence: Evidence, facts: Facts, allowed: float) -> Stakes:
    """What meeting the limits costs takes the gain's place, so a fixed cost still widens no tolerance."""
    yardsticks, given = yardsticks_of(evidence), _given_tolerance(evidence, facts)
    cost = max(abs(baseline_gap(evidence)), baseline_of(evidence).cost - best_cost(evidence))
    is_capped = facts.is_default_tolerance and evidence.rounding < SHARE_OF_GAIN * cost < given.size
    tolerance = Tolerance(SHARE_OF_GAIN * cost, COST_OF_LIMITS, SHARE_OF_GAIN) if is_capped else given
    return Stakes(yardsticks, np.inf, np.inf, False, tolerance, given, allowed, baseline_misses=True)


def stakes_of(evidence: Evidence, facts: Facts) -> Stakes:
    if evidence.baseline_violation > (allowed := violation_tolerance(evidence, facts)):
        return _with_limits_at_stake(evidence, facts, allowed)
    yardsticks, baseline, gain = yardsticks_of(evidence), baseline_of(evidence), gain_of(evidence)
    if evidence.baseline_violation:
        gain = max(baseline.cost - best_cost(evidence), 0)
    t = t_quantile(facts.confidence, max(len(baseline.blocks) - 1, 1))
    errors = [paired_error(baseline.blocks, other.blocks) for other in yardsticks]
    limits = [baseline.cost - other.cost + t * error for other, error in zip(yardsticks, errors, strict=True)]
    noise = t * next(iter(errors), 0.0)
    if not evidence.is_evaluated:
        noise = TREE_ERRORS * _gain_on_trees(evidence)[1]
    elif np.isfinite(evidence.optimum_value) and not evidence.optimum_is_policy:
        # The optimum fits the benchmark's draws, the more so the more decisions there are.
        fitted = np.sqrt(special.chdtri(max(evidence.optimum["root"].shape[1], 1), 1 - facts.confidence)) / 2
        noise *= max(fitted / t, 1)
    has_no_gain = gain <= noise + evidence.rounding / SHARE_OF_GAIN
    tolerance = given = _given_tolerance(evidence, facts)
    if facts.is_default_tolerance and not has_no_gain and SHARE_OF_GAIN * gain < given.size:
        tolerance = Tolerance(SHARE_OF_GAIN * gain, GAIN, SHARE_OF_GAIN)
    slack = above_bound(evidence, tolerance.size) or evidence.optimum_slack or evidence.optimum_unconverged
    upper = max(limits, default=np.nan) + slack + evidence.baseline_unseen
    return Stakes(yardsticks, gain, upper, bool(has_no_gain), tolerance, given, allowed)

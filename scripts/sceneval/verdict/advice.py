"""The next step: the change of the config that is most likely to bring an answer."""

from dataclasses import dataclass, field, replace
from math import ceil, prod
from typing import Any

import numpy as np

from sceneval.branching import branching_of, outcomes_a_stage, shape_of
from sceneval.evaluation.intervals import t_quantile
from sceneval.evaluation.sampling_error import BLOCKS
from sceneval.verdict import answers, search
from sceneval.verdict.answers import Answer
from sceneval.verdict.criteria import DECISIONS, VALUE, VIOLATION, Criterion
from sceneval.verdict.cut_short import LEAST_SECONDS, blocking_cuts
from sceneval.verdict.findings import Verdict
from sceneval.verdict.stakes import LARGE_DOUBT
from sceneval.verdict.trend import LEVELLED_OFF, rounded_up

# The kinds of step.
LARGER, MORE_TREES, OTHER_METHOD, ALL_ROWS = "larger", "more_trees", "other_method", "all_rows"
LARGER_BENCHMARK, TIGHTER_INTERVALS, MORE_TESTS = "larger_benchmark", "tighter_intervals", "more_tests"
ACCEPT, MORE_DATA, MORE_TIME = "accept", "more_data", "more_time"
REAL_VALUES, CLIP, RECOURSE, BOUND, RESCALE = "real_values", "clip", "recourse", "bound", "rescale"
OUT_OF_REACH, EXPORT, USE_MEAN = "out_of_reach", "export", "use_mean"
EXPORT_ANY, MORE_FILES, EXACT_VALUES = "export_any", "more_files", "exact_values"
LOOSEN, LARGER_OR_LOOSEN, LOOSEN_OR_RECOURSE = "loosen", "larger_or_loosen", "loosen_or_recourse"
CONVERGE = "converge"
FOR_THE_VALUE = (LARGER, MORE_TREES, ALL_ROWS, LARGER_BENCHMARK, CONVERGE)
# None of those steps is ever the advice for these outcomes.
_NOT_CURED_BY_SIZE = (
    answers.FAILURES,
    answers.UNTESTED,
    answers.SHORT_HISTORY,
    answers.ONE_TREE,
    answers.LOOK_AHEAD,
    LEVELLED_OFF,
)

# An extrapolation passes only half the time, so the advice goes this much further.
MARGIN = 2.0
# A tolerance set at the very limit that was reached would fail by the next run's luck.
ACCEPTING_MARGIN = 1.1
# Less growth than this is not worth another run.
LEAST_GROWTH = 2
# Solving larger trees than this is no longer a next step.
MOST_SCENARIOS = 200_000
# The same for the outcomes of each stage, with SDDP.
MOST_OUTCOMES = 2000
# A benchmark's draws are only evaluated, so it may have far more of them.
MOST_DRAWS = 10_000_000
# Each path of a benchmark tree costs solves, as the policy is rolled along it.
MOST_PATHS = 200_000
# A limit ties the integers of all scenarios into one solve, which on a larger benchmark does not end.
MOST_TIED_INTEGERS = 5000
# Where the trees take up all the tolerance, the benchmark's error is still allowed this share of it.
LEAST_ROOM_FOR_BENCHMARK = 0.25
# Below this share of the tolerance, an estimate is cured by more trees; above it, by larger ones.
WELL_WITHIN = 0.6
# This many times the trees halve a confidence interval.
TIMES_THE_TREES = 4
# What SDDP has not converged falls about as its rounds grow.
TIMES_THE_ROUNDS = 4
# The verdict's confidence is calibrated on studies with this many trees.
LEAST_TREES = 25
# A solve that timed out does not tell how long it needed, so the advice is generous.
TIMES_THE_TIME = 10
# Sampled trees beyond this share of the benchmark cost more than solving on the benchmark itself.
MOST_SHARE_OF_BENCHMARK = 0.5
# A benchmark should hold an outcome about this often to price it.
SIGHTINGS = 25
# A deterministic method has this many neighbouring sizes, and more only as its size grows.
NEIGHBOURS_AT_LEAST = 3
# A margin on a limit should cover this share of the trees: a few dozen cannot show a rarer miss.
COVERED_BY_MARGIN = 0.9
# A margin beyond this share of its scale would make it another limit, often one that cannot be met.
LARGEST_MARGIN = 0.5
CONVERGING = ("latin_hypercube", "sobol", "monte_carlo")


@dataclass(frozen=True)
class Step:
    """`change` is merged into the config. It is empty where the cure is in the model or the data.

    `margin` is the share by which the limit that is missed most could be tightened instead.
    """

    kind: str
    change: dict[str, Any] = field(default_factory=dict)
    example: str = ""
    is_for_value: bool = False
    margin: float = 0.0


def _accepting(answer: Answer, kind: str = ACCEPT) -> Step:
    """The tolerance at which the largest size would pass."""
    last, uppers = answer.last, {}
    of_objective = [c for c in last.of(DECISIONS) or last.criteria if c.name != VIOLATION]
    if last.violation and not last.keeps_limits:
        uppers["violation_tolerance"] = last.violation.upper
    if not (uppers and all(criterion.holds for criterion in of_objective)):
        uppers["absolute"] = max(criterion.upper for criterion in of_objective)
    if not np.isfinite(list(uppers.values())).all():
        return Step(RECOURSE)
    return Step(kind, {"verdict": {key: rounded_up(ACCEPTING_MARGIN * upper) for key, upper in uppers.items()}})


def _as_written(verdict: Verdict, branching: list[int]) -> list[int] | str:
    is_short = verdict.facts.is_stagewise or any("^" in cell.shape for cell in verdict.cells)
    return shape_of(branching, is_short) if is_short else branching


def _with_shape(verdict: Verdict, branching: list[int]) -> dict[str, Any]:
    shapes = list(map(branching_of, dict.fromkeys(cell.shape for cell in verdict.cells)))
    shapes += [branching] * (branching not in shapes)
    if verdict.facts.is_multi_stage:
        return {"branchings": [_as_written(verdict, shape) for shape in shapes]}
    return {"sizes": sorted(size for (size,) in shapes)}


def _with_option(verdict: Verdict, method: str, **option: Any) -> dict[str, Any]:
    """A new `methods` replaces the old, so the method's whole section is given."""
    return {"methods": {method: {**verdict.facts.methods.get(method, {}), **option}}}


def _whole_data(verdict: Verdict) -> Step:
    whole = verdict.whole_branching
    shape = {"branchings": [_as_written(verdict, whole)]} if verdict.facts.is_multi_stage else {"sizes": whole}
    # Asked for as many scenarios as there are, it returns them all.
    return Step(ALL_ROWS, {"methods": {"quantization": {}}, **shape})


def _more_time(verdict: Verdict) -> Step:
    seconds = max(TIMES_THE_TIME * verdict.facts.time_limit, LEAST_SECONDS)
    return Step(MORE_TIME, {"solver": {"time_limit": seconds}})


def _closer(verdict: Verdict) -> Step:
    """A tighter rule is needed only if some policy has met the present one."""
    evidence, given = verdict.evidence, verdict.facts.sddp
    solver = {"sddp_rounds": TIMES_THE_ROUNDS * given["sddp_rounds"]}
    if any(np.any(table.columns.get("converged", False)) for table in (evidence.runs, evidence.optimum)):
        solver["sddp_gap"] = given["sddp_gap"] / TIMES_THE_ROUNDS
    return Step(CONVERGE, {"solver": solver})


def _more_time_for_values(verdict: Verdict) -> Step:
    seconds = max(TIMES_THE_TIME * verdict.evidence.runs.about["time_limit"], LEAST_SECONDS)
    return Step(MORE_TIME, {"tests": {"out_of_sample": {"time_limit": int(seconds)}}})


def _wider_search(verdict: Verdict, answer: Answer, size: int) -> Step:
    """Towards `size`, by whatever kept the search from it."""
    assert verdict.search
    track, bounds = verdict.search.track(answer.last.method), dict(verdict.facts.search)
    ladder = track.ladder
    if ladder.ceiling == search.OUT_OF_TIME and size >= track.too_slow:
        # Either limit may have stopped the look.
        step, limit = _more_time(verdict), verdict.facts.time_limits.get("in_sample")
        longer = {"tests": {"in_sample": {"time_limit": ceil(TIMES_THE_TIME * limit)}}} if limit else {}
        return replace(step, change={**step.change, **longer})
    if ladder.ceiling == search.OWN_LIMIT and size > ladder.sizes[-1]:
        return _untried_sampler(verdict) or _accepting(answer)
    if verdict.search.endings[track.method] == search.LARGEST_SIZE and not verdict.recommended:
        return Step(LARGER, {"sizes": bounds | {"most": size}})
    # The search was content with less, and would be again. Its fallback will be the size that is wanted.
    least = ceil(rounded_up(max(size / search.FALLBACK, search.LEAST_GROWTH * answer.last.size)))
    ceiling = {"most": max(bounds["most"], search.FALLBACK * least)} if "most" in bounds else {}
    return Step(LARGER, {"sizes": {"least": least, **ceiling}})


def _untried_sampler(verdict: Verdict) -> Step | None:
    untried = [name for name in CONVERGING if name not in verdict.facts.traits]
    return Step(OTHER_METHOD, {"methods": {untried[0]: {}}}) if untried else None


def _larger(verdict: Verdict, answer: Answer) -> Step:
    last, culprit = answer.last, answer.culprit
    branching, power = branching_of(last.shape), verdict.facts.size_power(last.shape)
    factor = (answer.suggested_size / last.size) ** (1 / power)
    if not np.isfinite(factor):
        # Sampling's rates: a gap falls as the size; a value's error, and all under a limit, as its root.
        ratio = culprit.upper / culprit.tolerance if culprit and np.isfinite(culprit.upper) else 1.0
        is_fast = culprit and culprit.name in DECISIONS and not last.violation
        factor = max(ratio ** (1 if is_fast else 2), LEAST_GROWTH)
    factor *= MARGIN ** (1 / power)
    # A stage that does not branch stays so, unless none does.
    larger = [ceil(rounded_up(size * factor)) if size > 1 or max(branching) == 1 else 1 for size in branching]
    size, most = (
        (outcomes_a_stage(larger), MOST_OUTCOMES)
        if verdict.facts.is_stagewise
        else (prod(larger), MOST_SCENARIOS)
    )
    if verdict.outcomes <= min(size, most):
        return _whole_data(verdict)
    if verdict.facts.has(last.method, "stored"):
        return Step(MORE_FILES)
    # A method that picks among the historical paths can have no more leaves than there are of them.
    if verdict.facts.observations == "paths" and verdict.facts.has(last.method, "deterministic"):
        most = verdict.evidence.blocks.about["draws"]
    if size > most:
        return _accepting(answer)
    if verdict.search:
        return _wider_search(verdict, answer, larger[0])
    # A folder has no trees of a new size, so it has to leave the study.
    has_folder = any("stored" in traits for traits in verdict.facts.traits.values())
    return Step(
        LARGER, {**_with_shape(verdict, larger), **(_with_option(verdict, last.method) if has_folder else {})}
    )


def _larger_benchmark(verdict: Verdict, factor: float, least: float = 0.0) -> Step | None:
    if not np.isfinite(factor):  # No size cures an infinite limit.
        return None
    for key, size in verdict.facts.benchmark_size.items():
        first = size[0] if key == "branching" else size
        needed = ceil(rounded_up(max(first * max(factor, LEAST_GROWTH), least)))
        if key == "branching" and needed * prod(size[1:]) <= MOST_PATHS:
            return Step(LARGER_BENCHMARK, {"benchmark": {key: [needed, *size[1:]]}})
        if key != "branching" and needed <= (MOST_PATHS if key == "paths" else MOST_DRAWS):
            is_too_hard = verdict.evidence.optimum_ties_integers and needed > MOST_TIED_INTEGERS
            unsolved = {"tests": {"reference": False}} if is_too_hard else {}
            return Step(LARGER_BENCHMARK, {"benchmark": {key: needed}, **unsolved})
    return None


def _sharper_benchmark(verdict: Verdict, culprit: Criterion) -> Step | None:
    room = max(culprit.tolerance - culprit.trees_upper, LEAST_ROOM_FOR_BENCHMARK * culprit.tolerance)
    return _larger_benchmark(verdict, MARGIN * ((culprit.upper - culprit.estimate) / room) ** 2)


def _after_limits_failed(verdict: Verdict, answer: Answer) -> Step:
    """A tree that overstates the risk can put a limit out of reach, and a larger one overstates it less."""
    if not verdict.limits_can_be_blamed:
        return Step(LOOSEN_OR_RECOURSE)
    step = _larger(verdict, answer)
    return replace(step, kind=LARGER_OR_LOOSEN) if step.kind == LARGER else step


def _after_failures(verdict: Verdict, answer: Answer) -> Step:
    failures, method = answer.last.failures, answer.last.method
    if failures.beat_the_optimum:
        return Step(RESCALE)
    if failures.has("infeasible") or not failures:
        # A generator's impossible values are to blame, unless trees without them fail too.
        others = [cell.failures for cell in verdict.cells if cell.shape == answer.last.shape]
        is_general = any(other.has("infeasible") and not (other.fraction or other.outside) for other in others)
        if failures.fraction and not is_general:
            change: dict[str, Any] = {"methods": {"monte_carlo": {}}}
            if verdict.facts.methods.get(method, {}).get("fractions"):
                change = _with_option(verdict, method, fractions=False)
            return Step(REAL_VALUES, change, failures.fraction)
        if failures.outside and "infeasible" in failures.solves and not is_general:
            return Step(CLIP, _with_option(verdict, method, bounds="support"), failures.outside)
        if verdict.evidence.levels and "infeasible" not in failures.evaluations and failures:
            return _after_limits_failed(verdict, answer)
        return Step(RECOURSE)
    if failures.has("unbounded"):
        return Step(BOUND)
    if failures.has("time_limit"):
        return _more_time(verdict)
    return Step(RESCALE)


def _more_trees(verdict: Verdict, answer: Answer) -> Step:
    method, count = answer.last.method, max(TIMES_THE_TREES * len(answer.last.sample.runs), LEAST_TREES)
    if verdict.facts.has(method, "stored"):
        return Step(MORE_FILES)
    if verdict.facts.has(method, "deterministic") and len(answer.last.sample.runs) >= NEIGHBOURS_AT_LEAST:
        return _larger(verdict, answer)
    if "replications" in verdict.facts.methods.get(method, {}):
        return Step(MORE_TREES, _with_option(verdict, method, replications=count))
    return Step(MORE_TREES, {"replications": count})


def _other_method(verdict: Verdict, answer: Answer) -> Step:
    facts = verdict.facts
    suitable = ["moment_matching"] * facts.can_match_moments
    suitable += CONVERGING if verdict.evidence.is_evaluated else ["moment_optimization"]
    untried = [name for name in suitable if name not in facts.traits]
    return Step(OTHER_METHOD, {"methods": {untried[0]: {}}}) if untried else _larger(verdict, answer)


def _holding_the_outcomes(verdict: Verdict) -> Step:
    assert verdict.unseen is not None
    chance = verdict.unseen.probability or verdict.unseen.infeasible_probability
    return _larger_benchmark(verdict, LEAST_GROWTH, SIGHTINGS / chance) or Step(OUT_OF_REACH)


def _step_for(verdict: Verdict, answer: Answer) -> Step:
    """For an answer that is no pass."""
    culprit, evidence = answer.culprit, verdict.evidence
    match answer.outcome:
        case answers.FAILURES:
            return _after_failures(verdict, answer)
        case answers.UNTESTED:
            return Step(MORE_TESTS, {"tests": {"cross_test": True}})
        case answers.TOO_FEW_TREES:
            return _more_trees(verdict, answer)
        case answers.BORDERLINE if culprit and culprit.estimate < WELL_WITHIN * culprit.tolerance:
            # A search would answer more trees with smaller ones.
            return _larger(verdict, answer) if verdict.search else _more_trees(verdict, answer)
        case answers.UNSEEN if verdict.unseen:
            return _holding_the_outcomes(verdict)
        case answers.BENCHMARK_ERROR if culprit:
            return _sharper_benchmark(verdict, culprit) or _accepting(answer)
        case answers.SUBSAMPLE_ERROR if evidence.cut_short:
            return _more_time_for_values(verdict)
        case answers.SUBSAMPLE_ERROR:
            return Step(EXACT_VALUES, {"tests": {"out_of_sample": {"evaluation": "exact"}}})
        case answers.NOT_CONVERGED:
            return _closer(verdict)
        case answers.SHORT_HISTORY:
            return _accepting(answer, MORE_DATA)
        case answers.RARE_TREES if answer.last.hazard and np.isinf(answer.last.hazard.loss):
            return Step(RECOURSE)
        case answers.WHOLE_DATA if verdict.outcomes <= MOST_SCENARIOS:
            return _whole_data(verdict)
        case answers.LOOSE_INTERVAL if culprit and evidence.lower_bound:
            growth = max(culprit.upper / culprit.tolerance, LEAST_GROWTH)
            size = rounded_up(evidence.lower_bound["size"][0] * MARGIN * growth)
            if size < MOST_SHARE_OF_BENCHMARK * evidence.blocks.about["draws"]:
                return Step(TIGHTER_INTERVALS, {"tests": {"gap_intervals": {"size": int(size)}}})
            return Step(TIGHTER_INTERVALS, {"tests": {"reference": True}})
        case answers.ONE_TREE | answers.NO_GAIN:
            return _other_method(verdict, answer)
    if answer.outcome == LEVELLED_OFF and evidence.is_evaluated:
        return _untried_sampler(verdict) or _accepting(answer)
    return _accepting(answer) if answer.outcome == LEVELLED_OFF else _larger(verdict, answer)


def _with_benchmark(verdict: Verdict, answer: Answer, names: tuple[str, ...]) -> Step:
    """Better trees pass only on a benchmark that can show it, so that may have to grow too."""
    step = _step_for(verdict, answer)
    if step.kind not in (LARGER, MORE_TREES):
        return step
    blurred = next((c for c in answer.last.of(names) if c.for_benchmark > LARGE_DOUBT * c.tolerance), None)
    growth = _growth_for_limits(verdict, answer)
    if blurred and not answer.last.violation:
        also = _sharper_benchmark(verdict, blurred)
    else:
        also = _larger_benchmark(verdict, MARGIN * growth) if blurred or growth > 1 else None
    return Step(step.kind, {**step.change, **also.change}) if also else step


def _growth_for_limits(verdict: Verdict, answer: Answer) -> float:
    """The benchmark's error in a level is hidden while the trees' is larger, but it stays when they improve."""
    if not (levels := (sample := answer.last.sample).levels):
        return 0.0
    shares = (
        levels.worst_error / verdict.stakes.violation_tolerance,
        verdict.evidence.error_from_limits(sample) / verdict.tolerance,
    )
    return (t_quantile(verdict.facts.confidence, BLOCKS - 1) * max(shares) / LARGE_DOUBT) ** 2


def _margin(answer: Answer) -> float:
    levels, found = answer.last.sample.levels, answer.last.violation
    if answer.last.failures or not (levels and found and found.estimate > found.tolerance):
        return 0.0
    margin = float(np.quantile(levels.excess[:, levels.worst], COVERED_BY_MARGIN, method="higher"))
    return margin if 0 < margin <= LARGEST_MARGIN else 0.0


def _for_the_value(verdict: Verdict) -> Step | None:
    """Only a larger study is worth a word, where the decisions are good already."""
    value = verdict.value_answer
    # No size removes the difference between two models.
    if value.first or value.outcome in _NOT_CURED_BY_SIZE or verdict.facts.evaluates_another_model:
        return None
    step = _with_benchmark(verdict, value, VALUE)
    return replace(step, is_for_value=True) if step.kind in FOR_THE_VALUE else None


def next_step(verdict: Verdict) -> Step:
    """Towards an answer for decisions; with one, towards an answer for the value, if that is in reach."""
    step, budget = _next_step(verdict), verdict.facts.budget
    # A budget that is spent would pay for more work by giving up other work, or cut it short again.
    is_more = step.kind in (MORE_TREES, LARGER, LARGER_BENCHMARK, EXACT_VALUES, CONVERGE)
    if not (budget and (step.kind == MORE_TIME or (is_more and verdict.facts.given_up))):
        return step
    change = {**step.change, "budget": f"{ceil(TIMES_THE_TREES * budget / 60)}m"}
    # The limits that it chose grow with it.
    if step.kind == MORE_TIME and set(change.get("tests", ())) <= set(verdict.facts.budgets_limits):
        change.pop("tests", None)
    return replace(step, change=change)


def _next_step(verdict: Verdict) -> Step:
    if verdict.recommended or (verdict.needs_no_tree and verdict.mean_is_good_enough):
        if step := _for_the_value(verdict):
            return step
        if not verdict.recommended:
            return Step(USE_MEAN)
        return Step(EXPORT if verdict.evidence.is_evaluated else EXPORT_ANY)
    if verdict.limits_are_out_of_reach:
        return Step(LOOSEN if verdict.limits_can_be_blamed else LOOSEN_OR_RECOURSE)
    if verdict.blames_the_benchmark:
        return _holding_the_outcomes(verdict)
    if cuts := blocking_cuts(verdict):
        return Step(MORE_TIME, {"tests": {cut.test: {"time_limit": cut.better_limit} for cut in cuts}})
    nearest = verdict.nearest_decisions
    if verdict.needs_no_tree and nearest.last.sample.unconverged > verdict.tolerance:
        return _closer(verdict)
    if verdict.needs_no_tree and nearest.outcome not in (answers.SHORT_HISTORY, answers.NOT_CONVERGED):
        # A larger benchmark would only leave each value less time.
        if verdict.evidence.cut_short:
            return _more_time_for_values(verdict)
        noise, room = verdict.stakes.gain_upper - verdict.stakes.gain, LARGE_DOUBT * verdict.tolerance
        sharper = _larger_benchmark(verdict, MARGIN * (noise / room) ** 2) if noise > room else None
        return sharper or _larger(verdict, nearest)
    return replace(_with_benchmark(verdict, nearest, DECISIONS), margin=_margin(nearest))

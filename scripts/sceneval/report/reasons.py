"""The verdict's findings in words: each method's answers, and the comparisons."""

from collections.abc import Iterable, Iterator

import numpy as np

from sceneval.branching import has_periods
from sceneval.evaluation.stability import listed
from sceneval.report.numbers import percent, short
from sceneval.report.shapes import size_text
from sceneval.report.violation import all_limits, baseline_miss, miss_text
from sceneval.verdict import answers, criteria, reservations, stakes, trend
from sceneval.verdict.answers import Answer
from sceneval.verdict.criteria import Cell
from sceneval.verdict.failures import Failures
from sceneval.verdict.findings import MethodVerdict, Verdict

# A chance of zero has no odds to print.
LEAST_CHANCE = 1e-12
MEASURES = {
    "in_sample_std": "in-sample standard deviation",
    "out_of_sample_std": "out-of-sample standard deviation",
    "cross_loss": "mean loss in the cross test",
    "gap": "mean gap",
    "gap_limit": "mean upper limit on the gap",
    "bias": "bias",
}
LEVELS = {
    stakes.OPTIMUM: "the optimum",
    stakes.BEST_VALUE: "the best true value",
    stakes.IN_SAMPLE: "the in-sample objective",
    stakes.SPREAD: "a tenth of the objective's standard deviation",
}
_CAPS = {stakes.GAIN: "the gain", stakes.COST_OF_LIMITS: "what meeting the limits costs"}
_RESERVATIONS = {
    reservations.HASTY: "time ran out before its solutions had met enough scenarios",
    reservations.FEASIBILITY: "a subsample cannot show that its solutions are always feasible, as some in this "
    "study are not",
    reservations.TOO_GOOD: "its solutions seem to beat the optimum, so the subsample lacks costly scenarios",
}
_CLAIMS = {
    criteria.OPTIMUM: "is stable with a small gap",
    criteria.BOUND: "is stable with a small gap",
    criteria.INTERVAL: "is stable with a small gap",
    criteria.BEST: "is stable and close to the best result found",
    criteria.NONE: "is stable",
}
_TRENDS = {
    trend.IMPROVING: "It is still improving with size: the trend suggests about {suggested:,.0f} "
    "scenarios{each}.",
    trend.LEVELLED_OFF: "It has levelled off. More scenarios are unlikely to help: the model reacts to "
    "something that this method does not control, such as tails or dependence beyond correlation.",
    trend.UNCLEAR: "The data cannot tell whether more scenarios help.",
    answers.NOT_YET: "No trend shows yet, but the method converges to the truth, so it lacks only scenarios.",
    answers.ONE_SIZE: "One size cannot show whether more scenarios help.",
    answers.WHOLE_DATA: "It would need more scenarios than the data have, so take them all.",
    answers.LOOSE_INTERVAL: "It is close to the best result found, so the interval may only be too loose.",
}


def joined(items: Iterable[str], word: str = "and") -> str:
    *first, last = items
    return f"{', '.join(first)} {word} {last}" if first else last


def sentence(clause: str) -> str:
    return clause[0].upper() + clause[1:]


def size_of(cell: Cell) -> str:
    return size_text(cell.shape, cell.size)


def tolerance_text(tolerance: stakes.Tolerance) -> str:
    if tolerance.source == stakes.ABSOLUTE:
        return short(tolerance.size, 3)
    of = _CAPS.get(tolerance.source) or LEVELS[tolerance.of]
    return f"{short(tolerance.size, 3)} ({percent(tolerance.share)} of {of})"


def failures_text(failures: Failures) -> str:
    parts = [f"{listed(failures.solves)} of {failures.trees} solves"] * bool(failures.solves)
    evaluations = dict(failures.evaluations)
    if count := evaluations.pop("infeasible", 0):
        parts.append(
            f"{count} of {failures.trees} solutions infeasible out of sample, with probability up to "
            f"{failures.infeasible_probability:.3g} (for example in {failures.infeasible_example})"
        )
    if evaluations:
        parts.append(f"{listed(evaluations)} of {failures.trees} evaluations")
    if failures.beat_the_optimum:
        parts.append(
            f"{failures.beat_the_optimum} solutions beat the benchmark's optimum, so that solve is wrong"
        )
    return "; ".join(parts)


def _odds(chance: float) -> str:
    return f"one tree in {float(f'{1 / max(chance, LEAST_CHANCE):.2g}'):,.0f}"


def rare_trees_text(verdict: Verdict, cell: Cell) -> str:
    assert cell.hazard is not None
    if cell.violation:
        return f"up to {_odds(cell.hazard.upper)} may give a solution that {baseline_miss(verdict)}"
    what = "is infeasible" if np.isinf(cell.hazard.loss) else f"loses {short(cell.hazard.loss)}"
    return f"about {_odds(cell.hazard.chance)} gives a solution that {what}"


def reason(verdict: Verdict, answer: Answer) -> str:
    """Why the largest size does not pass, as a clause."""
    last, culprit, outcome = answer.last, answer.culprit, answer.outcome
    if outcome == answers.FAILURES:
        text = failures_text(last.failures) or "its solutions are infeasible on other trees"
        if last.sample.levels and verdict.limits_can_be_blamed and "infeasible" in last.failures.solves:
            is_the_trees = last.failures.fraction or last.failures.outside
            text += f" ({'perhaps as ' * bool(is_the_trees)}they cannot meet {all_limits(last.sample.levels)})"
        return text
    if outcome == answers.RARE_TREES:
        return rare_trees_text(verdict, last)
    if outcome == answers.UNSEEN:
        return "the benchmark lacks outcomes that matter"
    if outcome == answers.NO_GAIN:
        return "its solutions are worse than the mean scenario's"
    if outcome == answers.SUBSAMPLE_ERROR and culprit is None:
        return _RESERVATIONS[last.reservation]
    if culprit is None:
        return {
            answers.TOO_FEW_TREES: "there are too few trees to measure a spread",
            answers.ONE_TREE: "it gives one tree every time, which shows nothing of its quality",
            answers.UNTESTED: "no test of it was run",
            answers.LOOK_AHEAD: "it covers only the periods that the tree looks ahead",
        }[outcome]
    doubt = {
        answers.SHORT_HISTORY: " with the history's own error",
        answers.BENCHMARK_ERROR: " with the benchmark's sampling error",
        answers.SUBSAMPLE_ERROR: " with the subsample's error",
    }.get(outcome, "")
    if culprit.name == criteria.VIOLATION:
        doubt = doubt or " with rare bad trees" * bool(culprit.for_rare_trees > culprit.tolerance)
        return f"its solutions {miss_text(last, doubt)}"
    is_relative = culprit.name == "gap" and verdict.gap_basis not in (criteria.OPTIMUM, criteria.BOUND)
    measure = "mean distance to the best result" if is_relative else MEASURES[culprit.name]
    if culprit.name == "gap" and last.sample.charges.any():
        measure += ", with misses charged,"
    estimate = culprit.estimate * (abs(culprit.estimate) > verdict.evidence.rounding)
    most = short(culprit.upper) if np.isfinite(culprit.upper) else "any size"
    limit = f" but may be {most}{doubt}" if doubt or estimate <= culprit.tolerance else ""
    text = f"its {measure} is {short(estimate)}{limit}, against a tolerance of {short(culprit.tolerance)}"
    if outcome == answers.NOT_CONVERGED:
        return f"SDDP has not converged enough to tell: {text}, and {short(culprit.unconverged)} is left open"
    return text


def _why_not(verdict: Verdict, answer: Answer) -> str:
    each = " a stage" * verdict.facts.is_stagewise
    ending = _TRENDS.get(answer.outcome, "").format(suggested=answer.suggested_size, each=each)
    parts = [f"At {size_of(answer.last)}, {reason(verdict, answer)}.", ending]
    return " ".join(filter(None, parts))


def _where(answer: Answer) -> str:
    assert answer.first is not None
    return f"{'at' if answer.first is answer.last else 'from'} {size_of(answer.first)}"


def _luck(answer: Answer) -> list[str]:
    if not answer.isolated:
        return []
    return [
        f"It passes at {joined(map(size_of, answer.isolated))}, but not at every larger size: that may be luck."
    ]


def joint_sentence(verdict: Verdict, judged: MethodVerdict) -> str:
    joint, stable = judged.joint, judged.stability.first
    if joint.first:
        claim = _CLAIMS[verdict.gap_basis]
        if joint.first.repeats_one_tree:
            claim = claim.replace("is stable with", "has").replace("is stable and", "is") + ", with one tree,"
        parts = [f"{judged.method} {claim} {_where(joint)} ({percent(verdict.facts.confidence)} confidence)."]
    else:
        where = "does not pass at the largest size" if joint.isolated else "passes at no tested size"
        parts = [f"{judged.method} {where}.", _why_not(verdict, joint)]
    if stable and stable is not joint.first:
        parts.append(f"It is stable from {size_of(stable)}.")
    earlier = [
        f"At {size_of(cell)}: {failures_text(cell.failures)}." for cell in joint.cells[:-1] if cell.failures
    ]
    return " ".join([*parts, *_luck(joint), *earlier])


def answer_sentence(verdict: Verdict, answer: Answer) -> str:
    found = f"Trusted {_where(answer)}." if answer.first else _why_not(verdict, answer)
    return " ".join([found, *_luck(answer)])


def joint_line(verdict: Verdict, method: str | None = None) -> str:
    """For one method, or for all."""
    passing = sorted(
        (judged.joint for judged in verdict.methods if judged.joint.first),
        key=lambda joint: joint.trusted[0].size,
    )
    if not passing:
        return "The paper's joint test passes no method."
    if method:
        joint = verdict.of(method).joint
        return f"The paper's joint test passes it {_where(joint) if joint.first else 'at no tested size'}."
    methods = joined(f"{joint.last.method} {_where(joint)}" for joint in passing)
    return f"The paper's joint test passes {methods}."


def comparisons(verdict: Verdict) -> Iterator[str]:
    """These claims hold all together at the verdict's confidence."""
    if len(leaders := verdict.leaders) > 1:
        methods = joined(dict.fromkeys(cell.method for cell in leaders))
        yield f"With {size_of(leaders[0])}, {methods} pass, and the data cannot tell which is best."
    if len(verdict.methods) < 2 or verdict.gap_basis == criteria.NONE:
        return
    wins: dict[str, list[str]] = {}
    ties: dict[str, list[str]] = {}
    for shape in dict.fromkeys(cell.shape for cell in verdict.cells):
        if winner := verdict.comparison.winner(shape):
            wins.setdefault(winner, []).append(shape)
        elif len(unbeaten := verdict.comparison.unbeaten(shape)) > 1:
            ties.setdefault(joined(unbeaten), []).append(shape)

    def sizes(shapes: list[str]) -> str:
        is_multi_stage = any(map(has_periods, shapes))
        return f"branching {joined(shapes)}" if is_multi_stage else f"{joined(shapes)} scenarios"

    by = "true value and violation" if verdict.evidence.levels else "true value"
    for winner, where in wins.items():
        yield f"By {by}, {winner} is better than every other method with {sizes(where)}."
    for among, where in ties.items():
        yield f"With {sizes(where)}, the data cannot tell which of {among} has the best true value."

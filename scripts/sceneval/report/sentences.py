"""The verdict in five lines: decisions, value, what is at stake, a caution, and the next step.

A search for the size adds a sixth.
"""

from typing import Any

import numpy as np
import yaml

from sceneval.report.cautions import cautions, subsample_note
from sceneval.report.cut_short import cut_short_lines, undecided_headline
from sceneval.report.numbers import percent, short
from sceneval.report.reasons import (
    LEVELS,
    joint_line,
    reason,
    size_of,
    tolerance_text,
)
from sceneval.report.search import search_line
from sceneval.report.violation import all_limits, amount, baseline_miss, miss_text, name_of
from sceneval.verdict import advice, answers, criteria, stakes
from sceneval.verdict.cut_short import is_for_lack_of_time
from sceneval.verdict.findings import Verdict

# Shares of the gain are told in whole percents.
LEAST_SHARE = 0.01
_STEPS = {
    advice.LARGER: "try larger trees, with {change}.",
    advice.MORE_TREES: "draw more trees, with {change}.",
    advice.OTHER_METHOD: "try another method, with {change}.",
    advice.ALL_ROWS: "take all the data as the tree, with {change}.",
    advice.LARGER_BENCHMARK: "enlarge the benchmark, with {change}.",
    advice.OUT_OF_REACH: "no sample can hold so rare an outcome: list the outcomes, as `data.scenarios`.",
    advice.TIGHTER_INTERVALS: "bound the gap more tightly, with {change}.",
    advice.MORE_TESTS: "test the decisions, with {change}.",
    advice.EXACT_VALUES: "evaluate on the whole benchmark, with {change}.",
    advice.ACCEPT: "no practical size will do; to accept what was reached, set {change}.",
    advice.MORE_DATA: "find a longer history, or accept its error with {change}.",
    advice.MORE_TIME: "allow more time, with {change}.",
    advice.CONVERGE: "let SDDP converge further, with {change}.",
    advice.REAL_VALUES: "its trees hold fractions of whole-number data ({example}); use {change}.",
    advice.CLIP: "its trees hold values that the data cannot take ({example}); clip them with {change}.",
    advice.RECOURSE: "give the model recourse for every outcome, such as a slack with a penalty.",
    advice.LOOSEN: "loosen the limit, or give the model more means to meet it; more scenarios will not help.",
    advice.LARGER_OR_LOOSEN: "a small tree can put a limit out of reach, so try larger trees, with {change}; "
    "or loosen the limit.",
    advice.LOOSEN_OR_RECOURSE: "run the study without `expected` and its constraints. If that is feasible, "
    "loosen the limits; if not, another constraint cannot hold in some outcome.",
    advice.BOUND: "bound the decisions: small trees often allow an arbitrage that the truth does not.",
    advice.RESCALE: "see the logs, and choose units that bring the model's coefficients nearer to 1.",
    advice.EXPORT: "`sceneval export --best` writes the best of these trees.",
    advice.EXPORT_ANY: "`sceneval export` writes one of these trees.",
    advice.MORE_FILES: "put more and larger trees into the method's folder, and add their size to the config.",
    advice.USE_MEAN: "solve the model for the mean scenario.",
}
_FOR_THE_GAP = (advice.LARGER, advice.OTHER_METHOD, advice.ACCEPT)


def headline(verdict: Verdict) -> str:
    if cell := verdict.recommended:
        return f"Use {cell.method} with {size_of(cell)}."
    if verdict.limits_are_out_of_reach and (levels := verdict.evidence.levels):
        if verdict.limits_can_be_blamed:
            return f"No method passes: no solution can meet {all_limits(levels)} on the benchmark."
        return f"No method passes: with {all_limits(levels)}, the model is infeasible on the benchmark."
    if verdict.blames_the_benchmark:
        return "No method passes: the benchmark lacks outcomes that matter."
    if verdict.needs_no_tree and verdict.mean_is_good_enough:
        return "The mean scenario is already good enough: no tree gives clearly better decisions."
    if undecided := undecided_headline(verdict):
        return undecided
    nearest = verdict.nearest_decisions
    if nearest.outcome == answers.SHORT_HISTORY:
        best = verdict.best_held_out
        unseen = verdict.facts.observations
        which = f" On held-out {unseen}, {best.method} with {size_of(best)} came first." if best else ""
        tolerance = tolerance_text(verdict.stakes.decision_tolerance)
        return f"No method passes: the history is too short for a tolerance of {tolerance}.{which}"
    if verdict.needs_no_tree and nearest.last.sample.unconverged > verdict.tolerance:
        return "No method passes yet: SDDP has not converged enough to tell if a tree beats the mean scenario."
    if verdict.needs_no_tree:
        return "No method passes: the study cannot show that any tree beats the mean scenario."
    opening = "No method passes yet." if nearest.outcome == answers.NOT_CONVERGED else "No method passes."
    opening = "No method passes yet, as time ran out." if is_for_lack_of_time(verdict) else opening
    return f"{opening} With {size_of(nearest.last)} of {nearest.last.method}, {reason(verdict, nearest)}."


def _value(verdict: Verdict) -> str:
    answer = verdict.value_answer
    whose = "its" if verdict.recommended else f"{answer.last.method}'s"
    if answer.first:
        kind = "is stable" if verdict.gap_basis == criteria.NONE else "can be trusted"
        return f"Value: {whose} reported objective {kind} from {size_of(answer.first)}."
    why = f"with {size_of(answer.last)}, {reason(verdict, answer)}"
    if answer.culprit and answer.culprit.name == criteria.VIOLATION:
        why = "its solutions are not shown to keep the limits"
    return f"Value: do not rely on {whose} reported objective; {why}."


def _at_stake(verdict: Verdict) -> str:
    found, cell = verdict.stakes, verdict.recommended
    if found.baseline_misses:
        gap = 0.0 if verdict.limits_are_out_of_reach else stakes.baseline_gap(verdict.evidence)
        saving = f", and only so looks better by {short(-gap)}" if gap < -verdict.evidence.rounding else ""
        beside = f", and loses {short(gap)} as well" if gap > verdict.evidence.rounding else ""
        return f"At stake: the limit. The mean scenario's solution {baseline_miss(verdict)}{saving}{beside}."
    if np.isnan(found.gain):
        return f"At stake: unknown, as {verdict.evidence.baseline['note'][0] or 'no decision was tested'}."
    if np.isinf(found.gain):
        return "At stake: feasibility. The mean scenario's solution is infeasible in some outcomes."
    if verdict.optimum_is_beaten:
        return "At stake: unknown, as some solutions beat what was given as the optimum."
    if verdict.lacks_outcomes:
        return "At stake: unknown, until the benchmark holds the rare outcomes that it lacks."
    if found.has_no_gain:
        text = "nothing is shown to be gained over the mean scenario"
    else:
        text = f"modelling the randomness gains {short(found.gain)} over the mean scenario"
        if loss := cell and next(iter(cell.of(["gap", "cross_loss"])), None):
            # Measured from the best result found, the best trees lose nothing by construction.
            is_exact = verdict.gap_basis == criteria.OPTIMUM
            share = max(loss.estimate if is_exact else loss.upper, 0) / found.gain
            lost = f"{'up to ' * (not is_exact)}{percent(round(share, 2))}"
            if not share >= LEAST_SHARE:
                lost = f"under {percent(LEAST_SHARE)}"
            text += f", and these trees lose {lost} of that"
    if verdict.mean_is_near_the_best:
        given = found.value_tolerance
        within = tolerance_text(given)
        if given.source == stakes.RELATIVE:
            within = f"{percent(given.share)} of {LEVELS[given.of]}"
        is_sure = verdict.mean_is_good_enough and (
            verdict.needs_no_tree or not verdict.facts.is_default_tolerance
        )
        text += f". The mean scenario {'is already' if is_sure else 'may be'} good enough: within {within}"
    return f"At stake: {text}."


def _violation(verdict: Verdict) -> str:
    """Of the trees that the first line names, unless that line has told it."""
    nearest = verdict.nearest_decisions
    cell = verdict.recommended or nearest.last
    if not (cell.violation and np.isfinite(cell.violation.estimate)):
        return ""
    if verdict.recommended:
        return f" These trees' solutions {miss_text(cell)}."
    text = miss_text(cell)
    if text.partition(",")[0] in headline(verdict):
        return ""
    return f" With {size_of(cell)}, {cell.method}'s solutions {text}."


def _as_yaml(change: dict[str, Any]) -> str:
    lines = (
        yaml.safe_dump({key: value}, default_flow_style=True, width=10**6, allow_unicode=True)
        for key, value in change.items()
    )
    return " and ".join(f"`{line.strip()[1:-1]}`" for line in lines)


def _next(verdict: Verdict) -> str:
    step = advice.next_step(verdict)
    text = _STEPS[step.kind].format(change=_as_yaml(step.change), example=step.example)
    if step.margin and (levels := verdict.nearest_decisions.last.sample.levels):
        text += (
            f" Or keep this size, and tighten {name_of(levels)} by {amount(levels, step.margin)} in the model "
            f"that you act on, at a cost: {percent(advice.COVERED_BY_MARGIN)} of these trees miss it by no "
            "more."
        )
    is_short_sighted = not verdict.recommended and verdict.facts.looks_ahead(
        verdict.nearest_decisions.last.shape
    )
    if is_short_sighted and step.kind in _FOR_THE_GAP:
        text += " But first try a longer branching: no size makes up for the periods that a tree leaves out."
    if step.kind == advice.RECOURSE and verdict.facts.could_shed_load:
        text = "let the network shed load at a price, with `model: {options: {load_shedding: PRICE}}`."
    if step.kind == advice.RESCALE and verdict.facts.is_black_box:
        text = "see the warnings and the logs, for where the black box fails or misses the optimum."
    return f"Next: {'for a value to trust, ' * step.is_for_value}{text}"


def sentences(verdict: Verdict) -> list[str]:
    """The first is the answer for decisions."""
    return [
        headline(verdict),
        f"{_value(verdict)} {joint_line(verdict, verdict.value_answer.last.method)}{subsample_note(verdict)}",
        _at_stake(verdict) + _violation(verdict),
        *([search_line(verdict)] if verdict.search else []),
        *(f"Caution: {clause}" for clause in cautions(verdict)[:1]),
        *[f"To fit the budget: {'; '.join(verdict.facts.given_up)}."] * bool(verdict.facts.given_up),
        *cut_short_lines(verdict),
        _next(verdict),
    ]

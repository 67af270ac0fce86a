"""What a reader of the verdict should also know: its cautions, and the remarks that its lines leave out."""

from collections.abc import Iterator

import numpy as np

from sceneval.evaluation.intervals import unseen_share
from sceneval.report.numbers import percent, share_text, short
from sceneval.report.reasons import comparisons, joined, joint_line, rare_trees_text, size_of, tolerance_text
from sceneval.report.violation import limit_cautions, limit_remarks
from sceneval.verdict import criteria, stakes
from sceneval.verdict.findings import Verdict

# The confidence limits lean on the mean of the trees being near normal, which fewer do not assure.
FEW_TREES = 10
# A solver's slack below this share of the tolerance seldom decides a pass, and is not worth a caution.
SLACK_TO_TELL = 0.1
# The same for an upper limit on what SDDP has left open. Its default rule stops just below this.
UNCONVERGED_TO_TELL = 0.25
_BASES = {
    criteria.INTERVAL: "the true optimum is unknown, so gaps are bounded by confidence intervals.",
    criteria.BEST: "gaps are from the best result found, not the optimum; an error that all methods share "
    "would not show.",
    criteria.NONE: "without true values only stability is tested, and a stable method can still be biased.",
}


def _of_the_back_test(verdict: Verdict) -> Iterator[str]:
    folds, cell = verdict.evidence.folds, verdict.recommended or verdict.nearest_decisions.last
    if folds and (correlation := folds.columns.get("overlooked_correlation", [0])[0]):
        real, believed = (
            verdict.evidence.sign * x.mean for x in (verdict.held_out[cell.sample.key], cell.sample)
        )
        compared = (
            f" On real paths, {cell.method}'s policies come to {short(real, 3)}, and not {short(believed, 3)}."
        )
        yield (
            "this truth takes the periods as independent, but in the history each has a correlation of "
            f"{correlation:.2f} with the one before.{compared * bool(np.isfinite(real - believed))}"
        )


def _of_the_data(verdict: Verdict) -> Iterator[str]:
    unseen, history = verdict.unseen, verdict.history
    if unseen and unseen.violation > stakes.LARGE_DOUBT * verdict.stakes.violation_tolerance:
        yield (
            f"the benchmark lacks outcomes such as {unseen.example} (probability {short(unseen.probability)}), "
            f"which add about {share_text(unseen.violation)} to the violation of {unseen.method}."
        )
    elif (
        unseen
        and np.isfinite(unseen.cost)
        and (unseen.cost > stakes.LARGE_DOUBT * verdict.tolerance or not unseen.infeasible_probability)
    ):
        yield (
            f"the benchmark lacks outcomes such as {unseen.example} (probability {short(unseen.probability)}), "
            f"which move the true value of {unseen.method} by about {short(unseen.cost)}."
        )
    elif unseen:
        yield (
            f"the solution of {unseen.method} is infeasible in outcomes that the benchmark lacks, such as "
            f"{unseen.example} (probability {short(unseen.infeasible_probability)})."
        )
    observed = f"{history.rows:,} {verdict.facts.observations}"
    if np.isinf(history.mean):
        yield f"a decision fitted to some of the {observed} is infeasible on others, as on new ones."
    elif verdict.history_outweighs_trees:
        yield (
            f"having only {observed} of history loses about {short(history.mean)}, more than the "
            "trees do: more data can gain more than more scenarios."
        )
    elif history and history.upper <= verdict.evidence.rounding:
        missed = unseen_share(history.rows, verdict.facts.confidence)
        yield (
            f"every resample of the history gave as good a decision, but {observed} can miss "
            f"an outcome that has a chance of {percent(round(missed, 3))}."
        )
    if history.alike_years:
        yield (
            f"the history's {history.alike_years} years differ no more than chance makes them, and are taken "
            "to be alike. So few cannot show how much another year may differ."
        )


def _clear_bias(verdict: Verdict) -> float:
    """That of the recommended trees, or of the nearest, if it is surely beyond the tolerance."""
    biases = (verdict.recommended or verdict.nearest_decisions.last).of(["bias"])
    return next((bias.estimate for bias in biases if 2 * bias.estimate - bias.upper > bias.tolerance), 0.0)


def _unfinished_search(verdict: Verdict, bound: float) -> str:
    text, room = "the search for the optimum ran out of time", stakes.best_cost(verdict.evidence) - bound
    if verdict.gap_basis == criteria.BOUND:
        return f"{text}. Gaps are from its bound, and so are too large by up to {short(max(room, 0))}."
    left = f", with its bound still {short(room)} from the best result" if np.isfinite(room) else ""
    return f"{text}{left}. So {_BASES[verdict.gap_basis]}"


def _of_the_benchmark(verdict: Verdict) -> Iterator[str]:
    evidence = verdict.evidence
    if evidence.optimum_foresees and verdict.gap_basis != criteria.NONE:
        yield (
            "the benchmark is a sampled tree, and its optimum foresees the tree's own draws. That overstates "
            "the gaps in the tables, so the verdict measures from the best result found."
        )
    elif verdict.facts.evaluates_another_model:
        yield (
            "true values come from another model than the one solved, so the bias includes their difference. "
            "Gaps are from the best result found: a decision that no solve gives may be better."
        )
    elif (search := evidence.unfinished_search) and verdict.gap_basis in (criteria.BOUND, criteria.INTERVAL):
        yield _unfinished_search(verdict, search[0])
    elif verdict.gap_basis == criteria.BEST and (bias := _clear_bias(verdict)):
        yield (
            f"the optimum is unknown, and these trees misjudge their own solutions by {short(bias)}, so "
            "the best result found may be far from it."
        )
    elif search and verdict.gap_basis == criteria.BEST:
        yield _unfinished_search(verdict, search[0])
    elif verdict.gap_basis in _BASES:
        yield _BASES[verdict.gap_basis]
    if (slack := evidence.solver_slack) > max(SLACK_TO_TELL * verdict.tolerance, evidence.rounding):
        yield (
            f"solves stopped up to {short(slack)} from their bounds, and that counts against the methods: "
            f"tighten {'the gap in `solve`' if verdict.facts.is_black_box else '`solver.mip_gap`'}."
        )
    if verdict.intervals_missed:
        yield "the gap intervals' sampled trees missed something that matters, so they are not used."
    if unsolved := evidence.unsolved_samples:
        yield f"the gap intervals are incomplete, as some of their sampled trees have no optimum: {unsolved}."
    if verdict.facts.reads_stand_in:
        yield (
            "a node's moments and scenarios come from one sample of the simulator, whose error shows in no "
            "standard deviation: raise `conditional_size` to see if it matters."
        )


def _of_sddp(verdict: Verdict) -> Iterator[str]:
    evidence, least = verdict.evidence, max(UNCONVERGED_TO_TELL * verdict.tolerance, verdict.evidence.rounding)
    has_gaps = evidence.optimum_is_policy and evidence.is_evaluated
    if has_gaps and evidence.optimum["bound_kind"][0] == "statistical":
        yield (
            f"gaps are from SDDP's policy for a sample of {evidence.optimum.about['outcomes']:,} outcomes a "
            "stage. Its bound is statistical, and what that policy itself loses does not show."
        )
    of_baseline = evidence.baseline.columns.get("unconverged", [0])[0]
    open_ends = {
        "the optimum may be up to {} better than the policy that gaps are from": evidence.optimum_unconverged
        * has_gaps,
        "the gain over the mean scenario may be too large by {}": of_baseline * evidence.is_evaluated,
        "the trees' policies may be up to {} from their bounds": max(s.unconverged for s in evidence.samples),
    }
    if told := [text.format(short(amount)) for text, amount in open_ends.items() if amount > least]:
        yield f"SDDP has not fully converged: {'; '.join(told)}. No method is blamed for that."


def _of_the_trees(verdict: Verdict) -> Iterator[str]:
    chosen, rounding = verdict.recommended, verdict.evidence.rounding
    tempting = [cell for cell in verdict.cells if chosen and cell.size <= chosen.size]
    each = " a stage" * verdict.facts.is_stagewise
    if chosen and chosen.gap and chosen.gap.estimate > rounding and chosen.size >= verdict.outcomes:
        yield f"the data have only {verdict.outcomes:,} scenarios{each}, which together are an exact tree."
    for cell in tempting:
        if any(c.trees_upper <= c.tolerance < c.trees_upper + c.for_rare_trees for c in cell.criteria):
            yield f"{cell.method} looks good with {size_of(cell)}, but {rare_trees_text(verdict, cell)}."
    if chosen and chosen.repeats_one_tree:
        yield f"{chosen.method} gives one tree every time, so it has no spread, and passes on its gap alone."
    elif chosen and np.ptp(chosen.sample.uncharged) <= rounding < np.ptp(chosen.sample.runs["in_sample"]):
        yield (
            f"all {len(chosen.sample.costs)} trees gave equally good solutions, which makes a poor one "
            "unlikely but not impossible."
        )
    for method in [chosen.method] if chosen else [judged.method for judged in verdict.methods]:
        if verdict.facts.has(method, "looks_at_model"):
            source = "saw the benchmark that it is judged on"
            if verdict.evidence.blocks.about["independent"]:
                source = "learned from a sample that is independent of the benchmark"
            yield f"{method} {source}. Its trees suit only this model and its options."
    fewest = min(len(cell.sample.costs) or FEW_TREES for cell in ([chosen] if chosen else verdict.cells))
    if 1 < fewest < FEW_TREES:
        yield f"with as few as {fewest} trees for each size, the confidence is only approximate."


def subsample_note(verdict: Verdict) -> str:
    """To follow another sentence."""
    if not (evidence := verdict.evidence).is_subsampled:
        return ""
    counts = np.append(evidence.runs["evaluated_scenarios"], evidence.baseline["evaluated_scenarios"])
    typical, draws = np.median(counts[counts > 0]), evidence.blocks.about["draws"]
    if typical == draws:
        return " Some true values come from a subsample of the benchmark."
    return f" True values come from a subsample, typically {typical:,.0f} of {draws:,} scenarios."


def _of_the_subsample(verdict: Verdict) -> Iterator[str]:
    if count := verdict.evidence.cut_short:
        yield (
            f"the evaluation ran out of time for {count} of the solutions. Every limit allows for the wider "
            "error, but a rare costly scenario may have been missed."
        )
    if worst := max(sample.overlooked for sample in verdict.evidence.samples):
        yield (
            f"rare scenarios outside the common subsample cost some solutions {short(worst)}. Every limit "
            "allows that the others hide as much."
        )
    chosen = verdict.recommended
    tempting = (cell for cell in verdict.cells if chosen and cell.size <= chosen.size)
    if held_back := next((cell for cell in tempting if cell.fails_by_subsample), None):
        yield (
            f"{held_back.method} with {size_of(held_back)} fails only by the subsample's error, and might pass "
            "with `tests: {out_of_sample: exact}`."
        )


def cautions(verdict: Verdict) -> list[str]:
    """Clauses, the most important first."""
    return [
        *_of_the_back_test(verdict),
        *_of_the_data(verdict),
        *verdict.facts.rolling_notes,
        *_of_sddp(verdict),
        *limit_cautions(verdict),
        *_of_the_subsample(verdict),
        *_of_the_benchmark(verdict),
        *_of_the_trees(verdict),
    ]


def remarks(verdict: Verdict) -> Iterator[str]:
    """All that the five lines leave out, but for each method's answers."""
    decisions, value = verdict.stakes.decision_tolerance, verdict.stakes.value_tolerance
    yield joint_line(verdict)
    if decisions == value:
        yield f"The tolerance is {tolerance_text(value)}."
    else:
        yield (
            f"The tolerance is {tolerance_text(decisions)} for decisions, and {tolerance_text(value)} for the "
            "reported objective."
        )
    yield from limit_remarks(verdict)
    yield from comparisons(verdict)
    yield from verdict.facts.left_out
    if note := verdict.evidence.optimum.about.get("note"):
        yield f"SDDP gives no optimum, as {note}."
    yield from (f"Caution: {clause}" for clause in cautions(verdict)[1:])
    if not verdict.history_outweighs_trees and verdict.evidence.rounding < verdict.history.mean < np.inf:
        observed = f"{verdict.history.rows:,} {verdict.facts.observations}"
        yield f"Having only {observed} of history loses about {short(verdict.history.mean)}."
    notes = {held.name.method: held.note for held in verdict.held_out.values() if held.note}
    yield from (f"The hold-out test of {method} is incomplete: {note}." for method, note in notes.items())
    unresolved = {
        judged.method: [c.shape for c in judged.joint.cells if c.is_unresolved] for judged in verdict.methods
    }
    if where := [f"{method} at {joined(shapes)}" for method, shapes in unresolved.items() if shapes]:
        error = "the subsample" if verdict.evidence.is_subsampled else "the benchmark's own sampling error"
        yield f"These gaps are below what {error} can resolve: {'; '.join(where)}."

"""The verdict in plain sentences."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from sceneval.report.numbers import percent, short
from sceneval.storage.tables import Table
from sceneval.verdict import findings as outcomes
from sceneval.verdict import trend
from sceneval.verdict.criteria import CellCriteria
from sceneval.verdict.findings import MethodVerdict, Verdict

FEW_TREES = 10
CRITERIA = {
    "in_sample_std": "in-sample standard deviation",
    "out_of_sample_std": "out-of-sample standard deviation",
    "cross_loss": "mean loss in the cross test",
    "gap": "mean gap",
    "gap_limit": "mean upper limit on the gap",
}
_CLAIMS = {
    "reference": "is stable with a small gap",
    "interval": "is stable with a small gap",
    "best": "is stable and close to the best result found",
    "none": "is stable",
}
_ENDINGS = {
    trend.IMPROVING: ", and still improving with size: the trend suggests {suggested}.",
    trend.LEVELLED_OFF: ", and has levelled off. More scenarios are unlikely to help: the model reacts to "
    "something that this method does not control, such as tails or dependence beyond correlation.",
    trend.UNCLEAR: ". The data cannot tell whether more scenarios help: add replications or a larger size.",
    outcomes.NOT_YET: ", with no clear trend yet. The method converges to the truth, so it lacks only "
    "scenarios: test much larger sizes.",
    outcomes.ONE_SIZE: ". Add a larger size to see whether more scenarios help.",
    outcomes.LOOSE_INTERVAL: ", though it is close to the best result found. The interval may be too loose: "
    "raise `tests.gap_intervals.size`.",
    outcomes.BORDERLINE: ", within the tolerance, but its confidence limit is {limit}. "
    "More replications{or_suggested} should settle it.",
}
_BASES = {
    "interval": "The true optimum is unknown, so gaps are bounded by the intervals of Mak, Morton and Wood.",
    "best": "The true optimum is unknown, so gaps are measured from the best method and size tested. "
    "An error that they all share would not show.",
    "none": "Solutions were not evaluated on a reference, so only stability is tested. "
    "A stable method can still be biased.",
}


def joined(items: Iterable[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def _size(own: CellCriteria) -> str:
    shape, size = own.cell["branching"], own.cell["size"]
    return f"branching {shape}" if "x" in shape else f"{size:,} scenarios"


def _failure_advice(last: CellCriteria) -> str:
    what = last.failures or "solutions are infeasible on other trees"
    remedy = "Allow more time, or see the logs."
    if "infeasible" in what:
        remedy = "Give the model recourse for every outcome (a penalised slack), or the trees the extremes."
    elif "unbounded" in what:
        remedy = "Bound the decisions: small trees often allow an arbitrage that the truth does not."
    return f"At {_size(last)}: {what}. {remedy}"


def _advice(verdict: Verdict, own: MethodVerdict) -> str:
    last, culprit = own.cells[-1], own.culprit
    if own.outcome == outcomes.TOO_FEW_TREES:
        return "There are too few trees to measure its stability: raise `replications`."
    if culprit is None or own.outcome == outcomes.FAILURES:
        return _failure_advice(last)
    suggested = f"about {own.suggested_size:,.0f} scenarios"
    ending = _ENDINGS[own.outcome].format(
        suggested=suggested,
        or_suggested=f", or {suggested}," if np.isfinite(own.suggested_size) else "",
        limit=short(culprit.upper(verdict.confidence)),
    )
    is_relative = culprit.name == "gap" and verdict.gap_basis == "best"
    measure = "mean distance to the best result" if is_relative else CRITERIA[culprit.name]
    return f"At {_size(last)} its {measure} is {short(culprit.estimate)}{ending}"


def method_sentence(verdict: Verdict, own: MethodVerdict) -> str:
    if own.passing:
        where = f"{'at' if own.passing is own.cells[-1] else 'from'} {_size(own.passing)}"
        parts = [
            f"{own.method} {_CLAIMS[verdict.gap_basis]} {where} ({percent(verdict.confidence)} confidence)."
        ]
    elif own.isolated:
        parts = [f"{own.method} does not pass at the largest size.", _advice(verdict, own)]
    else:
        parts = [f"{own.method} passes at no tested size.", _advice(verdict, own)]
    if own.stable and own.stable is not own.passing:
        parts.append(f"It is stable from {_size(own.stable)}.")
    if own.isolated:
        sizes = joined(map(_size, own.isolated))
        parts.append(f"It passes at {sizes}, but not at every larger size, so that may be luck.")
    parts += [f"At {_size(c)}: {c.failures}." for c in own.cells[:-1] if c.failures]
    return " ".join(parts)


def _leaders(verdict: Verdict) -> list[MethodVerdict]:
    sizes = {own.method: own.passing.cell["size"] for own in verdict.methods if own.passing}
    return [own for own in verdict.methods if own.method in sizes and sizes[own.method] == min(sizes.values())]


def best_method(verdict: Verdict, ranking: Table | None) -> str:
    """The method that passes with the fewest scenarios; among equals, one shown better there by true value."""
    leaders = _leaders(verdict)
    if len(leaders) == 1:
        return leaders[0].method
    at = (leaders[0].passing if leaders else None) or verdict.cells[-1]
    winner = _winner(ranking, at.cell["branching"])
    return winner if not leaders or winner in [own.method for own in leaders] else ""


def _winner(ranking: Table | None, shape: str) -> str:
    if ranking is None:
        return ""
    own = ranking.where(ranking["branching"] == shape)
    return str(own["method"][0]) if own["beats"][0] == len(own) - 1 > 0 else ""


def headline(verdict: Verdict, ranking: Table | None) -> str:
    leaders, best = _leaders(verdict), best_method(verdict, ranking)
    first = leaders[0].passing if leaders else None
    if first is None:
        where = "the largest" if any(own.isolated for own in verdict.methods) else "any tested"
        closest = f" At the largest, {best} has the best true value." if best else ""
        return f"No method passes at {where} size.{closest}"
    if best:
        return f"Use {best} with {_size(first)}."
    either = " or ".join(own.method for own in leaders)
    return f"Use {either} with {_size(first)}: the data cannot tell which is best."


def _comparison_sentences(ranking: Table) -> Iterator[str]:
    shapes: dict[str, list[str]] = {}
    for shape in dict.fromkeys(ranking["branching"]):
        shapes.setdefault(_winner(ranking, shape), []).append(shape)
    for winner, where in shapes.items():
        if winner:
            yield f"By true value, {winner} is better than every other method at {joined(where)}."
    ties: dict[str, list[str]] = {}
    for shape in shapes.get("", []):
        own = ranking.where((ranking["branching"] == shape) & (ranking["beaten_by"] == 0))
        if np.isfinite(own["out_of_sample_mean"]).any():
            ties.setdefault(f"of {joined(sorted(own['method']))}" if len(own) > 1 else "method", []).append(
                shape
            )
    for among, where in ties.items():
        yield f"At {joined(where)}, the data cannot tell which {among} has the best true value."


def _cautions(verdict: Verdict) -> Iterator[str]:
    if verdict.evidence.reference_foresees:
        yield (
            "The reference is a sampled tree, whose optimum is better than any policy can reach. The "
            "gaps in the "
            "tables include that foresight, so the verdict compares methods with the best result found instead."
        )
    elif verdict.gap_basis in _BASES:
        yield _BASES[verdict.gap_basis]
    if verdict.reads_stand_in:
        yield (
            "Methods that need a node's moments or scenarios get those of one sample of the "
            "simulator, the same "
            "in every replication. Its error is in their true values, but not in their spread or tree quality: "
            "raise `conditional_size` to see if it matters."
        )
    for method in verdict.learners:
        source = "saw the benchmark that it is judged on, as there is no other sample of the truth"
        if method not in verdict.saw_benchmark:
            source = "learned from a sample that is independent of the benchmark"
        yield (
            f"{method} {source}. Its trees are fitted to this model and its options; the ranking "
            "shows their cost."
        )
    if unsolved := verdict.evidence.unsolved_samples:
        yield f"The gap intervals are incomplete, as some of their sampled trees have no optimum: {unsolved}."
    if (slack := verdict.evidence.solver_slack) > verdict.tolerance / 10:
        yield (
            f"Solves stopped up to {short(slack)} from their bounds, and that counts against the methods. "
            "Tighten `solver.mip_gap` to tell the solver's error from the trees'."
        )
    unresolved = {
        own.method: [c.cell["branching"] for c in own.cells if verdict.is_unresolved(c)]
        for own in verdict.methods
    }
    if where := [f"{method} at {joined(shapes)}" for method, shapes in unresolved.items() if shapes]:
        yield f"These gaps are below what the benchmark's own sampling error can resolve: {'; '.join(where)}."
    if any(c.resolution > verdict.tolerance and verdict.is_unresolved(c) for c in verdict.cells):
        yield "That error exceeds the tolerance, so another benchmark could change the verdict: enlarge it."
    if 1 < (fewest := min(len(c.criteria[0].values) or FEW_TREES for c in verdict.cells)) < FEW_TREES:
        yield f"With as few as {fewest} trees a size, the confidence is only approximate."


def sentences(verdict: Verdict, ranking: Table | None) -> list[str]:
    """The first is the headline."""
    compared = _comparison_sentences(ranking) if ranking is not None and len(verdict.methods) > 1 else ()
    return [
        headline(verdict, ranking),
        f"The tolerance for spreads and gaps is {short(verdict.tolerance, 3)} ({verdict.tolerance_source}).",
        *(method_sentence(verdict, own) for own in verdict.methods),
        *compared,
        *_cautions(verdict),
    ]


def verdict_rows(verdict: Verdict, ranking: Table | None) -> Iterator[dict[str, Any]]:
    best = best_method(verdict, ranking)
    for own in verdict.methods:
        yield {
            "method": own.method,
            "passes": own.passing is not None,
            "size": float(own.passing.cell["size"]) if own.passing else np.nan,
            "branching": own.passing.cell["branching"] if own.passing else "",
            "stable_size": float(own.stable.cell["size"]) if own.stable else np.nan,
            "best": own.method == best,
            "outcome": own.outcome,
            "limited_by": own.culprit.name if own.culprit else "",
            "suggested_size": own.suggested_size,
            "tolerance": verdict.tolerance,
            "confidence": verdict.confidence,
            "gap_basis": verdict.gap_basis,
            "sentence": method_sentence(verdict, own),
        }

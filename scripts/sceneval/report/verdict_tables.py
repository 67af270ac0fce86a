"""The verdict as tables: a row a method, and a row for every number that it rests on."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sceneval.evaluation.stability import mean_of
from sceneval.report.reasons import answer_sentence, failures_text, joint_sentence
from sceneval.report.search import ending_text
from sceneval.verdict.answers import Answer
from sceneval.verdict.criteria import DECISIONS
from sceneval.verdict.evidence import Evidence
from sceneval.verdict.findings import Verdict


def _answer_columns(answer: Answer, prefix: str = "") -> dict[str, Any]:
    first = answer.first
    return {
        f"{prefix}size": float(first.size) if first else np.nan,
        f"{prefix}branching": first.shape if first else "",
        f"{prefix}outcome": answer.outcome,
        f"{prefix}limited_by": answer.culprit.name if answer.culprit else "",
        f"{prefix}suggested_size": answer.suggested_size,
    }


def _violation_columns(answer: Answer) -> dict[str, Any]:
    """At the size from which the method is trusted, or else the largest. Only a model with limits has them."""
    cell = answer.first or answer.last
    if not ((found := cell.violation) and (levels := cell.sample.levels)):
        return {}
    return {
        "violation": found.estimate,
        "violation_tolerance": found.tolerance,
        "limit": levels.names[levels.worst],
    }


def verdict_rows(verdict: Verdict) -> Iterator[dict[str, Any]]:
    """The columns up to `sentence` are the paper's joint test."""
    chosen = verdict.recommended
    for judged in verdict.methods:
        joint, stable = _answer_columns(judged.joint), judged.stability.first
        searched = f" In the search it {ending_text(verdict, judged.method)}." if verdict.search else ""
        yield {
            "method": judged.method,
            "passes": judged.joint.first is not None,
            **{name: joint.pop(name) for name in ("size", "branching")},
            "stable_size": float(stable.size) if stable else np.nan,
            "best": judged.method == verdict.joint_best,
            **joint,
            "tolerance": verdict.tolerance,
            "confidence": verdict.facts.confidence,
            "gap_basis": verdict.gap_basis,
            "sentence": joint_sentence(verdict, judged),
            "recommended": chosen.shape if chosen and chosen.method == judged.method else "",
            **_answer_columns(judged.decisions, "decision_"),
            "decision_sentence": answer_sentence(verdict, judged.decisions) + searched,
            **_answer_columns(judged.value, "value_"),
            "value_sentence": answer_sentence(verdict, judged.value),
            "value_tolerance": verdict.stakes.value_tolerance.size,
            "gain": verdict.stakes.gain,
            **_violation_columns(judged.decisions),
        }


def violation_rows(evidence: Evidence, best_cost: float, gain: float) -> Iterator[dict[str, Any]]:
    """What limits add to each row of `stability`, or change in it. `miss_mean` is in the units of `limit`."""
    assert evidence.levels
    worst = evidence.levels.worst
    for sample in evidence.samples:
        levels = sample.levels
        assert levels
        behind = sample.mean - best_cost
        yield {
            "behind_best": behind,
            "share_of_gain": behind / gain if 0 < gain < np.inf else np.nan,
            "violating_solutions": int((levels.violations() > 0).sum()),
            "limit": levels.names[worst],
            "miss_mean": mean_of(np.maximum(levels.excess * levels.scale, 0)[:, worst]),
        }


def check_rows(verdict: Verdict) -> Iterator[dict[str, Any]]:
    has_policies = verdict.facts.is_stagewise or verdict.evidence.optimum_is_policy
    for cell in verdict.cells:
        for criterion in cell.criteria:
            is_gap = criterion.name.startswith("gap")
            is_barred = cell.failures or cell.reservation or (is_gap and cell.is_useless)
            yield {
                **cell.sample.name._asdict(),
                "criterion": criterion.name,
                "estimate": criterion.estimate,
                "upper": criterion.upper,
                "tolerance": criterion.tolerance,
                "passes": bool(criterion.holds and not is_barred),
                "resolution": cell.resolution if is_gap else np.nan,
                "unresolved": is_gap and cell.is_unresolved,
                "failures": failures_text(cell.failures),
                "question": "decisions" if criterion.name in DECISIONS else "value",
                **({"unconverged": criterion.unconverged} if has_policies else {}),
            }

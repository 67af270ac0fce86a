"""The tests that their time limits cut short, and whether more time is what a pass needs."""

from dataclasses import dataclass

import numpy as np

from sceneval.evaluation.progress import CUT_SHORT
from sceneval.verdict import answers
from sceneval.verdict.findings import Verdict
from sceneval.verdict.trend import rounded_up

# Jobs do not lend each other time, so the slowest needs more than the mean of all suggests.
MARGIN = 2
# Work that hardly began does not tell how long it needs, so the advice is generous.
MOST_GROWTH = 10
# Where nothing at all was done, ten times a tiny limit would still be too little.
LEAST_SECONDS = 60


@dataclass(frozen=True)
class CutShort:
    """`work` is the key of a test in the config, and may name a part of it after a dot."""

    work: str
    done: int
    planned: int
    limit: float

    @property
    def test(self) -> str:
        return self.work.partition(".")[0]

    @property
    def better_limit(self) -> int:
        growth = min(MARGIN * self.planned / self.done, MOST_GROWTH) if self.done else MOST_GROWTH
        return int(np.ceil(rounded_up(max(growth * self.limit, LEAST_SECONDS * (not self.done)))))


def cuts_of(verdict: Verdict) -> list[CutShort]:
    return [
        CutShort(work, done, planned, verdict.facts.time_limits[work.partition(".")[0]])
        for work, (done, planned) in verdict.evidence.progress.items()
        if done < planned
    ]


def blocking_cuts(verdict: Verdict) -> list[CutShort]:
    """Where no method passes: the cuts without which the nearest might, or would be judged at all."""
    if verdict.recommended or (nearest := verdict.nearest_decisions).outcome == answers.FAILURES:
        return []
    culprit = nearest.culprit
    is_undecided = nearest.outcome in (answers.TOO_FEW_TREES, answers.UNTESTED, answers.BORDERLINE)
    is_untested = any(CUT_SHORT in cell.sample.runs["status"] for cell in verdict.cells)
    blocks = {
        "in_sample": is_undecided or is_untested,
        "rolling": is_undecided or is_untested,
        "cross_test": is_undecided and not verdict.evidence.is_evaluated,
        "gap_intervals": culprit is not None and culprit.name == "gap_limit",
        "reference": nearest.outcome == answers.NOT_CONVERGED,
        "rare_trees": nearest.outcome == answers.RARE_TREES,
        "unseen_outcomes": nearest.outcome == answers.UNSEEN,
        "holdout.resamples": nearest.outcome == answers.SHORT_HISTORY or verdict.history.is_unknown,
    }
    return [cut for cut in cuts_of(verdict) if blocks.get(cut.work)]


def is_for_lack_of_time(verdict: Verdict) -> bool:
    """Where no method passes: whether one might have, with more time."""
    is_hasty = verdict.evidence.cut_short and verdict.nearest_decisions.outcome == answers.SUBSAMPLE_ERROR
    return bool(is_hasty or blocking_cuts(verdict))

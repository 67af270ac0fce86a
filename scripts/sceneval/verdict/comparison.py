"""Methods compared by true value at each size. It needs no optimum."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sceneval.evaluation.intervals import mean_error, t_quantile, unseen_share, usable
from sceneval.evaluation.runs import KEYS, solved
from sceneval.evaluation.sampling_error import standard_error
from sceneval.evaluation.stability import mean_of
from sceneval.storage.tables import Columns
from sceneval.verdict.evidence import Evidence, Sample, paired_error
from sceneval.verdict.history import FLATTERY, history_loss

# What the lacking outcomes add to a value is itself a rough figure, so it counts twice.
UNSEEN_MARGIN = 2


@dataclass(frozen=True)
class Pair:
    """Two methods at one size, of which `method` has the better mean, by `advantage`.

    The interval has the verdict's confidence by itself, and `better` names the winner if it shows one. The
    claims that `holds_overall` marks have that confidence all together, by Bonferroni's rule.
    """

    size: int
    branching: str
    method: str
    other: str
    advantage: float
    low: float
    high: float
    better: str
    holds_overall: bool


@dataclass(frozen=True)
class Rank:
    """`low` and `high` bound a method's mean true value on this benchmark, over the trees it could make."""

    method: str
    size: int
    branching: str
    rank: int
    out_of_sample_mean: float
    low: float
    high: float
    beats: int
    beaten_by: int
    unsolved: int
    gap_mean: float
    seconds: float


def _by_shape(samples: list[Sample]) -> Iterator[list[Sample]]:
    for shape in dict.fromkeys(sample.name.branching for sample in samples):
        alike = [sample for sample in samples if sample.name.branching == shape]
        yield sorted(
            alike, key=lambda sample: (np.isnan(sample.mean), np.nan_to_num(sample.mean, posinf=np.inf))
        )


class Comparison:
    def __init__(self, evidence: Evidence, confidence: float) -> None:
        self._evidence, self._confidence = evidence, confidence
        self._flattery = FLATTERY * np.nan_to_num(history_loss(evidence, confidence).upper, posinf=0)
        self.pairs = list(self._pairs())

    def _half_width(self, one: Sample, other: Sample, confidence: float) -> float:
        """Of Welch's interval for the difference, widened by what the benchmark cannot show."""
        advantage, rounding = abs(other.mean - one.mean), self._evidence.rounding
        if not (usable(one.costs) and usable(other.costs)):
            return 0.0 if np.isinf(advantage) else np.nan
        errors = [
            mean_error(one.costs),
            mean_error(other.costs),
            paired_error(one.mean_blocks, other.mean_blocks),
        ]
        if max(errors) <= rounding:
            # No tree differed from the rest, but a few might, and be like the other method's.
            shares = sum(unseen_share(len(sample.costs), confidence) for sample in (one, other))
            width = shares * (advantage if advantage > rounding else self._evidence.value_range)
        else:
            variances = np.square(np.array(errors) / max(errors))
            freedoms = np.array([len(one.costs) - 1, len(other.costs) - 1, max(one.blocks.shape[1] - 1, 1)])
            freedom = variances.sum() ** 2 / (variances**2 / freedoms).sum()
            width = t_quantile((1 + confidence) / 2, freedom) * float(np.linalg.norm(errors))
        return width + one.avoidable + other.avoidable + self._flattery

    def beats(self, one: Sample, other: Sample, confidence: float | None = None) -> bool:
        """A mean over only the trees that could be solved earns no win."""
        margin = other.mean - one.mean - self._half_width(one, other, confidence or self._confidence)
        return bool(margin > self._evidence.rounding and not one.unsolved)

    def _pairs(self) -> Iterator[Pair]:
        pairs = [pair for ranked in _by_shape(self._evidence.samples) for pair in combinations(ranked, 2)]
        for one, other in pairs:
            advantage, half_width = other.mean - one.mean, self._half_width(one, other, self._confidence)
            yield Pair(
                size=one.name.size,
                branching=one.name.branching,
                method=one.name.method,
                other=other.name.method,
                advantage=advantage,
                low=advantage - half_width,
                high=advantage + half_width,
                better=one.name.method if self.beats(one, other) else "",
                holds_overall=self.beats(one, other, 1 - (1 - self._confidence) / len(pairs)),
            )

    def winner(self, shape: str) -> str:
        """The method that is better than every other at a size, if there is one."""
        pairs = [pair for pair in self.pairs if pair.branching == shape]
        of_the_first = [pair for pair in pairs if pair.method == pairs[0].method]
        return (
            of_the_first[0].method if of_the_first and all(pair.holds_overall for pair in of_the_first) else ""
        )

    def unbeaten(self, shape: str) -> list[str]:
        """The methods with a finite true value at a size that none is shown to beat."""
        beaten = {pair.other for pair in self.pairs if pair.branching == shape and pair.holds_overall}
        names = [sample.name for sample in self._evidence.samples if np.isfinite(sample.mean)]
        return [name.method for name in names if name.branching == shape and name.method not in beaten]

    def ranking(self) -> Iterator[Rank]:
        evidence = self._evidence
        for ranked in _by_shape(evidence.samples):
            pairs = [pair for pair in self.pairs if pair.branching == ranked[0].name.branching]
            for rank, sample in enumerate(ranked, 1):
                method, count, error = sample.name.method, len(sample.costs), mean_error(sample.costs)
                half_width = t_quantile((1 + self._confidence) / 2, count - 1) * error
                if error <= evidence.rounding:
                    half_width = unseen_share(count, self._confidence) * evidence.value_range
                yield Rank(
                    *sample.name,
                    rank=rank,
                    out_of_sample_mean=evidence.sign * sample.mean,
                    low=evidence.sign * sample.mean - half_width - sample.unseen,
                    high=evidence.sign * sample.mean + half_width + sample.unseen,
                    beats=sum(pair.better == method for pair in pairs),
                    beaten_by=sum(pair.other == method and bool(pair.better) for pair in pairs),
                    unsolved=sample.unsolved,
                    gap_mean=mean_of(solved(sample.runs)["gap"]),
                    seconds=mean_of(sample.runs["generate_seconds"] + sample.runs["solve_seconds"]),
                )


def value_intervals(evidence: Evidence, confidence: float) -> Columns:
    """Each solution's true value, with the interval that the benchmark's own sampling leaves."""
    runs, blocks = evidence.runs, evidence.blocks["blocks"]
    count, value, error = blocks.shape[1], runs["out_of_sample"], standard_error(blocks)
    half_width = t_quantile((1 + confidence) / 2, max(count - 1, 1)) * error
    if count:
        # A sample in which a cost never varies does not show that it cannot.
        unseen = unseen_share(evidence.blocks.about["draws"], confidence) * evidence.value_range
        half_width = np.where(error <= evidence.rounding, unseen, half_width)
    lacking = [np.full(len(sample.runs), sample.unseen) for sample in evidence.samples]
    half_width += UNSEEN_MARGIN * np.concatenate(lacking)
    return {
        **{key: runs[key] for key in KEYS},
        "out_of_sample": value,
        "low": value - half_width,
        "high": value + half_width,
    }

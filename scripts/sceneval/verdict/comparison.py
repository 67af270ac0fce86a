"""Methods compared by true value at each size. It needs no optimum."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sceneval.evaluation.intervals import mean_error, t_quantile, unseen_share, usable
from sceneval.evaluation.runs import KEYS, solved
from sceneval.evaluation.sampling_error import BLOCKS, noise_in, standard_error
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

    Under limits, `method` is the higher in the ranking, and the means count a miss against a solution.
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
    violation: float
    keeps_limits: bool


class Comparison:
    def __init__(
        self, evidence: Evidence, confidence: float, missing: Collection[tuple[str, str]] = ()
    ) -> None:
        """`missing` are the cells that are not shown to keep the limits."""
        self._evidence, self._confidence, self._missing = evidence, confidence, missing
        self._flattery = FLATTERY * np.nan_to_num(history_loss(evidence, confidence).upper, posinf=0)
        self.pairs = list(self._pairs())

    def _miss(self, sample: Sample) -> float:
        """Less is better, and all that keep the limits are alike."""
        return float(np.nan_to_num(sample.violation, nan=np.inf)) if sample.key in self._missing else -1.0

    def _by_shape(self) -> Iterator[list[Sample]]:
        def place(sample: Sample) -> tuple[bool, float, float]:
            return (
                np.isnan(sample.mean),
                self._miss(sample),
                np.nan_to_num(sample.as_ranked.mean, posinf=np.inf),
            )

        samples = self._evidence.samples
        for shape in dict.fromkeys(sample.name.branching for sample in samples):
            yield sorted((sample for sample in samples if sample.name.branching == shape), key=place)

    def _benchmark_error(self, one: Sample, other: Sample) -> float:
        """An error in a limit's level moves the charges of those that miss it, which count twice."""
        error = paired_error(one.mean_blocks, other.mean_blocks)
        difference = (one.charges > 0).mean() - (other.charges > 0).mean()
        return float(np.hypot(error, 2 * difference * self._evidence.error_from_limits(one)))

    def _half_width(self, one: Sample, other: Sample, confidence: float) -> float:
        """Of Welch's interval for the difference, widened by what the benchmark cannot show."""
        advantage, rounding = abs(other.mean - one.mean), self._evidence.rounding
        if not (usable(one.costs) and usable(other.costs)):
            return 0.0 if np.isinf(advantage) else np.nan
        errors = [mean_error(one.costs), mean_error(other.costs), self._benchmark_error(one, other)]
        if max(errors) <= rounding:
            # No tree differed from the rest, but a few might, and be like the other method's.
            shares = sum(unseen_share(len(sample.costs), confidence) for sample in (one, other))
            width = shares * (advantage if advantage > rounding else self._evidence.value_range)
        else:
            variances = np.square(np.array(errors) / max(errors))
            freedoms = np.array([len(one.costs) - 1, len(other.costs) - 1, max(one.blocks.shape[1] - 1, 1)])
            freedom = variances.sum() ** 2 / (variances**2 / freedoms).sum()
            width = t_quantile((1 + confidence) / 2, freedom) * float(np.linalg.norm(errors))
        width += max(one.unconverged, other.unconverged)
        return width + one.avoidable + other.avoidable + one.overlooked + other.overlooked + self._flattery

    def beats(self, one: Sample, other: Sample, confidence: float | None = None) -> bool:
        """A mean over only the trees that could be solved earns no win, nor does one that misses by more."""
        if self._miss(one) > self._miss(other):
            return False
        one, other = one.as_ranked, other.as_ranked
        margin = other.mean - one.mean - self._half_width(one, other, confidence or self._confidence)
        return bool(margin > self._evidence.rounding and not one.unsolved)

    def _pairs(self) -> Iterator[Pair]:
        pairs = [pair for ranked in self._by_shape() for pair in combinations(ranked, 2)]
        for one, other in pairs:
            advantage = other.as_ranked.mean - one.as_ranked.mean
            half_width = self._half_width(one.as_ranked, other.as_ranked, self._confidence)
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
        """The method that is better than every other at a size and keeps the limits, if there is one."""
        pairs = [pair for pair in self.pairs if pair.branching == shape]
        if pairs and (pairs[0].method, shape) in self._missing:
            return ""
        of_the_first = [pair for pair in pairs if pair.method == pairs[0].method]
        # After a search for the size, a method may lack this one.
        if len(of_the_first) < len({sample.name.method for sample in self._evidence.samples}) - 1:
            return ""
        return (
            of_the_first[0].method if of_the_first and all(pair.holds_overall for pair in of_the_first) else ""
        )

    def unbeaten(self, shape: str) -> list[str]:
        """The methods with a finite true value at a size that keep the limits and are not beaten."""
        beaten = {pair.other for pair in self.pairs if pair.branching == shape and pair.holds_overall}
        names = [s.name for s in self._evidence.samples if np.isfinite(s.mean) and s.key not in self._missing]
        return [name.method for name in names if name.branching == shape and name.method not in beaten]

    def ranking(self) -> Iterator[Rank]:
        evidence, block_t = self._evidence, t_quantile((1 + self._confidence) / 2, BLOCKS - 1)
        for ranked in self._by_shape():
            pairs = [pair for pair in self.pairs if pair.branching == ranked[0].name.branching]
            for rank, sample in enumerate(ranked, 1):
                method, count, error = sample.name.method, len(sample.costs), mean_error(sample.uncharged)
                value = evidence.sign * mean_of(sample.uncharged)
                half_width = t_quantile((1 + self._confidence) / 2, count - 1) * error
                if error <= evidence.rounding:
                    half_width = unseen_share(count, self._confidence) * evidence.value_range
                half_width = np.hypot(half_width, block_t * sample.subsample_error) + sample.overlooked
                yield Rank(
                    *sample.name,
                    rank=rank,
                    out_of_sample_mean=value,
                    low=value - half_width - sample.unseen,
                    high=value + half_width + sample.unseen,
                    beats=sum(pair.better == method for pair in pairs),
                    beaten_by=sum(pair.other == method and bool(pair.better) for pair in pairs),
                    unsolved=sample.unsolved,
                    gap_mean=mean_of(solved(sample.runs)["gap"]),
                    seconds=mean_of(sample.runs["generate_seconds"] + sample.runs["solve_seconds"]),
                    violation=sample.violation if sample.levels else np.nan,
                    keeps_limits=sample.key not in self._missing,
                )


def value_intervals(evidence: Evidence, confidence: float) -> Columns:
    """Each solution's true value, with the interval that the benchmark's sampling and a subsample leave."""
    runs, blocks, draws = evidence.runs, evidence.blocks["blocks"], evidence.blocks.about["draws"]
    is_listed = not blocks.shape[1]
    if is_listed and evidence.is_subsampled:
        blocks = noise_in(evidence.blocks)
    count, value, error = blocks.shape[1], runs["out_of_sample"], standard_error(blocks)
    half_width = t_quantile((1 + confidence) / 2, max(count - 1, 1)) * error
    if count:
        # A sample in which a cost never varies does not show that it cannot.
        seen = runs.columns.get("evaluated_scenarios", np.full(len(runs), draws))
        unseen = np.array([unseen_share(scenarios, confidence) for scenarios in seen]) * evidence.value_range
        half_width = np.where((error <= evidence.rounding) & ~(is_listed & (seen == draws)), unseen, half_width)
    lacking = [np.full(len(sample.runs), sample.unseen + sample.overlooked) for sample in evidence.samples]
    half_width += UNSEEN_MARGIN * np.concatenate(lacking)
    return {
        **{key: runs[key] for key in KEYS},
        "out_of_sample": value,
        "low": value - half_width,
        "high": value + half_width,
    }

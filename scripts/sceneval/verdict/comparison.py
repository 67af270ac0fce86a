"""Methods compared by true value at each size. It needs no reference solve."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from sceneval.arrays import Floats
from sceneval.evaluation.intervals import mean_error, t_quantile, usable
from sceneval.evaluation.runs import KEYS, cells_of
from sceneval.evaluation.sampling_error import standard_error
from sceneval.evaluation.stability import mean_of
from sceneval.solvers.problem import OPTIMAL
from sceneval.storage.tables import Table

# Differences below this share of the objective are the solvers' rounding.
ROUNDING = 1e-8
PAIR_COLUMNS = ("size", "branching", "method", "other", "advantage", "low", "high", "better")


@dataclass(frozen=True, eq=False)
class Sample:
    """One cell's true costs, and their block means where the reference's sampling error counts."""

    cell: dict[str, Any]
    costs: Floats
    blocks: Floats
    unsolved: int
    seconds: float
    gap: float

    @property
    def mean(self) -> float:
        return mean_of(self.costs)

    def error_against(self, other_blocks: Floats) -> float:
        """The standard error that the reference adds to a difference from other solutions."""
        return float(standard_error(self.blocks.mean(axis=0) - other_blocks)) if len(self.blocks) else 0.0


def samples_of(runs: Table, blocks: Table) -> list[Sample]:
    sign, samples = runs.about["sign"], []
    # Where generators draw from the benchmark itself, it is the truth, and their order on it is exact.
    counted = blocks["blocks"] if blocks.about["independent"] else blocks["blocks"][:, :0]
    for cell, own in cells_of(Table({**runs.columns, "blocks": counted})):
        solved = own.where(own["status"] == OPTIMAL)
        seconds = mean_of(own["generate_seconds"] + own["solve_seconds"])
        samples.append(
            Sample(
                cell,
                sign * solved["out_of_sample"],
                sign * solved["blocks"],
                len(own) - len(solved),
                seconds,
                mean_of(solved["gap"]),
            )
        )
    return samples


def _by_shape(samples: list[Sample]) -> Iterator[list[Sample]]:
    for shape in dict.fromkeys(sample.cell["branching"] for sample in samples):
        own = [sample for sample in samples if sample.cell["branching"] == shape]
        yield sorted(own, key=lambda sample: (np.isnan(sample.mean), np.nan_to_num(sample.mean, posinf=np.inf)))


def _advantage(one: Sample, other: Sample, confidence: float) -> tuple[float, float]:
    """How much less `one` costs, and the half-width of Welch's interval."""
    if not (usable(one.costs) and usable(other.costs)):
        return other.mean - one.mean, 0.0 if np.isinf(other.mean - one.mean) else np.nan
    errors = [mean_error(one.costs), mean_error(other.costs), one.error_against(other.blocks.mean(axis=0))]
    variances = np.square(errors)
    freedoms = np.array([len(one.costs) - 1, len(other.costs) - 1, max(one.blocks.shape[1] - 1, 1)])
    if not (variances**2).any():
        return other.mean - one.mean, 0.0
    freedom = variances.sum() ** 2 / (variances**2 / freedoms).sum()
    return other.mean - one.mean, t_quantile((1 + confidence) / 2, freedom) * float(np.sqrt(variances.sum()))


def pair_rows(samples: list[Sample], confidence: float) -> Iterator[dict[str, Any]]:
    """`method` has the better mean. Each interval has the level `confidence` by itself.

    So has the claim that the leader is best, which needs all of its intervals to exclude zero.
    """
    for ranked in _by_shape(samples):
        for one, other in combinations(ranked, 2):
            advantage, half_width = _advantage(one, other, confidence)
            # A mean over only the trees that could be solved earns no win.
            wins = advantage - half_width > ROUNDING * abs(one.mean) and not one.unsolved
            yield {
                "size": one.cell["size"],
                "branching": one.cell["branching"],
                "method": one.cell["method"],
                "other": other.cell["method"],
                "advantage": advantage,
                "low": advantage - half_width,
                "high": advantage + half_width,
                "better": one.cell["method"] if wins else "",
            }


def ranking_rows(
    samples: list[Sample], pairs: list[dict[str, Any]], sign: int, confidence: float
) -> Iterator[dict[str, Any]]:
    """`low` and `high` bound a method's mean true value on this reference, over the trees it could make."""
    for ranked in _by_shape(samples):
        own = [pair for pair in pairs if pair["branching"] == ranked[0].cell["branching"]]
        for rank, sample in enumerate(ranked, 1):
            method = sample.cell["method"]
            half_width = t_quantile((1 + confidence) / 2, len(sample.costs) - 1) * mean_error(sample.costs)
            yield {
                **sample.cell,
                "rank": rank,
                "out_of_sample_mean": sign * sample.mean,
                "low": sign * sample.mean - half_width,
                "high": sign * sample.mean + half_width,
                "beats": sum(pair["better"] == method for pair in own),
                "beaten_by": sum(pair["other"] == method and bool(pair["better"]) for pair in own),
                "unsolved": sample.unsolved,
                "gap_mean": sample.gap,
                "seconds": sample.seconds,
            }


def value_intervals(runs: Table, blocks: Table, confidence: float) -> dict[str, Any]:
    """Each solution's true value, with the interval that the reference's own sampling leaves."""
    count, value = blocks["blocks"].shape[1], runs["out_of_sample"]
    half_width = t_quantile((1 + confidence) / 2, max(count - 1, 1)) * standard_error(blocks["blocks"])
    return {
        **{key: runs[key] for key in KEYS},
        "out_of_sample": value,
        "low": value - half_width,
        "high": value + half_width,
    }

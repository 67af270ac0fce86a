"""The benchmark: the large scenario set on which solutions get their true value."""

from dataclasses import replace
from typing import Any

import numpy as np

from sceneval.config.slices import BenchmarkSlice
from sceneval.distributions.factors import Factors
from sceneval.distributions.moments import Moments
from sceneval.distributions.pca import Calibration
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Distribution
from sceneval.errors import DataError
from sceneval.seeds import stream
from sceneval.storage.tables import read_header, read_table
from sceneval.storage.trees import tree_of
from sceneval.tree import ScenarioTree

# A sound PCA benchmark has the exact mean, so a relative miss above this is no rounding.
MEAN_SLACK = 1e-6
# A variable whose kurtosis is this near to skewness² + 1 takes two values, but for rounding.
TWO_VALUED = 1e-6


def make_benchmark(
    source: Calibration | Distribution, made_by: BenchmarkSlice, purpose: str = "benchmark"
) -> Scenarios:
    """Another `purpose` gives other draws."""
    rng = stream(made_by.seed, purpose)
    if isinstance(source, Calibration):
        assert made_by.size
        benchmark = source.scenarios(made_by.size, rng, made_by.variance_share)
        if (
            np.abs(benchmark.moments.mean - source.mean)
            > MEAN_SLACK * (benchmark.moments.std + np.abs(source.mean))
        ).any():
            raise DataError(
                f"{len(benchmark)} scenarios miss a rare principal component: raise `benchmark.size`"
            )
        return benchmark
    if made_by.size:
        return Scenarios.equally_likely(source.names, source.sample(made_by.size, rng))
    if isinstance(source, Factors):
        return source.enumerated()
    assert isinstance(source, Scenarios)
    return source


def generators_sample(source: Calibration | Distribution, made_by: BenchmarkSlice) -> Scenarios | None:
    """What generators read in place of a drawn benchmark, so that none is judged on what it has seen."""
    return make_benchmark(source, made_by, "generators") if made_by.size else None


def targets_of(benchmark: Scenarios, sample: Scenarios | None, made_by: BenchmarkSlice) -> Moments:
    """The moments to match. Those that carry most of a draw's luck are the sample's.

    As in the paper, a PCA benchmark gives its own, since its mean and covariance are exact. Skewness and
    kurtosis stay the benchmark's too: they decide which sizes can be matched at all, so a second sample's
    would refuse configs that ran before there was one.
    """
    if sample is None or made_by.method == "pca":
        return benchmark.moments
    sampled, judged = sample.moments, benchmark.moments
    # The shape of a constant, or of a variable with two values, is tied to its mean.
    is_free = np.all(
        [(m.std > 0) & (m.kurtosis - m.skewness**2 > 1 + TWO_VALUED) for m in (sampled, judged)], axis=0
    )
    skewness, kurtosis = np.where(
        is_free, [judged.skewness, judged.kurtosis], [sampled.skewness, sampled.kurtosis]
    )
    return replace(sampled, skewness=skewness, kurtosis=kurtosis)


def about_benchmark(benchmark: Scenarios, made_by: BenchmarkSlice) -> dict[str, Any]:
    """`independent` says that it is only a sample of the truth, whose error counts."""
    return {"method": made_by.method, "independent": bool(made_by.size), "draws": len(benchmark)}


def read_benchmark(path: str) -> tuple[ScenarioTree, dict[str, Any]]:
    """The benchmark, of one period or several, as a tree, and how it was made."""
    header = read_header(path)
    if header["kind"] == "reference_tree":
        return tree_of(read_table(path)), header["about"]
    about = {key: value for key, value in header["about"].items() if key != "calendar"}
    return Scenarios.read(path, "benchmark").tree(), about

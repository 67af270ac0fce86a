"""Ranks that match each pair's rank distribution function, then the margins (Kaut 2014, and its erratum).

Margins join one at a time. Each gives its ranks out in turn, to the free scenario that leaves the least
absolute deviation from the targets of its pairs with the earlier margins.
"""

from collections.abc import Callable, Iterable
from functools import partial
from math import isqrt

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.distributions.autoregression import Noise
from sceneval.distributions.process import Rescaled
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Distribution, Truth
from sceneval.errors import GeneratorError
from sceneval.generators.shared.preparation import prepared
from sceneval.generators.shared.strata import FiniteMargin, finite_margins

# The work is the number of pairs times the square of the size.
MOST_WORK = 3 * 10**9
# Up to this many targets (16 MB) are kept for all trees; more are computed as they are needed.
MOST_CELLS_KEPT = 2_000_000
# Deviations this close differ only by rounding, and the pick among them is random.
TIE = 1e-9


def generate(truth: Truth, size: int, rng: np.random.Generator) -> Scenarios:
    check(truth, size)
    data = truth.scenarios
    margins = prepared(finite_margins, data)
    varying = [margin for margin in margins if len(margin.values) > 1]
    strata = np.zeros((size, len(truth.names)), np.int64)
    if varying:
        ranks = _matched_ranks(prepared(_targets, data, size), len(varying), size, rng)
        for margin, rank in zip(varying, ranks[:, :, None], strict=True):
            strata[:, margin.columns] = np.where(margin.falling, size - 1 - rank, rank)
    means = _formula_means(truth.source, size)
    if means is None:
        means = prepared(_finite_means, data, size)
    return Scenarios.equally_likely(truth.names, np.take_along_axis(means, strata, axis=0))


def check(truth: Truth, size: int) -> None:
    count = len(truth.scenarios.names)
    if count > 1 and size > (most := isqrt(MOST_WORK // (count * (count - 1) // 2))):
        raise GeneratorError(
            f"its work grows with the square of the size, and with {count} variables the limit is {most:,} "
            "scenarios. Use fewer, or `sobol` or `latin_hypercube`."
        )


def _finite_means(data: Scenarios, size: int) -> Floats:
    """(size, variables) the mean of each stratum, rising."""
    means = np.empty((size, len(data.names)))
    for margin in prepared(finite_margins, data):
        rising = margin.stratum_means(size)
        means[:, margin.columns] = np.where(margin.falling, rising[::-1], rising)
    return means


def _formula_means(source: Distribution, size: int) -> Floats | None:
    """A VAR's moments are known exactly, and the sample that stands in for it would miss its mean."""
    if isinstance(source, Noise):
        return source.stratum_means(size)
    if isinstance(source, Rescaled) and (means := _formula_means(source.base, size)) is not None:
        return source.shift + source.scale * means
    return None


# For a margin, some others, and strata of the first: the (others, size) distribution function of the
# others' strata within each of those strata.
Targets = Callable[[int, Ints, Ints], Iterable[Floats]]


def _targets(data: Scenarios, size: int) -> Targets:
    margins = [margin for margin in prepared(finite_margins, data) if len(margin.values) > 1]
    computed = partial(_conditional_distributions, margins, data.probabilities, size)
    if (len(margins) * size) ** 2 > MOST_CELLS_KEPT:
        return computed
    everyone, strata = np.arange(len(margins)), np.arange(size)
    table = np.array([list(computed(new, everyone, strata)) for new in range(len(margins))])
    return lambda new, others, strata: table[new][np.ix_(strata, others)]


def _conditional_distributions(
    margins: list[FiniteMargin], probabilities: Floats, size: int, new: int, others: Ints, strata: Ints
) -> Iterable[Floats]:
    """Tied values are spread evenly over their jump of the distribution function."""
    boundaries = np.arange(size + 1) / size
    bins, boundary_bins, shares_above = map(
        np.array, zip(*(_binned(margins[other], boundaries[1:]) for other in others), strict=True)
    )
    width = boundary_bins.max() + 2
    offsets = width * np.arange(len(others))[:, None]
    boundary_bins += offsets

    margin = margins[new]
    order = np.argsort(margin.atom, kind="stable")
    atom, bins = margin.atom[order], np.ascontiguousarray((bins + offsets).T[order])
    low, high = margin.edges[atom], margin.edges[atom + 1]
    density = size * probabilities[order] / np.where(high > low, high - low, np.inf)
    starts, stops = np.searchsorted(high, boundaries[:-1], side="right"), np.searchsorted(low, boundaries[1:])
    for stratum in strata:
        rows = slice(starts[stratum], stops[stratum])
        overlap = np.minimum(high[rows], boundaries[stratum + 1]) - np.maximum(low[rows], boundaries[stratum])
        weights = np.repeat(density[rows] * overlap, len(others))
        mass = np.bincount(bins[rows].ravel(), weights, width * len(others))
        cumulative = mass.reshape(-1, width).cumsum(axis=1)
        yield cumulative.take(boundary_bins) - shares_above * mass.take(boundary_bins)


def _binned(margin: FiniteMargin, boundaries: Floats) -> tuple[Ints, Ints, Floats]:
    """Each scenario's bin, each boundary's bin, and the share of that bin that lies above the boundary.

    A value that a boundary cuts has a bin to itself; the values between two such share one.
    """
    cut = np.searchsorted(margin.edges[1:], boundaries)
    distinct, atoms = np.unique(cut), np.arange(len(margin.values))
    bins = np.searchsorted(distinct, atoms) + np.searchsorted(distinct, atoms, side="right")
    low, high = margin.edges[cut], margin.edges[cut + 1]
    return bins[margin.atom], bins[cut], (high - boundaries) / (high - low)


def _matched_ranks(targets: Targets, count: int, size: int, rng: np.random.Generator) -> Ints:
    """(margins, size).

    Ties are rare, so the order of the margins, and the end that each starts from, are random too.
    Otherwise all replications would be one tree, and look perfectly stable.
    """
    order = rng.permutation(count)
    ranks = np.empty((count, size), np.int64)
    ranks[order[0]] = np.arange(size)
    for done in range(1, count):
        new, earlier = order[done], order[:done]
        strata = np.arange(size)[:: rng.choice([1, -1])]
        ranks[new, _picks(ranks[earlier], targets(new, earlier, strata), rng)] = strata
    return ranks


def _picks(earlier: Ints, targets: Iterable[Floats], rng: np.random.Generator) -> Ints:
    """The scenarios in the order in which they get the new margin's ranks."""
    count, size = len(earlier), len(earlier[0])
    grid, cells = np.arange(size), earlier + size * np.arange(count)[:, None]
    # The scenarios counted so far at or below each rank of each earlier margin, less their target, plus ½.
    excess = np.full((count, size), 0.5)
    taken, picks = np.zeros(size), np.empty(size, np.int64)
    chances = rng.random(size)
    for step, target in enumerate(targets):
        excess -= target
        # A pick adds 1 from its own rank upwards, and |e + 1| - |e| is twice e + ½ clipped to ±½.
        change = np.minimum(np.maximum(excess, -0.5), 0.5)
        deviation = change[:, ::-1].cumsum(axis=1)[:, ::-1].take(cells).sum(axis=0) + taken
        tied = np.flatnonzero(deviation <= deviation.min() + TIE)
        picks[step] = pick = tied[int(chances[step] * len(tied))]
        taken[pick] = np.inf
        excess += grid >= earlier[:, pick, None]
    return picks

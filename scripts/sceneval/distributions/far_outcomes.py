"""Outcomes that the truth or a tree has, and that lie beyond everything in a sampled benchmark."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import prod

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.distributions.factors import Factors, Margin, Outcomes
from sceneval.distributions.process import Independent, Process
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.tree import ScenarioTree

# A continuous margin's tails are followed this far, in steps of half a power of ten.
TAIL_EDGES = 10.0 ** -np.arange(0.5, 9.5, 0.5)
# Up to this many outcomes of the truth are cheap to list whole.
MOST_COMBINATIONS = 100_000
# A user's function is asked for this many times the benchmark's draws.
DRAWS_FACTOR = 5
# Of a variable that never varies in the benchmark, any other value is this many standard deviations out.
UNHEARD_OF = 1e6
# An outcome that is relatively no further out than this differs only by rounding.
ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class FarPaths:
    """Each path is ordinary but for one period, whose outcome stands for others of the same kind.

    Attributes:
        values: (paths, periods, variables).
        mass: the probability of the outcomes that each path stands for.
        origin: 0 for the truth, and k for the k-th tree. Masses add up only within one origin.
        period, variable: where each path is unusual.
    """

    names: tuple[str, ...]
    values: Floats
    mass: Floats
    origin: Ints
    period: Ints
    variable: Ints

    def tree(self) -> ScenarioTree:
        return ScenarioTree.of_paths(self.names, self.values)

    def described(self, path: int) -> str:
        period, variable = self.period[path], self.variable[path]
        return f"{self.names[variable]} = {self.values[path, period, variable]:.4g}"


def _tail_values(factor: Margin | Outcomes) -> tuple[Floats, Floats]:
    """A factor's outcomes with their probabilities; of a continuous one, only the tails'."""
    if (table := factor.outcomes()) is not None:
        return table.values, table.probabilities
    middles, mass = np.sqrt(TAIL_EDGES[1:] * TAIL_EDGES[:-1]), -np.diff(TAIL_EDGES)
    return factor.quantiles(np.concatenate([middles, 1 - middles])), np.tile(mass, 2)


def _widest_view(truth: Truth, seen: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Outcomes of the truth with their probabilities, rarer ones than in `seen` among them."""
    source, known = truth.source, truth.scenarios
    if not isinstance(source, Factors):
        if not isinstance(source, Scenarios) and (count := DRAWS_FACTOR * len(seen)) > len(known):
            return source.sample(count, rng), np.full(count, 1 / count)
        return known.values, known.probabilities
    tables = [factor.outcomes() for factor in source.factors]
    if not source.copula and all(tables) and prod(len(table or ()) for table in tables) <= MOST_COMBINATIONS:
        whole = source.enumerated()
        return whole.values, whole.probabilities

    def is_inside(values: Floats) -> np.ndarray:
        return ((values >= seen.min(axis=0)) & (values <= seen.max(axis=0))).all(axis=1)

    # The sample shows unusual combinations, and the formulas show each margin's tails exactly.
    parts = [(known.values[inside := is_inside(known.values)], known.probabilities[inside])]
    for factor in source.factors:
        tails, mass = _tail_values(factor)
        values = seen[rng.integers(len(seen), size=len(tails))]
        values[:, [truth.names.index(name) for name in factor.names]] = tails
        parts.append((values[outside := ~is_inside(values)], mass[outside]))
    return np.vstack([values for values, _ in parts]), np.concatenate([mass for _, mass in parts])


def _beyond(values: Floats, mass: Floats, seen: Floats) -> Iterator[tuple[float, Floats, float, int]]:
    """For each direction and half a power of ten of probability: (importance, outcome, mass, variable).

    The directions are up and down each variable, and away from the centre for unusual combinations.
    """
    low, high, centre = seen.min(axis=0), seen.max(axis=0), seen.mean(axis=0)
    unit = np.where(high > low, seen.std(axis=0), np.inf)
    excess = np.maximum(values - high, low - values)
    excess = np.where(high > low, excess / unit, UNHEARD_OF * (excess > ROUNDING * np.abs(high)))
    standard = (values - centre) / unit
    outward = np.linalg.norm(standard, axis=1) - np.linalg.norm((seen - centre) / unit, axis=1).max()
    rows, is_outside = np.arange(len(values)), excess.max(axis=1) > ROUNDING
    variable = np.where(is_outside, excess.argmax(axis=1), np.abs(standard).argmax(axis=1))
    direction = np.where(is_outside, 2 * variable + (values[rows, variable] > centre[variable]), -1)
    distance = np.where(is_outside, excess[rows, variable], outward)
    far = rows[distance > ROUNDING]
    for way in np.unique(direction[far]):
        ranked = far[direction[far] == way]
        ranked = ranked[np.argsort(-distance[ranked], kind="stable")]
        bands = np.floor(2 * np.log10(np.cumsum(mass[ranked])))
        for band in np.split(ranked, np.flatnonzero(np.diff(bands)) + 1):
            total = mass[band].sum()
            middle = band[np.searchsorted(np.cumsum(mass[band]), total / 2)]
            yield total * distance[middle] ** 2, values[middle], total, variable[middle]


def _ordinary_path(benchmark: ScenarioTree) -> Floats:
    paths = benchmark.paths()
    spread = paths.std(axis=0)
    standard = (paths - paths.mean(axis=0)) / np.where(spread > 0, spread, 1)
    return paths[np.argmin((standard**2).sum(axis=(1, 2)))]


def far_paths(
    process: Process,
    benchmark: ScenarioTree,
    trees: Iterable[ScenarioTree],
    support: Floats,
    most: int,
    rng: np.random.Generator,
) -> FarPaths | None:
    """The `most` that matter most, by probability times squared distance. None if the benchmark lacks none."""
    ordinary, found = _ordinary_path(benchmark), []
    seen = [benchmark.values[benchmark.nodes(period + 1)] for period in range(benchmark.periods)]
    for period, seen_then in enumerate(seen):
        view = _widest_view(process.conditional(ordinary[:period]), seen_then, rng)
        found += [(*outcome, 0, period) for outcome in _beyond(*view, seen_then)]
    for origin, tree in enumerate(trees, 1):
        for period, seen_then in enumerate(seen[: tree.periods]):
            values, mass = (part[tree.nodes(period + 1)] for part in (tree.values, tree.probability))
            possible = ((values >= support[0]) & (values <= support[1])).all(axis=1)
            found += [
                (*outcome, origin, period) for outcome in _beyond(values[possible], mass[possible], seen_then)
            ]
    if not found:
        return None
    # The truth's come first: a tree's repeat them, unless its generator knows better.
    found.sort(key=lambda far: (far[4] > 0, -far[0]))
    found = found[:most]
    paths = np.repeat(ordinary[None], len(found), axis=0)
    for path, (_, outcome, _, _, _, period) in zip(paths, found, strict=True):
        path[period] = outcome
        if not isinstance(process, Independent):
            for later in range(period + 1, len(path)):
                path[later] = process.conditional(path[:later]).sample(1, rng)[0]
    _, _, masses, variables, origins, periods = map(np.array, zip(*found, strict=True))
    return FarPaths(benchmark.names, paths, masses, origins, periods, variables)

"""Poor solutions to set against a cell's usual one, and how nearly its trees prefer them."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from sceneval.arrays import Floats
from sceneval.distributions.benchmark_tree import sampled_tree
from sceneval.distributions.process import Process, mean_path
from sceneval.errors import ModelError
from sceneval.evaluation.intervals import mean_error
from sceneval.evaluation.runs import BASELINE
from sceneval.seeds import stream
from sceneval.solvers.problem import OPTIMAL
from sceneval.solvers.program import Program
from sceneval.tree import ScenarioTree

# Poor solutions come from sampled trees with this many times fewer children.
SMALLER_BY = (3, 9, 27, 81)
# Where solutions repeat, it takes several such trees to find another.
ATTEMPTS = 8
CAUTIOUS = "a tree with the costliest outcome"
# Counts that vary less than this share of a Poisson count's variance come from stratified trees.
STRATIFIED = 0.5
# A chance below this comes from the formula's tail alone, and would turn any huge loss into a spread.
NEGLIGIBLE_CHANCE = 1e-8
# Decisions and costs that differ by this share are one, found with different rounding.
SAME = 1e-7
# The same for decisions near 0, in their own units.
SAME_NEAR_ZERO = 1e-9
# The rule of three: what did not happen in n trees has a chance below 3 / n, at 95% confidence.
UNSEEN_COUNT = 3


def poor_trees(
    process: Process, branching: list[int], tree: ScenarioTree, costliest: Floats | None, seed: int | None
) -> Iterator[tuple[str, Iterable[ScenarioTree]]]:
    """Each kind of poor tree, with some of that kind to try. There is no `seed` where nothing can be drawn."""
    yield BASELINE, [ScenarioTree.path(process.names, mean_path(process, tree.periods))]
    if seed is None:
        return
    for smaller in dict.fromkeys(tuple(max(size // factor, 1) for size in branching) for factor in SMALLER_BY):
        rng = stream(seed, "rival", shape := "x".join(map(str, smaller)))
        yield f"a sample of {shape}", map(partial(sampled_tree, process, smaller), [rng] * ATTEMPTS)
    if costliest is not None:
        # A tree can also err the other way, by holding a rare outcome at far too great a weight.
        weights = np.append(tree.probability[1:] * tree.size, 1) / (tree.size + 1)
        yield (
            CAUTIOUS,
            [ScenarioTree.unchecked_fan(tree.names, np.vstack([tree.values[1:], costliest]), weights)],
        )


def poor_solutions(
    program: Program, poor: Iterable[tuple[str, Iterable[ScenarioTree]]], usual: Floats
) -> dict[str, Floats]:
    """Of each kind, the first root that is new."""
    roots: dict[str, Floats] = {}
    decided = ~program.outline.auxiliary
    for name, trees in poor:
        known = [root[decided] for root in (usual, *roots.values())]
        with suppress(ModelError):  # A coefficient may be undefined at the mean.
            for solution in map(program.solve, trees):
                if solution.status != OPTIMAL or (root := solution.root) is None:
                    break
                if name == BASELINE or not any(
                    np.allclose(root[decided], other, SAME, SAME_NEAR_ZERO) for other in known
                ):
                    roots[name] = root
                    break
    return roots


def shortfall_chance(regret: float, regret_std: float) -> float:
    """The chance that a tree's regret is below 1, if it comes from a Poisson count of rare scenarios."""
    if not regret_std > SAME * regret > 0:
        return 0.0
    unit = regret_std**2 / regret
    return float(special.gammaincc(np.ceil(1 / unit), regret / unit))


class Rival:
    """A poor solution. It saves in some scenarios of a tree, and has a regret in the others.

    Regrets are in units of its usual saving, so a tree prefers this solution where they sum to less than 1.
    """

    def __init__(self, name: str, root: Floats, first: dict[int, Floats], rounding: float) -> None:
        """`first` holds what `add` takes, for the trees that tell the usual saving."""
        self.name, self.root, self._rounding = name, root, rounding
        saving = np.mean([-weighted[weighted < 0].sum() for weighted in first.values()])
        self._saving = max(saving, rounding, np.finfo(float).tiny)
        self.losses: dict[int, float] = {}
        # For each tree: the regret, its largest part, and the sum of its squared parts.
        self._parts: list[tuple[float, float, float]] = []
        for number, weighted in first.items():
            self.add(number, weighted)

    def add(self, number: int, weighted: Floats) -> None:
        """`weighted` is each scenario's probability times this solution's cost less the usual one's."""
        # A scenario that decides the matter alone can do no more than that, however large its regret.
        unit = max(self._saving, -weighted[weighted < 0].sum() / 2)
        parts = np.minimum(weighted, 2 * unit) / unit
        self.losses[number] = weighted.sum()
        self._parts.append((1 + parts.sum(), parts.max(), float(parts @ parts)))

    @property
    def loss(self) -> float:
        return float(np.mean(list(self.losses.values())))

    def summary(self) -> dict[str, Any]:
        regret, _, squares = np.transpose(self._parts)
        variance = regret.var(ddof=1)
        return {
            "rival": self.name,
            "loss": self.loss,
            "loss_error": mean_error(np.array(list(self.losses.values()))),
            "trees": len(self.losses),
            "preferred": sum(loss < -self._rounding for loss in self.losses.values()),
            "regret": regret.mean(),
            # Nothing is extrapolated for stratified trees, which may never lack what a sample often does.
            "regret_std": np.sqrt(variance) * (variance > STRATIFIED * squares.mean()),
        }

    def spreads(self) -> tuple[float, float]:
        """The spread that it adds to the true values, and how large that could be if more trees were asked."""
        row = self.summary()
        counted = row["preferred"] / row["trees"]
        chance = max(counted, shortfall_chance(row["regret"], row["regret_std"]))
        regret, largest, _ = np.transpose(self._parts)
        hangs_on_one_scenario = self.name == CAUTIOUS or (regret - largest < 1).any()

        def spread(chance: float) -> float:
            return (
                self.loss * np.sqrt(chance) if self.loss > self._rounding and chance > NEGLIGIBLE_CHANCE else 0
            )

        doubt = max(chance, UNSEEN_COUNT / row["trees"] * hangs_on_one_scenario)
        # An infinite loss has to be seen to count: for a sample, some chance is always implied.
        return spread(chance if np.isfinite(self.loss) else counted), spread(doubt)

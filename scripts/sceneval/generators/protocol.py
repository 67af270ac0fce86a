"""What a generator is: a section of the config, whose fields are its options, that can make scenarios."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

from sceneval.config.methods import Adjustable, MethodSection
from sceneval.config.traits import Trait

if TYPE_CHECKING:
    from numpy.random import Generator as Rng

    from sceneval.arrays import Floats, Ints
    from sceneval.distributions.scenarios import Scenarios
    from sceneval.distributions.truth import Truth
    from sceneval.tree import ScenarioTree

# A root decision -> (scenarios,) costs and (scenarios, root variables) subgradients.
Linearisation = Callable[["Floats"], tuple["Floats", "Floats"]]
# A root decision and some rows of a sample -> their costs, which are not finite where there is none.
RowCosts = Callable[["Floats", "Ints"], "Floats"]


class Oracle(Protocol):
    """The model, as a generator may see it."""

    @property
    def root_size(self) -> int:
        """The number of root variables."""

    @property
    def has_binary_root(self) -> bool:
        """False where that cannot be seen."""

    @property
    def scenario_size(self) -> int | None:
        """The rows and columns that each scenario adds to a solve, where they can be seen."""

    def has_subgradients_for(self, scenarios: int) -> bool:
        """Whether `on` can be called, and pays on a sample of that size."""

    def solve(self, scenarios: Scenarios) -> Floats | None:
        """The optimal root decision, or None if there is none."""

    def on(self, scenarios: Scenarios) -> Linearisation: ...

    def costs_in(self, sample: Scenarios) -> RowCosts: ...


class Effort(NamedTuple):
    """What one tree usually asks of the model."""

    pilot_solves: int
    pilot_size: int
    # Of the tree's size.
    tree_solves: int
    # Each of one decision in one scenario.
    evaluations: int


class Generator(Adjustable):
    def generate(self, truth: Truth, size: int, rng: Rng) -> Scenarios:
        """`size` scenarios that stand for `truth`, using no randomness but `rng`."""
        raise NotImplementedError

    def check(self, truth: Truth, size: int) -> None:
        """Raise those errors of `generate` that can be known without trying. It runs before any job."""


class Scalable(Generator):
    scale: bool = False
    """Divide each variable by its standard deviation before taking distances."""


class PathGenerator(Generator):
    """Where the truth is a set of paths, each node stands for a cluster of them, which its children divide."""

    def owners(self, cluster: Scenarios, children: Scenarios) -> Ints:
        """For the next values of each path of the cluster, the child that it goes with."""
        raise NotImplementedError


class UsersOwn(Generator):
    fixed_traits = ("takes_moments",)

    deterministic: bool = False
    """It gives the same tree every time, and is to be tested over neighbouring sizes."""

    @property
    def traits(self) -> tuple[Trait, ...]:
        return (*super().traits, "deterministic") if self.deterministic else super().traits


class Layout(NamedTuple):
    """What `keep` and `stratify` ask of a tree, by the rows of `truth.scenarios`."""

    # The rows that it holds, each with its own probability. They count toward the size.
    kept: Ints
    # (rows,) each row's stratum. A stratum has scenarios in proportion, and exactly its own probability.
    strata: Ints | None


class ModelGenerator(Generator):
    fixed_traits = ("looks_at_model",)

    def generate_for(
        self, oracle: Oracle, truth: Truth, size: int, rng: Rng, layout: Layout | None
    ) -> Scenarios:
        """In place of `generate`. It honours `layout` itself, as an optimum is not found by parts."""
        raise NotImplementedError

    def effort(self, oracle: Oracle, size: int, scenarios: int | None = None) -> Effort:
        """It solves nothing. `scenarios` is the truth's number of them, where that is finite."""
        raise NotImplementedError


class StoredTrees(MethodSection):
    fixed_traits = ("takes_moments", "stored")

    def tree(self, names: tuple[str, ...], branching: Sequence[int], number: int) -> ScenarioTree:
        """The whole tree of replication `number`."""
        raise NotImplementedError

"""The `tests` and `verdict` sections."""

from typing import Annotated, Literal

from pydantic import Field

from sceneval.config.base import Count, Number, Positive, Section

Horizon = Literal["shrinking", "full"]
Several = Annotated[Count, Field(ge=2)]


class Test(Section):
    shorthand = "enabled"

    enabled: bool = True
    """`false` in place of the whole section also turns it off."""


class CrossTest(Test):
    """Every solution on every other tree of its size; with several periods, the root-fixing test."""

    trees: Several = 100
    """The work grows with the square of the replications, so only this many take part."""


class GapIntervals(Test):
    """Confidence intervals for the gap, from sampled trees. Two-stage only."""

    trees: Several = 20
    """The number of sampled trees."""
    size: Several = 200
    """Their scenarios. The intervals cannot be tighter than Monte Carlo's optimism at this size."""


class Wasserstein(Test):
    """The transport distance from trees to the benchmark. Two-stage only."""

    trees: Count = 3
    """How many replications of each method and size are measured."""
    points: Annotated[Several, Field(le=10_000)] = 1000
    """Where the exact distance would be slow, it is estimated from samples of this many scenarios."""
    lipschitz: Positive | None = None
    """A Lipschitz constant L of the objective in the random data, for Pflug's bound 2·L·d."""


class RareTrees(Test):
    """The search for a bad tree that no replication gave."""

    trees: Several = 400
    """The most trees of one method and size that are drawn, where its solutions can jump."""


class Holdout(Test):
    """Cross-validation in blocks of time, and what the history's shortness costs. For `data.history` only."""

    folds: Annotated[Several, Field(le=1000)] = 10
    """The number of blocks."""
    trees: Count = 2
    """Trees of each method and size for each block."""
    resamples: Annotated[Count, Field(ge=10)] = 40
    """The resampled histories that are solved, to estimate that cost."""


class Rolling(Test):
    """The true value by rolling horizon. Multi-stage only."""

    horizon: Horizon = "shrinking"
    """`shrinking` trees end where the model does. `full` ones always have all its periods, and need a
    simulator and a model that declares its `state`."""
    jobs: Annotated[Count, Field(le=1000)] = 1
    """The jobs into which the reference is split, for each batch of replications."""


class Tests(Section):
    """Every test that applies is run, unless it is turned off here."""

    reference: bool = True
    """Solve the program on the reference. Without it, methods are still compared by true value."""
    information_value: bool = True
    """EVPI and VSS on the reference. Two-stage only."""
    cross_test: CrossTest = Field(default_factory=CrossTest)
    gap_intervals: GapIntervals = Field(default_factory=GapIntervals)
    wasserstein: Wasserstein = Field(default_factory=Wasserstein)
    rare_trees: RareTrees = Field(default_factory=RareTrees)
    holdout: Holdout = Field(default_factory=Holdout)
    rolling: Rolling = Field(default_factory=Rolling)


class Verdict(Section):
    """What counts as stable, and as a small gap. If both tolerances are given, the larger holds. With neither,
    it is 1% of the optimum and, for decisions, at most a fifth of the gain over the mean scenario."""

    relative: Annotated[Positive, Field(lt=1)] | None = None
    """The tolerance as a share of the optimum."""
    absolute: Positive | None = None
    """The tolerance in the objective's units."""
    confidence: Annotated[Number, Field(ge=0.6, le=0.9999)] = 0.95
    """The level of the verdict and of every interval."""

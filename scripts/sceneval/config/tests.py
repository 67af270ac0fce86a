"""The `tests` and `verdict` sections."""

from typing import Annotated, Literal

from pydantic import Field

from sceneval.branching import MOST_PERIODS
from sceneval.config.base import Count, Duration, Number, Positive, Section
from sceneval.config.evaluation import OutOfSample

# In a nested distance, each pair of nodes that both branch is a transport problem. So many take some seconds.
MOST_NESTED_PROBLEMS = 30_000

Horizon = Literal["shrinking", "anew", "full"]
Several = Annotated[Count, Field(ge=2)]


class Switch(Section):
    shorthand = "enabled"

    enabled: bool = True
    """`false` in place of the whole section also turns it off."""


class Timed(Section):
    time_limit: Duration | None = None
    """Seconds of computing, over all its jobs. By default `tests.time_limit`, or else an hour."""


class Test(Timed, Switch):
    pass


class InSample(Section):
    """Solves the model on each tree. It is always run."""

    time_limit: Duration | None = None
    """Seconds for all these solves together. By default `tests.time_limit`, or else only each solve's limit."""


class UnseenOutcomes(Timed):
    """Tries solutions on outcomes that a sampled benchmark lacks."""


class Reference(Test):
    """Finds the optimum, by solving the model on the benchmark. Without it there are no gaps, but methods are
    still compared by true value."""

    time_limit: Duration | None = None
    """Seconds for this solve, in place of `solver.time_limit`. By default `tests.time_limit`, if it is set."""


class InformationValue(Test):
    """On the benchmark: what knowing the outcome beforehand would gain (EVPI), and what the optimum gains over
    solving for the mean scenario (VSS). Two-stage only."""


class CrossTest(Test):
    """Tries each tree's root decision on the other trees of its method and size. With several periods, the
    later decisions are solved for again."""

    trees: Several = 100
    """The work grows with the square of the replications, so only this many take part."""


class GapIntervals(Test):
    """Confidence intervals for each solution's gap, from sampled trees and without the optimum.
    Two-stage only."""

    trees: Several = 20
    """The number of sampled trees."""
    size: Several = 200
    """The number of scenarios in each. A sampled tree's objective value is too good on average, and the
    intervals cannot be tighter than that error, which falls with the size."""


class Wasserstein(Test):
    """How far probability must be moved to turn a tree into the benchmark. With several periods it is the
    nested distance, which needs SDDP or a benchmark that is a tree."""

    trees: Count = 3
    """How many replications of each method and size are measured."""
    points: Annotated[Several, Field(le=10_000)] = 1000
    """Where the exact distance would be slow, it is estimated from samples of this many scenarios."""
    lipschitz: Positive | None = None
    """The most that the objective changes, L, when the random data move by a distance of 1. With it, a
    distance d gives Pflug's bound 2·L·d on the gap. Two-stage only."""


class RareTrees(Test):
    """Draws further trees, in search of a rare bad one that no replication gave."""

    trees: Several = 400
    """The most trees of one method and size that are drawn, where its solutions can jump."""


class Holdout(Test):
    """Makes trees from part of the history and tries their solutions on the rest, block by block. It also
    estimates what is lost by having only so much history. With several periods it is a back-test on real paths,
    for a VAR too. Its defaults are then 5 blocks, 1 tree and 10 resamples."""

    folds: Annotated[Several, Field(le=1000)] = 10
    """The number of blocks. A dated history of several years has at most one a year."""
    trees: Count = 2
    """Trees of each method and size for each block."""
    resamples: Annotated[Count, Field(ge=10)] = 40
    """The resampled histories that are solved, to estimate that loss; fewer, where they are whole years."""


class Rolling(Test):
    """Finds the true value by making a new tree, and solving again, at each node of the benchmark tree; or,
    with SDDP, by following the policy there. Multi-stage only."""

    time_limit: Duration | None = None
    """Seconds of rolling, over all its jobs. By default `tests.time_limit`, or else only each solve's limit."""
    periods: Annotated[Count, Field(le=MOST_PERIODS)] | None = None
    """The model's periods, where the trees look less far ahead. By default a branching's length."""
    horizon: Horizon = "shrinking"
    """What the tree at a later node is. `shrinking` takes the branching's last entries, and `anew` its first;
    both end where the model does. `full` takes them all, and needs a model that declares its `state`. The
    default is `anew` where a branching is shorter than `periods`."""
    jobs: Annotated[Count, Field(le=1000)] = 1
    """The jobs into which the benchmark tree is split, for each batch of replications."""


class Tests(Section):
    """Every test that applies is run, unless it is turned off here."""

    time_limit: Duration | None = None
    """Seconds of computing for each test that sets none, over all its jobs. It then gives what it has."""
    in_sample: InSample = Field(default_factory=InSample)
    out_of_sample: OutOfSample = Field(default_factory=OutOfSample)
    reference: Reference = Field(default_factory=Reference)
    information_value: InformationValue = Field(default_factory=InformationValue)
    cross_test: CrossTest = Field(default_factory=CrossTest)
    gap_intervals: GapIntervals = Field(default_factory=GapIntervals)
    wasserstein: Wasserstein = Field(default_factory=Wasserstein)
    rare_trees: RareTrees = Field(default_factory=RareTrees)
    unseen_outcomes: UnseenOutcomes = Field(default_factory=UnseenOutcomes)
    holdout: Holdout = Field(default_factory=Holdout)
    rolling: Rolling = Field(default_factory=Rolling)


class Verdict(Section):
    """What counts as stable, and as a small gap. If both tolerances are given, the larger holds. With neither,
    it is 1% of the optimum and, for decisions, at most a fifth of the gain over the mean scenario."""

    relative: Annotated[Positive, Field(lt=1)] | None = None
    """The tolerance as a share of the optimum."""
    absolute: Positive | None = None
    """The tolerance in the objective's units."""
    violation_tolerance: Positive | None = None
    """By what share of its scale a limit in `Stage(expected=...)` may be missed on average. By default it is a
    thirtieth of the level's standard deviation across scenarios, but at least 1% and at most 10%."""
    confidence: Annotated[Number, Field(ge=0.6, le=0.9999)] = 0.95
    """The level of the verdict and of every interval."""

"""What the verdict knows of a study beside its tables. The Snakefile imports this, so it stays light."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sceneval.branching import branching_of, size_power
from sceneval.config.traits import Trait


@dataclass(frozen=True)
class Facts:
    """The config's `verdict`, and what else the findings and their advice depend on."""

    relative: float | None = None
    absolute: float | None = None
    violation_tolerance: float | None = None
    confidence: float = 0.95
    traits: Mapping[str, Sequence[Trait]] = field(default_factory=dict)
    # Each method's section of the config.
    methods: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    # The key of `benchmark` that sizes a drawn benchmark, with its value.
    benchmark_size: Mapping[str, Any] = field(default_factory=dict)
    is_multi_stage: bool = False
    # The model's, of which a look-ahead has fewer.
    periods: int = 1
    # The trees are solved by SDDP; and its keys of `solver`, which the optimum may use without them.
    is_stagewise: bool = False
    sddp: Mapping[str, float] = field(default_factory=dict)
    # What is doubtful about the way of rolling, as clauses.
    rolling_notes: Sequence[str] = ()
    reads_stand_in: bool = False
    is_black_box: bool = False
    # True values come from another model than the one that is solved.
    evaluates_another_model: bool = False
    # For each test that the model rules out, a sentence on why.
    left_out: Sequence[str] = ()
    # The budget's seconds, and what was given up to fit it, in words.
    budget: float | None = None
    given_up: Sequence[str] = ()
    # The tests whose time limits it chose.
    budgets_limits: Sequence[str] = ()
    time_limit: float = 600.0
    # Of the tests that have one, by their keys.
    time_limits: Mapping[str, float] = field(default_factory=dict)
    # What a history's scenarios are called.
    observations: str = "rows"
    # The model is a PyPSA network, and has not been given a price for shedding load.
    could_shed_load: bool = False
    # The bounds of a search for the size, where they are not the defaults.
    search: Mapping[str, int] = field(default_factory=dict)
    # Whether moment matching suits the data and the sizes. The verdict's job finds that out.
    can_match_moments: bool = True

    @property
    def is_default_tolerance(self) -> bool:
        return self.relative is None and self.absolute is None

    def looks_ahead(self, shape: str) -> bool:
        return len(branching_of(shape)) < self.periods

    def size_power(self, shape: str) -> int:
        return size_power(shape, self.is_stagewise)

    def has(self, method: str, trait: Trait) -> bool:
        return trait in self.traits.get(method, ())

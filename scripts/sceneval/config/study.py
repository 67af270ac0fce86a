"""A whole study."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, ModelWrapValidatorHandler, model_validator

from sceneval.branching import shape_of
from sceneval.config.base import Count, Duration, Integer, Section
from sceneval.config.black_box import BLACK_BOX_BENCHMARK_SIZE
from sceneval.config.branchings import LONGEST_SHAPE, Branchings, as_list, single_path_note
from sceneval.config.choice import Choice
from sceneval.config.data import BENCHMARK_METHODS, Benchmark, Data
from sceneval.config.horizon import DEFAULT_PATHS, resolve_benchmark_tree, resolve_horizon, resolve_sddp
from sceneval.config.methods import Methods, MethodSection, generator_class
from sceneval.config.models import ModelSource, Solver
from sceneval.config.network import resolved_network
from sceneval.config.sizes import Sizes, SizeSearch
from sceneval.config.tests import Tests, Verdict
from sceneval.errors import listing

# Lower than a tree's limit, as rolling solves a program at each inner node of the benchmark tree.
MOST_BENCHMARK_NODES = 2_000_000

# The size of the paper's benchmark.
DEFAULT_BENCHMARK_SIZE = 20_000
# The kinds of truth in which a period depends on those before.
DEPENDENT = ("simulator", "tree", "paths")


def _folder_name(name: str) -> str:
    if not re.fullmatch(r"\w([\w .,+&()=%#@-]{0,98}[\w)%])?", name):
        raise ValueError(
            f"{name!r} cannot name a folder. Use up to 100 letters, digits, spaces and . , + & ( ) = % # @ - _"
        )
    return name


def _with_png(formats: list[str]) -> list[str]:
    return sorted({*formats, "png"})


def _defaults(labels: list[str]) -> dict[str, MethodSection]:
    # Series come in different units.
    options = {label: {"scale": True} for label in ("k_medoids", "forward_construction")}
    return {label: generator_class(label).model_validate(options.get(label, {})) for label in sorted(labels)}


class Figures(Section):
    """How figures are drawn."""

    formats: Annotated[list[Literal["png", "pdf", "svg"]], AfterValidator(_with_png)] = Field(
        default=["pdf", "png"]
    )
    """PNG is always written, for the HTML page."""
    dpi: Annotated[Count, Field(ge=50, le=1200)] = 150
    """The resolution of PNG files."""


class Study(Section):
    """One config is one study."""

    one_of = ("sizes", "branchings")

    name: Annotated[str, AfterValidator(_folder_name)] = "study"
    """Outputs go to results/<name>/."""
    seed: Integer = 0
    """Every random draw follows from it."""
    model: ModelSource
    data: Data | None = None
    """The truth: the distribution that you take to be right. Give exactly one of its keys. It may be left out
    where the model brings its own: SMPS files, a PyPSA network, or mpi-sppy's scenarios."""
    benchmark: Benchmark = Field(default_factory=Benchmark)
    methods: Methods = Field(default={"moment_matching": {}, "monte_carlo": {}}, validate_default=True)
    """The methods under test, as label: options. `generator` defaults to the label. With `history.period` the
    default is k_medoids with `scale`, monte_carlo, and problem_driven if the model allows it; with
    `history.paths`, forward_construction with `scale`, and monte_carlo. Where moment matching cannot make the
    sizes, latin_hypercube takes its place; for moments alone, moment_optimization."""
    sizes: Sizes = None
    """The numbers of scenarios to test, for a two-stage study. With `auto`, or with the bounds `least` and
    `most`, the study searches for the fewest whose decisions can be trusted."""
    branchings: Branchings | None = None
    """For a multi-stage study, in place of `sizes`: each is a list of the number of children at each stage, or
    text such as `20^11` for twenty at each of eleven stages, or `8x3x1^9`."""
    replications: Count = 25
    """How many trees are made for each method and size. They differ only by their random numbers."""
    batch_size: Count | None = None
    """Replications in one job. By default 25 in the first, and then as many as came before."""
    budget: Duration | None = None
    """How long the study may take, such as `10m` or `2h`. What the config leaves open is chosen to fit."""
    tests: Tests = Field(default_factory=Tests)
    verdict: Verdict = Field(default_factory=Verdict)
    solver: Solver = Field(default_factory=Solver)
    figures: Figures = Field(default_factory=Figures)
    _notes: tuple[str, ...] = ()
    _method_notes: tuple[str, ...] = ()
    _has_default_methods: bool = False
    _has_default_benchmark: bool = False
    _has_default_paths: bool = False
    _has_default_size: bool = False
    _choice: Choice | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know of how the config was read."""
        return (*self._notes, *self.rolling_notes, *self._method_notes)

    @property
    def rolling_notes(self) -> list[str]:
        rolling = self.tests.rolling
        if self.by_sddp or not rolling.enabled or rolling.horizon != "shrinking":
            return []
        notes = (
            single_path_note(shape_of(shape, self.has_short_shapes), self.periods) for shape in self.shapes
        )
        return list(filter(None, notes))[:1]

    @property
    def method_notes(self) -> tuple[str, ...]:
        return self._method_notes

    @property
    def has_default_methods(self) -> bool:
        return self._has_default_methods

    @property
    def default_labels(self) -> list[str]:
        """The default methods, as far as the config alone can tell."""
        if self.kind == "paths":
            return ["forward_construction", "monte_carlo"]
        if self.data and self.data.history and self.data.history.period:
            return ["k_medoids", "monte_carlo", *["problem_driven"] * (self.periods == 1)]
        return ["moment_matching", *["monte_carlo"] * (self.kind != "moments")]

    def with_default_methods(self, labels: list[str], notes: list[str]) -> Self:
        study = self.model_copy(update={"methods": _defaults(labels)})
        study._method_notes = tuple(notes)
        return study

    @property
    def choice(self) -> Choice | None:
        """What was chosen to fit the budget, once that is done."""
        return self._choice

    def gives(self, key: str) -> bool:
        """Whether the config itself has a key such as "tests.cross_test.trees"."""
        if key in ("benchmark.size", "benchmark.paths"):
            return not (self._has_default_size and (key == "benchmark.size" or self._has_default_paths))
        section: Any = self
        for name in key.split("."):
            # Listed sizes leave no bound of a search open.
            if isinstance(section, list):
                break
            if name not in section.model_fields_set or (section := getattr(section, name)) is None:
                return False
        return True

    def with_values(self, values: Mapping[str, Any], choice: Choice | None = None) -> Self:
        """By such keys. The values are not checked."""
        study = self.model_copy(deep=True)
        for key, value in values.items():
            section: Any = study
            *outer, last = key.split(".")
            for name in outer:
                section.model_fields_set.add(name)
                section = getattr(section, name)
            setattr(section, last, value)
        study._choice = choice
        return study

    @property
    def may_enumerate(self) -> bool:
        """Whether the benchmark is drawn only by default, from a kind of truth that can be finite."""
        is_drawn = self.benchmark.size is not None or self._has_default_paths
        # A simulator's noise averages out only over draws.
        if self.model.black_box and not self.model.black_box.same_model:
            return False
        can_be_finite = self.kind in ("distribution", "smps", "history", "seasons")
        return self._has_default_benchmark and is_drawn and can_be_finite

    def with_benchmark_for(self, outcomes: float, nodes: float) -> Self:
        """For a truth with so many outcomes in the first period, and so many nodes in its whole tree."""
        given = self.benchmark.model_copy()
        # Rolling solves at every node, so a tree with more nodes than the paths have would slow the study.
        is_whole = self._has_default_paths and nodes <= DEFAULT_PATHS * self.periods
        if is_whole or outcomes <= (given.size or 0):
            given.method, given.size, given.paths = "enumerate", None, None if is_whole else given.paths
        return self.model_copy(update={"benchmark": given})

    @property
    def search(self) -> SizeSearch | None:
        return self.sizes if isinstance(self.sizes, SizeSearch) else None

    @property
    def shapes(self) -> list[list[int]]:
        """For a search, typical ones: what it will find is not known before it has run."""
        sizes = self.sizes.typical if isinstance(self.sizes, SizeSearch) else self.sizes
        return list(map(as_list, self.branchings)) if self.branchings else [[size] for size in sizes or ()]

    @property
    def has_short_shapes(self) -> bool:
        """Whether its tables write a run of equal stages as a power."""
        has_powers = any("^" in branching for branching in self.branchings or () if isinstance(branching, str))
        return has_powers or self.by_sddp or any(len(shape_of(shape)) > LONGEST_SHAPE for shape in self.shapes)

    @property
    def periods(self) -> int:
        return self.tests.rolling.periods or len(self.shapes[0])

    @property
    def depths(self) -> list[int]:
        """Of the trees that do not reach the model's end."""
        return sorted({len(shape) for shape in self.shapes} - {self.periods})

    @property
    def by_sddp(self) -> bool:
        return self.solver.engine == "sddp"

    @property
    def may_be_independent(self) -> bool:
        """Whether its periods are, but for SMPS files, which have to be read to tell."""
        return self.periods > 1 and self.kind not in (*DEPENDENT, "moments")

    @property
    def kind(self) -> str:
        return self.data.kind if self.data else "smps" if self.model.smps else "model"

    @property
    def default_benchmark_size(self) -> int:
        return BLACK_BOX_BENCHMARK_SIZE if self.model.black_box else DEFAULT_BENCHMARK_SIZE

    @property
    def has_benchmark(self) -> bool:
        """Whether there is a one-period benchmark, which a multi-stage study repeats independently."""
        return self.kind not in ("moments", "tree", "seasons", "paths") and (
            self.kind not in ("simulator", "smps") or self.periods == 1
        )

    @model_validator(mode="wrap")
    @classmethod
    def _resolve_network(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        return resolved_network(given, validate)

    @model_validator(mode="after")
    def _resolve_benchmark(self) -> Self:
        resolve_horizon(self)
        if self.data is None:
            self._check_without_data()
        if self.model.smps and self.solver.engine == "pyomo":
            raise ValueError(
                "solver.engine: an SMPS model is no Pyomo model. `solver.name` alone chooses a solver."
            )
        if self.model.black_box:
            self.model.black_box.check_study(self)
        self._notes += resolve_sddp(self)
        kind, given = self.kind, self.benchmark
        if "methods" not in self.model_fields_set:
            self.methods, self._has_default_methods = _defaults(self.default_labels), True
        if self.search:
            self._check_search()
        if kind == "moments":
            return self._check_moments_alone()
        allowed = BENCHMARK_METHODS[kind]
        method = given.method or allowed[0]
        if method not in allowed:
            key = f"history.{kind}" if kind in ("seasons", "paths") else kind
            raise ValueError(f"benchmark.method: '{method}' does not suit data.{key}. Use {listing(allowed)}.")
        if method != "pca" and given.variance_share < 1:
            raise ValueError(f"benchmark.variance_share is for the method pca, and the method is {method}")
        drawn = method in ("pca", "sample")
        if given.size and not given.method and kind == "seasons":
            raise ValueError("benchmark.size: with `seasons`, the benchmark's size is its number of `paths`")
        if given.size and not given.method and not drawn and kind != "paths":
            raise ValueError("benchmark.size needs a benchmark.method that draws scenarios: pca or sample")
        if given.size and not drawn:
            self._notes += (f"benchmark.size is not used, as the method {method} takes every scenario",)
        elif given.size and not self.has_benchmark and (given.paths or given.branching):
            self._notes += ("benchmark.size is not used, as `paths` or `branching` sizes the benchmark tree",)
        self._has_default_benchmark = not (given.method or given.size)
        self._has_default_size = not given.size
        self._has_default_paths = self.periods > 1 and not (given.paths or given.branching)
        given.method = method
        resolve_benchmark_tree(self)
        self._check_methods()
        given.size = (given.size or self.default_benchmark_size) if drawn and self.has_benchmark else None
        return self

    def _check_without_data(self) -> None:
        if not (self.model.smps or self.model.file):
            raise ValueError("data: this key is required")
        if self.model.file and self.periods > 1:
            raise ValueError(
                "data: this key is required. mpi-sppy's scenarios can take its place only with two stages."
            )
        if self.model.smps and self.model.smps.random:
            raise ValueError("model.smps.random names variables of the `data`, and there is no such key")

    def _check_search(self) -> None:
        if self.kind == "moments":
            raise ValueError("sizes: a search needs true values, and moments alone give none. List the sizes.")
        for label, method in self.methods.items():
            if method.has("stored"):
                raise ValueError(
                    f"sizes: a search needs trees of any size, and {label}'s exist already. List them."
                )
            if (method.replications or self.replications) < 2:
                raise ValueError(f"sizes: no size can pass with one tree of {label}. Raise `replications`.")

    def _check_moments_alone(self) -> Self:
        if self.benchmark.model_dump(exclude_defaults=True):
            raise ValueError("benchmark: moments alone describe no distribution to make one from. Remove it.")
        for label, method in self.methods.items():
            if not method.has("takes_moments"):
                needy = next((f"`{key}`" for key in ("keep", "stratify") if getattr(method, key, None)), "it")
                raise ValueError(
                    f"methods.{label}: {needy} needs a distribution, and data.moments gives only moments"
                )
        return self

    def _check_methods(self) -> None:
        for label, method in self.methods.items():
            if method.generator == self.benchmark.method:
                raise ValueError(
                    f"methods.{label}: pca made the benchmark, so it cannot be tested on it: its own "
                    "faults would "
                    "not show. Remove it, or use another benchmark.method."
                )
            if method.has("looks_at_model") and self.periods > 1:
                raise ValueError(f"methods.{label}: {method.generator} is for two-stage models")
            if method.has("stored") and self.by_sddp:
                raise ValueError(f"methods.{label}: stored trees are written out, so SDDP cannot solve them")
            if method.has("stored") and self.periods > 1 and self.tests.rolling.enabled:
                raise ValueError(
                    f"methods.{label}: rolling needs a new tree at each node. Set `tests: {{rolling: false}}`."
                )

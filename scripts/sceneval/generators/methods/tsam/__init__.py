"""Typical periods from the package tsam. The options have the names and defaults of `tsam.aggregate`."""

from __future__ import annotations

from importlib import metadata
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from sceneval.config.base import Count, Integer, NonNegative, OneOrMore, Options, Section, in_key_order
from sceneval.config.traits import Trait
from sceneval.errors import GeneratorError
from sceneval.generators.protocol import Generator

if TYPE_CHECKING:
    from numpy.random import Generator as Rng

    from sceneval.distributions.scenarios import Scenarios
    from sceneval.distributions.truth import Truth

# Earlier releases give these options other names or places.
OLDEST_RELEASE = (4, 1)
_INSTALL = 'Install it with `pip install "sceneval[tsam]"`.'


class TsamMethod(Section):
    """tsam's clustering method: its name alone, or with the options of `KMeans` or `KMedoids`."""

    shorthand = "type"

    type: Literal["averaging", "kmeans", "kmedoids", "kmaxoids", "hierarchical", "contiguous"] = "hierarchical"
    n_init: Count | None = None
    """For `kmeans`: its number of starts."""
    solver: Literal["highs", "cbc", "gurobi", "cplex"] = "highs"
    """For `kmedoids`."""
    options: Options = Field(default_factory=dict)
    """For `kmedoids`: passed to its solver."""


class TsamRepresentation(Section):
    """What stands for a group: a name alone, or with the options of `Distribution` or `MinMaxMean`."""

    shorthand = "type"

    type: Literal["mean", "medoid", "maxoid", "distribution", "distribution_minmax", "minmax_mean"]
    scope: Literal["local", "global"] = "local"
    """For `distribution`: keep that of each group, or only that of the whole."""
    preserve_minmax: bool = False
    """For `distribution`: keep the least and the greatest value too."""
    reference_attribute: str | None = None
    """For `distribution`: the series whose order in time all take."""
    concurrency: Literal["independent", "reference", "medoid", "consensus", "assignment"] | None = None
    """For `distribution`: how the values are ordered in time."""
    max_columns: OneOrMore = Field(default_factory=list)
    """For `minmax_mean`: the series that take their group's maximum."""
    min_columns: OneOrMore = Field(default_factory=list)
    """For `minmax_mean`: the series that take their group's minimum."""


_OPTIONS_OF = {
    "kmeans": ("n_init",),
    "kmedoids": ("solver", "options"),
    "distribution": ("scope", "preserve_minmax", "reference_attribute", "concurrency"),
    "minmax_mean": ("max_columns", "min_columns"),
}


def _of_its_type(choice: TsamMethod | TsamRepresentation) -> TsamMethod | TsamRepresentation:
    allowed = ("type", *_OPTIONS_OF.get(choice.type, ()))
    choice.refuse_beside(choice.type, tuple(key for key in type(choice).model_fields if key not in allowed))
    return choice


Representation = Annotated[TsamRepresentation, AfterValidator(_of_its_type)]


class TsamCluster(Section):
    """tsam's `ClusterConfig`."""

    shorthand = "method"

    method: Annotated[TsamMethod, AfterValidator(_of_its_type)] = Field(default_factory=TsamMethod)
    representation: Representation | None = None
    """By default `mean` for averaging and kmeans, `maxoid` for kmaxoids, and otherwise `medoid`."""
    scale_by_column_means: bool = False
    """After scaling each series to [0, 1], divide it by its mean."""
    use_duration_curves: bool = False
    """Compare periods by their sorted values."""
    include_period_sums: bool = False
    """Compare periods by their sums too."""


class TsamSegments(Section):
    """tsam's `SegmentConfig`. The model still has every step, and each takes its segment's value."""

    shorthand = "n_segments"

    n_segments: Count
    """How many runs of steps each period is cut into."""
    representation: Representation | None = None
    """By default `mean`."""


class TsamExtremes(Section):
    """tsam's `ExtremeConfig`. The periods that it adds count toward the size."""

    method: Literal["append", "replace", "new_cluster"] = "append"
    """How an extreme period joins the others."""
    max_value: OneOrMore = Field(default_factory=list)
    """For each of these series, the period with its highest value."""
    min_value: OneOrMore = Field(default_factory=list)
    """The same for the lowest value."""
    max_period: OneOrMore = Field(default_factory=list)
    """The same for the highest mean."""
    min_period: OneOrMore = Field(default_factory=list)
    """The same for the lowest mean."""


class Tsam(Generator):
    """Typical periods from the package tsam, which is an extra."""

    fixed_traits = ("converges",)
    imports = (f"{__name__}.aggregation", "sklearn.cluster")

    generator: Literal["tsam"] = "tsam"
    cluster: TsamCluster = Field(default_factory=TsamCluster)
    segments: TsamSegments | None = None
    extremes: TsamExtremes = Field(default_factory=TsamExtremes)
    weights: Annotated[
        dict[str, NonNegative], BeforeValidator(lambda given: given or {}), AfterValidator(in_key_order)
    ] = Field(default_factory=dict)
    """Each series' weight in the distances, by name. The others have 1."""
    preserve_column_means: bool = True
    """Rescale the periods so that each series keeps its mean."""
    rescale_exclude_columns: OneOrMore = Field(default_factory=list)
    """Series that are not rescaled."""
    round_decimals: Integer | None = None
    """Round the values to this many decimals."""

    @property
    def traits(self) -> tuple[Trait, ...]:
        is_random = self.cluster.method.type in ("kmeans", "kmaxoids")
        lost = () if self.segments is None and self.round_decimals is None else ("converges",)
        kept = tuple(trait for trait in super().traits if trait not in lost)
        return kept if is_random else (*kept, "deterministic")

    @property
    def least_part_size(self) -> int:
        named = sum(len(names) for key, names in self.extremes if key != "method")
        return 1 if self.extremes.method == "replace" else named + 1

    def generate(self, truth: Truth, size: int, rng: Rng) -> Scenarios:
        from sceneval.generators.methods.tsam.aggregation import generate

        return generate(truth.scenarios, size, rng, self)

    def check(self, truth: Truth, size: int) -> None:
        try:
            release = metadata.version("tsam")
        except metadata.PackageNotFoundError:
            raise GeneratorError(f"it needs the package tsam. {_INSTALL}") from None
        if tuple(int(part) for part in release.split(".")[:2]) < OLDEST_RELEASE:
            oldest = ".".join(map(str, OLDEST_RELEASE))
            raise GeneratorError(f"it needs tsam {oldest} or newer, and {release} is installed. {_INSTALL}")
        from sceneval.generators.methods.tsam.aggregation import check

        check(truth.scenarios, size, self)

"""The `data` and `benchmark` sections: what "true" means."""

from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    TypeAdapter,
    model_validator,
)

from sceneval.config.base import (
    Count,
    Names,
    Number,
    Positive,
    Section,
    Share,
    UserFile,
    UserFunction,
    in_key_order,
)
from sceneval.config.files import READING_KEYS, History, ScenarioFile, TableFile
from sceneval.errors import suggestion

BenchmarkMethod = Literal["pca", "history", "sample", "enumerate"]


class Calibration(Section):
    """A summary of a history by its principal components, from which scenarios are drawn."""

    shorthand = "file"
    one_of = ("builtin", "file")

    builtin: Literal["markets"] | None = None
    """`markets`: 15 monthly stock, bond and currency returns, 1990 to 2001."""
    file: UserFile | None = None
    """A calibration.parquet that another study wrote."""

    @property
    def path(self) -> str:
        return self.file or str(Path(__file__).resolve().parents[1] / "cases" / f"{self.builtin}.parquet")


Correlation = Annotated[Number, Field(ge=-1, le=1)] | list[list[Number]]


def _check_square(correlation: float | list[list[float]], names: list[str] | None) -> None:
    if not isinstance(correlation, list):
        return
    if names is None:
        raise ValueError("a correlation matrix needs `names`, to say which row is which variable")
    if [len(row) for row in correlation] != [len(names)] * len(names):
        raise ValueError(f"`correlation` must be one number, or {len(names)} rows of {len(names)}")


class Moments(TableFile):
    """Moments alone. There is then no benchmark, and only the tests that need none are run."""

    file: UserFile | None = None  # type: ignore[assignment]
    """A table of the variables' moments, and perhaps their correlations. The keys below add what it lacks."""
    names: Names | None = None
    """The variables; by default those of `file`. Each key below is one number for all, or a list in this
    order."""
    mean: Number | list[Number] | None = None
    """The means."""
    std: Number | list[Number] | None = None
    """The standard deviations."""
    skewness: Number | list[Number] = 0.0
    """The skewnesses."""
    kurtosis: Number | list[Number] = 3.0
    """The kurtoses; a normal's is 3."""
    correlation: Correlation = 0.0
    """One number for every pair, or a matrix."""
    correlation_file: TableFile | None = None
    """A matrix of correlations in a file or sheet of its own, with the variables' names along both sides."""

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if not self.file:
            if absent := [key for key in ("names", "mean", "std") if getattr(self, key) is None]:
                raise ValueError(f"give `names`, `mean` and `std`, or a `file`: `{absent[0]}` is missing")
            self.refuse_beside("mean", READING_KEYS)
        if self.names:
            self.refuse_beside("names", ("columns",))
        if self.correlation_file:
            self.refuse_beside("correlation_file", ("correlation",))
        for key in ("mean", "std", "skewness", "kurtosis"):
            if isinstance(numbers := getattr(self, key), list):
                if self.names is None:
                    raise ValueError(
                        f"a list for `{key}` needs `names`, to say which number is which variable's"
                    )
                if len(numbers) != len(self.names):
                    raise ValueError(f"`{key}` has {len(numbers)} numbers for {len(self.names)} names")
        _check_square(self.correlation, self.names)
        return self

    @property
    def files(self) -> list[str]:
        return [table.file for table in (self, self.correlation_file) if table and table.file]


class Copula(Section):
    """How the margins depend on each other."""

    kind: Literal["gaussian", "t"] = "gaussian"
    """A t copula makes extremes coincide more often."""
    correlation: Correlation
    """Of the underlying normal or t variables: one number for every pair, or a matrix."""
    names: Names | None = None
    """The variables joined, in the matrix's order; the others are independent. All by default."""
    df: Positive | None = None
    """The t copula's degrees of freedom."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.kind == "t") != (self.df is not None):
            raise ValueError("`kind: t` and `df` go together")
        _check_square(self.correlation, self.names)
        return self


def _margin(given: dict[str, Any]) -> dict[str, Any]:
    family, parameters = given.get("family"), {key: value for key, value in given.items() if key != "family"}
    if not isinstance(family, str):
        raise ValueError(
            "name a scipy.stats distribution with `family`, as in {family: norm, loc: 10, scale: 2}"
        )
    if family == "discrete" and not {"values"} <= set(parameters) <= {"values", "probabilities"}:
        raise ValueError("the family discrete takes `values` and, if they are unequal, `probabilities`")
    numbers = TypeAdapter(
        dict[str, Annotated[list[Number], Field(min_length=1)]] if family == "discrete" else dict[str, float]
    )
    return {"family": family, **numbers.validate_python(in_key_order(parameters))}


class Distribution(Section):
    """A distribution from scipy.stats for each variable (its margin), independent unless a copula joins
    them."""

    margins: Annotated[
        dict[str, Annotated[dict[str, Any], AfterValidator(_margin)]],
        Field(min_length=1),
        AfterValidator(in_key_order),
    ]
    """For each variable, `family` and its parameters by scipy's names; or
    `family: discrete` with `values` and `probabilities`."""
    copula: Copula | None = None

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        for name in (self.copula and self.copula.names) or ():
            if name not in self.margins:
                raise ValueError(
                    f"the copula names '{name}', which has no margin. {suggestion(name, self.margins)}"
                )
        return self


class Sampler(UserFunction):
    """A Python function `sample(size, rng, **options)` that returns independent draws."""

    function: str = "sample"
    """The function's name."""
    names: Names | None = None
    """The variables, if it returns an array and not named columns."""


class SeasonalHistory(History):
    seasons: Count = 1
    """With several periods: the rows in a cycle, such as 12 for months. Each season then has a distribution of
    its own. Where the cycle is a day, a week or a year, seasons follow the calendar."""

    @property
    def reading(self) -> dict[str, Any]:
        return {**super().reading, "seasons": self.seasons}


class Observations(SeasonalHistory):
    """Past observations, one in each row."""

    first_season: Count | None = None
    """The season of the first period, from 1: January, Monday, week 1, or the first row's. By default it is the
    one after the last row."""
    paths: bool = False
    """With several periods: the truth is the runs of rows that start in the first season, such as each year.
    Otherwise each period draws independently."""

    @model_validator(mode="after")
    def _check_seasons(self) -> Self:
        if self.first_season and not 1 < self.seasons >= self.first_season:
            raise ValueError(f"`first_season` is {self.first_season}, and `seasons` is only {self.seasons}")
        return self


class Autoregression(SeasonalHistory):
    """A vector autoregression of order 1 with normal noise, fitted to a history.
    It continues from the last row."""

    log: bool = False
    """Fit the logarithms, so that values stay positive."""


class Simulator(Sampler):
    """A Python function `simulate(path, size, rng, **options)` that draws the next values, or a fitted VAR."""

    one_of = ("file", "var")

    file: UserFile | None = None  # type: ignore[assignment]
    """The Python file."""
    function: str = "simulate"
    """The function's name."""
    var: Autoregression | None = None
    conditional_size: Annotated[Count, Field(ge=10, le=1_000_000)] = 5000
    """The draws that stand for a node's distribution where a generator needs its scenarios or moments."""

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.var:
            self.refuse_beside("var", ("function", "names", "options", "inputs"))
        return self


class Data(Section):
    """The truth: the distribution that you take to be right. Give exactly one key. With `branchings`, the
    kinds that describe one period are repeated independently."""

    one_of: ClassVar[tuple[str, ...]] = (
        *("calibration", "history", "scenarios", "distribution"),
        *("sampler", "moments", "simulator", "tree"),
    )

    calibration: Calibration | None = None
    history: Observations | None = None
    scenarios: ScenarioFile | None = None
    distribution: Distribution | None = None
    sampler: Sampler | None = None
    moments: Moments | None = None
    simulator: Simulator | None = None
    tree: TableFile | None = None
    """The truth as a tree: a file with a row for each node, which gives `node`, `parent`, `probability` and
    the variables."""

    @property
    def kind(self) -> str:
        """The key that was given; but a history that follows time is one of two kinds of its own."""
        if self.history and (self.history.paths or self.history.seasons > 1):
            return "paths" if self.history.paths else "seasons"
        return self.chosen

    @property
    def timed(self) -> SeasonalHistory | None:
        """The history behind it, whose rows are in the order of time."""
        return self.history or (self.simulator.var if self.simulator else None)


# The ways to make a benchmark from each kind of data; the first is the default, unless the truth is small.
BENCHMARK_METHODS: dict[str, tuple[BenchmarkMethod, ...]] = {
    "calibration": ("pca",),
    "history": ("history", "pca", "sample", "enumerate"),
    "seasons": ("history", "enumerate"),
    "paths": ("enumerate",),
    "scenarios": ("enumerate", "pca", "sample"),
    "distribution": ("sample", "enumerate"),
    "sampler": ("sample",),
    "simulator": ("sample",),
    "tree": ("enumerate",),
    "smps": ("sample", "enumerate"),
    "model": ("enumerate", "sample"),
}


class Benchmark(Section):
    """The large set of scenarios that stands for the truth, and on which each solution gets its true value."""

    shorthand = "method"

    method: BenchmarkMethod | None = None
    """By default `pca` for a calibration, `history` for a history, `enumerate` for a scenario file, a
    tree, a model's own scenarios and any finite truth no larger than the default sample, and otherwise
    `sample`."""
    size: Count | None = None
    """The number of scenarios, for `pca` and `sample`; 20,000 by default."""
    variance_share: Share = 1.0
    """For `pca`: keep only the components needed for this share of the variance."""
    paths: Annotated[Count, Field(ge=2)] | None = None
    """With several periods: the benchmark tree is this many sampled paths. That is the default, with 200, or
    1,000 for SDDP, unless the truth is enumerated; for a simulator, `size` means the same."""
    branching: Annotated[list[Count], Field(min_length=1)] | None = None
    """With several periods: the benchmark tree is sampled with this many children at each stage. Unlike
    `paths`, it has an optimum, and so gives gaps."""

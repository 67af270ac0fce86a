"""The `model` and `solver` sections."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from sceneval.config.base import (
    Count,
    Names,
    NonNegative,
    Number,
    OneOrMore,
    Options,
    Positive,
    Section,
    Share,
    UserFile,
    distinct,
    in_key_order,
    locate,
)
from sceneval.config.black_box import BlackBox
from sceneval.config.network import NetworkOptions
from sceneval.errors import suggestion

_KINDS = ("stock", "short", "long")
_ASSETS = [f"{market}_{kind}" for market in ("us", "uk", "de", "jp") for kind in _KINDS]
_CURRENCY_OF_MARKET = {"de": "fx_dem", "uk": "fx_gbp", "jp": "fx_jpy"}


class Portfolio(Section):
    """The paper's portfolio."""

    target: Number = 0.0
    """Returns below this are a shortfall."""
    alpha: NonNegative = 1.0
    """Risk aversion: the weight of the shortfall penalty."""
    beta: NonNegative = 10.0
    """The weight of the squared shortfall within the penalty."""
    assets: Names = _ASSETS
    """The columns that hold the assets' returns in their own currencies; by default the paper's 12."""
    currencies: Annotated[dict[str, Names], AfterValidator(in_key_order)] | None = None
    """For each column of exchange-rate changes, the assets held in that currency. By default the
    paper's currencies, for those of its assets that are chosen."""
    forward: Annotated[dict[str, Number], AfterValidator(in_key_order)] = Field(default_factory=dict)
    """Each currency's forward return; by default the benchmark's mean change of its rate."""
    transaction_cost: Annotated[NonNegative, Field(lt=1)] = 0.0
    """The share of each purchase and sale that rebalancing costs, with several periods."""

    @model_validator(mode="after")
    def _resolve_currencies(self) -> Self:
        currencies = self.currencies
        if currencies is None:
            abroad = {c: [f"{market}_{kind}" for kind in _KINDS] for market, c in _CURRENCY_OF_MARKET.items()}
            chosen = {currency: [a for a in held if a in self.assets] for currency, held in abroad.items()}
            currencies = {currency: held for currency, held in chosen.items() if held}
        distinct([*self.assets, *currencies])
        distinct(foreign := [asset for held in currencies.values() for asset in held])
        for names, known, what in (
            (foreign, self.assets, "assets"),
            (self.forward, currencies, "currencies"),
        ):
            for name in names:
                if name not in known:
                    raise ValueError(f"'{name}' is not among the {what}. {suggestion(name, known)}")
        self.currencies = currencies
        return self


BUILTIN_OPTIONS: dict[str, type[Section]] = {"portfolio": Portfolio}


def _smps_stem(name: str, info: ValidationInfo) -> str:
    def has_files(stem: Path) -> bool:
        return stem.is_file() or any(path.stem == stem.name for path in stem.parent.glob("*.*"))

    try:
        return locate(name, info, has_files)
    except ValueError as error:
        raise ValueError(
            f"{error}. Give the three files' path without the extension, not their folder"
        ) from None


class Smps(Section):
    """A problem in SMPS form. Files that are not named are found by the `path`, or by the name of another."""

    shorthand = "path"

    path: Annotated[str, AfterValidator(_smps_stem)] | None = None
    """The path of the three files without the extension, or of one of them."""
    core: UserFile | None = None
    """The core file."""
    time: UserFile | None = None
    """The time file."""
    stoch: UserFile | None = None
    """The stoch file. With `data`, it only says which numbers are random, and may be absent."""
    random: Annotated[dict[str, OneOrMore], AfterValidator(in_key_order)] = Field(default_factory=dict)
    """With `data`: for a variable that is not named like a number of the core, the number or numbers that it
    gives."""

    @property
    def location(self) -> dict[str, str]:
        return {key: path for key in ("path", "core", "time", "stoch") if (path := getattr(self, key))}

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if not self.location:
            raise ValueError("give the files' `path`, or `core`, `time` and `stoch`")
        return self


# What is often given as `model.file`, and where it belongs.
_OTHER_FILES = {
    (".nc",): "Give a PyPSA network as `model.pypsa`.",
    (".cor", ".core", ".tim", ".time", ".sto", ".stoch", ".stoc"): "Give SMPS files as `model.smps`.",
    (".mps", ".lp"): (
        "Give an SMPS core as `model.smps`; or have a function write the file for each scenario, and pass that "
        "function to sceneval.from_builder."
    ),
    (".jl", ".gms", ".mod", ".run"): "Give the commands that run another language as `model.black_box`.",
    (".ipynb",): "Write the model to a file, with a cell that begins `%%writefile model.py`.",
}


def _python_file(name: str) -> str:
    for suffixes, remedy in _OTHER_FILES.items():
        if Path(name).suffix.lower() in suffixes:
            raise ValueError(f"'{name}' is not a Python file that defines `build`. {remedy}")
    return name


class ModelSource(Section):
    """The stochastic program. Give exactly one of `builtin`, `file`, `black_box`, `smps` and `pypsa`."""

    one_of = ("builtin", "file", "black_box", "smps", "pypsa")

    builtin: Literal["portfolio"] | None = None
    """A model that ships with sceneval."""
    file: Annotated[UserFile, AfterValidator(_python_file)] | None = None
    """A Python file that defines `build(options, data)`."""
    black_box: BlackBox | None = None
    smps: Smps | None = None
    """A core, time and stoch file. Without `data`, the stoch file is the truth."""
    pypsa: UserFile | None = None
    """A PyPSA network in netCDF. Its extendable capacities are the root, and its time series the history."""
    options: Options = Field(default_factory=dict, validate_default=True)
    """Passed to `build`, or to a black box's functions. A network takes `load_shedding`, the price of a MWh."""
    inputs: list[UserFile] = Field(default_factory=list)
    """Further files that the model reads, so that a change in one solves again."""

    @field_validator("options")
    @classmethod
    def _builtin_options(cls, options: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        if options and info.data.get("smps"):
            raise ValueError("an SMPS model takes none")
        if info.data.get("pypsa"):
            return NetworkOptions.model_validate(options).model_dump(exclude_none=True)
        if options and (box := info.data.get("black_box")) and not box.python_files:
            raise ValueError("a black box's commands take none: make them arguments, or a file of `inputs`")
        builtin = info.data.get("builtin")
        return BUILTIN_OPTIONS[builtin].model_validate(options).model_dump() if builtin else options


class Solver(Section):
    """How programs are solved."""

    name: str | None = None
    """A solver that Pyomo can call, such as gurobi or ipopt, to solve the trees."""
    options: Options = Field(default_factory=dict)
    """Options for the named solver, or else for HiGHS. They win over `time_limit`, `mip_gap` and `threads`."""
    time_limit: Positive = 600.0
    """Seconds for one solve, with all its steps. One that is stopped may take a tenth more to prove a bound."""
    mip_gap: NonNegative = 1e-6
    """The gap at which a solver stops on an integer program, as a share of the objective with its constant."""
    threads: Count = 1
    """Threads for each job that solves. More than one may change the last digits from run to run."""
    engine: Literal["auto", "extensive", "l_shaped", "sddp", "pyomo"] = "auto"
    """How a tree is solved. `l_shaped` is the integer L-shaped method where the root has integers. `sddp` is
    chosen for long branchings of independent periods. `pyomo` sends every solve and evaluation through Pyomo,
    uncompiled."""
    sddp_gap: Share = 0.002
    """SDDP stops when its policy is shown to be this near its bound, as a share of the bound, or of the
    standard deviation of a path's cost if that is less. The optimum is sought ten times as closely."""
    sddp_rounds: Count = 60
    """It also stops after so many rounds, each of up to eight paths. The optimum gets five times as many."""
    evaluation: Literal["auto", "closed_form", "bunching", "loop"] = "auto"
    """How the second stage is solved in each scenario, when a fixed root decision is tried."""

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.engine == "pyomo":
            self.refuse_beside("engine: pyomo", ("evaluation",))
        return self

    def refuse_beside_black_box(self) -> None:
        self.refuse_beside("model.black_box", ("name", "options", "mip_gap", "engine", "evaluation"))
        self.refuse_beside("model.black_box", ("sddp_gap", "sddp_rounds"))

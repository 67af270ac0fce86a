"""The section `model.black_box`: a model that is two commands or functions."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import AfterValidator, ValidationInfo, model_validator

from sceneval.config.base import Count, Section, locate
from sceneval.config.commands import checked_command

if TYPE_CHECKING:
    from sceneval.config.study import Study

# The files that a command reads and writes, by their placeholders.
TABLES = ("scenarios", "decisions", "output")
TABLE_FILES = tuple(f"{table}.{suffix}" for table in TABLES for suffix in ("csv", "parquet"))
# A tenth of the usual: the user's program is given every scenario for every solution, and all of them to solve.
BLACK_BOX_BENCHMARK_SIZE = 2000
# Foresight takes a solve for each scenario. This many are about what the trees of a study take.
MOST_FORESIGHT_SOLVES = 200


def _part(given: list[str] | str, info: ValidationInfo) -> list[str] | str:
    if not given or (isinstance(given, str) and not given.endswith(".py")):
        raise ValueError(
            "give a Python file, such as model.py, or a command as a list of its words, such as "
            "[glpsol, --model, solve.mod]. No shell splits it."
        )
    if isinstance(given, str):
        return locate(given, info)
    if info.field_name == "solve" and any("{decisions}" in word for word in given):
        raise ValueError("{decisions} is for `evaluate`. A solve reads {scenarios}, and writes {output}.")
    return checked_command(given, info, (*TABLES, "seed", "python"), not_files=TABLE_FILES)


Part = Annotated[list[str] | str, AfterValidator(_part)]


class BlackBox(Section):
    """A two-stage model in any language, or with a simulator: one part solves, and one evaluates."""

    solve: Part
    """Solves a tree: a command as a list of words, or a Python file that defines `solve(scenarios)`."""
    evaluate: Part
    """Tries decisions on scenarios: a command, or a Python file that defines
    `evaluate(decision, scenarios)`."""
    sense: Literal["minimize", "maximize"]
    """Of the objective that both report."""
    same_model: bool = True
    """Set it to false if `evaluate` is another model than `solve` by design, such as a simulator. The optimum
    is then unknown."""
    format: Literal["csv", "parquet"] = "csv"
    """Of the commands' files."""
    layout: Literal["wide", "long"] = "wide"
    """The commands' scenarios have a column for each variable, or a row for each scenario and variable."""
    pairs_per_call: Count = 200_000
    """The most pairs of a decision and a scenario that one call of `evaluate` is given."""

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if not self.commands:
            for key in ("format", "layout"):
                if getattr(self, key) != type(self).model_fields[key].default:
                    raise ValueError(f"`{key}` is for the files of a command. Functions get a DataFrame.")
        return self

    @property
    def sign(self) -> int:
        return 1 if self.sense == "minimize" else -1

    @property
    def commands(self) -> list[list[str]]:
        return [part for part in (self.solve, self.evaluate) if isinstance(part, list)]

    @property
    def python_files(self) -> list[str]:
        return [part for part in (self.solve, self.evaluate) if isinstance(part, str)]

    def check_study(self, study: "Study") -> None:
        if study.branchings:
            raise ValueError(
                "model.black_box is for two stages, with `sizes`. With `branchings`, a solution is judged by "
                "solving again from later nodes, which its two parts cannot do."
            )
        study.solver.refuse_beside_black_box()
        if not self.same_model and study.kind == "moments":
            raise ValueError(
                "model.black_box: with `same_model: false`, solutions can be judged only by their true values, "
                "which need a distribution, and data.moments gives only moments"
            )
        if not self.same_model:
            study.tests.wasserstein.refuse_beside("same_model: false", ("lipschitz",))

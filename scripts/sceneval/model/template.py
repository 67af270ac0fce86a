"""The numeric template: one scenario's program as arrays, a block a stage, with formulas where it is random.

Columns are numbered through all stages. A block holds whatever is first known at its stage, so its rows
and objective terms may also touch earlier columns. The objective is a cost: `sign` times the model's own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from sceneval.arrays import Bools, Floats, Ints
from sceneval.errors import ModelError
from sceneval.model.findings import Findings
from sceneval.model.formulas import Formulas, Inputs
from sceneval.tree import ScenarioTree

NONE = -1
BOUNDS = ("lower", "upper", "row_lower", "row_upper")
PARTS = (*BOUNDS, "matrix", "objective", "state")
# A message shows this many of a scenario's values, which is enough to find it in the data.
_INPUTS_SHOWN = 8


@dataclass(frozen=True, eq=False)
class Terms:
    """Numbers with two indices. Where `formula` is not NONE, it gives the number and `value` is 0.

    part                  first               second
    lower, upper          column in the block
    row_lower, row_upper  row in the block
    matrix                row in the block    column          sorted by row
    objective             column or NONE      column or NONE  a constant, a cost or a product; first ≥ second
    state                 state variable      column or NONE  what the state is on reaching this stage
    """

    first: Ints
    second: Ints
    value: Floats
    formula: Ints

    @classmethod
    def of(cls, entries: Sequence[tuple[int, int, float, int]]) -> "Terms":
        table = np.array(entries, dtype=float).reshape(-1, 4)
        first, second, formula = (table[:, field].astype(np.int64) for field in (0, 1, 3))
        return cls(first, second, table[:, 2].copy(), formula)

    @classmethod
    def joined(cls, *parts: "Terms") -> "Terms":
        fields = ("first", "second", "value", "formula")
        return cls(*(np.concatenate([getattr(terms, name) for terms in parts]) for name in fields))

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, keep: Any) -> "Terms":
        return Terms(self.first[keep], self.second[keep], self.value[keep], self.formula[keep])

    @cached_property
    def random(self) -> Ints:
        return np.flatnonzero(self.formula != NONE)

    def random_values(self, results: list[Any], count: int) -> Floats:
        """(random terms, scenarios), from the results of the block's formulas."""
        values = np.empty((len(self.random), count))
        for row, formula in enumerate(self.formula[self.random].tolist()):
            values[row] = results[formula]
        return values

    def values(self, results: list[Any], count: int) -> Floats:
        """(scenarios, terms)."""
        values = np.empty((count, len(self)))
        values[:] = self.value
        if len(self.random):
            values[:, self.random] = self.random_values(results, count).T
        return values


@dataclass(frozen=True, eq=False)
class Block:
    columns: tuple[str, ...]
    integer: Bools
    rows: tuple[str, ...]
    formulas: Formulas
    lower: Terms
    upper: Terms
    row_lower: Terms
    row_upper: Terms
    matrix: Terms
    objective: Terms
    state: Terms
    # The rows that hold in expectation, and not in each scenario.
    expected: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    @cached_property
    def _coefficient_formulas(self) -> list[int]:
        formulas = np.concatenate([getattr(self, part).formula for part in PARTS])
        return np.unique(formulas[formulas != NONE]).tolist()

    def evaluate(self, inputs: Inputs) -> list[Any]:
        """The results of the formulas, refusing scenarios in which a coefficient is undefined."""
        results = self.formulas.evaluate(inputs)
        if not np.isfinite(sum(results[formula] for formula in self._coefficient_formulas)).all():
            self._refuse_undefined(results, inputs)
        return results

    def _refuse_undefined(self, results: list[Any], inputs: Inputs) -> None:
        for part in PARTS:
            terms = getattr(self, part)
            for term in terms.random:
                values = np.atleast_1d(results[terms.formula[term]])
                bad = np.isnan(values) if part in BOUNDS else ~np.isfinite(values)
                if not bad.any():
                    continue
                scenario = int(np.argmax(bad))
                names = self.columns if part in ("lower", "upper") else self.rows
                place = f"the {part}" if part in ("objective", "state") else f"'{names[terms.first[term]]}'"
                sources = [line[1:] for line in self.formulas.instructions if line[0] == "input"]
                data = {
                    name: np.take(inputs(stage, name), scenario, mode="clip")
                    for stage, name in sources[:_INPUTS_SHOWN]
                }
                where = ", ".join(f"{name} = {value:.6g}" for name, value in data.items())
                raise ModelError(f"a coefficient in {place} is {values[scenario]} where {where}")


@dataclass(frozen=True, eq=False)
class Outline:
    """What the tests need to know of a model, whether or not it could be compiled."""

    sign: int
    periods: int
    root_names: tuple[str, ...]
    auxiliary: Bools
    # The names of the constraints that hold in expectation.
    limits: tuple[str, ...] = ()


def check_limits_have_two_stages(names: Sequence[str], stages: int) -> None:
    if names and stages > 2:
        raise ModelError(
            f"'{names[0]}' is to hold in expectation, which needs a model of two stages, and this one has "
            f"{stages}. Put a price on it in the objective instead, or let it hold in each scenario."
        )


@dataclass(frozen=True, eq=False)
class Template:
    sign: int
    blocks: tuple[Block, ...]
    auxiliary: Bools
    # Only of a model from `from_builder`, whose template holds no further than these say.
    findings: Findings | None = field(default=None, kw_only=True)
    initial_state: dict[str, float] = field(default_factory=dict)
    # The same model built with fewer periods, by their number, for look-aheads that start it anew.
    shorter: dict[int, "Template"] = field(default_factory=dict, kw_only=True)

    def __post_init__(self) -> None:
        check_limits_have_two_stages(self.limits, len(self.blocks))

    @cached_property
    def limits(self) -> tuple[str, ...]:
        """The rows that hold in expectation. At the root that is no different from holding."""
        return tuple(block.rows[row] for block in self.blocks[1:] for row in block.expected)

    @property
    def periods(self) -> int:
        return len(self.blocks) - 1

    @property
    def outline(self) -> Outline:
        return Outline(self.sign, self.periods, self.blocks[0].columns, self.auxiliary, self.limits)

    @cached_property
    def starts(self) -> list[int]:
        """Each block's first column, and last the number of columns."""
        return np.cumsum([0, *(len(block.columns) for block in self.blocks)]).tolist()

    def integer_before(self, stage: int) -> Bools:
        """Which columns of the earlier stages are integer."""
        return np.concatenate([np.zeros(0, bool), *(block.integer for block in self.blocks[:stage])])

    @cached_property
    def column_names(self) -> list[str]:
        return [name for block in self.blocks for name in block.columns]

    @cached_property
    def is_quadratic(self) -> bool:
        return any((block.objective.second != NONE).any() for block in self.blocks)

    @cached_property
    def has_integers(self) -> bool:
        return any(block.integer.any() for block in self.blocks)

    def inputs(self, tree: ScenarioTree, lineage: Sequence[Any], past: "Past | None" = None) -> Inputs:
        """The data seen by some nodes of `tree`, given their `lineage` and what came before the root."""
        past = past or Past()
        state = past.state or self.initial_state
        column = {name: position for position, name in enumerate(tree.names)}

        def read(stage: int, name: str) -> Any:
            if stage == 0:
                return state[name]
            if name not in column:
                raise ModelError(f"the model reads '{name}', which the tree does not hold")
            if stage <= past.stage:
                return past.values[stage - 1][column[name]]
            return tree.values[lineage[stage - past.stage], column[name]]

        return read

    def stage_inputs(self, names: Sequence[str], values: Floats) -> Inputs:
        """For a stage that reads only its own period's data: (outcomes, variables) `values`."""
        column = {name: position for position, name in enumerate(names)}

        def read(stage: int, name: str) -> Any:
            if stage and name not in column:
                raise ModelError(f"the model reads '{name}', which the tree does not hold")
            return values[:, column[name]] if stage else self.initial_state[name]

        return read


@dataclass(frozen=True, eq=False)
class Past:
    """Where a tree's root stands: what was revealed and decided on the way there, or another start."""

    values: tuple[Floats, ...] = ()
    decisions: Floats = field(default_factory=lambda: np.empty(0))
    state: dict[str, float] | None = None

    @property
    def stage(self) -> int:
        return len(self.values)


def term_values(terms: Terms, values: Floats, decisions: Floats) -> Floats:
    """(scenarios,) the sum of objective `terms`, given (scenarios, columns) `decisions`."""
    # NONE indexes the last column, and that is made a column of ones.
    padded = np.column_stack([decisions, np.ones(len(decisions))])
    return (values * padded[:, terms.first] * padded[:, terms.second]).sum(axis=1)

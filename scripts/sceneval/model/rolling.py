"""Whether a model can be rolled, and how a later stage becomes the root of a full-horizon solve."""

from collections.abc import Sequence

import numpy as np

from sceneval.arrays import Floats
from sceneval.errors import ModelError, listing
from sceneval.model.formulas import Inputs
from sceneval.model.state import data_in
from sceneval.model.template import NONE, Outline, Template

# A decision that misses its stage's own constraints by more than this, relatively, came from another model.
VIOLATION = 1e-5
# The message lists two stages' decisions, so it names fewer of each than others do.
_NAMES_SHOWN = 6
_INSTEAD = "Or set `tests.rolling.horizon: shrinking` or `anew`, which need no state."


def check_rollable(
    outline: Outline, template: Template | None, horizon: str, depths: Sequence[int] = ()
) -> Template:
    """`depths` are those of the trees that do not reach the model's end."""

    def refuse(reason: str) -> ModelError:
        return ModelError(f"the model cannot be rolled: {reason}")

    off = "Set `tests: {rolling: false}` to run the other tests."
    if template is None:
        raise refuse(f"it goes through Pyomo uncompiled, which is too slow for a solve at every node. {off}")
    if outline.auxiliary.any():
        name = outline.root_names[int(np.argmax(outline.auxiliary))]
        raise refuse(
            f"its auxiliary variable '{name}' ties the scenarios together, so no subtree stands alone. {off}"
        )
    if horizon == "full":
        for stage in range(1, template.periods):
            if reason := _why_not_a_root(template, stage):
                raise refuse(f"{reason}. {_INSTEAD}")
        for depth, shorter in template.shorter.items():
            is_alike = np.array_equal(shorter.blocks[0].integer, template.blocks[0].integer)
            if not (is_alike and set(shorter.initial_state) <= set(template.initial_state)):
                raise refuse(
                    f"built with {depth} period(s), it has another root or a further state. {_INSTEAD}"
                )
    elif depths and not any(
        (block.objective.first != NONE).any() for block in template.blocks[: depths[0] + 1]
    ):
        raise refuse(
            f"a look-ahead of {depths[0]} period(s) sees none of its objective. Let the tree reach the end, as "
            f"a fan such as 20x1^{template.periods - 1} does; or set `tests.rolling.horizon: full`."
        )
    return template


def _why_not_a_root(template: Template, stage: int) -> str:
    root, block, names = template.blocks[0], template.blocks[stage], list(template.initial_state)
    if not names:
        return "a full horizon starts it anew at each node, so its Stages must declare their `state`"
    if missing := [name for row, name in enumerate(names) if row not in block.state.first]:
        return f"stage {stage} does not give the state {listing(map(repr, missing))}"
    if not np.array_equal(root.integer, block.integer):
        return (
            f"the root's decisions ({listing(root.columns, _NAMES_SHOWN)}) must correspond one to one, "
            f"in order, to those of stage {stage} ({listing(block.columns, _NAMES_SHOWN)})"
        )
    earlier = template.starts[stage]
    for later, reader in enumerate(template.blocks[stage:], stage):
        costs = reader.objective[reader.objective.first >= earlier]
        columns = set(np.concatenate([reader.matrix.second, costs.second]).tolist()) - {
            NONE,
            *block.state.second,
        }
        parts = (reader.lower, reader.upper, reader.row_lower, reader.row_upper, reader.matrix, costs)
        data = data_in(reader, np.concatenate([terms.formula for terms in parts])) - data_in(
            block, block.state.formula
        )
        if lost := [
            *(template.column_names[column] for column in sorted(columns) if column < earlier),
            *sorted(name for known_at, name in data if known_at <= stage),
        ]:
            whose = "its" if later == stage else f"stage {stage}'s"
            return f"stage {later} depends on {listing(map(repr, lost))}, which {whose} `state` does not carry"
    return ""


class StageAsRoot:
    """One stage of the model at one node of the benchmark tree."""

    def __init__(self, template: Template, stage: int, inputs: Inputs, earlier: Floats) -> None:
        self._template, self._stage, self._earlier = template, stage, earlier
        self._block = template.blocks[stage]
        self._results = self._block.evaluate(inputs)

    def _numbers(self, part: str) -> Floats:
        return getattr(self._block, part).values(self._results, 1)[0]

    def state(self) -> dict[str, float]:
        terms = self._block.state
        values = np.bincount(terms.first, self._numbers("state") * np.append(self._earlier, 1)[terms.second])
        return dict(zip(self._template.initial_state, values.tolist(), strict=True))

    def check(self, decision: Floats) -> None:
        """A root decision is taken as this stage's, so it must keep this stage's own constraints."""
        block, matrix = self._block, self._block.matrix
        terms = self._numbers("matrix") * np.concatenate([self._earlier, decision])[matrix.second]
        activity, size = (np.bincount(matrix.first, part, len(block.rows)) for part in (terms, np.abs(terms)))
        value, size = np.concatenate([activity, decision]), np.concatenate([size, np.abs(decision)])
        lower, upper = (
            np.concatenate([self._numbers(f"row_{side}"), self._numbers(side)]) for side in ("lower", "upper")
        )
        miss = np.maximum(lower - value, value - upper)
        if (broken := miss > VIOLATION * (1 + size)).any():
            position = int(np.argmax(broken))
            name = (block.rows + block.columns)[position]
            raise ModelError(
                f"the model cannot be rolled: started anew at stage {self._stage}, its root decision misses "
                f"that stage's '{name}' by {miss[position]:.3g}. The `state` must carry "
                "all that differs between stages, and each stage must list its decisions in the root's order. "
                + _INSTEAD
            )

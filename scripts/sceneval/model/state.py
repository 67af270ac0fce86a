"""The state: the earlier variables that later stages read. For SDDP, they may read no more of the past."""

import numpy as np

from sceneval.arrays import Ints
from sceneval.errors import ModelError
from sceneval.model.template import BOUNDS, NONE, Block, Template

_INSTEAD = (
    "Roll a look-ahead instead, with `periods` and short branchings; or solve whole trees, with "
    "`solver: {engine: extensive}`."
)


def states_of(template: Template) -> list[Ints]:
    """The columns that each stage is handed, and last the none that the last stage hands on."""
    states = [np.empty(0, np.int64)]
    for block, start in zip(template.blocks[::-1], template.starts[-2::-1], strict=True):
        read = np.concatenate([block.matrix.second, block.objective.first, states[-1]])
        states.append(np.unique(read[(read != NONE) & (read < start)]))
    return states[::-1]


def data_in(block: Block, formulas: Ints) -> set[tuple[int, str]]:
    """The (stage, name) of the random data that these formulas read."""
    pending, seen, found = [formula for formula in formulas.tolist() if formula != NONE], set(), set()
    while pending:
        if (formula := pending.pop()) not in seen:
            seen.add(formula)
            operation, *arguments = block.formulas.instructions[formula]
            if operation == "input" and arguments[0] > 0:
                found.add((arguments[0], arguments[1]))
            elif operation not in ("input", "number"):
                pending += arguments
    return found


def check_suits_sddp(template: Template | None) -> Template:
    def refuse(reason: str, remedy: str = _INSTEAD) -> ModelError:
        return ModelError(f"the model cannot be solved by SDDP: {reason}. {remedy}")

    if template is None or template.is_quadratic:
        raise refuse("its objective and constraints are not all linear")
    if template.limits:
        raise refuse(f"'{template.limits[0]}' holds in expectation", "Remove `solver.engine`.")
    if template.auxiliary.any():
        name = template.outline.root_names[int(np.argmax(template.auxiliary))]
        raise refuse(f"its auxiliary variable '{name}' ties the scenarios together", "List it as a decision.")
    for stage, block in enumerate(template.blocks):
        if block.integer.any():
            raise refuse(f"'{block.columns[int(np.argmax(block.integer))]}' is an integer variable")
        formulas = np.concatenate([getattr(block, part).formula for part in (*BOUNDS, "matrix", "objective")])
        for revealed, name in sorted(data_in(block, formulas)):
            if revealed < stage:
                raise refuse(
                    f"stage {stage} reads the '{name}' of stage {revealed}",
                    f"Carry it in the state: set a variable of stage {revealed} equal to it, and read that.",
                )
    return template

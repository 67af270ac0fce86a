"""The state: the earlier variables that later stages read. For SDDP, they may read no more of the past."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sceneval.arrays import Ints
from sceneval.errors import ModelError
from sceneval.model.formulas import Formulas
from sceneval.model.template import BOUNDS, NONE, Block, Template, Terms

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


def _summands(block: Block, formula: int) -> Iterator[tuple[float, int]]:
    """As (factor, formula), as far as sums and constant factors allow."""
    pending, instructions = [(1.0, formula)], block.formulas.instructions
    while pending:
        factor, formula = pending.pop()
        operation, *arguments = instructions[formula]
        is_scaled = operation in ("prod", "div") and instructions[arguments[1]][0] == "number"
        if operation in ("sum", "neg"):
            pending += [(-factor if operation == "neg" else factor, argument) for argument in arguments]
        elif is_scaled:
            number = instructions[arguments[1]][1]
            pending.append((factor * number if operation == "prod" else factor / number, arguments[0]))
        elif operation == "prod" and instructions[arguments[0]][0] == "number":
            pending.append((factor * instructions[arguments[0]][1], arguments[1]))
        else:
            yield factor, formula


def _copied(formula: int, source: Formulas, target: Formulas) -> int:
    operation, *arguments = source.instructions[formula]
    if operation in ("input", "number"):
        return target.add(operation, *arguments)
    return target.add(operation, *(_copied(argument, source, target) for argument in arguments))


def with_costs_when_known(template: Template) -> Template:
    """A constant, or a variable's cost, is one term at the last stage whose data it reads. Here each of its
    summands goes to the stage that reveals it."""
    formulas = [Formulas(block.formulas.instructions) for block in template.blocks]
    moved: list[list[tuple[int, int, float, int]]] = [[] for _ in template.blocks]
    kept = []
    for stage, block in enumerate(template.blocks):
        terms, stays = block.objective, np.ones(len(block.objective), bool)
        for term in terms.random:
            if all(revealed == stage for revealed, _ in data_in(block, terms.formula[term : term + 1])):
                continue
            stays[term], decided = False, bisect_right(template.starts, terms.first[term]) - 1
            for factor, summand in _summands(block, terms.formula[term]):
                known = max([decided, 0, *(revealed for revealed, _ in data_in(block, np.array([summand])))])
                into = formulas[known]
                product = into.add("prod", into.add("number", factor), _copied(summand, block.formulas, into))
                moved[known].append((terms.first[term], NONE, 0.0, product))
        kept.append(terms[stays])
    blocks = (
        replace(block, formulas=own, objective=Terms.joined(stayed, Terms.of(came)))
        for block, own, stayed, came in zip(template.blocks, formulas, kept, moved, strict=True)
    )
    return replace(template, blocks=tuple(blocks))


def for_sddp(template: Template | None) -> Template:
    """The same model, with each stage reading only its own data. It is refused if that cannot be."""

    def refuse(reason: str, remedy: str = _INSTEAD) -> ModelError:
        return ModelError(f"the model cannot be solved by SDDP: {reason}. {remedy}")

    if template is None or template.is_quadratic:
        raise refuse("its objective and constraints are not all linear")
    if template.limits:
        raise refuse(f"'{template.limits[0]}' holds in expectation", "Remove `solver.engine`.")
    if template.auxiliary.any():
        name = template.outline.root_names[int(np.argmax(template.auxiliary))]
        raise refuse(f"its auxiliary variable '{name}' ties the scenarios together", "List it as a decision.")
    for stage, block in enumerate((template := with_costs_when_known(template)).blocks):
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

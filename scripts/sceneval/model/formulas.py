"""Coefficients as formulas of the random data, evaluated for many scenarios at once."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

# (stage, name) -> that variable's value: a number, or one for each scenario.
Inputs = Callable[[int, str], Any]

# An instruction is ("number", value), ("input", stage, name), or an operation and earlier positions.
Instruction = tuple[Any, ...]

OPERATIONS: dict[str, Callable[..., Any]] = {
    "sum": lambda *terms: reduce(np.add, terms),
    "max": lambda *terms: reduce(np.maximum, terms),
    "min": lambda *terms: reduce(np.minimum, terms),
    "prod": np.multiply,
    "div": np.divide,
    "pow": np.power,
    "neg": np.negative,
    "if": np.where,
    "<": lambda left, right: np.less(left, right) * 1.0,
    "<=": lambda left, right: np.less_equal(left, right) * 1.0,
    "==": lambda left, right: np.equal(left, right) * 1.0,
    **{
        name: getattr(np, name)
        for name in (
            *("abs", "ceil", "floor", "exp", "log", "log10", "sqrt", "sin", "cos", "tan"),
            *("sinh", "cosh", "tanh", "asin", "acos", "atan", "asinh", "acosh", "atanh"),
        )
    },
}


class Formulas:
    """A list of instructions in which equal subexpressions stand once."""

    def __init__(self, instructions: list[Instruction] | None = None) -> None:
        self.instructions = [tuple(instruction) for instruction in instructions or []]
        self._positions = {instruction: position for position, instruction in enumerate(self.instructions)}

    def add(self, *instruction: Any) -> int:
        if instruction not in self._positions:
            self._positions[instruction] = len(self.instructions)
            self.instructions.append(instruction)
        return self._positions[instruction]

    def evaluate(self, inputs: Inputs) -> list[Any]:
        """The value at every position. What is undefined comes out as NaN, for the caller to name."""
        results: list[Any] = []
        with np.errstate(all="ignore"):
            for operation, *arguments in self.instructions:
                if operation == "number":
                    results.append(arguments[0])
                elif operation == "input":
                    results.append(inputs(*arguments))
                else:
                    results.append(OPERATIONS[operation](*[results[argument] for argument in arguments]))
        return results

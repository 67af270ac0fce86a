"""A root decision that a user gives, checked against the model.

The engines take a fixed root on trust, since theirs come from a solver.
"""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import identify_variables, replace_expressions
from pyomo.repn import generate_standard_repn

from sceneval.arrays import Floats
from sceneval.errors import ModelError, listing, suggestion
from sceneval.model.sources.pyomo_structure import Structure

# As a share of the numbers involved. Solvers commonly accept this much, so another's solution is not refused.
TOLERANCE = 1e-6


def root_of(decision: Mapping[Any, Any], structure: Structure) -> Floats:
    """(root variables,) in the model's order. Auxiliary variables need not be given."""
    names = structure.outline.root_names
    for name in decision.keys() - set(names):
        raise ModelError(
            f"the decision has {name!r}, which is no free variable of the root. {suggestion(str(name), names)}"
        )
    variables = dict(zip(names, structure.variables[0], strict=True))
    needed = [name for name, variable in variables.items() if variable not in structure.auxiliary]
    if missing := [name for name in needed if name not in decision]:
        raise ModelError(f"the decision has no value for {listing(missing)}")
    root = np.array([_value(decision, name, variable, structure) for name, variable in variables.items()])
    check_constraints(np.where(structure.outline.auxiliary, np.nan, root), structure)
    return root


def _value(decision: Mapping[Any, Any], name: str, variable: Any, structure: Structure) -> float:
    # A bound that is revealed later can fail in some scenarios only, as the recourse can.
    lower, upper = (
        absent if bound is None or structure.latest_stage(bound) else pyo.value(bound)
        for bound, absent in ((variable.lower, -math.inf), (variable.upper, math.inf))
    )
    if name not in decision:
        return float(np.clip(0, lower, upper))
    value: Any = decision[name]
    if not isinstance(value, Real | np.bool_) or not math.isfinite(value):
        raise ModelError(f"the decision's {name} must be a finite number, and is {value!r}")
    value = float(value)
    if variable.is_integer():
        if abs(value - round(value)) > TOLERANCE:
            raise ModelError(f"the decision's {name} must be a whole number, and is {value:.10g}")
        value = float(round(value))
    if max(lower - value, value - upper) > TOLERANCE * max(abs(value), 1):
        raise ModelError(f"the decision's {name} is {value:.10g}, outside its bounds [{lower:g}, {upper:g}]")
    return float(np.clip(value, lower, upper))


def check_constraints(root: Floats, structure: Structure) -> None:
    """Those that the root settles alone. `root` is NaN for variables that are yet to be chosen."""
    known = {id(v): float(x) for v, x in zip(structure.variables[0], root, strict=True) if not np.isnan(x)}

    def is_settled(variables: Any) -> bool:
        return all(variable.fixed or id(variable) in known for variable in variables)

    for constraint in structure.constraints:
        if is_settled(identify_variables(constraint.expr)) and not structure.latest_stage(constraint.expr):
            _check_constraint(constraint, known)
    for ordered in structure.ordered_sets:
        members = [variable for variable, _ in sorted(ordered.get_items(), key=lambda item: item[1])]
        if is_settled(members):
            used = np.flatnonzero([abs(known.get(id(v), v.value)) > TOLERANCE for v in members])
            if len(used) and used[-1] - used[0] >= ordered.level:
                raise ModelError(f"the decision breaks the special ordered set '{ordered.name}'")


def _check_constraint(constraint: Any, known: dict[int, float]) -> None:
    lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
    try:
        value = float(pyo.value(replace_expressions(body, known, remove_named_expressions=True)))
    except (ArithmeticError, TypeError, ValueError):
        raise ModelError(f"the root's constraint '{constraint.name}' is undefined at the decision") from None
    form = generate_standard_repn(body, quadratic=False)
    # An integer is exact, so a large coefficient of one makes no room.
    terms = [
        abs(coefficient * known[id(variable)])
        for variable, coefficient in zip(form.linear_vars, form.linear_coefs, strict=True)
        if not variable.is_integer()
    ]
    size = max(sum(terms), 0 if form.is_linear() else abs(value), 1)
    miss = max(-math.inf if lower is None else lower - value, -math.inf if upper is None else value - upper)
    if not miss <= TOLERANCE * size:
        raise ModelError(f"the decision breaks the root's constraint '{constraint.name}', by {miss:.6g}")

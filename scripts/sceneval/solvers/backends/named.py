"""Any solver that Pyomo can call."""

import logging
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from sceneval.errors import ConfigError, ModelError
from sceneval.solvers.backends.highs import NEEDS_WHOLE_BOUNDS
from sceneval.solvers.problem import (
    FAILED,
    FEASIBILITY,
    INFEASIBLE,
    NEARLY_WHOLE,
    OPTIMAL,
    TIME_LIMIT,
    UNBOUNDED,
    Outcome,
    Problem,
    Settings,
)

log = logging.getLogger(__name__)

# Pyomo takes no row without variables, so we judge it: its limits may miss 0 by no more than rounding.
EMPTY_ROW_TOLERANCE = 1e-9
# Other solvers keep their own tolerances, commonly 1e-6, so only a larger miss shows a wrong answer.
NAMED_FEASIBILITY = 1e-5

_STATUSES = {
    "optimal": OPTIMAL,
    "globallyOptimal": OPTIMAL,
    "locallyOptimal": OPTIMAL,
    "infeasible": INFEASIBLE,
    "unbounded": UNBOUNDED,
    "maxTimeLimit": TIME_LIMIT,
}
# Some of Pyomo's interfaces to these ignore its `timelimit`, so the solver's own option is set too.
_TIME_OPTIONS = {"gurobi": "TimeLimit", "cplex": "timelimit", "mosek": "dparam.optimizer_max_time"}


@cache
def check_available(name: str) -> None:
    logging.disable(logging.WARNING)  # Pyomo logs a page about a solver that it does not know.
    try:
        available = pyo.SolverFactory(name).available(exception_flag=False)
    finally:
        logging.disable(logging.NOTSET)
    if not available:
        raise ConfigError(f"solver.name: Pyomo finds no installed solver called '{name}'")


def solve_pyomo(model: Any, variables: list[Any], settings: Settings) -> Outcome:
    """Minimise `model.cost`. The outcome's `x` holds the values of `variables`."""
    if NEEDS_WHOLE_BOUNDS and "highs" in (settings.name or "highs"):
        for variable in variables:
            variable.bounds = _bounds(variable, FEASIBILITY)
    status, results = _run(model, settings)
    if status in (UNBOUNDED, FAILED) and model.nconstraints():
        # Solvers report "infeasible or unbounded" in many ways. Without an objective, only one is left.
        model.cost.deactivate()
        model.nothing = pyo.Objective(expr=0)
        ambiguous, feasibility = str(results.solver.termination_condition), _run(model, settings)[0]
        if feasibility == INFEASIBLE:
            return Outcome(INFEASIBLE)
        return Outcome(UNBOUNDED if feasibility == OPTIMAL and ambiguous == "infeasibleOrUnbounded" else status)
    reported = results.problem.lower_bound
    integer = any(variable.is_integer() for variable in variables)
    bound = float(reported) if integer and isinstance(reported, int | float) else -np.inf
    if status != OPTIMAL:
        return Outcome(status, bound=bound if status == TIME_LIMIT else -np.inf)
    model.solutions.load_from(results)
    for variable in variables:
        variable.set_value(_tidy(variable), skip_validation=True)
    objective = float(pyo.value(model.cost))
    x = np.array([variable.value for variable in variables], float)
    return Outcome(OPTIMAL, x, objective, min(bound, objective) if np.isfinite(bound) else objective)


def _bounds(variable: Any, tolerance: float) -> tuple[float, float]:
    """Whole numbers for an integer variable, and infinite where there is none."""
    lower, upper = (
        limit if limit is not None else side * np.inf
        for limit, side in zip(variable.bounds, (-1, 1), strict=True)
    )
    if variable.is_integer():
        return float(np.ceil(lower - tolerance)), float(np.floor(upper + tolerance))
    return lower, upper


def _tidy(variable: Any) -> float:
    """Rounded and clipped; a variable that no row mentions has no value yet."""
    value = variable.value or 0.0
    return float(np.clip(round(value) if variable.is_integer() else value, *_bounds(variable, NEARLY_WHOLE)))


def _run(model: Any, settings: Settings) -> tuple[str, Any]:
    name = settings.name or "highs"
    check_available(name)
    solver, seconds = pyo.SolverFactory(name), int(np.ceil(settings.time_limit))
    options: dict[str, Any] = {key: seconds for family, key in _TIME_OPTIONS.items() if family in name}
    if name == "highs":
        options = {
            "mip_rel_gap": settings.mip_gap,
            # At the default of 1e-6, costs gain visibly from rows that are missed by that much.
            "mip_feasibility_tolerance": FEASIBILITY,
            "threads": settings.threads,
            "time_limit": settings.time_limit,
        }
    try:
        results = solver.solve(
            model, load_solutions=False, timelimit=seconds, options=options | settings.options
        )
    except Exception as error:
        raise ModelError(f"the solver '{name}' failed: {type(error).__name__}: {error}") from error
    condition = str(results.solver.termination_condition)
    if condition not in _STATUSES:
        log.info("%s ended with '%s'", name, condition)
    return _STATUSES.get(condition, FAILED), results


def solve_named(problem: Problem, settings: Settings) -> Outcome:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(problem.cost)))
    x = list(model.x.values())
    for variable, lower, upper, integer in zip(
        x, problem.lower.tolist(), problem.upper.tolist(), problem.integer, strict=True
    ):
        variable.bounds, variable.domain = (lower, upper), pyo.Integers if integer else pyo.Reals

    def linear(values: np.ndarray, columns: np.ndarray) -> Any:
        return LinearExpression(
            [value * x[column] for value, column in zip(values.tolist(), columns, strict=True)]
        )

    model.rows = pyo.ConstraintList()
    limits = zip(problem.row_lower.tolist(), problem.row_upper.tolist(), strict=True)
    for (start, end), (lower, upper) in zip(pairwise(problem.start), limits, strict=True):
        if not problem.value[start:end].any():
            if lower > EMPTY_ROW_TOLERANCE or upper < -EMPTY_ROW_TOLERANCE:
                return Outcome(INFEASIBLE)
        elif lower > -np.inf or upper < np.inf:
            body = linear(problem.value[start:end], problem.index[start:end])
            model.rows.add(body == lower if lower == upper else (lower, body, upper))
    products, used = problem.products, np.flatnonzero(problem.cost)
    squares = sum(
        value * x[i] * x[j]
        for i, j, value in zip(products.first, products.second, products.value.tolist(), strict=True)
    )
    scale = problem.cost_scale()
    model.cost = pyo.Objective(expr=scale * (problem.offset + linear(problem.cost[used], used) + squares))
    outcome = solve_pyomo(model, x, settings)
    # A big-M row can hold for the solver's nearly whole numbers, and not for whole ones.
    if outcome.x is not None and problem.integer.any() and not problem.holds_at(outcome.x, NAMED_FEASIBILITY):
        return Outcome(FAILED)
    return Outcome(outcome.status, outcome.x, outcome.objective / scale, outcome.bound / scale)

"""The textbook SDDP loop on highspy, for the Brazilian system: one path a round, every outcome solved, every
cut kept. It shares no code with sceneval's."""

import highspy
import numpy as np

from brazil import DISCOUNT, FIRST_INFLOWS, NODES, REGIONS, SPILL_COST, system

WATER_ROWS = np.arange(len(REGIONS), dtype=np.int32)


def month(given, t):
    """Its first columns are the water stored and the future's cost, and its first rows the water's balances."""
    lp, demand, discount = highspy.Highs(), given["demand"][t % 12], DISCOUNT**t
    lp.silent()
    stored = [lp.addVariable(0, given[f"StoredEnergy_{i}"][0]) for i in REGIONS]
    lp.addVariable(0, obj=1)
    hydro = [lp.addVariable(0, given[f"hydro_{i}"][0]) for i in REGIONS]
    for i in REGIONS:
        lp.addConstr(stored[i] + hydro[i] + lp.addVariable(0, obj=discount * SPILL_COST) == 0)
    flow = {
        (i, j): lp.addVariable(0, given["exchange"][i][j], discount * given["exchange_cost"][i][j])
        for i in NODES
        for j in NODES
        if given["exchange"][i][j]
    }
    for i in NODES:
        supply = sum(line if to == i else -1 * line for (of, to), line in flow.items() if i in (of, to))
        if i in REGIONS:
            supply += sum(
                lp.addVariable(low, high, discount * cost) for low, high, cost in given[f"thermal_{i}"]
            )
            supply += sum(
                lp.addVariable(0, depth * demand[i], discount * cost) for cost, depth in given["deficit"]
            )
        lp.addConstr(supply + hydro[i] == demand[i] if i in REGIONS else supply == 0)
    return lp


def solved(lp, water):
    lp.changeRowsBounds(len(water), WATER_ROWS, water, water)
    lp.run()
    return lp.getObjectiveValue(), lp.getSolution()


def cut(lp, following, state, years):
    """Adds it to `lp`, and returns the solves of the following month."""
    found = [solved(following, state + inflow) for inflow in years]
    value = np.mean([value for value, _ in found])
    slopes = np.mean([solution.row_dual[:4] for _, solution in found], axis=0)
    lp.addRow(value - slopes @ state, np.inf, 5, np.arange(5), np.append(-slopes, 1))
    return found


def start(folder, inflows):
    """The months, and the water of the first. `inflows` are (periods, years, regions)."""
    given = system(folder)
    at_first = np.array([given[f"StoredEnergy_{i}"][1] for i in REGIONS]) + FIRST_INFLOWS
    return [month(given, t) for t in range(len(inflows) + 1)], at_first


def bounds(folder, inflows, rng):
    """The bound after each round."""
    months, at_first = start(folder, inflows)
    while True:
        bound, solution = solved(months[0], at_first)
        yield bound
        states = [np.array(solution.col_value[:4])]
        for lp, years in zip(months[1:-1], inflows, strict=False):
            states.append(np.array(solved(lp, states[-1] + rng.choice(years))[1].col_value[:4]))
        for t in reversed(range(len(inflows))):
            cut(months[t], months[t + 1], states[t], inflows[t])


def optimum(folder, inflows, within):
    """For a few months: each round solves every node, until the policy's cost meets the bound."""
    months, at_first = start(folder, inflows)

    def cost(t, value, solution):
        if t == len(inflows):
            return value
        after = cut(months[t], months[t + 1], np.array(solution.col_value[:4]), inflows[t])
        return value - solution.col_value[4] + np.mean([cost(t + 1, *found) for found in after])

    while True:
        bound, solution = solved(months[0], at_first)
        if cost(0, bound, solution) - bound <= within:
            return bound

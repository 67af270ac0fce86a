"""Two reservoirs and three thermal plants serve a seasonal demand, from January to December.

Nothing here declares a state: SDDP finds that later months read only the water stored.
"""

import pyomo.environ as pyo

from sceneval import Model, Stage

CAPACITY = {"north": 320, "south": 160}
TURBINES = {"north": 110, "south": 70}
START = {"north": 170, "south": 100}
# Each plant's capacity and cost; the last is demand that goes unserved.
THERMAL = {"coal": (25, 30), "gas": (25, 80), "shedding": (None, 600)}
DEMAND = [170, 165, 155, 140, 130, 125, 125, 130, 140, 150, 160, 170]
# Water that is lacking at the end, against the start, is next year's fuel.
REFILLING = 90


def build(options, data):
    months, lakes = range(data.periods + 1), list(CAPACITY)
    m = pyo.ConcreteModel()
    m.inflow = pyo.Param(lakes, months[1:], mutable=True, initialize=0)
    m.month = pyo.Block(months)
    for t, month in m.month.items():
        month.released = pyo.Var(lakes, bounds=lambda _, lake: (0, TURBINES[lake]))
        month.stored = pyo.Var(lakes, bounds=lambda _, lake: (0, CAPACITY[lake]))
        month.burnt = pyo.Var(list(THERMAL), bounds=lambda _, plant: (0, THERMAL[plant][0]))
        month.balance = pyo.ConstraintList()
        for lake in lakes:
            water = m.month[t - 1].stored[lake] + m.inflow[lake, t] if t else START[lake]
            # What is neither released nor stored is spilled.
            month.balance.add(month.released[lake] + month.stored[lake] <= water)
        month.served = pyo.Constraint(
            expr=sum(month.released.values()) + sum(month.burnt.values()) == DEMAND[t % 12]
        )
    last = m.month[months[-1]]
    last.lacking = pyo.Var(bounds=(0, None))
    last.refilled = pyo.Constraint(expr=sum(last.stored.values()) + last.lacking >= sum(START.values()) / 2)

    fuel = sum(cost * m.month[t].burnt[plant] for t in months for plant, (_, cost) in THERMAL.items())
    m.cost = pyo.Objective(expr=fuel + REFILLING * last.lacking)
    inflows = [{lake: m.inflow[lake, t] for lake in lakes} if t else {} for t in months]
    return Model(m, [Stage([m.month[t]], random=inflows[t]) for t in months])

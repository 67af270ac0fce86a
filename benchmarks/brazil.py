"""The Brazilian hydro-thermal system of ../shared/data/hydro, as its README states it."""

import csv
from pathlib import Path

import pyomo.environ as pyo

from sceneval import Model, Stage

REGIONS, NODES = range(4), range(5)
FIRST_INFLOWS = [39717.564, 6632.5141, 15897.183, 2525.2938]
DISCOUNT, SPILL_COST = 0.9906, 0.001


def table(folder, name):
    """Its rows by their labels."""
    with Path(folder, f"{name}.csv").open(encoding="utf-8-sig") as file:
        return {label: list(map(float, cells)) for label, *cells in list(csv.reader(file))[1:]}


def system(folder):
    names = ["demand", "deficit", "exchange", "exchange_cost", *(f"thermal_{i}" for i in REGIONS)]
    return {name: list(table(folder, name).values()) for name in names} | table(folder, "hydro")


def build(options, data):
    given, m = system(options["folder"]), pyo.ConcreteModel()
    months, tiers = range(data.periods + 1), range(len(given["deficit"]))
    plants = {(i, k): plant for i in REGIONS for k, plant in enumerate(given[f"thermal_{i}"])}
    lines = [(i, j) for i in NODES for j in NODES if given["exchange"][i][j]]
    m.inflow = pyo.Param(months[1:], REGIONS, mutable=True, initialize=0)
    m.month = pyo.Block(months)
    for t, b in m.month.items():
        demand = given["demand"][t % 12]
        b.stored = pyo.Var(REGIONS, bounds={i: (0, given[f"StoredEnergy_{i}"][0]) for i in REGIONS})
        b.hydro = pyo.Var(REGIONS, bounds={i: (0, given[f"hydro_{i}"][0]) for i in REGIONS})
        b.spill = pyo.Var(REGIONS, bounds=(0, None))
        b.thermal = pyo.Var(list(plants), bounds={key: tuple(plant[:2]) for key, plant in plants.items()})
        depths = {(i, k): (0, given["deficit"][k][1] * demand[i]) for i in REGIONS for k in tiers}
        b.deficit = pyo.Var(REGIONS, tiers, bounds=depths)
        b.flow = pyo.Var(lines, bounds={(i, j): (0, given["exchange"][i][j]) for i, j in lines})
        b.balance = pyo.ConstraintList()
        for i in NODES:
            imports = sum(b.flow[line] * ((line[1] == i) - (line[0] == i)) for line in lines if i in line)
            if i not in REGIONS:
                b.balance.add(imports == 0)
                continue
            b.balance.add(b.hydro[i] + sum(b.thermal[i, :]) + sum(b.deficit[i, :]) + imports == demand[i])
            at_first = given[f"StoredEnergy_{i}"][1] + FIRST_INFLOWS[i]
            water = m.month[t - 1].stored[i] + m.inflow[t, i] if t else at_first
            b.balance.add(b.stored[i] + b.hydro[i] + b.spill[i] == water)
        b.cost = pyo.Expression(
            expr=SPILL_COST * sum(b.spill.values())
            + sum(plant[2] * b.thermal[key] for key, plant in plants.items())
            + sum(given["deficit"][k][0] * b.deficit[i, k] for i in REGIONS for k in tiers)
            + sum(given["exchange_cost"][i][j] * b.flow[i, j] for i, j in lines)
        )
    m.cost = pyo.Objective(expr=sum(DISCOUNT**t * m.month[t].cost for t in months))
    random = [{f"inflow_{i}": m.inflow[t, i] for i in REGIONS} if t else {} for t in months]
    return Model(m, [Stage([m.month[t]], random=random[t]) for t in months])


def config(folder, **changes):
    """Each month from February draws among the years that are complete in all regions."""
    files = [{"file": str(Path(folder, f"hist_{i}.csv")), "series": f"inflow_{i}"} for i in REGIONS]
    return {
        "name": "brazil",
        "model": {"file": __file__, "options": {"folder": str(folder)}},
        "data": {"history": {"file": files, "missing": "drop", "seasons": 12, "first_season": 2}},
        **changes,
    }

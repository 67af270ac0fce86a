"""Models whose true objective is known in closed form, for calibration.py. This is their model file, too."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pyomo.environ as pyo
from scipy import optimize, stats

from sceneval import Model, Stage


def limited(options, data):
    """The least capacity that keeps the mean shortfall, or the chance of any, within `most`."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(mutable=True, initialize=0)
    m.x = pyo.Var(bounds=options.get("bounds", (0, 400)))
    is_chance = options["way"] == "chance"
    m.short = pyo.Var(within=pyo.Binary if is_chance else pyo.NonNegativeReals)
    m.met = pyo.Constraint(expr=m.x + (400 if is_chance else 1) * m.short >= m.demand)
    m.risk = pyo.Constraint(expr=m.short <= options["most"])
    unit = options.get("unit", 1)
    m.total = pyo.Objective(expr=unit * (options.get("fixed", 0) + m.x), sense=np.sign(unit))
    return Model(m, [Stage([m.x]), Stage([m.short], {data.names[0]: m.demand}, expected=[m.risk])])


def build(options, data):
    """One decision for each variable and period, which pays for missing that variable in the given `way`."""
    names, periods, way = list(data.names), range(data.periods), options["way"]
    if way in ("service", "chance"):
        return limited(options, data)
    unit, cost, price = options.get("unit", 1), options.get("cost", 0), options.get("price", 0)
    m = pyo.ConcreteModel()
    m.xi = pyo.Param(names, periods, mutable=True, initialize=0)
    m.x = pyo.Var(
        names, periods, within=pyo.Integers if options.get("whole") else pyo.Reals, bounds=options.get("bounds")
    )
    m.miss, m.rows = pyo.Var(names, periods, bounds=(0 if way == "short" else None, None)), pyo.ConstraintList()
    for item in m.x:
        m.rows.add(
            m.miss[item] >= m.xi[item] - m.x[item] if way == "short" else m.miss[item] == m.xi[item] - m.x[item]
        )
    terms = (cost * m.x[item] + price * m.miss[item] if way == "short" else m.miss[item] ** 2 for item in m.x)
    m.total = pyo.Objective(expr=unit * (options.get("fixed", 0) + sum(terms)))
    stages = [Stage([m.x[name, 0] for name in names])]
    for t in periods:
        decisions = [m.miss[name, t] for name in names] + [
            m.x[name, t + 1] for name in names if t + 1 in periods
        ]
        stages.append(Stage(decisions, {name: m.xi[name, t] for name in names}))
    return Model(m, stages)


@dataclass(frozen=True)
class Known:
    """`cost` is the true expected cost of one decision, and `best` the decision that minimises it.

    Under a limit, `level` is the true mean of what it bounds.
    """

    options: dict
    margin: dict
    cost: Callable
    best: float
    shapes: list
    variables: int = 1
    history: int = 0
    benchmark: dict | None = None
    methods: dict = field(default_factory=lambda: METHODS)
    level: Callable | None = None
    tests: dict = field(default_factory=dict)

    @property
    def takes_a_quantile(self):
        return self.options["way"] in ("short", "chance")

    @property
    def distribution(self):
        parameters = {name: value for name, value in self.margin.items() if name != "family"}
        return getattr(stats, self.margin["family"])(**parameters)

    def decide(self, draws):
        """The optimal decision for equally likely draws, along the last axis."""
        if self.options["way"] == "square":
            return draws.mean(axis=-1)
        size = draws.shape[-1]
        if self.options["way"] == "service":
            # The k largest draws together may exceed the capacity by no more than all are allowed.
            largest = np.cumsum(np.sort(draws)[..., ::-1], axis=-1)
            return ((largest - self.options["most"] * size) / np.arange(1, size + 1)).max(axis=-1)
        if self.options["way"] == "chance":
            rank = size - 1 - int(self.options["most"] * size + 1e-9)
        else:
            rank = int(np.ceil((1 - self.options["cost"] / self.options["price"]) * size)) - 1
        return np.partition(draws, rank, axis=-1)[..., rank]

    def gap(self, decisions):
        """Summed over the last axis."""
        return (self.cost(decisions) - self.cost(np.array(self.best))).sum(axis=-1)

    def violation(self, decisions):
        return np.maximum(self.level(decisions) / self.options["most"] - 1, 0).max(axis=-1)


# Two of these are one method, so that every claim that one is better is false.
METHODS = {"latin_hypercube": {}, "monte_carlo": {}, "twin": {"generator": "monte_carlo"}}
TWO = {"latin_hypercube": {}, "monte_carlo": {}}
NORMAL = {"family": "norm", "loc": 100, "scale": 20}
NEWSVENDOR = {"way": "short", "cost": 1, "price": 3.7}
ORDER = 100 + 20 * stats.norm.ppf(1 - 1 / 3.7)
UNITS = np.arange(30)


def shortfall(x):
    z = (x - 100) / 20
    return 20 * (stats.norm.pdf(z) - z * stats.norm.sf(z))


def newsvendor(x):
    return x + 3.7 * shortfall(x)


def spare_parts(x):
    return x + 5.7 * np.maximum(UNITS - x[..., None], 0) @ stats.poisson.pmf(UNITS, 2)


def pareto_newsvendor(x):
    return x + 9.7 * x**-1.5 / 1.5


def backup(x):
    return 10 * x + 10_000 * 0.01 * (1 - x)


SQUARE = {"way": "square"}
SERVICE, CHANCE = {"way": "service", "most": 2}, {"way": "chance", "most": 0.05}
MODELS = {
    "smooth": Known(SQUARE, {"family": "gamma", "a": 9}, lambda x: (x - 9) ** 2, 9, [5, 20], 2),
    "kinked": Known(NEWSVENDOR, NORMAL, newsvendor, ORDER, [8, 25]),
    "integer": Known(
        {"way": "short", "cost": 1, "price": 5.7, "whole": True, "bounds": [0, 20]},
        *({"family": "poisson", "mu": 2}, spare_parts, 3, [30, 600]),
        methods=TWO,
    ),
    "heavy-tailed": Known(
        {"way": "short", "cost": 1, "price": 9.7},
        *({"family": "pareto", "b": 2.5}, pareto_newsvendor, 9.7**0.4, [15, 40]),
    ),
    "rare event": Known(
        {"way": "short", "cost": 10, "price": 10_000, "fixed": 100, "bounds": [0, 1]},
        *({"family": "bernoulli", "p": 0.01}, backup, 1, [90, 300, 900]),
        methods=TWO,
        benchmark={"method": "sample"},
    ),
    "20 variables": Known(NEWSVENDOR, NORMAL, newsvendor, ORDER, [8, 25], 20, benchmark={"size": 2000}),
    "short history": Known(NEWSVENDOR, NORMAL, newsvendor, ORDER, [10, 100], 5, history=60),
    "multi-stage": Known(
        NEWSVENDOR, NORMAL, newsvendor, ORDER, [[3, 3], [8, 8]], methods=TWO, tests={"reference": False}
    ),
    "multi-stage, optimum": Known(NEWSVENDOR, NORMAL, newsvendor, ORDER, [[3, 3], [8, 8]], methods=TWO),
    "service level": Known(
        *(SERVICE, NORMAL, lambda x: x, optimize.brentq(lambda x: shortfall(x) - 2, 100, 200), [10, 20]),
        benchmark={"size": 2000},
        methods=TWO,
        level=shortfall,
    ),
    "chance constraint": Known(
        *(CHANCE, NORMAL, lambda x: x, stats.norm(100, 20).isf(0.05), [20]),
        benchmark={"size": 2000},
        methods=TWO,
        level=stats.norm(100, 20).sf,
        tests={"reference": False},
    ),
}

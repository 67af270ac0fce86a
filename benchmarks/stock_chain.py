"""A stock over many periods with whole-number demands, and its dynamic program. Orders are placed before the
demand is seen; what is short is waited for, at a price. Every optimal order then is a whole number too."""

from functools import cache

import numpy as np
import pyomo.environ as pyo

from sceneval import Model, Stage
from sceneval.tree import StagewiseTree

PRICE, HOLDING, SHORTAGE, MOST_ORDERED = 1.0, 0.4, 5.0, 9
DEMANDS, CHANCES = np.array([0, 3, 5, 8, 14]), np.array([0.15, 0.3, 0.3, 0.2, 0.05])
TRUTH = DEMANDS, CHANCES
DEMAND = {"family": "discrete", "values": DEMANDS.tolist(), "probabilities": CHANCES.tolist()}


def price(stage):
    return PRICE * (1 + 0.5 * (stage % 3 == 1))


def build(options, data):
    """With `no_shortage`, recourse is not complete. With `capacity`, the orders are that at most."""
    last, m = data.periods, pyo.ConcreteModel()
    m.demand = pyo.Param(range(1, last + 1), mutable=True, initialize=0)
    m.order = pyo.Var(range(last), bounds=(0, options.get("capacity", MOST_ORDERED)))
    m.held = pyo.Var(m.demand.index_set(), bounds=(0, None))
    m.short = pyo.Var(m.demand.index_set(), bounds=(0, 0 if options.get("no_shortage") else None))
    m.rows, stages = pyo.ConstraintList(), [Stage([m.order[0]])]
    for t in m.demand.index_set():
        before = m.held[t - 1] - m.short[t - 1] if t > 1 else 0
        m.rows.add(m.held[t] - m.short[t] == before + m.order[t - 1] - m.demand[t])
        decisions = [m.held[t], m.short[t], *([m.order[t]] if t < last else [])]
        stages.append(Stage(decisions, {"demand": m.demand[t]}))
    cost = sum(price(t) * m.order[t] for t in m.order) + HOLDING * sum(m.held.values())
    sign = options.get("sign", 1)
    m.cost = pyo.Objective(expr=sign * (cost + SHORTAGE * sum(m.short.values())), sense=sign)
    return Model(m, stages)


def dynamic_program(planned, truth=None):
    """The expected cost under `truth` of the policy that is best for `planned`; both are (demands, chances) for
    each period. Of equally good orders it takes the least."""
    reach = 15 * len(planned) + 1
    levels, orders = np.arange(-reach, reach + 1), np.arange(MOST_ORDERED + 1)

    def by_order(stage, outcomes, later):
        demands, chances = outcomes
        after = levels[:, None, None] + orders[:, None] - np.round(demands).astype(int)
        rest = later[np.clip(after, -reach, reach) + reach] + np.maximum(HOLDING * after, -SHORTAGE * after)
        return price(stage) * orders + rest @ chances

    believed = real = np.zeros(len(levels))
    for stage in reversed(range(len(planned))):
        options = by_order(stage, planned[stage], believed)
        chosen = np.arange(len(levels)), options.round(9).argmin(axis=1)
        believed, real = options[chosen], by_order(stage, (truth or planned)[stage], real)[chosen]
    return real[reach]


def stages_of(tree):
    return [
        (tree.values[rows, 0], tree.probability[rows]) for rows in map(tree.nodes, range(1, tree.periods + 1))
    ]


@cache
def mean_gap(periods, outcomes, trees=1000):
    """Of policies from plain samples."""
    rng, truth, chances = np.random.default_rng(0), [TRUTH] * periods, np.full(outcomes, 1 / outcomes)
    samples = rng.choice(DEMANDS, (trees, periods, outcomes), p=CHANCES)
    values = [dynamic_program([(drawn, chances) for drawn in sample], truth) for sample in samples]
    return np.mean(values) - dynamic_program(truth)


def whole_tree(periods):
    return StagewiseTree.of(["demand"], [(DEMANDS[:, None], CHANCES)] * periods)


def value_of(policy, root):
    """A policy of cuts under the truth, exactly: the chances of its few states are carried forward."""
    (total,), states = policy.after_roots(root[None])
    chances = np.ones(1)
    for stage in policy.stages[1:]:
        numbers, outcomes = stage.layout.numbers(("demand",), DEMANDS[:, None]), np.arange(len(DEMANDS))
        solved = stage.solve(np.repeat(states, len(DEMANDS), axis=0), numbers, np.tile(outcomes, len(states)))
        total += (chances := np.outer(chances, CHANCES).ravel()) @ solved.costs
        states, same = np.unique(solved.states.round(7), axis=0, return_inverse=True)
        chances = np.bincount(same.ravel(), chances)
    return total


def config(**changes):
    return {
        "model": {"file": __file__},
        "data": {"distribution": {"margins": {"demand": DEMAND}}},
        "methods": ["monte_carlo"],
        "tests": {"cross_test": False, "wasserstein": False, "rare_trees": False},
        "figures": {"formats": ["png"], "dpi": 50},
        **changes,
    }

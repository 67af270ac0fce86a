"""Seeded random stochastic programs in Pyomo, with randomness wherever a model may have it."""

import numpy as np
import pyomo.environ as pyo

from sceneval import Model, Stage

NAMES = ("a", "b", "c")


def random_program(
    seed,
    periods=1,
    *,
    quadratic=False,
    integer_stages=(),
    complete=True,
    separable=False,
    fixed_recourse=False,
    degenerate=False,
    scale=1.0,
    stagewise=False,
):
    """A function that builds the same model each time. Without `complete`, recourse can be infeasible.

    If `stagewise`, a stage reads only its own period's data.
    """

    def build():
        rng = np.random.default_rng(seed)
        m = pyo.ConcreteModel()
        m.p = pyo.Param(range(1, periods + 1), NAMES, mutable=True, initialize=0.0)
        m.rows = pyo.ConstraintList()
        stages, earlier, cost = [], [], 0

        def number(low, high):
            return float(rng.integers(low, high + 1) if degenerate else rng.uniform(low, high))

        def noise(t, allowed=True):
            if not t or not allowed or rng.random() < 0.5:
                return 1
            p, q = (m.p[int(rng.integers(t if stagewise else 1, t + 1)), NAMES[rng.integers(3)]] for _ in "pq")
            return [p, p * q, 1 / (1 + p), pyo.exp(p - 1), pyo.sqrt(p) * q**2, abs(p - q)][rng.integers(6)]

        for t in range(periods + 1):
            free = not fixed_recourse
            own = pyo.Var(range(rng.integers(2, 5)), within=pyo.Integers if t in integer_stages else pyo.Reals)
            slack = pyo.Var(
                range(2 * len(own.index_set()) if t and complete and not separable else 0), bounds=(0, None)
            )
            m.add_component(f"x{t}", own)
            m.add_component(f"s{t}", slack)
            for v in own.values():
                v.setlb(-number(0, 2) * noise(t))
                v.setub(None if separable and t else number(2, 6) * noise(t))
                cost += abs(number(1, 3)) * (1 if separable and t else rng.choice([-1, 1])) * noise(t, free) * v
                if quadratic:
                    other = earlier[rng.integers(len(earlier))] if earlier else 0
                    cost += number(1, 2) * noise(t) * (v - 0.5 * other - noise(t)) ** 2
            for row in range(len(own)):
                used = (
                    [own[row]]
                    if separable and t
                    else [v for v in own.values() if rng.random() < 0.7] or [own[row]]
                )
                body = sum(number(1, 3) * noise(t, free) * v for v in used)
                body += sum(number(-2, 2) * noise(t) * v for v in earlier if rng.random() < 0.6)
                if len(slack):
                    body += slack[2 * row] - slack[2 * row + 1]
                    cost += 10 * (slack[2 * row] + slack[2 * row + 1])
                limit, size = number(0, 4) * noise(t), scale ** rng.uniform(-1, 1)
                kind = 0 if not t else 1 if separable else rng.integers(4)
                body, limit = size * body, size * limit
                m.rows.add([body <= limit, body >= limit, body == limit, (limit - size, body, limit)][kind])
            random = {name: m.p[t, name] for name in NAMES} if t else {}
            cost += sum(random.values()) + sum(number(-1, 1) * noise(t) * v for v in earlier)
            stages.append(Stage(decisions=[own, slack], random=random))
            earlier += own.values()
        sense = rng.choice([1, -1])
        m.objective = pyo.Objective(
            expr=float(sense * scale) * cost, sense=pyo.minimize if sense > 0 else pyo.maximize
        )
        return Model(m, stages)

    return build

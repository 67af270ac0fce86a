"""Configs for the models of benchmarks/known_models.py, whose verdicts can be worked out by hand."""

import known_models
from studies import NO_EXTRAS

NORMAL, OUTAGE = known_models.NORMAL, {"family": "bernoulli", "p": 0.01}
NEWSVENDOR = {"way": "short", "cost": 1, "price": 2.6}
BACKUP = {"way": "short", "cost": 10, "price": 10_000, "fixed": 100, "bounds": [0, 1]}


def config(options, *margins, **rest):
    return {
        "model": {"file": known_models.__file__, "options": options},
        "data": {"distribution": {"margins": {f"x{at}": margin for at, margin in enumerate(margins)}}},
        "methods": ["monte_carlo"],
        "tests": NO_EXTRAS,
        **rest,
    }

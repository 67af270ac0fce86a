"""A user's own generator: a Python function in a file."""

from typing import Any

import numpy as np

from sceneval.distributions.columns import as_scenarios
from sceneval.distributions.sampler import seed_globals
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.readers.code.loading import load_function, load_with_options


def check(truth: Truth, size: int, *, file: str, function: str, options: dict[str, Any]) -> None:
    load_function(file, function)


def generate(
    truth: Truth, size: int, rng: np.random.Generator, *, file: str, function: str, options: dict[str, Any]
) -> Scenarios:
    seed_globals(rng)
    result = load_with_options(file, function, options)(truth, size, rng)
    return as_scenarios(result, truth.names, size, f"the result of {file}, {function}()")

"""Independent draws from the truth: the control that every other method should beat."""

import numpy as np

from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth


def generate(truth: Truth, size: int, rng: np.random.Generator) -> Scenarios:
    return Scenarios.equally_likely(truth.names, truth.sample(size, rng))

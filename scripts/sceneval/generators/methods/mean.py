"""The mean as the only scenario: the baseline of every study, and no method to choose."""

import numpy as np

from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth


def generate(truth: Truth, size: int, rng: np.random.Generator) -> Scenarios:
    return Scenarios.equally_likely(truth.names, truth.moments.mean[None])

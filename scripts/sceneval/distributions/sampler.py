"""A truth that is a user's Python function."""

import random
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sceneval.arrays import Floats
from sceneval.config import data as config
from sceneval.distributions.columns import as_values, named_columns
from sceneval.errors import DataError, ScenevalWarning
from sceneval.readers.code.loading import load_with_options
from sceneval.storage.trees import check_names

Draw = Callable[[int, np.random.Generator], Any]
# Enough draws that two seeds are unlikely to agree by chance, and few enough to cost nothing.
PROBE = 200


def seed_globals(rng: np.random.Generator) -> None:
    """Users' code often draws from the global generators, as `scipy.stats.norm.rvs()` does."""
    seed = int(rng.integers(2**32))
    np.random.seed(seed)  # noqa: NPY002
    random.seed(seed)


class Sampler:
    def __init__(self, draw: Draw, names: Sequence[str] | None, what: str) -> None:
        self._draw, self._what = draw, what
        if names is None:
            names = list(named_columns(draw(3, np.random.default_rng(0))) or ())
            if not names:
                raise DataError(
                    f"{what} returns no names: return a dict of columns, or give `names` in the config"
                )
            check_names(names, what)
        self.names = tuple(names)

    @classmethod
    def from_config(cls, source: config.Sampler) -> "Sampler":
        draw = load_with_options(source.file, source.function, source.options)
        return cls(draw, source.names, f"{source.file}, {source.function}()")

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        seed_globals(rng)
        return as_values(self._draw(size, rng), self.names, size, f"the result of {self._what}")

    def check_seeding(self) -> None:
        first, again, other = (self.sample(PROBE, np.random.default_rng(seed)) for seed in (1, 1, 2))
        if not np.array_equal(first, again):
            message = (
                f"{self._what} draws from something other than its `rng`, so the study cannot be reproduced"
            )
            warnings.warn(message, ScenevalWarning, 2)
        elif np.array_equal(first, other) and np.ptp(first, axis=0).any():
            raise DataError(
                f"{self._what} returns the same draws whatever its `rng`, so every method would look stable. "
                "Draw from the `rng` that it is given, and set no seed."
            )

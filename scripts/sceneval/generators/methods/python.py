"""A user's own generator: a Python function in a file."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from sceneval.config.base import UserCode, UserFunction
from sceneval.generators.protocol import UsersOwn
from sceneval.readers.code.dependencies import files_used_by
from sceneval.readers.code.loading import load_function, load_with_options

if TYPE_CHECKING:
    from numpy.random import Generator as Rng

    from sceneval.distributions.scenarios import Scenarios
    from sceneval.distributions.truth import Truth


class Python(UsersOwn, UserFunction):
    """Your own function `generate(truth, size, rng, **options)`."""

    imports = ("sceneval.distributions.sampler",)

    generator: Literal["python"] = "python"
    function: str = "generate"
    """The function's name."""

    def user_files(self) -> list[str]:
        return sorted({*files_used_by(self.file, self.options), *self.inputs})

    def user_code(self) -> UserCode:
        return UserCode(self.file, self.function)

    def generate(self, truth: Truth, size: int, rng: Rng) -> Scenarios:
        from sceneval.distributions.columns import as_scenarios
        from sceneval.distributions.sampler import seed_globals

        seed_globals(rng)
        result = load_with_options(self.file, self.function, self.options)(truth, size, rng)
        return as_scenarios(result, truth.names, size, f"the result of {self.file}, {self.function}()")

    def check(self, truth: Truth, size: int) -> None:
        load_function(self.file, self.function)

"""A user's own generator: a program in any language."""

from __future__ import annotations

import re
import shutil
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import AfterValidator, Field, ValidationInfo

from sceneval.config.base import Positive, UserFile, locate
from sceneval.errors import suggestion
from sceneval.generators.protocol import UsersOwn
from sceneval.readers.code.dependencies import LONGEST_FILE_NAME, files_used_by

if TYPE_CHECKING:
    from numpy.random import Generator as Rng

    from sceneval.distributions.scenarios import Scenarios
    from sceneval.distributions.truth import Truth

PLACEHOLDERS = ("size", "seed", "input", "moments", "output", "python")


def _arguments(words: list[str], info: ValidationInfo) -> list[str]:
    for name in re.findall(r"\{(\w+)\}", " ".join(words)):
        if name not in PLACEHOLDERS and name.isalpha() and suggestion(name, PLACEHOLDERS).startswith("Did"):
            raise ValueError(f"unknown placeholder {{{name}}}. {suggestion(name, PLACEHOLDERS)}")
    if not any("{output}" in word for word in words):
        raise ValueError("one argument must hold {output}, the file that the program is to write")
    return [_located(word, info, is_program=position == 0) for position, word in enumerate(words)]


def _located(word: str, info: ValidationInfo, is_program: bool) -> str:
    """An argument that names a file beside the config is given the path to it."""
    folders = [*(info.context or {}).get("folders", ()), Path.cwd()]
    if (
        len(word) > LONGEST_FILE_NAME
        or Path(word).is_absolute()
        or not any((folder / word).is_file() for folder in folders)
    ):
        return word
    path = locate(word, info)
    return f"./{path}" if is_program and not Path(path).is_absolute() else path


class Command(UsersOwn):
    """Your own program, in any language."""

    imports = (f"{__name__}.program",)

    generator: Literal["command"] = "command"
    command: Annotated[list[str], Field(min_length=1), AfterValidator(_arguments)]
    """The program and its arguments, with {size}, {seed}, {input}, {moments}, {output} and {python}."""
    timeout: Positive = 600.0
    """Seconds for one tree."""
    inputs: list[UserFile] = Field(default_factory=list)
    """Further files that it reads, so that a change in one runs it again."""

    def user_files(self) -> list[str]:
        # A program found on the PATH is followed too, as it may be the user's own build.
        words = [shutil.which(self.command[0]) or "", *self.command[1:]]
        words += [word.partition("=")[2] for word in words]
        words += [f"{name.replace('.', '/')}.py" for flag, name in pairwise(self.command) if flag == "-m"]
        named = [word for word in words if len(word) < LONGEST_FILE_NAME and Path(word).is_file()]
        used = [file for word in named for file in (files_used_by(word) if word.endswith(".py") else [word])]
        return sorted({*self.inputs, *used})

    def generate(self, truth: Truth, size: int, rng: Rng) -> Scenarios:
        from sceneval.generators.methods.command.program import generate

        return generate(truth, size, rng, command=self.command, timeout=self.timeout)

    def check(self, truth: Truth, size: int) -> None:
        from sceneval.generators.methods.command.program import check

        check(truth, size, self.command)

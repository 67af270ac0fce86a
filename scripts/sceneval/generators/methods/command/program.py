"""Running a user's program, without a shell."""

import csv
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.errors import GeneratorError
from sceneval.generators.shared.tree_files import read_fan


def check(truth: Truth, size: int, command: list[str]) -> None:
    if command[0] != "{python}" and not shutil.which(command[0]):
        raise GeneratorError(f"the program '{command[0]}' was not found, or is not executable")
    if any("{input}" in word for word in command):
        truth.scenarios  # noqa: B018  It raises if the data are only moments.


class _Inputs:
    """The truth as files, each written when a command first asks for it."""

    def __init__(self, truth: Truth) -> None:
        self._truth, self._folder = truth, tempfile.TemporaryDirectory(prefix="sceneval-")

    def _written(self, name: str, header: list[str], rows: Callable[[], Iterable[Any]]) -> str:
        if not (path := Path(self._folder.name, name)).exists():
            with path.open("w", newline="", encoding="utf-8") as file:
                csv.writer(file, lineterminator="\n").writerows([header, *rows()])
        return str(path)

    def scenarios(self) -> str:
        given = self._truth.scenarios
        return self._written(
            "input.csv",
            ["probability", *given.names],
            np.column_stack([given.probabilities, given.values]).tolist,
        )

    def moments(self) -> str:
        targets = self._truth.moments
        numbers = np.column_stack(
            [targets.mean, targets.std, targets.skewness, targets.kurtosis, targets.correlation]
        ).tolist()
        header = ["variable", "mean", "std", "skewness", "kurtosis", *targets.names]
        return self._written(
            "moments.csv",
            header,
            lambda: ([name, *row] for name, row in zip(targets.names, numbers, strict=True)),
        )


_inputs_of = lru_cache(maxsize=1)(_Inputs)


def generate(
    truth: Truth, size: int, rng: np.random.Generator, *, command: list[str], timeout: float
) -> Scenarios:
    inputs, seed = _inputs_of(truth), int(rng.integers(1, 2**31))
    with tempfile.TemporaryDirectory(prefix="sceneval-") as folder:
        output = Path(folder, "output.csv")
        fillers: dict[str, Callable[[], Any]] = {
            "size": lambda: size,
            "seed": lambda: seed,
            "input": inputs.scenarios,
            "moments": inputs.moments,
            "output": lambda: output,
            "python": lambda: sys.executable,
        }
        pattern = re.compile(r"\{(" + "|".join(fillers) + r")\}")
        _run([pattern.sub(lambda found: str(fillers[found[1]]()), word) for word in command], timeout)
        if not output.exists():
            raise GeneratorError(f"'{' '.join(command)}' ended without writing {{output}}")
        scenarios, rows = read_fan(output, truth.names)
    if rows != size:
        raise GeneratorError(f"'{' '.join(command)}' wrote {rows} scenarios, not {size}")
    return scenarios


def _run(arguments: list[str], timeout: float) -> None:
    try:
        done = subprocess.run(
            arguments,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=timeout,
        )
    except subprocess.TimeoutExpired as error:
        raise GeneratorError(f"'{arguments[0]}' did not end within `timeout`, {timeout:g} s") from error
    except OSError as error:
        raise GeneratorError(f"cannot run '{arguments[0]}': {error.strerror}") from error
    printed = done.stdout.decode(errors="replace")
    print(printed, end="")
    if done.returncode:
        last_lines = "".join(f"\n    {line[:200]}" for line in printed.splitlines()[-3:])
        raise GeneratorError(f"'{arguments[0]}' ended with exit code {done.returncode}{last_lines}")

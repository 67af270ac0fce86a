"""`sceneval.load`, and a finished study's folder as an object."""

import json
import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from sceneval.api.chosen_tree import as_tested, best_row, has_passed, method_and_size, tested_tree
from sceneval.api.display import MAIN_FIGURES, summary_html
from sceneval.api.frames import in_terms_of_frames
from sceneval.api.time_series import CHOSEN_PERIODS, DatedTree
from sceneval.errors import ScenevalError, ScenevalWarning, StorageError, listing, suggestion
from sceneval.plan.freshness import is_current
from sceneval.plan.outputs import FIGURES, TABLES
from sceneval.storage.tables import REMEDY, read_table
from sceneval.tree import ScenarioTree

Item = TypeVar("Item")
_VERDICT, _TABLE1 = "verdict.parquet", "work/table1.txt"
_CHOOSE_A_TREE = (_VERDICT, "verdict_checks.parquet", "tree_quality.parquet", "runs.parquet")


class UnknownName(ScenevalError, KeyError):
    # A KeyError would print its message in quotes.
    __str__ = ScenevalError.__str__


class _ByName(Mapping[str, Item]):
    """Each item is made when it is asked for."""

    def __init__(self, what: str, names: Iterable[str], make: Callable[[str], Item]) -> None:
        self._what, self._names, self._make = what, sorted(names), make

    def __getitem__(self, name: str) -> Item:
        if name not in self:
            hint = suggestion(str(name), self._names) if self._names else "They have none."
            raise UnknownName(f"these results have no {self._what} {name!r}. {hint}")
        return self._make(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __eq__(self, other: object) -> bool:
        # A Mapping would compare DataFrames, which have no truth value.
        return self is other

    def __hash__(self) -> int:
        return id(self)

    def __repr__(self) -> str:
        return f"{self._what.capitalize()}s: {', '.join(self._names) or 'none'}"

    def _ipython_key_completions_(self) -> list[str]:
        return list(self._names)


@dataclass(frozen=True)
class Figure:
    """It displays in a notebook. `path` is its PNG file, beside which lie the other formats."""

    path: Path
    _png: bytes = field(repr=False)

    def _repr_png_(self) -> bytes:
        return self._png


def _identity(path: Path) -> tuple[int, int, int] | None:
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_ino, found.st_mtime_ns, found.st_size


class Results(_ByName[pd.DataFrame]):
    """A finished study: its tables by name, as DataFrames.

    Files are read when they are asked for. One that a later run has replaced is refused, so that the numbers
    are never another config's.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder.absolute()
        tables = {name: f"{name}.parquet" for name in TABLES}
        figures = {name: f"figures/{name}.png" for name in FIGURES}
        files = [*tables.values(), *figures.values(), _TABLE1]
        self._opened = {file: _identity(self._folder / file) for file in files}
        super().__init__("table", (name for name, file in tables.items() if self._opened[file]), self._table)
        self._figures = _ByName(
            "figure", (name for name, file in figures.items() if self._opened[file]), self._figure
        )
        if not is_current(folder, stamps=()):
            raise ScenevalError(
                f"a run in {folder} has not finished, so its results may be a mix of old and new. Wait for it, "
                "or run the whole study again; if that finds nothing to do, with `sceneval run --forceall`."
            )
        with self._unchanged(_VERDICT):
            self._verdict = _verdict_text(folder)

    @property
    def folder(self) -> Path:
        return self._folder

    @property
    def verdict(self) -> str:
        """The text of verdict.txt."""
        return self._verdict

    @property
    def figures(self) -> Mapping[str, Figure]:
        return self._figures

    def tree(
        self,
        method: str | None = None,
        size: int | Sequence[int] | str | None = None,
        *,
        replication: int | None = None,
        best: bool = False,
    ) -> ScenarioTree:
        """One of the trees tested, chosen as by `sceneval export`. One that did not pass comes with a warning.

        Args:
            method: by default the one that the verdict names.
            size: a number of scenarios or a branching; by default the smallest that passed for decisions.
            replication: which of the trees, from 1; by default the first.
            best: take the tree whose solution has the best true value; a missed limit counts against it.
        """
        return self._chosen(method, size, replication, best)[0]

    def time_series(
        self,
        method: str | None = None,
        size: int | str | None = None,
        *,
        replication: int | None = None,
        best: bool = False,
    ) -> pd.DataFrame:
        """The tree that `tree` gives, with a row a step: scenario, step, timestamp, weight, and each series."""
        if "chosen_periods" not in self:
            raise ScenevalError(
                "only a two-stage study of `data.history` has time series, and these results have no table "
                "chosen_periods. If it is one, run it again; otherwise use `tree`."
            )
        with self._unchanged(CHOSEN_PERIODS):
            dated = DatedTree.read(self._folder, *self._chosen(method, size, replication, best))
        assert dated
        return pd.DataFrame(dated.series_columns())

    def _chosen(
        self, method: str | None, size: int | Sequence[int] | str | None, replication: int | None, best: bool
    ) -> tuple[ScenarioTree, str, str, int]:
        """The tree, and its method, size and replication."""
        if replication is not None and not (isinstance(replication, Integral) and replication >= 1):
            raise ScenevalError(f"`replication` counts from 1, and is {replication!r}")
        if best and replication:
            raise ScenevalError("give `best` or `replication`, not both")
        shape = None if size is None else "x".join(map(str, np.atleast_1d(size)))
        with self._unchanged(*_CHOOSE_A_TREE), _flags_as_arguments():
            verdict = read_table(self._folder / _VERDICT)
            method, shape = method_and_size(verdict, method and str(method), as_tested(self._folder, shape))
            if best:
                runs = read_table(self._folder / "runs.parquet", "runs")
                replication = runs["replication"][best_row(runs, verdict, method, shape)]
            tree = tested_tree(self._folder, method, shape, number := int(replication or 1))
            passed = has_passed(read_table(self._folder / "verdict_checks.parquet"), method, shape)
        if not passed:
            warnings.warn(f"{method} did NOT pass at {shape}", ScenevalWarning, 3)
        return tree, method, shape, number

    @contextmanager
    def _unchanged(self, *files: str) -> Iterator[None]:
        """Checked after reading, as another run may be going on. That also explains a failure to read."""
        try:
            yield
        finally:
            if any(_identity(self._folder / file) != self._opened[file] for file in files):
                raise ScenevalError(
                    f"the results in {self._folder} were replaced or removed since these were opened. "
                    "sceneval.load opens the new ones. To keep two studies, give each its own `name`."
                ) from None

    def _table(self, name: str) -> pd.DataFrame:
        path = self._folder / f"{name}.parquet"
        with self._unchanged(path.name):
            read_table(path)  # It refuses damaged, foreign and newer files, which pandas might read.
            with path.open("rb") as file:
                return pd.read_parquet(file)

    def _figure(self, name: str) -> Figure:
        with self._unchanged(file := f"figures/{name}.png"):
            return Figure(self._folder / file, (self._folder / file).read_bytes())

    def _table1(self) -> str:
        if not self._opened[_TABLE1]:
            return self["table1"].to_string(index=False)
        with self._unchanged(_TABLE1):
            return (self._folder / _TABLE1).read_text(encoding="utf-8")

    def __repr__(self) -> str:
        return f"Results in {self._folder}\n\n{self._verdict.rstrip()}\n\n{super().__repr__()}\n{self._figures}"

    def _repr_html_(self) -> str:
        try:
            table1 = self._table1()
            images = {name: self._figures[name]._repr_png_() for name in MAIN_FIGURES if name in self._figures}
        except ScenevalError as error:
            return summary_html(self._verdict, "", {}, [str(error)])
        notes = [f"Results in {self._folder}", super().__repr__(), repr(self._figures)]
        return summary_html(self._verdict, table1, images, notes)


@contextmanager
def _flags_as_arguments() -> Iterator[None]:
    try:
        yield
    except ScenevalError as error:
        raise type(error)(re.sub(r"--(method|size|replication)\b", r"`\1`", str(error))) from None


def _verdict_text(folder: Path) -> str:
    table = read_table(folder / _VERDICT, "verdict")
    if (path := folder / "verdict.txt").exists():
        return path.read_text(encoding="utf-8")
    return "".join(f"{sentence}\n" for sentence in table["sentence"])


def repeat_warnings(folder: Path) -> None:
    """The jobs' warnings, as from the line that called `run` or `load`."""
    if not (path := folder / "provenance.json").exists():
        return
    try:
        messages = json.loads(path.read_bytes())["warnings"]
    except (KeyError, TypeError, ValueError) as error:
        raise StorageError(f"{path} is damaged. {REMEDY}") from error
    for message in messages:
        warnings.warn(in_terms_of_frames(message), ScenevalWarning, 3)


def load(folder: str | os.PathLike[str]) -> Results:
    """Open finished results: results/<name>/, or a study's folder that holds just one such."""
    if not isinstance(folder, str | os.PathLike):
        raise ScenevalError(f"`folder` must be a path, not {type(folder).__name__}")
    results = Results(_results_in(Path(folder).expanduser()))
    repeat_warnings(results.folder)
    return results


def _results_in(folder: Path) -> Path:
    def holds_a_study(path: Path) -> bool:
        return (path / _VERDICT).exists() or not is_current(path, stamps=())

    if not folder.is_dir():
        raise ScenevalError(f"{folder} is not a folder. Give the folder of a study's results, results/<name>.")
    if holds_a_study(folder):
        return folder
    parent = folder / "results" if (folder / "results").is_dir() else folder
    studies = sorted(filter(holds_a_study, parent.iterdir()))
    if len(studies) > 1:
        raise ScenevalError(f"{folder} holds several studies. Give one of: {listing(studies)}.")
    if not studies:
        raise ScenevalError(f"{folder} holds no finished study. Run it first.")
    return studies[0]

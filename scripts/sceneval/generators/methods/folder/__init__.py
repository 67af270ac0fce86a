"""A user's own trees, made earlier."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, ValidationInfo

from sceneval.config.base import Names, locate
from sceneval.generators.protocol import StoredTrees

if TYPE_CHECKING:
    from sceneval.tree import ScenarioTree

TREE_SUFFIXES = (".csv", ".tsv", ".parquet", ".xlsx", ".txt", ".dat", ".out")
# Beside files of those kinds, these are likelier a backup or the source of the trees.
OTHER_SUFFIXES = (".xls", ".ods", ".nc", ".gz", ".bz2", ".xz", ".zip")


def _tree_files(folder: str) -> list[str]:
    def natural(path: Path) -> list[Any]:
        return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", path.name)]

    def ending_in(suffixes: tuple[str, ...]) -> list[Path]:
        return [p for p in Path(folder).iterdir() if p.suffix.lower() in suffixes and p.name[0] not in ".~"]

    files = ending_in(TREE_SUFFIXES) or ending_in(OTHER_SUFFIXES)
    return [str(path) for path in sorted(files, key=natural)]


def _tree_folder(name: str, info: ValidationInfo) -> str:
    if not _tree_files(folder := locate(name, info, Path.is_dir)):
        raise ValueError(f"{folder} holds no file that ends in {', '.join(TREE_SUFFIXES + OTHER_SUFFIXES)}")
    return folder


class Folder(StoredTrees):
    """Trees that exist already, a file each."""

    imports = (f"{__name__}.reading",)

    generator: Literal["folder"] = "folder"
    path: Annotated[str, AfterValidator(_tree_folder)]
    """The folder. A file serves the size that is its number of scenarios."""
    columns: Names | None = None
    """The order of the variables in plain-text files, which have no names."""

    # Listed once, so that every job has the files that the study was planned with.
    _files: tuple[str, ...] = ()

    def model_post_init(self, context: Any, /) -> None:
        self._files = tuple(_tree_files(self.path))

    def user_files(self) -> list[str]:
        return list(self._files)

    def tree(self, names: tuple[str, ...], branching: Sequence[int], number: int) -> ScenarioTree:
        from sceneval.generators.methods.folder.reading import stored_tree

        return stored_tree(names, branching, number, path=self.path, files=self._files, columns=self.columns)

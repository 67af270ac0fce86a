"""What a step is given."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

STEPS = "sceneval.steps"
# These import large libraries that no other step needs, and run no code of the user's.
LATE_STEPS = ("distances", "figures")


class Files:
    """A rule's inputs or outputs, by position or by name. A name stands for a path, or a list of them."""

    def __init__(self, paths: Iterable[str], named: Iterable[tuple[str, Any]] = ()) -> None:
        self._paths = list(map(str, paths))
        self._named = {
            name: str(part) if isinstance(part, str) else list(map(str, part)) for name, part in named
        }

    def __getitem__(self, key: int | str) -> Any:
        return self._paths[key] if isinstance(key, int) else self._named[key]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._named:
            raise AttributeError(name)
        return self._named[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def items(self) -> Iterable[tuple[str, Any]]:
        return self._named.items()


@dataclass
class Job:
    # The name of a module of `sceneval.steps`.
    step: str
    input: Files
    output: Files
    # The keywords of the step's `main`. Slices of the config, also those within a dict, are `Tracked`.
    params: dict[str, Any]
    wildcards: SimpleNamespace
    threads: int
    log: str = ""

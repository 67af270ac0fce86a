"""A scope is a slice of the config with all else that its results depend on. Its digest names its stamp."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from sceneval.plan.fingerprints import content_digest, digest, library_digest
from sceneval.version import __version__

if TYPE_CHECKING:
    from sceneval.config.base import UserCode


@dataclass(frozen=True)
class Scope:
    settings: object
    # The user's files.
    files: list[str] = field(default_factory=list)
    # Patterns of our own files.
    code: tuple[str, ...] = ()
    user_code: "UserCode | None" = None
    # How often something that `user_code` read has changed, with all else the same.
    revision: int = 0

    @cached_property
    def contents(self) -> dict[str, str]:
        return {file: content_digest(file) for file in self.files}

    @cached_property
    def first_digest(self) -> str:
        return digest(__version__, self.settings, list(self.contents.values()), library_digest(*self.code))

    @property
    def digest(self) -> str:
        return digest(self.first_digest, self.revision) if self.revision else self.first_digest


@dataclass(frozen=True)
class Tracked:
    """A slice on its way to a job. The step gets the `settings`, and the rest is for the job's bookkeeping."""

    settings: object
    # Of the user's files, by which the job knows that none has changed since the study was planned.
    digests: Mapping[str, str]
    user_code: "UserCode | None"
    # The folder in which the job records what `user_code` read.
    reads: str | None

"""Telling a user's files from those of Python, its installed packages and sceneval."""

import sysconfig
from functools import cache
from pathlib import Path

_NOT_THE_USERS = (
    Path(__file__).resolve().parents[2],
    *(Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib", "platlib")),
)


@cache
def is_installed(filename: str) -> bool:
    path = Path(filename).resolve()
    is_package = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return is_package or any(path.is_relative_to(folder) for folder in _NOT_THE_USERS)


def is_users(filename: str) -> bool:
    return Path(filename).is_file() and not is_installed(filename)

"""Errors whose message is meant for the user: it names the cause and needs no traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class ScenevalError(Exception):
    """Base of every error that sceneval raises on purpose."""


class ConfigError(ScenevalError):
    """The study config is wrong."""


class DataError(ScenevalError):
    """A user's data cannot be read, or describe no distribution."""


class NoSuchColumnsError(DataError):
    """One of several files has none of the columns that are asked for."""


class NoRowsInSpanError(DataError):
    """A file lies wholly outside `start` and `end`."""


class StorageError(ScenevalError):
    """One of our own files cannot be read or written."""


class GeneratorError(ScenevalError):
    """A generator cannot make the tree that was asked for."""


class ModelError(ScenevalError):
    """A user's model breaks a rule, or cannot be solved the way the config asks."""


class UserCodeError(ScenevalError):
    """A user's Python file raised an exception."""


class ScenevalWarning(UserWarning):
    """Something that the user should check. The workflow repeats these when a run ends."""


def listing(names: Iterable[object], most: int = 12) -> str:
    """Join names for a message, cutting a long list short."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the closest known name, or else lists them."""
    by_lower_case = {option.lower(): option for option in known}
    close = get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.7)
    if close:
        return f"Did you mean '{by_lower_case[close[0]]}'?"
    return f"Choose from: {listing(by_lower_case.values(), 20)}." if by_lower_case else "None is taken here."


def variable_suggestion(name: str, known: Iterable[str]) -> str:
    """As `suggestion`, for a variable that a model wants of the data."""
    known, (series, _, step) = list(known), name.rpartition("_")
    if step.isdecimal() and series.casefold() in map(str.casefold, known):
        return (
            f"The data have '{series}'. If they are a history, set its `period` to `day`, `week` or a number "
            f"of rows: each period is then a scenario, with {series}_0, {series}_1 and so on."
        )
    if step.isdecimal() and f"{series}_0" in known:
        last = sum(other.rpartition("_")[0] == series for other in known) - 1
        if f"{series}_{last}" in known:
            return f"The data have {series}_0 to {series}_{last}."
    return suggestion(name, known)

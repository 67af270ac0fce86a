"""What generators do before they start: check their counts, and prepare the data once for many calls."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from sceneval.distributions.scenarios import Scenarios
from sceneval.errors import GeneratorError

Prepared = TypeVar("Prepared")

_PREPARED: WeakKeyDictionary[Scenarios, dict[Hashable, Any]] = WeakKeyDictionary()


def prepared(make: Callable[..., Prepared], scenarios: Scenarios, *arguments: Hashable) -> Prepared:
    """`make(scenarios, *arguments)`, kept as long as `scenarios` lives; so it must not refer to that object."""
    known, key = _PREPARED.setdefault(scenarios, {}), (make, *arguments)
    if key not in known:
        known[key] = make(scenarios, *arguments)
    return known[key]


def check_counts(size: int, **options: int) -> None:
    if size < 1:
        raise GeneratorError(f"the size must be at least 1, not {size}")
    for name, count in options.items():
        if count < 1:
            raise GeneratorError(f"`{name}` must be at least 1, not {count}")

"""Preparing the data once for many calls of a generator."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from sceneval.distributions.scenarios import Scenarios

Prepared = TypeVar("Prepared")

_PREPARED: WeakKeyDictionary[Scenarios, dict[Hashable, Any]] = WeakKeyDictionary()


def prepared(make: Callable[..., Prepared], scenarios: Scenarios, *arguments: Hashable) -> Prepared:
    """`make(scenarios, *arguments)`, kept as long as `scenarios` lives; so it must not refer to that object."""
    known, key = _PREPARED.setdefault(scenarios, {}), (make, *arguments)
    if key not in known:
        known[key] = make(scenarios, *arguments)
    return known[key]

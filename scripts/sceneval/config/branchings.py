"""The `branchings` key, and which of the three ways solves them: the whole tree, a look-ahead, or SDDP."""

from math import prod
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, StrictStr

from sceneval.branching import branching_of, has_periods, is_shape, nodes_in
from sceneval.config.base import Count, distinct
from sceneval.config.sizes import refuse_search

# Far above real use, so that a slip of the keyboard is refused before it fills the memory.
MOST_TREE_NODES = 20_000_000
# Rolling solves a tree like this on every path, which at this size takes weeks.
MOST_NODES_AFTER_ROOT = 1_000_000
# A branching written as a power is solved whole up to this many scenarios.
MOST_LEAVES_OF_A_POWER = 1000
# A file's name holds the shape, and some more.
LONGEST_SHAPE = 200

Branching = list[int] | str


def as_list(branching: Branching) -> list[int]:
    return branching_of(branching) if isinstance(branching, str) else branching


def _one_branching(given: Any) -> Any:
    """Before the union does, whose first complaint would be that text is no list."""
    if isinstance(given, str):
        branching_of(text := "".join(given.split()))
        return text
    if not isinstance(given, list | tuple):
        raise ValueError(f"each is a list of the children at each stage, or text such as 20^11, not {given!r}")
    if any(isinstance(entry, str) and is_shape(entry) and has_periods(entry) for entry in given):
        raise ValueError(
            f"text is a whole branching, so write {'x'.join(map(str, given))} without its brackets"
        )
    return given


def _rising(branchings: list[Branching]) -> list[Branching]:
    """The verdict trusts one only if all later ones pass, so a wide but short look-ahead must not come last."""
    distinct(lists := list(map(as_list, branchings)))
    places = sorted(range(len(lists)), key=lambda place: (len(lists[place]), prod(lists[place]), lists[place]))
    return [branchings[place] for place in places]


Branchings = Annotated[
    list[Annotated[Annotated[list[Count], Field(min_length=1)] | StrictStr, BeforeValidator(_one_branching)]],
    Field(min_length=1),
    AfterValidator(_rising),
    BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
    BeforeValidator(refuse_search),
]


def calls_for_sddp(branching: Branching, is_rolled: bool) -> bool:
    """A list does only where its extensive form is out of reach, so whatever was ever solved whole still is."""
    children = as_list(branching)
    if isinstance(branching, str) and "^" in branching and min(children[1:], default=1) > 1:
        return prod(children) > MOST_LEAVES_OF_A_POWER
    return nodes_in(children) > MOST_TREE_NODES or (
        is_rolled and nodes_in(children[1:]) > MOST_NODES_AFTER_ROOT
    )


def single_path_note(shape: str, periods: int) -> str:
    """For a shrinking horizon, which takes a branching's last entries."""
    children = branching_of(shape)
    ones = next((count for count, entry in enumerate(reversed(children)) if entry > 1), 0)
    if not ones:
        return ""
    return (
        f"a shrinking horizon takes the branching's last entries, so {shape} plans on a single path at {ones} "
        f"of the {periods - 1} later stages. `tests: {{rolling: {{horizon: anew}}}}` branches at each."
    )

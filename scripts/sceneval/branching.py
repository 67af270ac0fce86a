"""A branching as text, its shape: `8x3x2`, or with a power for a run of equal stages, `50x20^11`."""

import re
from collections.abc import Sequence
from itertools import accumulate, groupby
from math import exp, log
from operator import mul
from statistics import fmean

PATTERN = r"\d+(\^\d+)?(x\d+(\^\d+)?)*"
# Far above real use, so that a slip of the keyboard is refused before it fills the memory.
MOST_PERIODS = 10_000


def branching_of(shape: str) -> list[int]:
    runs = [(*map(int, part.split("^")), 1)[:2] for part in shape.split("x")] if is_shape(shape) else []
    if not runs or min(map(min, runs)) < 1:
        raise ValueError(
            f"'{shape}' is no branching. Write the children at each stage, as [8, 3, 2]; or 20^11 for twenty "
            "at each of eleven stages; or both, as 50x20^10."
        )
    if sum(count for _, count in runs) > MOST_PERIODS:
        raise ValueError(f"'{shape}' has more than {MOST_PERIODS:,} periods")
    return [children for children, count in runs for _ in range(count)]


def is_shape(text: str) -> bool:
    return bool(re.fullmatch(PATTERN, text))


def shape_of(branching: Sequence[int], is_short: bool = False) -> str:
    if not is_short:
        return "x".join(map(str, branching))
    runs = [(children, len(list(run))) for children, run in groupby(branching)]
    return "x".join(f"{children}^{count}" if count > 1 else str(children) for children, count in runs)


def has_periods(shape: str) -> bool:
    """Whether it has more than one."""
    return not shape.isdigit()


def nodes_in(branching: Sequence[int]) -> int:
    """Of the tree written out, with its root."""
    return 1 + sum(accumulate(branching, mul))


def outcomes_a_stage(branching: Sequence[int]) -> int:
    """The size of a tree that is not written out, whose leaves no column could count: the geometric mean."""
    return round(exp(fmean(map(log, branching))))


def size_power(shape: str, is_stagewise: bool) -> int:
    """The size grows as this power of a node's children, where those stages grow that branch at all."""
    return 1 if is_stagewise else max(sum(children > 1 for children in branching_of(shape)), 1)

"""The grid of a study: a cell for each method and size, its replications cut into batches."""

import re
from dataclasses import dataclass
from math import prod
from typing import Any

from sceneval.branching import nodes_in, outcomes_a_stage, shape_of
from sceneval.plan.fingerprints import digest

# The default number of replications, so that a default study has one job for each method and size.
FIRST_BATCH = 25
# Enough to recognise a label, and far within any limit on a file's name.
LONGEST_SLUG = 40
# The trees of a search for the size are numbered from here, beyond the most replications that a study may have.
BEFORE_LOOKS = 1_000_000


def slug(label: str) -> str:
    """A method's label as part of a file name: plain, and distinct even where case is not."""
    plain = re.sub(r"[^a-z0-9_]+", "_", label.lower())[:LONGEST_SLUG]
    return plain if plain == label else f"{plain}-{digest(label)[:8]}"


def batches(count: int, batch_size: int | None, skipped: int = 0) -> list[str]:
    """Ranges such as "26-50". Their boundaries do not depend on `count`, so more work adds to the end."""
    ranges, done = [], 0
    while done < count:
        last = min(done + (batch_size or max(done, FIRST_BATCH)), count)
        ranges.append(f"{skipped + done + 1}-{skipped + last}")
        done = last
    return ranges


def batch_range(batch: str) -> range:
    first, last = map(int, batch.split("-"))
    return range(first, last + 1)


@dataclass(frozen=True)
class Cell:
    label: str
    branching: tuple[int, ...]
    replications: int
    # Its replications are numbered from one more than this, and so have random numbers of their own.
    skipped: int = 0
    # Its shape has powers; and its trees are not written out.
    is_short: bool = False
    is_stagewise: bool = False

    @property
    def method(self) -> str:
        return slug(self.label)

    @property
    def shape(self) -> str:
        return shape_of(self.branching, self.is_short)

    @property
    def size(self) -> int:
        return (outcomes_a_stage if self.is_stagewise else prod)(self.branching)

    @property
    def nodes(self) -> int:
        return 1 + sum(self.branching) if self.is_stagewise else nodes_in(self.branching)

    @property
    def columns(self) -> dict[str, Any]:
        """What names the cell in a table."""
        return {"method": self.label, "size": self.size, "branching": self.shape}

"""When each scenario of a history was observed, and how its variables make up series."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sceneval.arrays import Ints

Dates = NDArray[np.datetime64]


@dataclass(frozen=True, eq=False)
class Calendar:
    """The variables are each series' `steps` in turn. Where the history was not cut, there is one step."""

    series: tuple[str, ...]
    steps: int
    # (scenarios,) in seconds and by the file's own clock; None where the file has no dates.
    starts: Dates | None
    # Between a period's steps; None where there are no dates, or there is one step.
    step_seconds: int | None = None

    def take(self, scenarios: Ints) -> "Calendar":
        return replace(self, starts=None if self.starts is None else self.starts[scenarios])

    def stored(self) -> dict[str, Any]:
        """For a file's header. From 1970, `starts` advance by each of `advances`, `repeats` times in a row."""
        known: dict[str, Any] = {"series": self.series, "steps": self.steps, "step_seconds": self.step_seconds}
        if self.starts is not None:
            advances = np.diff(self.starts.astype("datetime64[s]").astype(np.int64), prepend=0)
            firsts = np.flatnonzero(np.concatenate([[True], np.diff(advances) != 0]))
            repeats = np.diff(firsts, append=len(advances))
            known |= {"advances": advances[firsts].tolist(), "repeats": repeats.tolist()}
        return known

    @classmethod
    def restored(cls, known: dict[str, Any]) -> "Calendar":
        starts = None
        if "advances" in known:
            starts = np.cumsum(np.repeat(known["advances"], known["repeats"])).astype("datetime64[s]")
        return cls(tuple(known["series"]), known["steps"], starts, known["step_seconds"])

"""A tree of a history as dates and as time series, for `sceneval export` and for `Results.time_series`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sceneval.errors import StorageError
from sceneval.evaluation.chosen_periods import ABOUT_A_SCENARIO
from sceneval.storage.tables import Table, read_table
from sceneval.tree import ScenarioTree

CHOSEN_PERIODS = "chosen_periods.parquet"


@dataclass(frozen=True)
class DatedTree:
    """`periods` are the tree's rows of `chosen_periods`."""

    tree: ScenarioTree
    periods: Table

    @classmethod
    def read(cls, folder: Path, tree: ScenarioTree, method: str, size: str, number: int) -> "DatedTree | None":
        """None unless the study is a two-stage one of a history."""
        if not (path := folder / CHOSEN_PERIODS).exists():
            return None
        table = read_table(path, "chosen_periods")
        rows = table.where(
            (table["method"] == method) & (table["branching"] == size) & (table["replication"] == number)
        )
        if not np.array_equal(rows["probability"], tree.probability[1:]):
            raise StorageError(f"{path} is not about the tree that was tested. Run the study again.")
        return cls(tree, rows)

    @property
    def is_cut(self) -> bool:
        return bool(self.periods.about["steps"] > 1)

    @property
    def real_count(self) -> int:
        return int(np.isfinite(self.periods["period"]).sum())

    def date_columns(self) -> dict[str, Any]:
        """A row a scenario."""
        columns = {name: self.periods[name] for name in ABOUT_A_SCENARIO}
        if self.real_count == self.tree.size:
            columns["period"] = columns["period"].astype(int)
        return columns

    def series_columns(self) -> dict[str, Any]:
        """A row a step. Where steps differ in length, only a period's first has a timestamp."""
        about, count = self.periods.about, self.tree.size
        step = np.tile(np.arange(about["steps"]), count)
        starts = np.repeat(self.periods["start"].astype("datetime64[s]"), about["steps"])
        timestamps = starts + step * np.timedelta64(about["step_seconds"] or 0, "s")
        timestamps[(step > 0) & (not about["step_seconds"])] = np.datetime64("NaT")
        labels = {
            "scenario": np.repeat(self.periods["scenario"], about["steps"]),
            "step": step,
            "timestamp": timestamps,
            "weight": np.repeat(self.periods["weight"], about["steps"]),
        }
        values = self.tree.values[1:].reshape(count, -1, about["steps"])
        series = {name: values[:, place].ravel() for place, name in enumerate(about["series"])}
        return {**{_free_name(name, series): column for name, column in labels.items()}, **series}


def _free_name(name: str, series: dict[str, Any]) -> str:
    """A user's series keeps its name, even if that is `weight`."""
    return _free_name(f"{name}_", series) if name in series else name

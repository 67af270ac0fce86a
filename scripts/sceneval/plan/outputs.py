"""The files in results/<name>/, and clearing away those that an edited config no longer asks for."""

from collections.abc import Collection
from pathlib import Path

TABLES = (
    *("targets", "reference", "runs", "tree_quality", "decisions", "table1", "verdict", "verdict_checks"),
    *(
        "calibration",
        "benchmark",
        "reference_tree",
        "value_intervals",
        "stability",
        "solution_stability",
        "cross_test",
        "cross_summary",
    ),
    *("gap_intervals", "lower_bound", "wasserstein", "information_value", "ranking", "comparison"),
    *("baseline", "unseen_outcomes", "rare_trees", "holdout", "chosen_periods", "limits", "search"),
    *("convergence", "states"),
)
# Only the model knows whether there is such a table, so the step that writes it also removes it.
UNPLANNED = ("limits",)
FIGURES = (
    "values",
    "spread",
    "gap",
    "gap_time",
    "violation",
    "ranking",
    "cross_test",
    "decisions",
    "quality",
    "margins",
    "tree",
    "profiles",
    "calendar",
    "duration",
    "convergence",
    "states",
)
FIGURE_FORMATS = ("png", "pdf", "svg")


def remove_obsolete(folder: Path, current: Collection[str]) -> None:
    """A table from a test that was turned off would go on showing old methods and old numbers."""
    ours = [
        folder / f"{name}.{kind}" for name in TABLES if name not in UNPLANNED for kind in ("parquet", "csv")
    ]
    ours += [folder / "figures" / f"{name}.{kind}" for name in FIGURES for kind in FIGURE_FORMATS]
    wanted = {Path(path).resolve() for path in current}
    for path in ours:
        if path.resolve() not in wanted:
            path.unlink(missing_ok=True)

"""The result files that the page links to: what each holds, and which of them each figure is drawn from."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

CONTENTS = {
    "verdict": "each method's answers for decisions and for the value",
    "verdict_checks": "every number behind the verdict, with its confidence limit and tolerance",
    "search": "each look of the search for the size, on trees that no other table holds",
    "table1": "Table 1, with all its digits",
    "stability": "the means and standard deviations of each method and size",
    "runs": "each tree's in-sample value, true value, gap and times",
    "limits": "each tree's level of each limit on the benchmark, and by how much it is missed",
    "value_intervals": "each tree's true value, with the benchmark's sampling error",
    "reference": "the optimum, which is the model solved on the benchmark",
    "baseline": "the mean scenario's solution, and the gain over it",
    "ranking": "the methods in order of true value, at each size",
    "comparison": "the difference between each two methods, with its confidence interval",
    "holdout": "the methods in order of their value on rows of the history that they have not seen",
    "convergence": "SDDP's bound after each round, and what its policy was worth at each check",
    "states": "the quantiles of the state at each stage, under each tree's policy",
    "cross_test": "what each tree loses with each other tree's root decision",
    "cross_summary": "those losses, summarised for each method and size",
    "decisions": "each tree's root decision",
    "solution_stability": "how much the root decision varies between trees",
    "tree_quality": "how far each tree's moments and correlations are from the truth",
    "chosen_periods": "which of the history's periods each tree's scenarios are, with their dates and weights",
    "gap_intervals": "upper confidence limits on each solution's gap, which need no optimum",
    "lower_bound": "a statistical bound on the optimum",
    "wasserstein": "the distance between trees and the benchmark, as distributions",
    "information_value": "the value of perfect information (EVPI) and of the stochastic solution (VSS)",
    "rare_trees": "the chance of a tree that gives a far worse solution than those drawn",
    "unseen_outcomes": "what outcomes that the benchmark lacks would cost",
    "benchmark": "the benchmark's scenarios",
    "reference_tree": "the benchmark tree's nodes",
    "targets": "the truth's moments and correlations, at which generators aim",
    "calibration": "the principal components that were fitted to the history",
}
_DRAWN_FROM = {
    "values": ("runs", "reference", "baseline"),
    "spread": ("stability",),
    "gap": ("stability", "baseline"),
    "gap_time": ("stability", "baseline"),
    "violation": ("verdict_checks", "runs", "limits", "reference", "baseline"),
    "ranking": ("ranking", "baseline"),
    "cross_test": ("cross_test",),
    "decisions": ("decisions", "reference", "baseline"),
    "quality": ("tree_quality", "benchmark"),
    "margins": ("benchmark",),
    "tree": (),
    "profiles": ("chosen_periods",),
    "calendar": ("chosen_periods",),
    "duration": (),
    "convergence": ("convergence",),
    "states": ("states",),
}
_FORMATS = {
    **{".parquet": "Parquet", ".csv": "CSV", ".md": "Markdown", ".tex": "LaTeX"},
    **{".pdf": "PDF", ".svg": "SVG", ".png": "PNG", ".json": "JSON"},
}


@dataclass(frozen=True)
class Link:
    format: str
    address: str


class ResultFiles:
    """Only files that the run wrote get a link, relative to the page's `folder`."""

    def __init__(self, folder: Path, paths: Iterable[Path]) -> None:
        self._written = {path.relative_to(folder).as_posix() for path in paths if path.is_relative_to(folder)}

    def drawn_from(self, figure: str) -> list[str]:
        """A simulator has no benchmark of one period, so figures then take the benchmark tree's first."""
        benchmark = "benchmark" if self.links("benchmark") else "reference_tree"
        return [benchmark if name == "benchmark" else name for name in _DRAWN_FROM[figure]]

    def links(self, name: str) -> list[Link]:
        """To each format of a table, or of `figures/<name>`."""
        return [
            Link(label, name + suffix) for suffix, label in _FORMATS.items() if name + suffix in self._written
        ]

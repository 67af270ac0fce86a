"""Which function draws which figure, from the study's files."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

from matplotlib.figure import Figure

from sceneval.distributions.benchmark import read_benchmark
from sceneval.distributions.scenarios import Scenarios
from sceneval.report.figures import comparison, periods, policies, stability, trees
from sceneval.report.figures.style import Styles
from sceneval.storage.tables import Table, read_table
from sceneval.storage.trees import read_trees


class Drawing:
    def __init__(self, files: Mapping[str, Any]) -> None:
        """`files` holds the tables by kind, the `truth`, the `history`, and each cell's `first_trees`."""
        self._files = files
        self._stability = self._table("stability")
        self._styles = Styles(self._stability)

    def _table(self, kind: str) -> Table:
        return read_table(self._files[kind], kind)

    @cached_property
    def _trees(self) -> trees.FirstTrees:
        paths: Sequence[str] = self._files["first_trees"]
        cells = zip(self._stability["method"], self._stability["branching"], paths, strict=True)
        return {(method, shape): next(read_trees([path]))[1] for method, shape, path in cells}

    @cached_property
    def _truth(self) -> Scenarios:
        return trees.first_period(read_benchmark(self._files["truth"])[0])

    @cached_property
    def _history(self) -> Scenarios:
        return Scenarios.read(self._files["history"], "data")

    @cached_property
    def _named_cells(self) -> list[tuple[str, str]]:
        """Each method at the size that the verdict names, or else at its smallest."""
        named = next(filter(None, self._table("verdict")["recommended"]), None)
        return [(method, self._styles.shape_of(method, named)) for method in self._styles.methods]

    @cached_property
    def _fans(self) -> periods.Fans:
        return {cell[0]: trees.first_period(self._trees[cell]) for cell in self._named_cells}

    @cached_property
    def _chosen(self) -> periods.Chosen:
        table = self._table("chosen_periods")
        firsts = table.where(table["replication"] == 1)
        return {
            method: firsts.where((firsts["method"] == method) & (firsts["branching"] == shape))
            for method, shape in self._named_cells
        }

    def figure(self, name: str) -> Figure:
        table, styles, baseline = self._table, self._styles, self._table("baseline")
        makers: dict[str, Callable[[], Figure]] = {
            "values": lambda: stability.values_figure(
                table("runs"), table("reference")["objective"][0], baseline
            ),
            "spread": lambda: stability.spread_figure(self._stability),
            "gap": lambda: stability.gap_figure(self._stability, baseline["gain"][0]),
            "gap_time": lambda: stability.cost_figure(self._stability, baseline["gain"][0]),
            "ranking": lambda: comparison.ranking_figure(table("ranking"), baseline, styles),
            "cross_test": lambda: comparison.cross_figure(table("cross_test"), styles),
            "decisions": lambda: comparison.decisions_figure(
                table("decisions"), table("reference"), baseline, styles
            ),
            "quality": lambda: trees.quality_figure(
                table("tree_quality"), self._trees, self._truth if self._files["truth"] else None, styles
            ),
            "margins": lambda: trees.margins_figure(self._trees, self._truth, styles),
            "tree": lambda: trees.tree_figure(self._trees, styles),
            "convergence": lambda: policies.convergence_figure(table("convergence"), styles),
            "states": lambda: policies.states_figure(table("states"), styles),
            "profiles": lambda: periods.profiles_figure(self._fans, self._chosen, self._history, styles),
            "calendar": lambda: periods.calendar_figure(self._chosen, self._history, styles),
            "duration": lambda: periods.duration_figure(self._fans, self._history, styles),
        }
        return makers[name]()

"""SDDP's policies: how their bounds converged, and where they lead the state."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sceneval.report.figures.stability import OPTIMUM_STYLE
from sceneval.report.figures.style import Styles, grid_of, label, legend_height, log_axis, panels, say
from sceneval.storage.tables import Table
from sceneval.verdict.records import named_cells

# More would only merge into one shade.
MOST_LINES = 10
MOST_SHAPES, MOST_METHODS, MOST_STATES = 3, 4, 4
# The first bounds are far off, and would flatten all that follows.
ROUNDS_OFF_THE_SCALE = 7
CHECK_STYLE: dict[str, Any] = {"marker": "_", "linestyle": "", "markersize": 7}


def convergence_figure(convergence: Table, styles: Styles) -> Figure:
    shapes = styles.shapes[-MOST_SHAPES:]
    figure, grid = panels(len(shapes), height=3.4 + legend_height(styles), sharey=True)
    reference, shown = convergence.where(convergence["branching"] == ""), []
    for axes, shape in zip(grid, shapes, strict=True):
        lines = [(reference, OPTIMUM_STYLE)] if len(reference) else []
        for cell, rows in named_cells(convergence.where(convergence["branching"] == shape)):
            style = {"color": styles.of(cell.method)["color"], "linewidth": 0.8, "alpha": 0.7}
            lines += [
                (rows.where(rows["replication"] == n), style)
                for n in np.unique(rows["replication"])[:MOST_LINES]
            ]
        for rows, style in lines:
            axes.plot(rows["round"], rows["bound"], **style)
            axes.plot(rows["round"][-1], rows["policy"][-1], color=style["color"], **CHECK_STYLE)
            shown += [*rows["bound"][min(ROUNDS_OFF_THE_SCALE, len(rows) - 1) :], rows["policy"][-1]]
        axes.set(title=styles.title(shape), xlabel="round")
        if lines:
            axes.set_xscale("log")
            log_axis(axes.xaxis, 5)
        else:
            say(axes, "No tree was solved: see Table 1")
    if shown and (margin := 0.05 * np.ptp(shown)):
        grid[0].set_ylim(min(shown) - margin, max(shown) + margin)
    grid[0].set_ylabel("bound")
    extra = [("reference", OPTIMUM_STYLE)] * bool(len(reference))
    styles.legend(figure, [*extra, ("last policy's value", {"color": "#444444", **CHECK_STYLE})])
    return figure


def _most_varied(states: Table) -> list[str]:
    """Those that exist at the most stages, and vary most for their size; in their own order."""

    def place(name: str) -> tuple[int, float]:
        rows = states.where(states["variable"] == name)
        size = np.abs([rows["q05"], rows["q95"]]).max() or 1
        return -len(np.unique(rows["stage"])), -float(np.mean(rows["q95"] - rows["q05"]) / size)

    names = list(dict.fromkeys(states["variable"]))
    return sorted(sorted(names, key=place)[:MOST_STATES], key=names.index)


def states_figure(states: Table, styles: Styles) -> Figure:
    """Each method's first policy at the largest size."""
    states = states.where(states["branching"] == styles.shapes[-1])
    if not len(states):
        figure, (axes,) = panels()
        say(axes, "No policy hands on a state")
        return figure
    cells, variables = named_cells(states)[:MOST_METHODS], _most_varied(states)
    height = 2.8 if len(variables) == 1 else 1.8
    figure, grid = grid_of(len(cells) * len(variables), len(cells), height, sharex=True, sharey="row")
    for panel, axes in enumerate(grid):
        row, column = divmod(panel, len(cells))
        (cell, rows), variable = cells[column], variables[row]
        rows = rows.where((rows["replication"] == rows["replication"][0]) & (rows["variable"] == variable))
        colour = styles.of(cell.method)["color"]
        for low, high in (("q05", "q95"), ("q25", "q75")):
            axes.fill_between(rows["stage"], rows[low], rows[high], color=colour, alpha=0.22, linewidth=0)
        axes.plot(rows["stage"], rows["q50"], color=colour, marker="o" if len(rows) == 1 else "")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.set_title(label(cell.method, 24) * (row == 0))
        axes.set_ylabel(label(variable, 26) * (column == 0))
        axes.set_xlabel("stage" * (row == len(variables) - 1))
    return figure

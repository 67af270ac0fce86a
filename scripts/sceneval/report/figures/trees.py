"""The trees themselves, against the truth."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from sceneval.arrays import Floats
from sceneval.distributions.scenarios import Scenarios
from sceneval.report.figures.style import (
    Styles,
    grid_of,
    label,
    legend_height,
    lines_by_method,
    log_axis,
    panels,
)
from sceneval.storage.tables import Table, columns_of
from sceneval.tree import ScenarioTree
from sceneval.verdict.records import named_cells

# The customary level of a value at risk, which a tree of 20 scenarios can just hold.
TAIL = 0.05
# A smaller error is no misfit that matters, and would only stretch the logarithmic axis.
EXACT = 1e-4
# More lines to a stage merge into one shade, and only swell the PDF.
MOST_EDGES = 1500
# A distribution function with this many steps already looks smooth.
MOST_STEPS = 2000
# Keeps a variable that is always zero from dividing by it.
TINY = 1e-300
TRUTH_STYLE: dict[str, Any] = {"color": "#BBBBBB", "linewidth": 4}

# The first tree of each (method, branching).
FirstTrees = Mapping[tuple[str, str], ScenarioTree]


def first_period(tree: ScenarioTree) -> Scenarios:
    return Scenarios(tree.names, tree.values[tree.nodes(1)], tree.probability[tree.nodes(1)])


def tail_means(scenarios: Scenarios) -> Floats:
    """(2, variables) the mean of the lowest and of the highest TAIL of each variable's probability."""
    order = np.argsort(scenarios.values, axis=0)
    values, mass = np.take_along_axis(scenarios.values, order, axis=0), scenarios.probabilities[order]
    sides = ((values, mass), (values[::-1], mass[::-1]))
    return np.array(
        [(v * np.clip(TAIL - (np.cumsum(p, axis=0) - p), 0, p)).sum(axis=0) / TAIL for v, p in sides]
    )


def quality_figure(quality: Table, trees: FirstTrees, truth: Scenarios | None, styles: Styles) -> Figure:
    rows = [
        {**cell._asdict(), **{name: errors[name].mean() for name in ("moment_error", "correlation_error")}}
        for cell, errors in named_cells(quality)
    ]
    titles = {"moment_error": "margins"}
    if len(next(iter(trees.values())).names) > 1:
        titles["correlation_error"] = "correlations"
    if truth is not None:
        titles["tail_error"], tails, unit = (
            "tails",
            tail_means(truth),
            np.where(truth.moments.std > 0, truth.moments.std, np.inf),
        )
        for row in rows:
            row["tail_error"] = (
                np.abs(tail_means(first_period(trees[row["method"], row["branching"]])) - tails) / unit
            ).max()
    table = Table(columns_of(rows))
    figure, grid = panels(len(titles), height=3.3 + legend_height(styles), sharey=True)
    for axes, (column, title) in zip(grid, titles.items(), strict=True):
        lines_by_method(
            axes, table, styles, styles.places(table), column, EXACT, zero_means="hollow: below 10⁻⁴"
        )
        axes.set_title(title)
        styles.size_axis(axes, crowded=True)
    log_axis(grid[0].yaxis)
    grid[0].set_ylabel("largest standardised error")
    styles.legend(figure)
    return figure


def margins_figure(trees: FirstTrees, truth: Scenarios, styles: Styles) -> Figure:
    moments = truth.moments
    columns = np.argsort(-np.where(moments.std > 0, moments.kurtosis, 0), kind="stable")[
        : 3 if len(styles.methods) < 7 else 2
    ]
    figure, grid = panels(len(columns), height=3.2 + legend_height(styles), sharey=True)
    drawn = [(truth, TRUTH_STYLE)]
    drawn += [
        (
            first_period(trees[method, styles.shape_of(method)]),
            {"color": styles.of(method)["color"], "linewidth": 0.9},
        )
        for method in styles.methods
    ]
    for axes, column in zip(grid, columns, strict=True):
        for scenarios, style in drawn:
            order = np.argsort(scenarios.values[:, column])
            kept = np.unique(np.linspace(0, len(order) - 1, MOST_STEPS).astype(int))
            x, y = scenarios.values[order, column][kept], np.cumsum(scenarios.probabilities[order])[kept]
            axes.step(np.append(x[0], x), np.append(0, y), where="post", **style)
        axes.set_xlabel(label(truth.names[column]))
    grid[0].set_ylabel("cumulative probability")
    styles.legend(figure, [("benchmark", TRUTH_STYLE)])
    return figure


def tree_figure(trees: FirstTrees, styles: Styles) -> Figure:
    first = trees[styles.methods[0], styles.shapes[0]]
    values = first.values[first.nodes(first.periods)]
    column = int(np.argmax(values.std(axis=0) / np.maximum(np.abs(values).mean(axis=0), TINY)))
    columns = min(len(styles.methods), 3)
    figure, grid = grid_of(len(styles.methods), columns, 3.0 if len(styles.methods) <= 3 else 2.1, sharey=True)
    for panel, (axes, method) in enumerate(zip(grid, styles.methods, strict=True)):
        tree = trees[method, styles.shapes[0]]
        y = tree.values[:, column].copy()
        y[0] = first_period(tree).moments.mean[column]
        nodes = np.concatenate(
            [
                of_stage[:: -(-len(of_stage) // MOST_EDGES)]
                for of_stage in (tree.lineage(t)[-1] for t in range(1, tree.periods + 1))
            ]
        )
        edges = np.stack(
            [np.column_stack([tree.stage[ends], y[ends]]) for ends in (tree.parent[nodes], nodes)], axis=1
        )
        weight = np.clip(2.5 * tree.probability[nodes] ** 0.4, 0.04, 1)
        colours = [to_rgba(styles.of(method)["color"], alpha) for alpha in weight]
        axes.add_collection(LineCollection(list(edges), colors=colours, linewidths=0.4 + weight))
        axes.autoscale()
        axes.set(
            xticks=range(tree.periods + 1), xlabel="stage", title=f"{label(method, 24)}, {styles.shapes[0]}"
        )
        axes.set_ylabel(label(tree.names[column]) * (panel % columns == 0))
    return figure

"""The stability tests and the gap, against size."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sceneval.arrays import Floats
from sceneval.evaluation.runs import BASELINE
from sceneval.report.figures.style import (
    NO_VALUES,
    Styles,
    baseline_line,
    legend_height,
    lines_by_method,
    log_axis,
    misses_text,
    panels,
    say,
)
from sceneval.report.numbers import SHOWN_AS_ZERO
from sceneval.storage.tables import Table
from sceneval.verdict.records import named_cells

_TITLES = {"in_sample": "in-sample", "out_of_sample": "out-of-sample"}
OPTIMUM_STYLE: dict[str, Any] = {"color": "#444444", "linestyle": "--", "linewidth": 0.9}


def values_figure(runs: Table, optimum: float, baseline: Table) -> Figure:
    """Each tree's value, with the mean and one standard deviation either side."""
    styles = Styles(runs)
    figure, pair = panels(2, height=3.4 + legend_height(styles), sharey=True)
    extra = {"true optimum": OPTIMUM_STYLE} if np.isfinite(optimum) else {}
    for axes, (column, title) in zip(pair, _TITLES.items(), strict=True):
        for cell, cell_runs in named_cells(runs):
            style, values = styles.of(cell.method), cell_runs[column][~np.isnan(cell_runs[column])]
            x = styles.shapes.index(cell.branching) + styles.offset(cell.method)
            finite = values[np.isfinite(values)]
            axes.plot(np.full(len(finite), x), finite, ".", color=style["color"], alpha=0.3, markersize=3)
            if len(finite) == len(values) > 1:
                axes.errorbar(x, values.mean(), values.std(ddof=1), capsize=2, **style)
        if np.isfinite(optimum):
            axes.axhline(optimum, **OPTIMUM_STYLE)
        line = baseline_line(axes.axhline, baseline[column][0])
        extra |= {name + misses_text(baseline): style for name, style in line}
        _note_infinite(axes, runs[column])
        is_estimate = column == "out_of_sample" and np.any(runs.columns.get("out_of_sample_error", 0))
        axes.set_title(title + ", from a subsample" * bool(is_estimate))
        styles.slot_axis(axes)
    pair[0].set_ylabel("objective value")
    styles.legend(figure, list(extra.items()))
    return figure


def _note_infinite(axes: Axes, values: Floats) -> None:
    if not np.isfinite(values).any():
        say(axes, NO_VALUES)
    elif count := np.isinf(values).sum():
        axes.text(0.98, 0.02, f"{count} infinite, not drawn", ha="right", transform=axes.transAxes, size=8)


def spread_figure(stability: Table) -> Figure:
    styles = Styles(stability)
    figure, pair = panels(2, height=3.4 + legend_height(styles), sharey=True)
    for axes, (column, title) in zip(pair, _TITLES.items(), strict=True):
        lines_by_method(axes, stability, styles, styles.places(stability), f"{column}_std", _floor(stability))
        axes.set_title(title)
        styles.size_axis(axes)
    if any(axes.lines for axes in pair):
        log_axis(pair[0].yaxis)
    pair[0].set_ylabel("standard deviation across trees")
    styles.legend(figure)
    return figure


def gap_figure(stability: Table, gain: float) -> Figure:
    styles = Styles(stability)
    figure, (axes,) = panels(height=3.8 + legend_height(styles))
    _gap_lines(axes, stability, styles, styles.places(stability), gain)
    styles.size_axis(axes)
    return figure


def cost_figure(stability: Table, gain: float) -> Figure:
    styles = Styles(stability)
    figure, (axes,) = panels(height=3.8 + legend_height(styles))
    _gap_lines(axes, stability, styles, stability["seconds"], gain)
    if axes.lines:
        log_axis(axes.xaxis)
    axes.set_xlabel("seconds to generate and solve one tree")
    return figure


def _gap_lines(axes: Axes, stability: Table, styles: Styles, x: Floats, gain: float) -> None:
    errors = stability["out_of_sample_std"] / np.sqrt(np.maximum(stability["solved"], 1))
    errors = np.hypot(errors, stability.columns.get("out_of_sample_error", 0))
    lines_by_method(axes, stability, styles, x, "behind_best", _floor(stability), errors)
    if gain <= _floor(stability):
        # A line at the floor would stretch the axis over empty powers of ten.
        extra = [(f"{BASELINE}: zero, not drawn", {"linestyle": ""})]
    else:
        extra = baseline_line(axes.axhline, gain) if axes.lines else []
    if axes.lines:
        log_axis(axes.yaxis)
    is_gap = np.allclose(
        stability["behind_best"], stability["gap_mean"], atol=_floor(stability), equal_nan=True
    )
    name = "mean gap" if is_gap else "behind the best"
    if "limit" in stability.columns:
        name = f"{'mean gap' if np.isfinite(stability['gap_mean']).any() else name},\nmisses charged,"
    axes.set_ylabel(f"{name} ± one standard error")
    styles.legend(axes.figure, extra)  # type: ignore[arg-type]


def _floor(stability: Table) -> float:
    return SHOWN_AS_ZERO * (np.nan_to_num(np.abs(stability["in_sample_mean"])).max() or 1)

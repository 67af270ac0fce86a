"""What all figures share: a colour and a marker for each method, axes of sizes, legends."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator
from matplotlib.transforms import ScaledTranslation

from sceneval.arrays import Floats
from sceneval.branching import branching_of, has_periods
from sceneval.evaluation.runs import BASELINE
from sceneval.report.figures.font import use_small_font
from sceneval.report.shapes import sizes_by_shape
from sceneval.storage.tables import Table

# Okabe and Ito's palette without its yellow, then five of Paul Tol's. Markers tell methods apart in grey.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
    *("#000000", "#332288", "#999933", "#882255", "#888888", "#117733"),
)
MARKERS = "os^Dv<>PXp*hd"
WIDTH = 7.2
BASELINE_STYLE: dict[str, Any] = {"color": "#666666", "linestyle": ":", "linewidth": 1.4}
NO_VALUES = "No finite values: see Table 1"
# Ticks between these are short enough to write without a power of ten.
PLAIN_TICKS = (1e-3, 1e5)
# Over less than this factor a logarithmic axis is nearly linear, and equal steps suit it best.
NEARLY_LINEAR = 5

mpl.rcParams.update(
    {
        "font.size": 9,
        "axes.titlesize": 10,
        # Left to find its own height, a title measures both axes at every draw.
        "axes.titley": 1.0,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.formatter.useoffset": False,
        "grid.color": "#E6E6E6",
        "legend.frameon": False,
        "lines.linewidth": 1.3,
        "lines.markersize": 4.5,
        # A dollar sign in a user's name is a dollar sign.
        "text.parse_math": False,
        "pdf.fonttype": 42,
        "svg.hashsalt": "sceneval",
    }
)
use_small_font()


class Styles:
    """The methods and sizes of a study, in the order of its tables."""

    def __init__(self, table: Table) -> None:
        self.methods: list[str] = list(dict.fromkeys(table["method"]))
        self._place_of = sizes_by_shape(table)
        self.shapes = list(self._place_of)
        # The leaves of trees that look unequally far ahead are on no common scale.
        if len({len(branching_of(shape)) for shape in self.shapes}) > 1:
            self._place_of = {shape: 2**slot for slot, shape in enumerate(self.shapes)}
        self.cells: list[tuple[str, str]] = list(
            dict.fromkeys(zip(table["method"], table["branching"], strict=True))
        )
        self.multi_stage = any(map(has_periods, self.shapes))

    def of(self, method: str) -> dict[str, Any]:
        position = self.methods.index(method)
        return {"color": COLOURS[position % len(COLOURS)], "marker": MARKERS[position % len(MARKERS)]}

    def shape_of(self, method: str, wanted: str | None = None) -> str:
        """The one wanted; or its smallest, also where a search for the size has not given it that one."""
        shapes = [shape for name, shape in self.cells if name == method]
        return wanted if wanted in shapes else shapes[0]

    def offset(self, method: str) -> float:
        """Where a method stands within a size's slot of width 1."""
        count = len(self.methods)
        return (self.methods.index(method) - (count - 1) / 2) * min(0.8 / count, 0.25)

    def legend(self, figure: Figure, extra: Sequence[tuple[str, dict[str, Any]]] = ()) -> None:
        entries = [(label(method), self.of(method)) for method in self.methods] + list(extra)
        handles = [Line2D([], [], **style) for _, style in entries]
        names = [name for name, _ in entries]
        columns = min(len(entries), 4 if max(map(len, names)) < 22 else 3)
        legend = figure.legend(handles, ["x"] * len(names), loc="lower center", ncols=columns)
        # Given directly, a name that starts with an underscore would be left out.
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set_text(name)

    def slot_axis(self, axes: Axes) -> None:
        axes.set_xticks(range(len(self.shapes)), self.shapes)
        axes.set_xlim(-0.55, len(self.shapes) - 0.45)
        axes.grid(False, axis="x")
        self._name_sizes(axes)

    def title(self, shape: str) -> str:
        return f"branching {shape}" if self.multi_stage else f"{shape} scenarios"

    def places(self, table: Table) -> Floats:
        """Of its rows, along the `size_axis`."""
        return np.array([self._place_of[shape] for shape in table["branching"]], float)

    def size_axis(self, axes: Axes, crowded: bool = False) -> None:
        """Logarithmic in the number of scenarios."""
        axes.set_xscale("log")
        shapes_of: dict[int, list[str]] = {}
        for shape, size in self._place_of.items():
            shapes_of.setdefault(size, []).append(shape)
        axes.set_xticks(list(shapes_of), ["\n".join(shapes) for shapes in shapes_of.values()])
        axes.xaxis.set_minor_locator(NullLocator())
        axes.set_xlim(min(shapes_of) / 1.25, max(shapes_of) * 1.25)
        self._name_sizes(axes, 14 if crowded else 24)

    def _name_sizes(self, axes: Axes, room: int = 24) -> None:
        axes.set_xlabel("branching" if self.multi_stage else "scenarios")
        if sum(map(len, self.shapes)) > room:
            axes.tick_params(axis="x", labelrotation=45)


def label(name: str, width: int = 34) -> str:
    return name if len(name) <= width else f"{name[: width - 9]}…{name[-8:]}"


def panels(columns: int = 1, rows: int = 1, height: float = 3.4, **sharing: Any) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(WIDTH, height))
    figure.set_layout_engine("none")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)


def grid_of(count: int, columns: int, row_height: float, **sharing: Any) -> tuple[Figure, list[Axes]]:
    rows = -(-count // (columns := min(columns, count)))
    figure, grid = panels(columns, rows, rows * row_height + 0.2, **sharing)
    for spare in grid[count:]:
        spare.remove()
    return figure, grid[:count]


def lines_by_method(
    axes: Axes,
    table: Table,
    styles: Styles,
    x: Floats,
    column: str,
    floor: float,
    error: Floats | None = None,
    zero_means: str = "hollow: zero to solver tolerance",
) -> None:
    """For a logarithmic axis, which has no zero: values below `floor` are drawn on it, hollow."""
    values = table[column]
    if not np.isfinite(values).any():
        say(axes, NO_VALUES)
        return
    shown = np.where(np.isfinite(values), np.maximum(values, floor), np.nan)
    for method in styles.methods:
        rows, style = table["method"] == method, styles.of(method)
        axes.plot(x[rows], shown[rows], markevery=(values[rows] > floor).tolist(), **style)
        if error is not None:
            below = np.maximum(shown - error, np.maximum(shown / 10, floor))
            axes.vlines(x[rows], below[rows], (shown + error)[rows], color=style["color"], linewidth=0.9)
    at_zero = [method for method in styles.methods if (values[table["method"] == method] <= floor).any()]
    for position, method in enumerate(at_zero):
        zero = (table["method"] == method) & (values <= floor)
        (line,) = axes.plot(x[zero], shown[zero], linestyle="", markerfacecolor="white", **styles.of(method))
        # Side by side, so that no method hides another.
        points = (position - (len(at_zero) - 1) / 2) * min(5, 20 / len(at_zero))
        line.set_transform(axes.transData + ScaledTranslation(points / 72, 0, axes.figure.dpi_scale_trans))
        line.set_clip_on(False)
    notes = [zero_means] * bool((values <= floor).any()) + ["missing: infeasible or unsolved"] * bool(
        np.isnan(shown).any()
    )
    axes.text(0.98, 0.09, "\n".join(notes), ha="right", transform=axes.transAxes, size=7, color="#555555")


def baseline_line(
    draw: Callable[..., Any], value: float, floor: float = -np.inf
) -> list[tuple[str, dict[str, Any]]]:
    """Draw the mean scenario's result where it has one, and return its entry for the legend."""
    if not np.isfinite(value):
        return []
    draw(max(value, floor), **BASELINE_STYLE)
    return [(BASELINE, BASELINE_STYLE)]


def misses_text(baseline: Table) -> str:
    """For the legend, where the mean scenario's value would otherwise pass for a real one."""
    return ", missing a limit" if baseline.columns.get("violation", [0])[0] > 0 else ""


def legend_height(styles: Styles) -> float:
    return 0.2 * (len(styles.methods) // 4)


def say(axes: Axes, text: str) -> None:
    """In place of a plot that has nothing to show."""
    axes.text(
        0.5, 0.5, textwrap.fill(text, 40), ha="center", va="center", transform=axes.transAxes, color="#555555"
    )
    axes.tick_params(axis="y", which="both", left=False, labelleft=False)
    axes.grid(False)


def log_ticks(low: float, high: float, most: int) -> list[float]:
    """Round numbers from `low` to `high`."""
    if high < NEARLY_LINEAR * low:
        ticks = np.asarray(MaxNLocator(most - 1, steps=[1, 2, 5, 10]).tick_values(low, high))
        return ticks[(ticks >= low) & (ticks <= high)].tolist()
    for steps in (np.arange(1, 10), (1, 2, 5), (1, 3), (1,)):
        ticks = np.outer(10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high)), steps).ravel()
        if len(ticks := ticks[(ticks >= low) & (ticks <= high)]) <= most:
            break
    return ticks[:: -(-len(ticks) // most) or 1].tolist()


def log_axis(axis: Any, most_ticks: int = 9) -> None:
    """Powers of ten in plain text, since mathematics is not parsed."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    low, high = axis.get_view_interval()
    axis.set_major_locator(FixedLocator(log_ticks(low, high, most_ticks)))
    axis.set_major_formatter(lambda value, _: power_text(value, low, high))
    axis.set_minor_locator(NullLocator())


def power_text(value: float, low: float, high: float) -> str:
    """One spelling for a whole axis, from `low` to `high`."""
    if low > PLAIN_TICKS[0] and high < PLAIN_TICKS[1]:
        return f"{value:g}"
    mantissa, exponent = f"{value:.5e}".split("e")
    power = "10" + str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return power if float(mantissa) == 1 else f"{float(mantissa):g}×{power}"

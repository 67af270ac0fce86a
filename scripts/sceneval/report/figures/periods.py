"""For a history that is cut into periods: those that each method chose, against all of them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sceneval.arrays import Floats
from sceneval.distributions.scenarios import Scenarios
from sceneval.report.figures.style import Styles, grid_of, label, legend_height, panels
from sceneval.report.figures.trees import MOST_STEPS, TRUTH_STYLE
from sceneval.storage.tables import Table

# More periods side by side leave no room for their dates.
MOST_PROFILES = 48
# Up to this many dates fit under the profiles without being turned.
MOST_LEVEL_DATES = 12
# More panels make the figure longer than a page.
MOST_CURVES = 12
# In square points, the area of a dot that stands for the whole history.
WHOLE_AREA = 1500
# In square points: a smaller dot would not be seen, and rare periods are those that matter.
LEAST_AREA = 5
# Unlike the methods' colours, and told apart in grey by their dashes. More lines would hide each other.
_SERIES_STYLES: list[dict[str, Any]] = [
    {"color": "#222222"},
    {"color": "#4477AA", "dashes": (4, 1)},
    {"color": "#DDAA33"},
    {"color": "#BB5566", "dashes": (1, 1)},
]
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")

# One tree of each method, and its rows of `chosen_periods`.
Fans = Mapping[str, Scenarios]
Chosen = Mapping[str, Table]


def _as_series(scenarios: Scenarios, history: Scenarios) -> Floats:
    """(scenarios, series, steps)"""
    assert history.calendar
    return scenarios.values.reshape(len(scenarios), -1, history.calendar.steps)


def _days_into_year(starts: Any) -> Floats:
    dates = starts.astype("datetime64[s]")
    return (dates - dates.astype("datetime64[Y]")) / np.timedelta64(1, "D")


def _period_name(row: Mapping[str, Any]) -> str:
    if np.isnan(row["period"]):
        return "synthetic"
    return row["start"][:10] or f"no. {row['period']:.0f}"


def _weight_text(row: Mapping[str, Any]) -> str:
    return f"×{row['weight']:{'.0f' if row['weight'] >= 10 else '.2g'}}" + "*" * bool(row["adjusted"])


def profiles_figure(fans: Fans, chosen: Chosen, history: Scenarios) -> Figure:
    assert history.calendar
    names, steps = history.calendar.series[: len(_SERIES_STYLES)], history.calendar.steps
    whole = _as_series(history, history)
    low, span = whole.min(axis=(0, 2))[:, None], np.ptp(whole, axis=(0, 2))[:, None]
    is_level = max(map(len, fans.values())) <= MOST_LEVEL_DATES
    figure, grid = panels(1, len(fans), len(fans) * (1.5 if is_level else 2.1) + 0.4, sharey=True)
    for axes, (method, fan) in zip(grid, fans.items(), strict=True):
        rows = list(chosen[method].rows())
        shown = np.argsort(-fan.probabilities, kind="stable")[:MOST_PROFILES]
        shown = shown[
            np.lexsort([chosen[method]["period"][shown], _days_into_year(chosen[method]["start"][shown])])
        ]
        scaled = (_as_series(fan, history)[shown] - low) / np.where(span > 0, span, 1)
        # A NaN after each period breaks the line, as the next does not follow it.
        x = np.arange(len(shown))[:, None] + np.append((np.arange(steps) + 0.5) / steps, np.nan)
        for place, style in enumerate(_SERIES_STYLES[: len(names)]):
            axes.plot(x.ravel(), np.pad(scaled[:, place], ((0, 0), (0, 1))).ravel(), linewidth=0.9, **style)
        axes.vlines(range(1, len(shown)), 0, 1, color="#CCCCCC", linewidth=0.6, zorder=0)
        between = "\n" if is_level else " "
        texts = [_period_name(rows[row]) + between + _weight_text(rows[row]) for row in shown]
        axes.set_xticks(np.arange(len(shown)) + 0.5, texts, size=6.3, rotation=0 if is_level else 90)
        axes.set_yticks([0, 1], ["lowest", "highest"], size=7)
        axes.tick_params(axis="x", length=0)
        axes.grid(False, axis="x")
        part = f"the {len(shown)} heaviest of " * (len(shown) < len(fan))
        axes.set(xlim=(0, len(shown)), title=f"{label(method)}, {part}{len(fan)} periods")
    handles = [Line2D([], [], **style) for style in _SERIES_STYLES[: len(names)]]
    # A name that starts with an underscore would be left out.
    figure.legend(handles, [f" {label(name, 20)}" for name in names], loc="lower center", ncols=len(names))
    return figure


def calendar_figure(chosen: Chosen, history: Scenarios, styles: Styles) -> Figure:
    assert history.calendar
    is_dated = history.calendar.starts is not None
    figure, (axes,) = panels(height=0.6 + 0.45 * len(chosen))
    for place, (method, rows) in enumerate(chosen.items()):
        real = rows.where(np.isfinite(rows["period"]))
        x = _days_into_year(real["start"]) if is_dated else real["period"]
        areas, colour = np.maximum(WHOLE_AREA * real["probability"], LEAST_AREA), styles.of(method)["color"]
        axes.scatter(x, np.full(len(x), place), areas, color=colour, alpha=0.6, linewidths=0.6, clip_on=False)
        if not len(real):
            where = axes.get_yaxis_transform()
            axes.text(0.5, place, "no real periods", ha="center", va="center", color="#555555", transform=where)
    axes.set_yticks(range(len(chosen)), [label(method, 26) for method in chosen])
    axes.set_ylim(len(chosen) - 0.5, -0.5)
    if is_dated:
        axes.set_xticks(
            _days_into_year(np.arange("2001-01", "2002-01", dtype="datetime64[M]")), _MONTHS, ha="left"
        )
        axes.set_xlim(-6, 372)
    else:
        axes.set(xlim=(0, len(history) + 1), xlabel="period of the history")
    return figure


def duration_curve(values: Floats, probabilities: Floats) -> tuple[Floats, Floats]:
    """The (periods, steps) values from highest to lowest, and the share of time at or above each."""
    order = np.argsort(-values.ravel(), kind="stable")
    return values.ravel()[order], np.cumsum(np.repeat(probabilities, values.shape[1])[order]) / values.shape[1]


def duration_figure(fans: Fans, history: Scenarios, styles: Styles) -> Figure:
    assert history.calendar
    names = history.calendar.series[:MOST_CURVES]
    columns = 2 if len(names) == 4 else 3
    rows = -(-len(names) // columns)
    figure, grid = grid_of(len(names), columns, 2.1 + (0.9 + legend_height(styles)) / rows)
    drawn = [(history, TRUTH_STYLE)]
    drawn += [(fan, {"color": styles.of(method)["color"], "linewidth": 0.9}) for method, fan in fans.items()]
    for place, (axes, name) in enumerate(zip(grid, names, strict=True)):
        for scenarios, style in drawn:
            values, shares = duration_curve(_as_series(scenarios, history)[:, place], scenarios.probabilities)
            kept = np.unique(np.linspace(0, len(values) - 1, MOST_STEPS).astype(int))
            axes.step(
                100 * np.append(0, shares[kept]), np.append(values[0], values[kept]), where="pre", **style
            )
        axes.set(title=label(name, 24), xlabel="% of the time" * (place >= len(names) - columns))
    styles.legend(figure, [("whole history", TRUTH_STYLE)])
    return figure

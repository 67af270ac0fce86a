"""For a history that is cut into periods: those that each method chose, against all of them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sceneval.arrays import Floats, Ints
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
# More series under each method make the figure longer than a page.
MOST_LANES = 4
# The share of its lane that a series fills, so that it does not touch the next.
LANE_FILL = 0.88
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


def _heaviest_by_season(periods: Table) -> Ints:
    rows = np.argsort(-periods["probability"], kind="stable")[:MOST_PROFILES]
    return rows[np.lexsort([periods["period"][rows], _days_into_year(periods["start"][rows])])]


def profiles_figure(fans: Fans, chosen: Chosen, history: Scenarios, styles: Styles) -> Figure:
    """A panel for each method, in which each series has a lane."""
    assert history.calendar
    names, steps = history.calendar.series[:MOST_LANES], history.calendar.steps
    whole, floors = _as_series(history, history), -np.arange(len(names))
    low, high = whole.min(axis=(0, 2))[:, None], whole.max(axis=(0, 2))[:, None]
    lanes = [f"{label(name, 14)}\n{low[k, 0]:.4g} to {high[k, 0]:.4g}" for k, name in enumerate(names)]
    is_level = max(map(len, fans.values())) <= MOST_LEVEL_DATES
    figure, grid = panels(1, len(fans), len(fans) * (0.42 * len(names) + (0.6 if is_level else 1.2)))
    for axes, (method, fan) in zip(grid, fans.items(), strict=True):
        shown, colour = _heaviest_by_season(chosen[method]), styles.of(method)["color"]
        scaled = LANE_FILL * (_as_series(fan, history)[shown] - low) / np.where(high > low, high - low, 1)
        # A NaN after each period breaks the line, as the next does not follow it.
        x = (np.arange(len(shown))[:, None] + np.append((np.arange(steps) + 0.5) / steps, np.nan)).ravel()
        for place, floor in enumerate(floors):
            y = floor + np.pad(scaled[:, place], ((0, 0), (0, 1))).ravel()
            axes.fill_between(x, floor, y, color=colour, alpha=0.25, linewidth=0)
            axes.plot(x, y, color=colour, linewidth=0.6)
        axes.vlines(range(1, len(shown)), floors[-1], 1, color="#999999", linewidth=0.5)
        between = "\n" if is_level else " "
        texts = [_period_name(row) + between + _weight_text(row) for row in chosen[method].where(shown).rows()]
        axes.set_xticks(np.arange(len(shown)) + 0.5, texts, size=6, rotation=0 if is_level else 90)
        axes.set_yticks(floors + LANE_FILL / 2, lanes, size=7)
        axes.tick_params(length=0)
        axes.grid(False)
        part = f"the {len(shown)} heaviest of " * (len(shown) < len(fan))
        axes.set(xlim=(0, len(shown)), ylim=(floors[-1], 1), title=f"{label(method)}, {part}{len(fan)} periods")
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

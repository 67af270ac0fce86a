"""Placing a grid of panels, its legend and its colour bar.

Matplotlib's layout engines measure every artist several times, which costs more than drawing them.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator
from matplotlib.transforms import Bbox

# In inches: around each panel's labels, and the width of a colour bar.
PAD = 0.05
BAR_WIDTH = 0.16
BAR_SHARE_OF_HEIGHT = 0.8


def _overhang(axes: Axes, renderer: RendererBase) -> list[float]:
    """How many pixels its text reaches beyond the left, bottom, right and top. Ticks are settled first."""
    boxes = [axes.bbox, axes.title.get_window_extent(renderer)] if axes.get_title() else [axes.bbox]
    for axis in (axes.xaxis, axes.yaxis):
        low, high = sorted(axis.get_view_interval())
        axis.set_major_locator(FixedLocator([tick for tick in axis.get_majorticklocs() if low <= tick <= high]))
        if not axis.get_label_text():
            # Otherwise even an empty label measures the ticks at every draw.
            axis.set_label_coords(0, 0)
        boxes += filter(None, [axis.get_tightbbox(renderer, for_layout_only=True)])
    whole = Bbox.union(boxes)
    return np.abs(np.subtract(whole.extents, axes.bbox.extents)).tolist()


def _spans(start: float, end: float, before: list[float], after: list[float]) -> list[tuple[float, float]]:
    """The start and length of equal panels in a line, each with its margins before and after."""
    between = max(np.add(after[:-1], before[1:]), default=0)
    length = (end - start - before[0] - after[-1] - between * (len(before) - 1)) / len(before)
    return [(start + before[0] + place * (length + between), length) for place in range(len(before))]


def lay_out(figure: Figure, renderer: RendererBase) -> None:
    """Measure each panel once. The places hold for every format; an axes outside the grid is a colour bar."""
    pad, (right, top) = PAD * figure.dpi, figure.bbox.max
    bottom = max((legend.get_window_extent(renderer).y1 for legend in figure.legends), default=0)

    def place(axes: Axes, x: float, y: float, width: float, height: float) -> None:
        axes.set_position(Bbox.from_bounds(x, y, width, height).transformed(figure.transFigure.inverted()))

    slots = {axes: slot for axes in figure.axes if (slot := axes.get_subplotspec())}
    for bar in (axes for axes in figure.axes if axes not in slots):
        width, height = BAR_WIDTH * figure.dpi, BAR_SHARE_OF_HEIGHT * top
        right -= _overhang(bar, renderer)[2] + width + pad
        place(bar, right, (top - height) / 2, width, height)
        right -= 2 * pad

    rows, columns, *_ = next(iter(slots.values())).get_geometry()
    # Rows count from the bottom here, as pixels do.
    places = {axes: (rows - slot.rowspan.stop, slot.colspan.start) for axes, slot in slots.items()}
    margins = np.zeros((rows, columns, 4))
    for axes, row_and_column in places.items():
        margins[row_and_column] = np.add(_overhang(axes, renderer), pad)
    across = _spans(0, right, *margins[..., 0::2].max(axis=0).T)
    upward = _spans(bottom, top, *margins[..., 1::2].max(axis=1).T)
    for axes, (row, column) in places.items():
        (x, width), (y, height) = across[column], upward[row]
        place(axes, x, y, width, height)

"""Our own layout and small font, against what Matplotlib measures and draws without them."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.textpath import TextPath
from PIL import Image

from sceneval.report.figures.font import FAMILY
from sceneval.report.figures.saving import save
from sceneval.report.figures.style import Styles, grid_of, label, log_ticks, power_text
from sceneval.storage.tables import Table


@pytest.mark.parametrize(("count", "columns"), [(1, 1), (2, 2), (5, 2), (7, 3)])
@pytest.mark.parametrize("has_bar", [False, True])
def test_nothing_overlaps_or_leaves_the_page(tmp_path, count, columns, has_bar):
    methods = np.array([f"a_long_name_of_a_method_{number}" for number in range(9)])
    figure, grid = grid_of(count, columns, 2.5)
    for number, axes in enumerate(grid):
        dots = axes.scatter([0, 10.0**number], [0, 1], c=[0, 12345])
        axes.set_yticks([0, 1], [label(methods[0], 10), "b"])
        axes.set(title="two\nlines", xlabel="x", ylabel="y" * (number % 2))
    if has_bar:
        figure.colorbar(dots, cax=figure.add_axes((0.9, 0.1, 0.02, 0.8)), label="loss")
    else:
        Styles(Table({"method": methods, "branching": np.full(9, "5"), "size": np.full(9, 5)})).legend(figure)
    save(figure, [str(tmp_path / "a.png")], 80)
    boxes = [part.get_tightbbox() for part in (*figure.axes, *figure.legends)]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert Image.open(tmp_path / "a.png").size == tuple(figure.bbox.size.astype(int))


@given(st.floats(1e-12, 1e12), st.floats(1.001, 1e9), st.sampled_from([4, 7, 9]))
def test_a_logarithmic_axis_has_ticks_whose_labels_differ(low, factor, most):
    ticks = log_ticks(low, high := low * factor, most)
    assert 0 < len(ticks) <= most
    assert all(low <= tick <= high for tick in ticks)
    assert len({power_text(tick, low, high) for tick in ticks}) == len(ticks)


def test_the_small_font_draws_as_the_whole_one():
    small, whole = (
        TextPath((0, 0), "AVerage To ± 3×10⁻⁴ (monte_carlo)", prop=FontProperties(family=[family])).vertices
        for family in (FAMILY, "DejaVu Sans")
    )
    assert findfont(FAMILY, fallback_to_default=False) != findfont("DejaVu Sans")
    np.testing.assert_allclose(small, whole)


@pytest.mark.parametrize("title", ["first 10⁻⁴", "λ é"])
def test_a_pdf_embeds_truetype_fonts_and_is_the_same_each_time(tmp_path, title):
    for name in "ab":
        figure, (axes,) = grid_of(1, 1, 2)
        axes.set_title(title)
        save(figure, [str(tmp_path / f"{name}.pdf")], 80)
    written = (tmp_path / "a.pdf").read_bytes()
    assert written == (tmp_path / "b.pdf").read_bytes()
    assert b"/FontFile2" in written
    assert b"/Type3" not in written

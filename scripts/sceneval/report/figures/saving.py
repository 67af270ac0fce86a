"""Writing a figure in each format. All that this needs is imported here, and not by the first figure."""

import warnings
from collections.abc import Iterable
from pathlib import Path

import matplotlib.backends.backend_pdf
import matplotlib.backends.backend_svg  # noqa: F401
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from sceneval.report.figures.layout import lay_out
from sceneval.storage.atomic import whole_file

_UNDATED = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}

Image.preinit()


def save(figure: Figure, paths: Iterable[str], dpi: int) -> None:
    figure.set_dpi(dpi)
    canvas = FigureCanvasAgg(figure)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        lay_out(figure, canvas.get_renderer())
        for path in paths:
            suffix = Path(path).suffix
            with whole_file(path) as scratch:
                if suffix == ".png":
                    canvas.draw()
                    # Without its alpha channel, the quickest compression gives as small a file.
                    pixels = Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba())
                    pixels.convert("RGB").save(scratch, "png", compress_level=1, dpi=(dpi, dpi))
                else:
                    figure.savefig(scratch, format=suffix[1:], dpi=dpi, metadata=_UNDATED[suffix])

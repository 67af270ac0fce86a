"""Matplotlib's own font, cut down to the letters that figures mostly use.

Each PDF embeds a part of its font, and reading the whole font for that takes as long as drawing.
"""

import zlib
from pathlib import Path

import matplotlib as mpl
from fontTools import subset
from matplotlib import font_manager

from sceneval.errors import StorageError
from sceneval.storage.atomic import whole_file

FAMILY = "sceneval"
LETTERS = "".join(map(chr, range(32, 127))) + "±×−…⁻⁰¹²³⁴⁵⁶⁷⁸⁹"


def _write_part(source: Path, path: Path) -> None:
    # The tables for shaping text are the slowest to read. The plain one of kerning pairs stays.
    options = subset.Options(legacy_kern=True, notdef_outline=True, glyph_names=True, name_IDs=["*"])
    options.drop_tables += ["GDEF", "GPOS", "GSUB", "MATH", "FFTM"]
    subsetter = subset.Subsetter(options)
    subsetter.populate(text=LETTERS)
    with subset.load_font(source, options) as font, whole_file(path) as scratch:
        subsetter.subset(font)
        font.save(scratch)


def use_small_font() -> None:
    """Other letters come from the whole font. One that the user has chosen for Matplotlib is left alone."""
    source = Path(font_manager.findfont(font_manager.FontProperties()))
    if source.name != "DejaVuSans.ttf":
        return
    path = Path(mpl.get_cachedir(), f"{FAMILY}-{zlib.crc32(LETTERS.encode() + source.read_bytes()):08x}.ttf")
    try:
        if not path.exists():
            _write_part(source, path)
    except StorageError:  # The whole font draws the same, only slower.
        return
    font_manager.fontManager.ttflist.append(font_manager.FontEntry(str(path), name=FAMILY, size="scalable"))
    mpl.rcParams["font.family"] = [FAMILY, *mpl.rcParams["font.family"]]

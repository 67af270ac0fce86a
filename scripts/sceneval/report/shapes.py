"""Sizes in words, and their order in a table's columns and along a figure's axis."""

from sceneval.branching import has_periods
from sceneval.storage.tables import Table


def sizes_by_shape(table: Table) -> dict[str, int]:
    """Rising. After a search for the size, the first method need not have them all."""
    sizes = dict(zip(table["branching"], table["size"].tolist(), strict=True))
    return dict(sorted(sizes.items(), key=lambda item: item[1]))


def size_text(shape: str) -> str:
    if not has_periods(shape):
        return f"{int(shape):,} scenarios"
    return f"branching {shape}" if "x" in shape else f"{int(shape.partition('^')[0]):,} scenarios a stage"

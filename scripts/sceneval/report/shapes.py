"""Sizes in words, and their order in a table's columns and along a figure's axis."""

from sceneval.branching import branching_of, has_periods
from sceneval.storage.tables import Table


def sizes_by_shape(table: Table) -> dict[str, int]:
    """Rising, and look-aheads by their depth first. After a search for the size, the first method need not have
    them all."""
    sizes = dict(zip(table["branching"], table["size"].tolist(), strict=True))
    return dict(sorted(sizes.items(), key=lambda item: (len(branching_of(item[0])), item[1])))


def size_text(shape: str, size: int) -> str:
    """Only SDDP's size is that of a stage. Elsewhere 8^2 and 8^3 may both be tested, and must be told apart."""
    if not has_periods(shape):
        return f"{size:,} scenarios"
    is_even = size > 1 and set(branching_of(shape)) == {size}
    return f"{size:,} scenarios a stage" if is_even else f"branching {shape}"

"""A deterministic method has no spread at one size, so it is tested over neighbouring sizes (section 3.1)."""

# Sizes that differ from a size by at most a fifth are near enough to stand for it.
PARTS = 5
# Even a small size needs a few neighbours to have a spread.
LEAST_REACH = 2
# Both ways together, that is as many replications as a study may have.
MOST_REACH = 50_000


def neighbouring_sizes(size: int, least: int = 1) -> list[int]:
    """size, size + 1, size - 1, size + 2, ..., as far as a fifth of it either way, and at least 2.

    Those below both `size` and `least` are left out.
    """
    reach, floor = min(max(size // PARTS, LEAST_REACH), MOST_REACH), max(min(least, size), 2)
    nearby = (near for step in range(1, reach + 1) for near in (size + step, size - step))
    return [size, *(near for near in nearby if near >= floor)]

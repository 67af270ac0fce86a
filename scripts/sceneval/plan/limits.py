"""Limits far above real use, so that a slip of the keyboard is refused at once and not after a night's run."""

from math import log10

from sceneval.branching import nodes_in
from sceneval.config.branchings import MOST_TREE_NODES
from sceneval.config.study import MOST_BENCHMARK_NODES, Study
from sceneval.errors import ConfigError
from sceneval.plan.cells import Cell

# Far more than any spread or interval needs.
MOST_REPLICATIONS = 100_000
# Snakemake holds every job in memory, and plans them all before it starts one.
MOST_BATCHES = 100_000
# They take 8 GB, and a job holds several copies.
MOST_VALUES_IN_TREE = 1_000_000_000
# Ten terabytes of trees are more than a study's disk is likely to hold.
MOST_STORED_BYTES = 10**13
# Even at a microsecond a node, these take months.
MOST_ROLLED_NODES = 10**13


def _count(number: int) -> str:
    return f"{number:,}" if number < 10**12 else f"about 1e{int(log10(number))}"


def _bytes(number: int) -> str:
    return f"{number / 1e9:,.1f} GB" if number < 10**15 else f"about 1e{int(log10(number)) - 9} GB"


def _within(number: int, limit: int, what: str, extra: str = "") -> None:
    if number > limit:
        raise ConfigError(f"{what.format(_count(number))}{extra}. The limit is {_count(limit)}.")


def _for_a_long_horizon(study: Study) -> str:
    if study.depths:
        return "A look-ahead is written out, so let it branch at fewer stages, as 8x3x1^9 does."
    roll = "Or roll a shorter look-ahead, with `tests.rolling.periods`."
    if study.may_be_independent:
        return f"SDDP takes more: remove `solver.engine`. {roll}"
    return f"SDDP takes more, but only of independent periods, and these are not. {roll}"


def check_limits(study: Study, variables: int = 1) -> None:
    """Before the data are read, the number of variables is taken as 1."""
    node_bytes, benchmark = 8 * (variables + 5), study.benchmark
    sampled = study.tests.gap_intervals
    shapes = [[study.search.most]] if study.search else study.shapes
    cells = [Cell("", tuple(shape), 1, 0, study.has_short_shapes, study.by_sddp) for shape in shapes]
    trees = {f"{study.chosen}: a tree of {cell.shape}": cell.nodes for cell in cells}
    if study.periods > 1 and max(trees.values()) > MOST_TREE_NODES and not study.by_sddp:
        raise ConfigError(
            f"{max(trees, key=trees.__getitem__)} has {_count(max(trees.values()))} nodes. The limit is "
            f"{_count(MOST_TREE_NODES)}. {_for_a_long_horizon(study)}"
        )
    others = {
        "benchmark.size: the benchmark": benchmark.size or 0,
        "tests.gap_intervals.size: a tree": sampled.size,
    }
    for what, nodes in {**trees, **others}.items():
        memory = f", which take at least {_bytes(nodes * node_bytes)}"
        _within(nodes, MOST_TREE_NODES, what + " has {} nodes", memory)
        _within(nodes * variables, MOST_VALUES_IN_TREE, what + " has {} values", memory)
    benchmark_nodes = nodes_in(benchmark.branching or [benchmark.paths or 0, *[1] * (study.periods - 1)])
    _within(benchmark_nodes, MOST_BENCHMARK_NODES, "benchmark: the benchmark tree has {} nodes")
    counts = [method.replications or study.replications for method in study.methods.values()]
    _within(max(counts), MOST_REPLICATIONS, "replications: {} trees for each method and size")
    _within(sampled.trees, MOST_REPLICATIONS, "tests.gap_intervals.trees: {} trees")

    replications = sum(counts)
    batches = len(trees) * replications // (study.batch_size or max(counts)) * study.tests.rolling.jobs
    _within(batches, MOST_BATCHES, "the study has {} batches of several jobs each; raise `batch_size`")
    nodes = sum(trees.values()) * replications
    if nodes * node_bytes > MOST_STORED_BYTES:
        raise ConfigError(
            f"the trees would fill {_bytes(nodes * node_bytes)}. The limit is {_bytes(MOST_STORED_BYTES)}."
        )
    if study.periods > 1 and study.tests.rolling.enabled and not study.by_sddp:
        _within(
            nodes * benchmark_nodes, MOST_ROLLED_NODES, "rolling would solve trees of up to {} nodes in all"
        )

"""The generators from Python, without a workflow."""

from collections.abc import Sequence
from contextlib import nullcontext
from numbers import Integral
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from sceneval.branching import branching_of, is_shape
from sceneval.config.branchings import MOST_TREE_NODES, calls_for_sddp
from sceneval.config.loading import explained
from sceneval.config.methods import Methods, MethodSection
from sceneval.config.slices import MethodSlice
from sceneval.distributions.columns import as_scenarios, named_columns
from sceneval.distributions.process import Independent, Process, TreeProcess, no_path
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.support import signs_of, whole_in
from sceneval.distributions.truth import Truth
from sceneval.distributions.weights import doubt_unread_weights
from sceneval.errors import ConfigError, DataError
from sceneval.generators.building import Replication, naming
from sceneval.generators.method import Method
from sceneval.tree import ScenarioTree, StagewiseTree


class _Stages(Independent):
    """A tree of SDDP as the truth."""

    def __init__(self, tree: StagewiseTree) -> None:
        self.names, stages = tree.names, map(tree.nodes, range(1, tree.periods + 1))
        self._truths = [
            Truth.finite(Scenarios(tree.names, tree.values[rows], tree.probability[rows])) for rows in stages
        ]

    def innovation(self, period: int) -> Truth:
        return self._truths[period]


def _names_and_count(data: Any) -> tuple[list[str], int]:
    if isinstance(data, ScenarioTree):
        return list(data.names), data.size
    try:
        if (columns := named_columns(data)) is not None:
            names = [name for name in columns if name.lower() != "probability"]
            return names, len(next(iter(columns.values()), ()))
        return [f"x{column + 1}" for column in range(np.shape(data)[1] if np.ndim(data) > 1 else 1)], len(data)
    except (TypeError, ValueError):
        raise DataError(
            "the data should be a DataFrame, a dict of columns, a (scenarios, variables) array or a "
            f"ScenarioTree, and are {str(data)[:60]!r}"
        ) from None


def _process(data: Any, periods: int) -> tuple[Process, np.ndarray]:
    if isinstance(data, ScenarioTree) and data.check().periods > 1:
        if data.periods != periods:
            raise DataError(f"the data have {data.periods} periods, and the branching has {periods}")
        return _Stages(data) if isinstance(data, StagewiseTree) else TreeProcess(data), data.values[1:]
    scenarios = given_scenarios(data)
    return Independent(Truth.finite(scenarios)), scenarios.values


def given_scenarios(data: Any) -> Scenarios:
    """From one period's data, in any of the forms that the public functions take."""
    names, count = _names_and_count(data)
    if not (names and count):
        raise DataError("the data are empty")
    scenarios = as_scenarios(data, names, count, "the data")
    if (columns := named_columns(data)) is not None and len(columns) == len(names):
        doubt_unread_weights(dict(zip(names, scenarios.values.T, strict=True)), "the data")
    return scenarios


def generate_tree(
    generator: str,
    data: Any,
    size: int | Sequence[int] | str,
    seed: int,
    options: dict[str, Any],
    oracle_for: Any,
) -> ScenarioTree:
    if not isinstance(generator, str):
        raise ConfigError(f"`generator` must be a name, such as 'monte_carlo', and is {generator!r}")
    if not isinstance(seed, Integral):
        raise ConfigError(f"`seed` must be a whole number, and is {seed!r}")
    try:
        method: MethodSection = TypeAdapter(Methods).validate_python(
            {generator: {**options, "generator": generator}}
        )[generator]
    except ValidationError as error:
        raise ConfigError(explained(error, "the options")) from None
    is_text = isinstance(size, str) and not size.isdigit() and is_shape(size)
    try:
        branching = np.atleast_1d(branching_of(str(size)) if is_text else size)
    except ValueError as error:
        raise ConfigError(f"`size`: {error}") from None
    is_stagewise = is_text and calls_for_sddp(str(size), is_rolled=False)
    if branching.dtype.kind not in "iu" or branching.ndim != 1 or not len(branching) or branching.min() < 1:
        raise ConfigError(f"`size` must be a positive whole number, or a list of them, and is {size!r}")
    if (nodes := (branching if is_stagewise else branching.astype(float).cumprod()).sum()) > MOST_TREE_NODES:
        raise ConfigError(f"the tree would have {nodes:.3g} nodes. The limit is {MOST_TREE_NODES:,}.")
    process, values = _process(data, len(branching))
    first, shape = process.conditional(no_path(process)), "x".join(map(str, branching))
    with oracle_for(first) if method.has("looks_at_model") else nullcontext() as oracle:
        ready = Method(
            MethodSlice(generator, int(seed), method, is_stagewise), signs_of(values), whole_in(values), oracle
        )
        with naming(generator, shape):
            ready.check(first, int(branching[0]))
        return Replication(ready, shape, 1).tree(process, no_path(process)).check()

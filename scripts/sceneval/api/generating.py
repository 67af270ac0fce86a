"""`sceneval.generate`: one tree, without a workflow."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from sceneval.distributions.truth import Truth
from sceneval.errors import ConfigError
from sceneval.tree import ScenarioTree


def generate(
    generator: str,
    data: Any,
    size: int | Sequence[int] | str,
    *,
    seed: int = 0,
    model: Any = None,
    solver: Mapping[str, Any] | None = None,
    **options: Any,
) -> ScenarioTree:
    """One tree, by a generator with the name and the options that it has in a config.

    Args:
        data: the truth as scenarios: a DataFrame or a dict of columns, which may hold a `probability`;
            a (scenarios, variables) array; or a ScenarioTree.
        size: the number of scenarios, or a branching. One-period data are repeated independently. Text
            such as "20^11" gives a tree for SDDP, where it would in a config.
        model: for `problem_driven`: a `Model`, what `from_builder` returns, or a black box as `solve` takes it.
        solver: for `problem_driven`: the config's `solver` section.
    """
    from sceneval.generators.api import generate_tree

    return generate_tree(generator, data, size, seed, options, partial(_oracle, model, solver))


@contextmanager
def _oracle(model: Any, solver: Mapping[str, Any] | None, truth: Truth) -> Iterator[Any]:
    from sceneval.api import black_box
    from sceneval.api.models import borrowed, builder_program, checked_settings, program_for
    from sceneval.evaluation.oracle import ModelOracle
    from sceneval.model.sources.builder import Builder
    from sceneval.solvers.black_box.agreement import check_agreement, trial_trees
    from sceneval.solvers.loading import summary_of

    if model is None:
        raise ConfigError("this generator looks at the model: pass one as `model`")
    data = summary_of(truth.moments, 1)
    if black_box.is_black_box(model):
        trees = trial_trees(truth)
        program, _ = black_box.solved(model, trees[0], None, solver)
        check_agreement(program, trees, benchmark_is_drawn=True)
        yield ModelOracle(program)
    elif isinstance(model, Builder):
        yield ModelOracle(builder_program(model, data, checked_settings(solver), None))
    else:
        with borrowed(model, truth.names) as structure:
            yield ModelOracle(program_for(structure, data, checked_settings(solver)))

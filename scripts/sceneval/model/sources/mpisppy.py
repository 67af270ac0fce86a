"""Models in mpi-sppy's `scenario_creator` convention. mpi-sppy itself is not imported here."""

from collections.abc import Mapping, Sequence
from typing import Any

import pyomo.core as pyo
from pyomo.common.collections import ComponentSet

from sceneval.errors import ModelError
from sceneval.model.interface import Model, Stage


def from_mpisppy(scenario: Any, random: Mapping[str, Any] | Sequence[Mapping[str, Any]]) -> Model:
    """A Model from any one scenario that `scenario_creator` returned.

    Each stage decides its node's non-anticipative variables, and the last stage all the others.

    Args:
        random: names in the data -> the mutable Params that take their values; for a multi-stage
            model, one such dict for each stage after the root.
    """
    nodes = getattr(scenario, "_mpisppy_node_list", None)
    if not nodes:
        raise ModelError("the scenario has no nodes: scenario_creator must call attach_root_node or set them")
    revealed = [random] if isinstance(random, Mapping) else list(random)
    if len(revealed) != len(nodes):
        raise ModelError(f"the scenario has {len(nodes) + 1} stages, so `random` needs {len(nodes)} dict(s)")
    decided, stages = ComponentSet(), []
    for node, data in zip(nodes, [{}, *revealed], strict=False):
        decisions = [
            v for v in (*node.nonant_vardata_list, *node.nonant_ef_suppl_vardata_list) if v not in decided
        ]
        decided.update(decisions)
        stages.append(Stage(decisions, data))
    rest = [variable for variable in scenario.component_data_objects(pyo.Var) if variable not in decided]
    return Model(scenario, [*stages, Stage(rest, revealed[-1])])

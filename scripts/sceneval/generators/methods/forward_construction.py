"""A tree from whole paths, by forward selection within ever smaller clusters of them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from sceneval.generators.methods.fast_forward import FastForward
from sceneval.generators.protocol import PathGenerator

if TYPE_CHECKING:
    from sceneval.arrays import Ints
    from sceneval.distributions.scenarios import Scenarios


class ForwardConstruction(FastForward, PathGenerator):
    """Forward tree construction (Heitsch and Römisch 2009), from historical paths or a `data.tree`. For any
    other truth it is `fast_forward` at each node."""

    generator: Literal["forward_construction"] = "forward_construction"  # type: ignore[assignment]

    def owners(self, cluster: Scenarios, children: Scenarios) -> Ints:
        from sceneval.distributions.nearest import nearest

        unit = cluster.moments.std + (cluster.moments.std == 0) if self.scale else 1
        return nearest(cluster.values / unit, children.picked / unit)

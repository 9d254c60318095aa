"""What a relaxation says of the arcs, for the methods that solve sub-MIPs."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from cnd.engines.core.context import SearchContext
from cnd.engines.cuts.separation import KNAPSACK_FAMILIES, Cut
from cnd.engines.lagrangian.root import LagrangianRoot, solve_root
from cnd.engines.lagrangian.volume import new_volume
from cnd.engines.lp.cutting_planes import CuttingPlanes, is_small
from cnd.engines.routing.designs import Design
from cnd.problem.arrays import Floats
from cnd.problem.instance import Instance

# The doubt in an arc on which design and LP agree: if open, and if closed, times its support.
_DOUBT_IF_OPEN, _DOUBT_IF_CLOSED = 0.05, 0.1
_CUTTING_SHARE = 0.1  # Of the time left, for a quick guide.
# The support of an arc whose reduced cost is 0, and how fast that decays with its relative reduced
# cost.
_SUPPORT_AT_PAR, _SUPPORT_DECAY = 0.3, 10


@dataclass(frozen=True)
class Guide:
    design: Floats  # The y of the last LP.
    support: Floats  # The largest y that each arc has had.
    cuts: Sequence[Cut]  # On y alone.

    def doubt(self, design: Design) -> Floats:
        """By arc: how likely it is that the design has it wrong."""
        least = np.where(design.is_open, _DOUBT_IF_OPEN, _DOUBT_IF_CLOSED * self.support)
        return least + abs(design.is_open - self.design)


def relative_reduced_cost(instance: Instance, root: LagrangianRoot) -> Floats:
    """What opening each arc would add to the bound, as a share of its fixed cost."""
    fixed_cost, loss = instance.fixed_cost, np.maximum(root.reduced_cost, 0)
    return np.divide(loss, fixed_cost, out=np.zeros(len(loss)), where=fixed_cost > 0)


def cutting_plane_guide(
    instance: Instance, context: SearchContext, families: Collection[str], seconds: float
) -> Guide:
    planes = CuttingPlanes(instance, context, families)
    planes.run(seconds)
    return Guide(planes.design, planes.support, planes.binding_cuts())


def quick_guide(
    instance: Instance,
    context: SearchContext,
    families: Collection[str] = KNAPSACK_FAMILIES,
    root: LagrangianRoot | None = None,
) -> Guide:
    """From cutting planes where they are cheap, and else from the Lagrangian's averaged y."""
    if is_small(instance):
        return cutting_plane_guide(
            instance, context, families, _CUTTING_SHARE * context.remaining()
        )
    root = root or solve_root(new_volume(instance), context)
    # An arc whose reduced cost is low could be in another optimum of the LP.
    support = _SUPPORT_AT_PAR * np.exp(-_SUPPORT_DECAY * relative_reduced_cost(instance, root))
    return Guide(root.design, np.maximum(root.design, support), [])

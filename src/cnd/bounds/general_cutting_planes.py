"""`cuts` on the general model: the Lagrangian bound, and then an LP with cuts.

That is the root of the level tree where the tree suits the form, and else the form's arc model.
"""

import contextlib
from collections.abc import Collection

from cnd.engines.lagrangian.path_volume import PathVolume
from cnd.engines.levels.levels import whole_box
from cnd.engines.levels.node_solver import Care
from cnd.engines.levels.solvers import design_levels, new_solver, suits_tree
from cnd.engines.mip.cutting_planes import FAMILIES, FormCuttingPlanes
from cnd.engines.mip.flow_columns import TooLarge
from cnd.engines.routing.breakpoints import breakpoints_of
from cnd.engines.routing.incumbent import Incumbent

# The basic model's families, by the family here that does their work.
_STAND_INS = {
    "cutset": ("cutset", "cover", "cardinality", "network_cutset", "flow_cutset"),
    "multicut": ("multicut", "three_partition"),
    "residual": ("flow_cover", "flow_pack"),
}
_MOST_COLUMNS = 500_000
# A pass at the root is several rounds, and has stalled if it raises the bound by a smaller share.
_ROUNDS_A_PASS, _LEAST_RISE = 4, 1e-4


def raise_bound(incumbent: Incumbent, asked: Collection[str] | None, patience: int) -> None:
    """`asked` has the basic model's names of the families. None is all."""
    form, context, cost = incumbent.form, incumbent.context, incumbent.known_cost
    families = [one for one in FAMILIES if asked is None or set(_STAND_INS[one]) & set(asked)]
    volume = PathVolume(form, breakpoints_of(form))
    volume.step(cost)
    context.prove(volume.bound)
    if asked is None and suits_tree(form):
        _cut_on_levels(incumbent, patience)
        return
    with contextlib.suppress(TooLarge):
        planes = FormCuttingPlanes(
            form, cost, context.rng, _MOST_COLUMNS, families, context.finished
        )
        while planes.stalled < patience and not context.finished():
            planes.run_round(context.remaining())
            context.prove(planes.bound)
        return
    while not (volume.has_converged or context.finished()):
        volume.step(cost)
        context.prove(volume.bound)


def _cut_on_levels(incumbent: Incumbent, patience: int) -> None:
    context, levels = incumbent.context, design_levels(incumbent.form)
    solver, passes, stalled = new_solver(incumbent, levels, False, context.rng), 0, 0
    while stalled < patience and not context.finished():
        bound = solver.relax(whole_box(levels), passes, incumbent.known_cost, Care.ROOT)
        has_risen = bound > context.lower_bound * (1 + _LEAST_RISE)
        passes, stalled = passes + 1, 0 if has_risen else stalled + _ROUNDS_A_PASS
        context.prove(bound)

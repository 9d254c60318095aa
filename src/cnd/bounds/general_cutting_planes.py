"""`cuts` on the general model: the Lagrangian bound, then the form's LP with its own cuts."""

import contextlib
from collections.abc import Collection

from cnd.engines.lagrangian.path_volume import PathVolume
from cnd.engines.mip.cutting_planes import FAMILIES, FormCuttingPlanes
from cnd.engines.mip.flow_columns import TooLarge
from cnd.engines.routing.breakpoints import breakpoints_of
from cnd.engines.routing.incumbent import Incumbent

# The basic model's families, by the family here that does their work.
_STAND_INS = {
    "cutset": ("cutset", "cover", "cardinality", "network_cutset"),
    "multicut": ("multicut", "three_partition"),
    "residual": ("flow_cover", "flow_pack"),
}
_MOST_COLUMNS = 500_000


def raise_bound(incumbent: Incumbent, asked: Collection[str] | None, patience: int) -> None:
    """`asked` has the basic model's names of the families. None is all."""
    form, context, cost = incumbent.form, incumbent.context, incumbent.known_cost
    families = [one for one in FAMILIES if asked is None or set(_STAND_INS[one]) & set(asked)]
    volume = PathVolume(form, breakpoints_of(form))
    volume.step(cost)
    context.prove(volume.bound)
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

"""`cuts` on the wider model: its own LP, raised by the inequalities for modules."""

from typing import Any

from cnd.engines.core.context import SearchContext
from cnd.engines.wide.link_bounds import cutting_plane_bound, link_trip_bound
from cnd.engines.wide.link_cuts import LINK_FAMILIES
from cnd.engines.wide.preparation import WidePreparation

# The basic model's families, by the family here that does their work.
_STAND_INS = {
    "cutset": ("cutset", "cover", "cardinality", "network_cutset"),
    "multicut": ("multicut", "three_partition"),
    "residual": ("flow_cover", "flow_pack"),
}


def solve(preparation: WidePreparation, settings: Any, context: SearchContext) -> None:
    families = [
        family
        for family in LINK_FAMILIES
        if "families" not in settings.model_fields_set
        or set(_STAND_INS[family]) & set(settings.families)
    ]
    context.prove(link_trip_bound(preparation.layout))
    cutting_plane_bound(preparation, context, families, settings.patience)

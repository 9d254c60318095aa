"""The strong LP relaxation raised by cutting planes (`cuts`)."""

from pydantic import Field, field_validator

from cnd.bounds import flow_cutsets
from cnd.bounds.general_cutting_planes import raise_bound
from cnd.engines.core.context import Parameters, SearchContext
from cnd.engines.cuts.separation import FAMILIES, FLOW_FAMILIES, KNAPSACK_FAMILIES
from cnd.engines.lp.cutting_planes import CuttingPlanes
from cnd.engines.routing.incumbent import Incumbent
from cnd.problem.instance import Instance

_ALL_FAMILIES = (*FAMILIES, flow_cutsets.FAMILY)
_FIRST_SHARE = 0.4  # Of the time, at most, for the tree's cuts if other families follow.


class Settings(Parameters):
    # The partition families take time, and add little to the others.
    families: tuple[str, ...] = (*KNAPSACK_FAMILIES, *FLOW_FAMILIES, flow_cutsets.FAMILY)
    patience: int = Field(12, ge=1)  # Rounds in a row that hardly raise the bound, before it ends.

    @field_validator("families", mode="before")
    @classmethod
    def _known(cls, given: object) -> list[str]:
        families = list(given) if isinstance(given, list | tuple) else str(given).split(",")
        if unknown := [family for family in families if family not in _ALL_FAMILIES]:
            known = ", ".join(_ALL_FAMILIES)
            raise ValueError(f"there is no family {unknown[0]}; choose from {known}")
        return families


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    others, cuts = [family for family in settings.families if family in FAMILIES], []
    if flow_cutsets.FAMILY in settings.families:
        seconds = context.remaining() * (_FIRST_SHARE if others else 1.0)
        cuts = flow_cutsets.raise_by_flow_cutsets(instance, context, seconds, settings.patience)
    planes = CuttingPlanes(instance, context, others)
    planes.run(context.remaining(), settings.patience, cuts)


def solve_general(incumbent: Incumbent, settings: Settings) -> None:
    asked = settings.families if "families" in settings.model_fields_set else None
    raise_bound(incumbent, asked, settings.patience)

"""The strong LP relaxation raised by cutting planes (`cuts`)."""

from pydantic import Field, field_validator

from cnd.bounds.general_cutting_planes import raise_bound
from cnd.engines.core.context import Parameters, SearchContext
from cnd.engines.cuts.separation import FAMILIES, FLOW_FAMILIES, KNAPSACK_FAMILIES
from cnd.engines.lp.cutting_planes import CuttingPlanes
from cnd.engines.routing.incumbent import Incumbent
from cnd.problem.instance import Instance


class Settings(Parameters):
    # The partition families take time, and add little to the others.
    families: tuple[str, ...] = (*KNAPSACK_FAMILIES, *FLOW_FAMILIES)
    patience: int = Field(12, ge=1)  # Rounds in a row that hardly raise the bound, before it ends.

    @field_validator("families", mode="before")
    @classmethod
    def _known(cls, given: object) -> list[str]:
        families = list(given) if isinstance(given, list | tuple) else str(given).split(",")
        if unknown := [family for family in families if family not in FAMILIES]:
            raise ValueError(f"there is no family {unknown[0]}; choose from {', '.join(FAMILIES)}")
        return families


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    planes = CuttingPlanes(instance, context, settings.families)
    planes.run(context.remaining(), settings.patience)


def solve_general(incumbent: Incumbent, settings: Settings) -> None:
    asked = settings.families if "families" in settings.model_fields_set else None
    raise_bound(incumbent, asked, settings.patience)

"""What a plan does while a link or a risk group is down."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cnd.plans.loads import Loads, flow_array
from cnd.plans.purchases import Assets
from cnd.plans.routes import Route
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.features import NO_RISK_GROUP
from cnd.problem.solution import Entries


@dataclass(frozen=True)
class Failure:
    name: str
    links: Sequence[int]
    commodities: Sequence[int] = ()  # Those that move. The others keep their flows.
    flows: Entries = ()  # Of those that move, as are the routes.
    routes: Sequence[Route] = ()
    lost: Entries = ()  # Commodity, node and amount, beyond what the plan leaves unserved anyway.

    def loads(self, assets: Assets, normal_flows: Floats) -> Loads:
        stays = ~np.isin(normal_flows[:, 0], self.commodities)
        return Loads(assets, np.vstack([normal_flows[stays], flow_array(self.flows)]))


def failures_among(assets: Assets, matters: Flags) -> list[Failure]:
    """Those of `Problem.failures` that take down a link that matters, with nothing moved yet."""
    group: Integers = assets.problem.column("risk_group")
    labels, is_alone = assets.names.risk_groups, group == NO_RISK_GROUP
    failures = [
        Failure(
            labels[one] if one < len(labels) else f"risk group {one + 1}",
            np.flatnonzero(group == one).tolist(),
        )
        for one in np.unique(group[matters & ~is_alone]).tolist()
    ]
    single = np.flatnonzero(matters & is_alone).tolist()
    return failures + [Failure(assets.title(link), [link]) for link in single]

"""What a plan does while a link or a risk group is down."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cnd.plans.purchases import Assets
from cnd.plans.routes import Place, Route, by_demand
from cnd.problem.arrays import Flags, Integers
from cnd.problem.features import NO_RISK_GROUP
from cnd.problem.solution import NOISE, Entries


@dataclass(frozen=True)
class Failure:
    """It holds only what differs from the plan, so that thousands of them stay small."""

    name: str
    links: Sequence[int]
    # The demands that move, each a commodity at a sink, with all their routes in this failure.
    moved: Mapping[Place, Sequence[Route]] = field(default_factory=dict)
    shift: Entries = ()  # What is added to the plan's flows.
    lost: Entries = ()  # Commodity, node and amount, beyond what the plan leaves unserved anyway.

    @property
    def loss(self) -> float:
        return math.fsum(amount for _, _, amount in self.lost)

    @property
    def routes(self) -> list[Route]:
        return [route for routes in self.moved.values() for route in routes]

    def rerouted(
        self, usual: Mapping[Place, Sequence[Route]], places: Iterable[Place], routes: list[Route]
    ) -> "Failure":
        """With these routes in place of the usual ones, for the demands in `places`."""
        new, moved, terms = by_demand(routes), dict(self.moved), defaultdict(list)
        for place in sorted({*places, *new}):
            before, now = usual.get(place, ()), new.get(place, [])
            if _are_alike(before, now):
                continue
            moved[place] = now
            for sign, own in ((-1, before), (1, now)):
                for route in own:
                    for link, is_against in route.steps:
                        way = -sign if is_against else sign
                        terms[route.commodity, link].append(way * route.amount)
        shift = [
            (*key, total)
            for key, amounts in terms.items()
            if abs(total := math.fsum(amounts)) > NOISE * max(map(abs, amounts))
        ]
        return replace(self, moved=moved, shift=[*self.shift, *shift])


def _are_alike(before: Sequence[Route], now: Sequence[Route]) -> bool:
    return len(before) == len(now) and all(
        one.steps == other.steps and math.isclose(one.amount, other.amount, rel_tol=NOISE)
        for one, other in zip(before, now, strict=True)
    )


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

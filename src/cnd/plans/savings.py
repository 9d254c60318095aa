"""What one more unit of capacity on a full link or site would save, with all else held fixed.

A dual price only bounds that from above: the LP is often degenerate, or another link fills up
before the unit is used. So each that has a price gets its unit, and the LP is solved again.
"""

import math
import time
from dataclasses import dataclass, field, replace

import numpy as np

from cnd.engines.routing.form_router import FormRouter
from cnd.plans.fixed_network import FixedNetwork, Room
from cnd.plans.network_plan import NetworkPlan
from cnd.plans.routes import amounts_by_place
from cnd.plans.spare_room import usable_links, whole_room
from cnd.problem.verifier import TOLERANCE

# For the first routing, and again for all the others together.
SECONDS = 10.0
# Beside a larger capacity, one unit is lost in rounding.
_LARGEST_CAPACITY = 1e10
# Two routings whose costs differ by less than this share cost the same.
_ROUNDING = 1e-13
_DIGITS = 7


@dataclass(frozen=True)
class Savings:
    by_asset: dict[int, float] = field(default_factory=dict)
    why_missing: str = ""  # For those that are full, and not in `by_asset`.
    # What the best routing on the same links saves on the plan's own, with no more capacity.
    by_rerouting: float = 0.0


def find_savings(plan: NetworkPlan) -> Savings:
    problem, full = plan.problem, np.flatnonzero(plan.is_full).tolist()
    if not full:
        return Savings()
    if obstacle := _obstacle(plan):
        return Savings(why_missing=obstacle)
    need, prices, fixed = amounts_by_place(problem.sinks), plan.shortage_price, 0.0
    if problem.survive != "nothing":  # To serve more, every failure would need the room too.
        need, prices = plan.served, dict.fromkeys(plan.served, math.inf)
        fixed = plan.costs.get("shortage", 0.0)
    room, late = whole_room(plan), f"the routing LP did not find them in {SECONDS:g} s"
    network = FixedNetwork(problem, usable_links(plan), room.enlarged(full), need, prices)
    if not len(network.form.trips):  # Every demand can be met where it arises.
        return Savings(dict.fromkeys(full, 0.0))
    router = FormRouter(network.form, np.random.default_rng(0))
    if (cost := _least_cost(network, router, room, SECONDS)) is None:
        return Savings(why_missing=late)
    most, deadline = network.by_plan_asset(router.duals), time.process_time() + SECONDS
    planned = sum(plan.costs.get(part, 0.0) for part in ("routing", "handling", "shortage"))
    unpriced = {asset: 0.0 for asset in full if not most[asset]}
    savings = Savings(unpriced, by_rerouting=planned - fixed - cost)
    for asset in sorted(set(full) - unpriced.keys(), key=lambda at: (-most[at], at)):
        left = deadline - time.process_time()
        if (other := _least_cost(network, router, room.enlarged([asset]), left)) is None:
            return replace(savings, why_missing=late)
        savings.by_asset[asset] = _rounded(cost - other, _ROUNDING * cost)
    return savings


def _least_cost(
    network: FixedNetwork, router: FormRouter, room: Room, seconds: float
) -> float | None:
    """None if the LP failed or ran out of time."""
    capacity, end = network.capacity(room), router.work + seconds
    routing = router.route(capacity, None, seconds) if seconds > 0 else None
    if routing is None or router.work >= end:
        return None
    is_over = (network.form.loads(routing) > capacity * (1 + TOLERANCE)).any()
    return None if is_over else network.form.routing_cost(routing[0])


def _obstacle(plan: NetworkPlan) -> str:
    if (routing := plan.problem.routing) != "split":
        return f"under {routing} routing, each is a search as hard as the plan's"
    if plan.problem.pays_larger is not None:
        return "the routing LP cannot charge a link for its busier direction alone"
    if plan.capacity[plan.is_full].max() > _LARGEST_CAPACITY:
        return "one unit is lost in rounding beside capacities so large"
    return ""


def _rounded(saving: float, noise: float) -> float:
    if saving <= noise:
        return 0.0
    digits = _DIGITS - 1 - math.floor(math.log10(saving))
    return round(saving, min(digits, -math.floor(math.log10(noise))))

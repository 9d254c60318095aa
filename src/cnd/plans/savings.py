"""What one more unit of capacity on a full link or site would save, with all else held fixed.

A dual price only bounds that from above: the LP is often degenerate, or another link fills up
before the unit is used. So each that has a price gets its unit, and the LP is solved again.
"""

import math
import time
from dataclasses import dataclass, field, replace

import numpy as np

from cnd.plans.network_plan import NetworkPlan
from cnd.plans.rerouting import Rerouter
from cnd.plans.routes import amounts_by_place
from cnd.plans.spare_room import usable_links, whole_room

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
    rerouter = Rerouter(problem, usable_links(plan), room.enlarged(full), need, prices)
    if (best := rerouter.route(room, SECONDS)) is None:
        return Savings(why_missing=late)
    cost, deadline = best.cost, time.process_time() + SECONDS
    planned = sum(plan.costs.get(part, 0.0) for part in ("routing", "handling", "shortage"))
    unpriced = {asset: 0.0 for asset in full if not best.duals[asset]}
    savings = Savings(unpriced, by_rerouting=planned - fixed - cost)
    for asset in sorted(set(full) - savings.by_asset.keys(), key=lambda at: (-best.duals[at], at)):
        left = deadline - time.process_time()
        other = rerouter.route(room.enlarged([asset]), left) if left > 0 else None
        if other is None:
            return replace(savings, why_missing=late)
        savings.by_asset[asset] = _rounded(cost - other.cost, _ROUNDING * cost)
    return savings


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

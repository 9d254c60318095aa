"""What a plan buys that an earlier one did not, and the reverse."""

import math
from collections import defaultdict
from typing import NamedTuple

from cnd.plans.matching import match_assets
from cnd.plans.purchases import Assets, Claim, Order, size_of

KINDS = ("added", "dropped", "enlarged", "reduced", "exchanged", "no longer offered")
# Amounts within this share of each other are the same purchase.
_SAME = 1e-6


class Change(NamedTuple):
    kind: str
    asset: int | None  # None if today's problem lacks it.
    before: Order
    now: Order

    @property
    def is_site(self) -> bool:
        return (self.before or self.now)[0][0].is_site


def changes_since(assets: Assets, orders: dict[int, Order], start: Claim) -> list[Change]:
    """To take up or leave what costs nothing, then as now, is routing and no change."""
    match, changes = match_assets(assets, start), []
    for asset in sorted(orders.keys() | match.kept.keys()):
        before, now = match.kept.get(asset, []), orders.get(asset, [])
        is_paid = assets.cost_of(asset, before) or assets.cost_of(asset, now)
        if is_paid and (kind := _kind(before, now)):
            changes.append(Change(kind, asset, before, now))
    changes += [
        Change("no longer offered", None, order, [])
        for order in match.lost
        if _cost_anything(order)
    ]
    return sorted(changes, key=lambda change: (not change.is_site, KINDS.index(change.kind)))


def _cost_anything(order: Order) -> bool:
    """A result stores no set-up costs, so a site is taken to have had one."""
    return any(bought.cost or bought.is_site for bought, _ in order)


def _kind(before: Order, now: Order) -> str | None:
    if not before or not now:
        return "dropped" if before else "added"
    old, new = size_of(before), size_of(now)
    if not math.isclose(old, new, rel_tol=_SAME):
        return "enlarged" if new > old else "reduced"
    by_size: dict[float, float] = defaultdict(float)
    for sign, order in ((1, before), (-1, now)):
        for bought, count in order:
            by_size[bought.size] += sign * count
    most = max(count for _, count in now)
    return "exchanged" if any(abs(left) > _SAME * most for left in by_size.values()) else None

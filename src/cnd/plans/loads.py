"""What flows put on the links and sites, and what that costs, in each scenario."""

from typing import NamedTuple

import numpy as np

from cnd.plans.purchases import Assets
from cnd.problem.arrays import Floats, Integers
from cnd.problem.problem import LinkDirection
from cnd.problem.solution import NOISE, Entries


def flow_array(flows: Entries) -> Floats:
    """A row of commodity, link and amount for each."""
    return np.array(flows, float).reshape(-1, 3)


def shifted(flows: Floats, shift: Entries, link_count: int) -> Floats:
    """Both added up, without the dust that is left where they cancel."""
    both = np.vstack([flows, flow_array(shift)])
    keys, entry = np.unique(both[:, 0] * link_count + both[:, 1], return_inverse=True)
    total, size = np.bincount(entry, both[:, 2]), np.bincount(entry, abs(both[:, 2]))
    return np.column_stack([*np.divmod(keys, link_count), total])[abs(total) > NOISE * size]


class Loads:
    """An entry for each scenario and asset that carries anything, in that order.

    Loads are in units of capacity. A site's is all that leaves it, and counts as forward.
    """

    def __init__(self, assets: Assets, flows: Floats) -> None:
        problem, links, self._asset_count = assets.problem, assets.problem.links, assets.count
        flows = flows[flows[:, 2] != 0]
        commodity, link = flows[:, :2].T.astype(np.int64)
        amount = flows[:, 2]
        site = assets.at_node[np.where(amount > 0, links.tail[link], links.head[link])]
        leaves = site >= 0
        site_price = assets.sites.unit_cost[site[leaves] - assets.link_count]
        price = np.append(problem.unit_costs()[commodity, link], site_price)
        commodity, asset = np.append(commodity, commodity[leaves]), np.append(link, site[leaves])
        amount = np.append(amount, abs(amount[leaves]))

        keys = problem.column("scenario")[commodity] * assets.count + asset
        self._keys, entry = np.unique(keys, return_inverse=True)
        self.scenario, self.asset = np.divmod(self._keys, max(assets.count, 1))

        def each_way(factor: Floats) -> list[Floats]:
            ways = amount.clip(0), (-amount).clip(0)
            return [np.bincount(entry, way * factor, len(self._keys)).astype(float) for way in ways]

        self.forward, self.backward = each_way(problem.column("unit_size")[commodity])
        is_link = self.asset < assets.link_count
        is_duplex, pays_larger = np.zeros((2, len(is_link)), np.bool_)
        is_duplex[is_link] = links.direction[self.asset[is_link]] == LinkDirection.DUPLEX
        if problem.pays_larger is not None:
            pays_larger[is_link] = problem.pays_larger[self.asset[is_link]]
        self.load = _larger_or_both(is_duplex, self.forward, self.backward)
        self.cost = _larger_or_both(pays_larger, *each_way(price))  # Before the scenario's weight.

    def __len__(self) -> int:
        return len(self._keys)

    def peak(self, values: Floats) -> Floats:
        """By asset, the value of the scenario that loads it most."""
        order = np.lexsort((-self.load, self.asset))
        assets, first = np.unique(self.asset[order], return_index=True)
        by_asset = np.zeros(self._asset_count)
        by_asset[assets] = values[order[first]]
        return by_asset

    def changes_from(self, normal: "Loads") -> "LoadChanges":
        keys = np.union1d(normal._keys, self._keys)
        before, now = np.zeros((2, len(keys)))
        before[np.searchsorted(keys, normal._keys)] = normal.load
        now[np.searchsorted(keys, self._keys)] = self.load
        differs = abs(now - before) > NOISE * np.maximum(now, before)
        scenario, asset = np.divmod(keys[differs], max(self._asset_count, 1))
        return LoadChanges(scenario, asset, before[differs], now[differs])


class LoadChanges(NamedTuple):
    scenario: Integers
    asset: Integers
    normal_load: Floats
    load: Floats


def _larger_or_both(takes_larger: np.ndarray, forward: Floats, backward: Floats) -> Floats:
    return np.where(takes_larger, np.maximum(forward, backward), forward + backward)

"""The `std` format, which gives each commodity its own cost and bound on each arc."""

import numpy as np

from cnd.problem.arrays import Floats
from cnd.problem.formats.records import Records
from cnd.problem.formats.text import format_number
from cnd.problem.instance import Instance, dense_fault


def parse_std(records: Records) -> Instance:
    nodes, arc_count, commodity_count = records.sizes()
    if fault := dense_fault(0, arc_count, commodity_count):
        raise records.error(f"the problem is too large for the std format: {fault}")
    tail, head = np.zeros((2, arc_count), np.int64)
    fixed_cost, capacity = np.zeros((2, arc_count))
    unit_cost, limit = np.zeros((2, commodity_count, arc_count))
    for arc in range(arc_count):
        words = records.take(f"arc {arc + 1} of {arc_count}", 5)
        tail[arc], head[arc] = (records.index(word, "node", nodes) for word in words[:2])
        fixed_cost[arc] = records.number(words[2], "fixed cost")
        capacity[arc] = records.number(words[3], "capacity")
        listed = set()
        for _ in range(records.count(words[4], "number of commodities")):
            words = records.take(f"a commodity of arc {arc + 1}", 3)
            commodity = records.index(words[0], "commodity", commodity_count)
            if commodity in listed:
                raise records.error(f"commodity {words[0]} is listed twice for arc {arc + 1}")
            listed.add(commodity)
            unit_cost[commodity, arc] = records.number(words[1], "unit cost")
            limit[commodity, arc] = records.number(words[2], "bound")
    origin, destination, demand = _parse_volumes(records, nodes, commodity_count)
    return Instance(
        nodes, tail, head, unit_cost, capacity, fixed_cost, origin, destination, demand, limit
    ).simplest()


def _parse_volumes(
    records: Records, nodes: int, count: int
) -> tuple[np.ndarray, np.ndarray, Floats]:
    entries: list[list[tuple[float, int, int]]] = [[] for _ in range(count)]
    while records.words_ahead():
        words = records.take("a volume", 3)
        commodity = records.index(words[0], "commodity", count)
        node = records.index(words[1], "node", nodes)
        entries[commodity].append(
            (records.number(words[2], "volume", signed=True), node, records.line)
        )
    ends, demand, last_line = np.zeros((2, count), np.int64), np.zeros(count), records.line
    for commodity, volumes in enumerate(entries):
        volumes = [entry for entry in volumes if entry[0]] or volumes[:2]
        volumes.sort(key=lambda entry: -entry[0])
        if len(volumes) != 2 or volumes[0][0] != -volumes[1][0]:
            records.line = max((line for _, _, line in volumes), default=last_line)
            raise records.error(
                f"commodity {commodity + 1} needs one origin with a positive volume,"
                " and one destination with the same volume negative"
            )
        demand[commodity], ends[:, commodity] = volumes[0][0], (volumes[0][1], volumes[1][1])
    return ends[0], ends[1], demand


def format_std(instance: Instance) -> str:
    costs, bounds = instance.unit_costs(), instance.flow_limit
    if bounds is None:
        bounds = np.broadcast_to(instance.capacity, costs.shape)
    rows: list[tuple[float, ...]] = [(instance.node_count, *costs.shape[::-1])]
    for arc, (tail, head) in enumerate(zip(instance.tail + 1, instance.head + 1, strict=True)):
        users = np.flatnonzero((bounds[:, arc] > 0) | (costs[:, arc] > 0))
        rows.append((tail, head, instance.fixed_cost[arc], instance.capacity[arc], len(users)))
        rows += zip((users + 1).tolist(), costs[users, arc], bounds[users, arc], strict=True)
    for commodity, demand in enumerate(instance.demand):
        rows.append((commodity + 1, instance.origin[commodity] + 1, demand))
        rows.append((commodity + 1, instance.destination[commodity] + 1, -demand))
    return "".join("".join(f" {format_number(value):>7}" for value in row) + "\n" for row in rows)

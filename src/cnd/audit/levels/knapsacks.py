"""What flows gain from potentials.

A unit of a trip gains the rise in its potentials along an arc, less any unit cost. A row gains at
most K(capacity), the fractional knapsack in which each trip has its demand. K is concave, so the
choices of one asset, each counted as if it were the only one, gain no less than they do together.
"""

import numpy as np

from cnd.audit.levels.choices import Choices
from cnd.audit.levels.rows import Rows
from cnd.kernel_cache import cached_njit
from cnd.problem.arrays import Flags, Floats, Integers

_TINY = 1e-290  # A count can be divided by this without overflow.


@cached_njit(nogil=True)
def spread_potentials(
    is_due: Flags, nodes: int, index: Integers, value: Floats
) -> tuple[Floats, Integers]:
    """By node and listed trip, and those trips. The last is -1 if a term is not allowed."""
    trip, count, start = np.empty(min(len(index), len(is_due) + 1), np.int64), 0, 0
    potential = np.empty((nodes, len(trip)))
    for node in range(nodes):
        for place in range(len(trip)):
            potential[node, place] = 0.0
    for term in range(len(index)):
        if not (count and start <= index[term] < start + nodes):
            own = index[term] // nodes
            is_allowed = start <= index[term] and own < len(is_due) and is_due[own]
            trip[count], count, start = own if is_allowed else -1, count + 1, own * nodes
            if not is_allowed:
                break
        potential[index[term] - start, count - 1] = value[term]
    return potential, trip[:count]


@cached_njit(nogil=True)
def trips_gain(
    potential: Floats, trip: Integers, origin: Integers, destination: Integers, demand: Floats
) -> tuple[float, float]:
    """From end to end: the sum, and that of the terms' sizes."""
    total = size = 0.0
    for place in range(len(trip)):
        own = trip[place]
        gain = demand[own] * (potential[destination[own], place] - potential[origin[own], place])
        total, size = total + gain, size + abs(gain)
    return total, size


@cached_njit(nogil=True)
def rows_gain(
    choices: Choices,
    rows: Rows,
    is_down: Flags,
    potential: Floats,
    kind: Integers,
    demand: Floats,
    unit_cost: Floats,
    table: Floats,
) -> float:
    """Fill the table with what each level adds, and return what the existing capacity gains."""
    trips, owed = len(demand), 0.0
    gain, amount = np.empty(trips), np.empty(trips)
    for level in range(len(table)):
        table[level] = 0.0
    for row in range(len(rows.asset)):
        asset = rows.asset[row]
        if is_down[asset]:
            continue
        for trip in range(trips):
            gain[trip] = 0.0
        for place in range(rows.first_arc[row], rows.first_arc[row + 1]):
            arc = rows.arc[place]
            cost = unit_cost[arc]
            tail, head = potential[rows.tail[arc]], potential[rows.head[arc]]
            if rows.bars_any[arc]:
                for trip in range(trips):
                    if not rows.is_barred[kind[trip], arc]:
                        gain[trip] = max(gain[trip], head[trip] - tail[trip] - cost)
            else:
                for trip in range(trips):
                    gain[trip] = max(gain[trip], head[trip] - tail[trip] - cost)
        count, best, load, left = 0, 0.0, 0.0, choices.existing[asset]
        for trip in range(trips):
            own = gain[trip]
            gain[np.uint64(count)], amount[np.uint64(count)], count = (
                own,
                demand[trip],
                count + (own > 0),
            )
        for item in range(count):
            best, load = max(best, gain[item]), load + amount[item]
        # The order matters only where a capacity above 0 cannot take every trip that gains.
        least, own_choices = left if left else np.inf, rows.first_choice[asset : asset + 2]
        most = left
        for level in range(choices.first[own_choices[0]], choices.first[own_choices[1]]):
            most = max(most, left + choices.added[level])
            least = min(least, choices.added[level]) if choices.added[level] else least
        if least < load:
            count = _sort(gain, amount, count, best, most)
        # The capacity that exists is filled first, and what it takes is gone.
        start = 0
        while start < count and left > 0:
            taken = min(left, amount[start])
            owed, left, amount[start] = (
                owed + taken * gain[start],
                left - taken,
                amount[start] - taken,
            )
            start += amount[start] == 0
        for choice in range(own_choices[0], own_choices[1]):
            item, held, gained = start, 0.0, 0.0
            for level in range(choices.first[choice] + 1, choices.first[choice + 1]):
                added = choices.added[level]
                if choices.is_divisible[choice]:
                    table[level] += best * added
                    continue
                while item < count and held + amount[item] <= added:
                    held, gained = held + amount[item], gained + gain[item] * amount[item]
                    item += 1
                table[level] += gained + (gain[item] * (added - held) if item < count else 0.0)
    return owed


@cached_njit(nogil=True)
def _sort(gain: Floats, amount: Floats, count: int, best: float, capacity: float) -> int:
    """The greatest gain first, until they fill the capacity. Return how many that takes.

    Evenly spaced buckets leave little to sort by insertion.
    """
    ends, dealt, scale = (
        np.empty(count + 2, np.int64),
        np.empty(2 * count),
        count / max(best, _TINY),
    )
    for bucket in range(count + 2):
        ends[bucket] = 0
    for item in range(count):
        ends[np.uint64((best - gain[item]) * scale) + np.uint64(1)] += 1
    for bucket in range(count):
        ends[bucket + 1] += ends[bucket]
    for item in range(count):
        own = np.uint64((best - gain[item]) * scale)
        dealt[2 * ends[own]], dealt[2 * ends[own] + 1] = gain[item], amount[item]
        ends[own] += 1
    held, end = 0.0, 0
    for bucket in range(count + 1):
        while end < ends[bucket]:
            held, end = held + dealt[2 * end + 1], end + 1
        if held >= capacity:
            break
    for item in range(end):
        place = item
        while place and gain[place - 1] < dealt[2 * item]:
            gain[place], amount[place], place = gain[place - 1], amount[place - 1], place - 1
        gain[place], amount[place] = dealt[2 * item], dealt[2 * item + 1]
    return end

"""The bound that multipliers of the cuts prove for a box.

For any multipliers m >= 0, no design in the box costs less than

    constant + sum_cuts m rhs + sum_choices min_levels (cost - gain - sum_cuts m table).

The constant and the gains are those of the routing's prices, where flows cost anything. A level
adds its *reduced cost* to that: how far it is above its choice's minimum. Apart from the
derivations of the cuts and `cost_steps.py`, nothing else bears on a bound's validity.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import kernel
from cnd.engines.core.safe_arithmetic import EPSILON
from cnd.engines.levels.levels import Box, Levels
from cnd.engines.levels.pool import Pool
from cnd.problem.arrays import Floats, Integers

_SPARE_OPERATIONS = 16


class Certificate(NamedTuple):
    slot: Integers
    multiplier: Floats
    size: Integers  # Of those two.
    net_cost: Floats  # By level: its cost less its gain.
    constant: Floats  # One number: the form's, and that of the routing.
    # The rest is found here.
    reduced: Floats  # By level, within the box.
    live: Integers
    sums: Floats


def new_certificate(levels: Levels, pool: Pool, constant: float) -> Certificate:
    slots, count = len(pool.rhs) + 1, len(levels.cost)
    return Certificate(
        np.zeros(slots, np.int64),
        np.zeros(slots),
        np.zeros(1, np.int64),
        levels.cost.copy(),
        np.full(1, constant),
        np.zeros(count),
        np.zeros(count, np.int64),
        np.zeros(count),
    )


@kernel
def certify(levels: Levels, pool: Pool, certificate: Certificate, box: Box) -> float:
    live, sums, count = certificate.live, certificate.sums, 0
    for choice in range(len(levels.asset)):
        for level in range(box[0, choice], box[1, choice] + 1):
            live[count], sums[count], count = level, 0.0, count + 1
    paid = 0.0
    for cut in range(certificate.size[0]):
        multiplier, table = certificate.multiplier[cut], pool.table[certificate.slot[cut]]
        paid += multiplier * pool.rhs[certificate.slot[cut]]
        for place in range(count):
            sums[place] += multiplier * table[np.uint64(live[place])]
    error = EPSILON * (certificate.size[0] + len(levels.asset) + _SPARE_OPERATIONS)
    for place in range(count):
        cost = certificate.net_cost[live[place]]
        certificate.reduced[live[place]] = cost - sums[place] - error * (abs(cost) + sums[place])
    bound = certificate.constant[0] + paid - error * (abs(certificate.constant[0]) + paid)
    for choice in range(len(levels.asset)):
        own = certificate.reduced[box[0, choice] : box[1, choice] + 1]
        least = np.inf
        for value in own:
            least = min(least, value)
        for place in range(len(own)):
            own[place] -= least
        bound += least
    return bound if bound < np.inf else -np.inf


@kernel
def narrow(levels: Levels, reduced: Floats, box: Box, room: float) -> None:
    """Leave out the levels at either end whose reduced cost is at least `room`."""
    for choice in range(len(levels.asset)):
        if not levels.is_divisible[choice]:
            while reduced[box[0, choice]] >= room and box[0, choice] < box[1, choice]:
                box[0, choice] += 1
            while reduced[box[1, choice]] >= room and box[0, choice] < box[1, choice]:
                box[1, choice] -= 1

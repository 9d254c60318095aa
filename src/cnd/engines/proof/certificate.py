"""The bound that any duals prove, in double precision and less its rounding errors.

With potentials p, capacity duals t >= 0 and cut multipliers m >= 0, an arc's reduced cost is

    f - m (its weights on y) - t u
      - sum_k b_k max(0, p[head] - p[tail] - c - t + m (its flow terms)),

and no design costs less than sum_k d_k (p[destination] - p[origin]) + m (the rhs) + the reduced
costs of its arcs.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import inline_kernel, inline_vector_kernel, kernel
from cnd.engines.core.safe_arithmetic import EPSILON
from cnd.engines.core.vectors import LANES
from cnd.engines.lagrangian.knapsack_relaxation import CLOSED, OPEN
from cnd.engines.proof.cuts import Rows, entries
from cnd.engines.proof.relaxation import WORK, Model, Point, own_row
from cnd.engines.proof.workspace import Duals
from cnd.problem.arrays import Floats


class Certificate(NamedTuple):
    reduced_cost: Floats
    # By arc: what the cuts pay for its y, the most that they can pay or charge for a unit of
    # flow, and what they do for each commodity. Row 0 of that stays empty.
    paid: Floats
    most_bonus: Floats
    bonus: Floats


def new_certificate(model: Model) -> Certificate:
    arcs = len(model.tail)
    bonus = np.zeros((arcs + 1, len(model.demand)))
    return Certificate(np.zeros(arcs), np.zeros(arcs), np.zeros(arcs), bonus)


@kernel
def certify(model: Model, point: Point, rows: Rows, duals: Duals, proof: Certificate) -> float:
    """Return the bound, and leave the reduced costs. Duals that have overflowed prove nothing."""
    error = 4 * (len(model.demand) + len(model.tail) + rows.length[0] + 8) * EPSILON
    value, size = _pay_cuts(point, rows, duals.multiplier, proof)
    for commodity, demand in enumerate(model.demand):
        end = np.float64(duals.potential[model.destination[commodity], commodity])
        trip = end - np.float64(duals.potential[model.origin[commodity], commodity])
        value, size = value + demand * trip, size + demand * abs(trip)
    for arc in range(len(point.state)):
        if point.state[arc] == CLOSED:
            continue
        saving = _saving(model, duals, proof, arc, error) + proof.paid[arc]
        reduced_cost = model.fixed_cost[arc] - saving - error * (model.fixed_cost[arc] + saving)
        proof.reduced_cost[arc] = reduced_cost
        if point.state[arc] == OPEN or not reduced_cost >= 0:
            value, size = value + reduced_cost, size + abs(reduced_cost)
        point.scalars[WORK] += 2 + model.weight.size / LANES
    return value - error * size if size < np.inf else -np.inf


@kernel
def _pay_cuts(
    point: Point, rows: Rows, multiplier: Floats, proof: Certificate
) -> tuple[float, float]:
    proof.paid[:], proof.most_bonus[:] = 0.0, 0.0
    value = size = 0.0
    for cut in range(rows.length[0]):
        price = multiplier[cut]
        if not price > 0:
            continue
        value, size = value + price * rows.rhs[cut], size + price * abs(rows.rhs[cut])
        for entry in entries(rows.design_start, cut):
            proof.paid[rows.design_arc[entry]] += price * rows.design_weight[entry]
        for entry in entries(rows.flow_start, cut):
            arc = rows.flow_arc[entry]
            if point.state[arc] != CLOSED:
                bonus, amount = proof.bonus[np.int64(arc) + 1], price * rows.flow_sign[entry]
                if not proof.most_bonus[arc]:
                    bonus[:] = 0.0
                for member in entries(rows.member_start, cut):
                    bonus[rows.member[member]] += amount
                proof.most_bonus[arc] += price
    return value, size


@inline_vector_kernel
def _saving(model: Model, duals: Duals, proof: Certificate, arc: int, error: float) -> float:
    """Not a number, if a potential at the arc is none."""
    behind, ahead = duals.potential[model.tail[arc]], duals.potential[model.head[arc]]
    costs = model.own_cost[own_row(model.own_cost, arc)]
    limits = model.own_limit[own_row(model.own_limit, arc)]
    bonus = proof.bonus[arc + 1 if proof.most_bonus[arc] else 0]
    capacity_dual = 0.0 if duals.capacity_dual[arc] < 0 else duals.capacity_dual[arc]
    # Where a gain is near 0 or above, no term of it is larger than the rise and the bonus.
    base = model.base_cost[arc] + capacity_dual - error * proof.most_bonus[arc]
    saving, is_two_way = 0.0, model.is_two_way[arc]
    for commodity in range(len(costs)):
        rise = _difference(ahead[commodity], behind[commodity])
        gain = (abs(rise) if is_two_way else rise) + error * abs(rise)
        gain += bonus[commodity] - costs[commodity] - base
        saving += (0.0 if gain < 0 else gain) * limits[commodity]
    return saving + capacity_dual * model.capacity[arc]


@inline_kernel
def _difference(ahead: float, behind: float) -> float:
    """Apart from the sums that may be reordered: large potentials must cancel first."""
    return np.float64(ahead) - np.float64(behind)

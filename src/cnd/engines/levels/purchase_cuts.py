"""The rules of an asset that is several choices.

gate      A later choice adds nothing unless the first opens the asset.
purchase  An asset that must be built buys at least one module.
"""

import numpy as np

from cnd.engines.core.jit import kernel
from cnd.engines.levels.levels import Levels
from cnd.engines.levels.pool import GATE, PURCHASE, Point, Pool
from cnd.engines.levels.rounding import EXACT, Base, Origin, Rounding, add_cut

_LEAST_VIOLATION = 1e-10


def has_purchase_rules(levels: Levels) -> bool:
    """Whether any asset is several choices."""
    return bool((levels.head != np.arange(len(levels.head))).any())


@kernel
def separate_purchases(levels: Levels, pool: Pool, point: Point, base: Base) -> None:
    first, exact, bought = levels.first, Rounding(0.0, EXACT, 0.0), 0.0
    for choice, head in enumerate(levels.head):
        if head == choice:
            bought = 0.0
            continue
        used = 1 - _weight_of(point, choice, first[choice])
        bought += used
        if not levels.opens[first[head]]:
            opened = 1 - _weight_of(point, head, first[head])
            if used > opened + _LEAST_VIOLATION:
                base.table[:] = 0.0
                base.table[first[head] + 1] = base.table[first[choice]] = 1.0
                origin = Origin(GATE, 0, choice, 1.0, 0.0)
                add_cut(levels, pool, point, base, origin, exact, _LEAST_VIOLATION / 2)
        is_last = choice + 1 == len(levels.head) or levels.head[choice + 1] != head
        if is_last and levels.must_build[levels.asset[head]] and bought < 1 - _LEAST_VIOLATION:
            base.table[:] = 0.0
            for other in range(head + 1, choice + 1):
                base.table[first[other] + 1 : first[other + 1]] = 1.0
            origin = Origin(PURCHASE, 0, head, 1.0, 0.0)
            add_cut(levels, pool, point, base, origin, exact, _LEAST_VIOLATION / 2)


@kernel
def _weight_of(point: Point, choice: int, level: int) -> float:
    """For the choice's lowest level."""
    place = point.first[choice]
    return point.weight[place] if point.level[place] == level else 0.0

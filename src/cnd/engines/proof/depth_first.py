"""A compiled depth-first search of one subtree, which can stop after any node and go on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.vectors import vector_rows
from cnd.engines.lagrangian.knapsack_relaxation import CLOSED, FREE, OPEN
from cnd.engines.proof.branching import (
    Chooser,
    PseudoCosts,
    learn,
    likeliest_arc,
    new_chooser,
    strongly_branched_arc,
)
from cnd.engines.proof.certificate import Certificate, certify, new_certificate
from cnd.engines.proof.cuts import Rows, has_room
from cnd.engines.proof.journal import (
    AWAITS_ROUTING,
    PRUNED,
    Journal,
    is_full,
    new_journal,
    note_duals,
    note_outcome,
)
from cnd.engines.proof.primal_dual import Aim, relax
from cnd.engines.proof.relaxation import (
    WORK,
    Model,
    Point,
    impose,
    restore,
    save,
    saved_numbers,
    saved_rows,
)
from cnd.engines.proof.separation import TreeSeparator, separate
from cnd.engines.proof.tuning import Tuning
from cnd.engines.proof.workspace import Workspace, new_workspace
from cnd.problem.arrays import Flags, Floats, Integers, Singles

# Why `descend` returns. `FINISHED` ends the search, and so does `TOO_DEEP`: it has no room for more
# splits or cuts. `AT_LEAF` must be followed by `backtrack`, with a bound for the design of the
# point's states.
PAUSED, HAS_DESIGN, AT_LEAF, TOO_DEEP, FINISHED = range(5)
# Positions in `Path.counts`.
DEPTH, NODES = range(2)

_PATH_BYTES, _DEPTHS = 100_000_000, (4, 120)
_OPEN_FIRST = 0.5  # The child that opens an arc comes first if its y is above this.
_ROUNDING_LEVEL = 0.3


class Path(NamedTuple):
    """By depth: the splits above the present node."""

    state: NDArray[np.int8]
    arc: Integers
    way: Integers  # Of the child that the search is in.
    is_second: Flags  # Whether the other child is finished.
    design: Floats  # Of the arc.
    bound: Floats  # Of the node that was split. The first is the one that the subtree came with.
    first_bound: Floats  # Of the finished child's whole subtree.
    relaxed: Floats  # Like `bound`, but from the relaxations alone, and not from earlier passes.
    rows: Singles
    numbers: Floats
    counts: Integers


class DepthFirst(NamedTuple):
    point: Point
    space: Workspace
    certificate: Certificate
    chooser: Chooser
    path: Path
    journal: Journal
    separator: TreeSeparator
    rounded: Flags


class Goal(NamedTuple):
    horizon: float  # Nodes are split until their bounds reach it.
    cutoff: float  # Designs that cost this much are given up for good.
    scale: float  # A typical change in the bound; the tolerances are shares of it.
    strong_branching_room: float  # A node this far below the horizon gets strong branching.
    most_depth: int
    last_work: float
    # For a search that proves nothing: a losing arc whose y is below this is closed.
    idle: float = 0.0
    most_nodes: int = 2**62
    cutting_room: float = np.inf  # A node this far below the horizon seeks new cuts.


def new_depth_first(
    model: Model, point: Point, history: PseudoCosts, separator: TreeSeparator, is_audited: bool
) -> DepthFirst:
    arcs, (rows, width) = len(point.state), (saved_rows(point), point.share.shape[1])
    levels = int(np.clip(_PATH_BYTES // (4 * rows * width), *_DEPTHS))
    path = Path(
        np.zeros((levels, arcs), np.int8),
        np.zeros(levels, np.int64),
        np.zeros(levels, np.int64),
        np.zeros(levels, np.bool_),
        np.zeros(levels),
        np.zeros(levels + 1),
        np.zeros(levels),
        np.zeros(levels + 1),
        vector_rows(levels * rows, width).reshape(levels, rows, width),
        np.zeros((levels, saved_numbers(point))),
        np.zeros(2, np.int64),
    )
    return DepthFirst(
        point,
        new_workspace(model, point),
        new_certificate(model),
        new_chooser(point, history),
        path,
        new_journal(point, is_audited),
        separator,
        np.zeros(arcs, np.bool_),
    )


@kernel
def descend(model: Model, rows: Rows, search: DepthFirst, tuning: Tuning, goal: Goal) -> int:
    point, path, journal = search.point, search.path, search.journal
    while not (is_full(journal) or _is_spent(search, goal)):
        own_bound = _bound_node(model, rows, search, tuning, goal)
        bound = max(own_bound, path.bound[path.counts[DEPTH]])
        if bound >= goal.horizon:
            note_outcome(journal, point, PRUNED, 0)
            if not backtrack(search, rows.length[0], bound):
                return FINISHED
            continue
        _fix_arcs(model, search, goal.cutoff - own_bound, goal.idle)
        seeks_cuts = goal.horizon - own_bound > goal.cutting_room
        if seeks_cuts:
            tries, limit = tuning.separation_tries, tuning.cuts_a_node
            separate(model, point, rows, search.separator, tries, limit, tuning.seeks_packs)
        arc = _choose_arc(model, rows, search, tuning, goal, own_bound)
        if arc < 0:
            note_outcome(journal, point, AWAITS_ROUTING, 0)
            return AT_LEAF
        has_design = _round(point, search.rounded) < tuning.nearly_integral
        _split(search, rows.length[0], arc, bound, own_bound)
        is_deep = path.counts[DEPTH] >= min(goal.most_depth, len(path.arc))
        if is_deep or (seeks_cuts and not has_room(rows)):
            return TOO_DEEP
        if has_design:
            return HAS_DESIGN
    return PAUSED


@inline_kernel
def _is_spent(search: DepthFirst, goal: Goal) -> bool:
    is_late = search.point.scalars[WORK] >= goal.last_work
    return is_late or search.path.counts[NODES] >= goal.most_nodes


@kernel
def backtrack(search: DepthFirst, cuts: int, bound: float) -> bool:
    """Leave a node with this bound for the next. After the last, `path.bound[0]` is the least."""
    path = search.path
    while path.counts[DEPTH] and path.is_second[path.counts[DEPTH] - 1]:
        path.counts[DEPTH] -= 1
        bound = min(bound, path.first_bound[path.counts[DEPTH]])
    if not path.counts[DEPTH]:
        path.bound[0] = bound
        return False
    level = path.counts[DEPTH] - 1
    path.is_second[level], path.first_bound[level] = True, bound
    path.way[level] = 1 - path.way[level]
    restore(search.point, cuts, path.rows[level], path.numbers[level])
    _enter(search, level)
    return True


@kernel
def _bound_node(model: Model, rows: Rows, search: DepthFirst, tuning: Tuning, goal: Goal) -> float:
    point, path, space = search.point, search.path, search.space
    path.counts[NODES] += 1
    parent = path.relaxed[path.counts[DEPTH]]
    aim = Aim(goal.horizon, parent, tuning.least_iterations, tuning.most_iterations, goal.scale)
    relax(model, point, rows, space, tuning, aim)
    bound = certify(model, point, rows, space.average, search.certificate)
    note_duals(search.journal, space.average, rows.length[0])
    level = path.counts[DEPTH] - 1
    if level >= 0:
        before = path.relaxed[level + 1]
        gain = min(bound - before, tuning.gain_cap * (goal.horizon - before))
        arc, way = path.arc[level], path.way[level]
        learn(model, search.chooser.history, tuning, arc, way, path.design[level], gain)
    return bound


@kernel
def _fix_arcs(model: Model, search: DepthFirst, room: float, idle: float) -> None:
    """Where the other state would use up the room; and open whatever costs nothing."""
    point, reduced_cost = search.point, search.certificate.reduced_cost
    for arc in range(len(reduced_cost)):
        if point.state[arc] == FREE:
            if model.fixed_cost[arc] == 0:
                point.state[arc] = OPEN
            elif abs(reduced_cost[arc]) > room or (
                reduced_cost[arc] > 0 and point.design[arc] < idle
            ):
                point.state[arc] = CLOSED if reduced_cost[arc] > 0 else OPEN
    impose(point, point.state)


@kernel
def _choose_arc(
    model: Model, rows: Rows, search: DepthFirst, tuning: Tuning, goal: Goal, bound: float
) -> int:
    point, chooser = search.point, search.chooser
    arc = likeliest_arc(model, point, chooser, tuning)
    parent = search.path.relaxed[search.path.counts[DEPTH]]
    if arc < 0 or not goal.strong_branching_room < goal.horizon - max(bound, parent) < np.inf:
        return arc
    aim = Aim(goal.horizon, -np.inf, 0, 0, goal.scale)
    return strongly_branched_arc(model, point, rows, search.space, chooser, tuning, aim, bound)


@inline_kernel
def _round(point: Point, rounded: Flags) -> float:
    """Return how far y is from integral."""
    distance = 0.0
    for arc, design in enumerate(point.design):
        rounded[arc] = design > _ROUNDING_LEVEL
        distance += min(design, 1 - design)
    return distance


@kernel
def _split(search: DepthFirst, cuts: int, arc: int, bound: float, own_bound: float) -> None:
    point, path = search.point, search.path
    level = path.counts[DEPTH]
    path.counts[DEPTH] += 1
    path.arc[level], path.design[level], path.is_second[level] = arc, point.design[arc], False
    path.way[level] = OPEN if point.design[arc] > _OPEN_FIRST else CLOSED
    path.bound[level + 1], path.relaxed[level + 1] = bound, max(own_bound, path.relaxed[level])
    for other in range(len(point.state)):
        path.state[level, other] = point.state[other]
    note_outcome(search.journal, point, arc, path.way[level])
    save(point, cuts, path.rows[level], path.numbers[level])
    _enter(search, level)


@inline_kernel
def _enter(search: DepthFirst, level: int) -> None:
    path = search.path
    path.state[level, path.arc[level]] = path.way[level]
    impose(search.point, path.state[level])

"""What a depth-first search did, step by step, for an auditor to check."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.vectors import vector_rows
from cnd.engines.proof.relaxation import MOST_CUTS, Point, copy_row
from cnd.engines.proof.workspace import Duals
from cnd.problem.arrays import Floats, Integers, Singles

# In `Journal.arc`, for a node that is not split.
PRUNED, AWAITS_ROUTING = -1, -2
_PAGE_BYTES, _MOST_NODES = 400_000, 256  # A page fits in the processor's cache.


class Journal(NamedTuple):
    """An entry a node: its duals, its states after fixing, and then its split."""

    potential: Singles  # An entry's nodes follow each other.
    capacity_dual: Floats
    multiplier: Floats
    cuts: Integers  # How many there were.
    state: NDArray[np.int8]
    arc: Integers
    first_way: Integers
    length: Integers


def new_journal(point: Point, is_kept: bool) -> Journal:
    arcs, (nodes, width) = len(point.state), point.potential.shape
    entries = int(np.clip(_PAGE_BYTES // point.potential.nbytes, 8, _MOST_NODES)) * is_kept
    return Journal(
        vector_rows(entries * nodes, width),
        np.zeros((entries, arcs)),
        np.zeros((entries, MOST_CUTS)),
        np.zeros(entries, np.int64),
        np.zeros((entries, arcs), np.int8),
        np.zeros(entries, np.int64),
        np.zeros(entries, np.int64),
        np.zeros(1, np.int64),
    )


@inline_kernel
def is_full(journal: Journal) -> bool:
    return 0 < len(journal.arc) <= journal.length[0]


@kernel
def note_duals(journal: Journal, duals: Duals, cuts: int) -> None:
    if len(journal.arc):
        entry, nodes = journal.length[0], len(duals.potential)
        for node in range(nodes):
            copy_row(duals.potential, node, journal.potential, entry * nodes + node)
        for arc in range(len(duals.capacity_dual)):
            journal.capacity_dual[entry, arc] = duals.capacity_dual[arc]
        for cut in range(cuts):
            journal.multiplier[entry, cut] = duals.multiplier[cut]
        journal.cuts[entry] = cuts


@kernel
def note_outcome(journal: Journal, point: Point, arc: int, first_way: int) -> None:
    if len(journal.arc):
        entry = journal.length[0]
        for other in range(len(point.state)):
            journal.state[entry, other] = point.state[other]
        journal.arc[entry], journal.first_way[entry] = arc, first_way
        journal.length[0] += 1

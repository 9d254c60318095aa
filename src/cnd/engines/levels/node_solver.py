"""What the tree asks of the solver of its nodes."""

from collections.abc import Callable
from enum import Enum, auto
from typing import Protocol

from cnd.engines.levels.certificate import Certificate
from cnd.engines.levels.levels import Box
from cnd.engines.levels.pool import Point, Pool
from cnd.problem.arrays import Floats, Integers


class Care(Enum):
    """How long to look for cuts."""

    ROOT = auto()  # The root is relaxed again and again, until its bound stalls.
    HIGH = auto()  # At a node with a large subtree.
    LOW = auto()


class LevelSolver(Protocol):
    """One thread's. After `relax`, the certificate and the point are those of its box."""

    pool: Pool
    point: Point
    certificate: Certificate
    on_cuts: Callable[[], None]  # It is called after each round of cuts, to read the pool's tape.

    @property
    def work(self) -> float:
        """In deterministic seconds."""

    def relax(self, box: Box, depth: int, goal: float, care: Care) -> float:
        """A lower bound, by `certify`. It may stop at the goal.

        Above depth 0, the box lies within the last one that was relaxed one level up. A point
        that is a design has been offered to the incumbent, or else cut off.
        """

    def try_splits(self, splits: Integers, goal: float) -> Floats:
        """By split, down and up: estimates of the rise in the bound, up to the goal."""

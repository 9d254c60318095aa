"""A part of the tree that waits to be searched, and the point that its search starts from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cnd.engines.lagrangian.knapsack_relaxation import States
from cnd.engines.proof.cuts import RoundingCut
from cnd.problem.arrays import Floats, Singles


@dataclass(frozen=True, eq=False)
class Start:
    """What `relaxation.save` keeps, without its zeros, and the cuts that its multipliers are of."""

    cuts: tuple[RoundingCut, ...]
    is_set: NDArray[np.uint8]
    values: Singles
    numbers: Floats

    @classmethod
    def pack(cls, cuts: tuple[RoundingCut, ...], rows: Singles, numbers: Floats) -> "Start":
        is_set = rows.ravel() != 0
        return cls(cuts, np.packbits(is_set), rows.ravel()[is_set], numbers.copy())

    def unpack(self, rows: Singles, numbers: Floats) -> None:
        is_set = np.unpackbits(self.is_set).view(np.bool_)
        filled = rows.ravel()[: len(is_set)]
        filled[:] = 0
        filled[is_set] = self.values
        numbers[: len(self.numbers)] = self.numbers

    @property
    def bytes(self) -> int:
        return self.is_set.nbytes + self.values.nbytes + self.numbers.nbytes


@dataclass(frozen=True, eq=False)
class Subtree:
    state: States
    bound: float  # On all its designs.
    # Of its parent's relaxation. The further that is from the horizon, the larger the subtree.
    relaxed: float
    start: Start | None = None  # Its parent's; without one it starts from the root's.

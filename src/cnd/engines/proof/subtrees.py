"""A part of the tree that waits to be searched, and the point that its search starts from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cnd.engines.lagrangian.knapsack_relaxation import States
from cnd.engines.proof.cuts import Recipes
from cnd.problem.arrays import Floats, Integers, Singles


@dataclass(frozen=True, eq=False)
class Start:
    """What `relaxation.save` keeps, without its zeros, and the cuts that its multipliers are of."""

    is_set: NDArray[np.uint8]
    values: Singles
    numbers: Floats
    divisors: Floats
    recipe_bits: NDArray[np.uint8]  # The cuts' flags, a row for each.

    @classmethod
    def pack(cls, rows: Singles, numbers: Floats, recipes: Recipes, kept: Integers) -> "Start":
        is_set = rows.ravel() != 0
        bits = np.packbits(np.column_stack([flags[kept] for flags in recipes[1:]]), axis=1)
        return cls(np.packbits(is_set), rows.ravel()[is_set], numbers, recipes.divisor[kept], bits)

    def unpack(self, rows: Singles, numbers: Floats, recipes: Recipes) -> None:
        is_set = np.unpackbits(self.is_set).view(np.bool_)
        filled = rows.ravel()[: len(is_set)]
        filled[:] = 0
        filled[is_set] = self.values
        numbers[: len(self.numbers)] = self.numbers
        cuts, bits, first = self.cut_count, np.unpackbits(self.recipe_bits, axis=1), 1
        recipes.divisor[:cuts], recipes.is_star[:cuts] = self.divisors, bits[:, 0]
        for flags in recipes[2:]:
            flags[:cuts], first = bits[:, first : first + flags.shape[1]], first + flags.shape[1]

    @property
    def cut_count(self) -> int:
        return len(self.divisors)

    @property
    def bytes(self) -> int:
        return sum(array.nbytes for array in vars(self).values())


@dataclass(frozen=True, eq=False)
class Subtree:
    state: States
    bound: float  # On all its designs.
    # Of its parent's relaxation. The further that is from the horizon, the larger the subtree.
    relaxed: float
    start: Start | None = None  # Its parent's; without one it starts from the root's.

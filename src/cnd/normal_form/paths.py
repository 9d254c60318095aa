"""A routing as a list of paths, whose size follows the paths and not the network."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cnd.normal_form.columns import spans, starts, sums
from cnd.problem.arrays import Flags, Floats, Integers


@dataclass(frozen=True, eq=False)
class Paths:
    """Path i takes `amount[i]` of `trip[i]` along `arcs[first[i] : first[i + 1]]`, from the origin.

    A path without arcs stands for demand that is left unserved.
    """

    trip: Integers
    amount: Floats
    first: Integers
    arcs: Integers

    @classmethod
    def unserved(cls, trip: Integers, amount: Floats) -> "Paths":
        return cls(trip, amount, np.zeros(len(trip) + 1, np.int64), np.zeros(0, np.int64))

    @classmethod
    def joined(cls, parts: Sequence["Paths"]) -> "Paths":
        parts = [cls.unserved(np.zeros(0, np.int64), np.zeros(0)), *parts]
        return cls(
            np.concatenate([part.trip for part in parts]),
            np.concatenate([part.amount for part in parts]),
            starts(np.concatenate([part.sizes for part in parts])),
            np.concatenate([part.arcs for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.trip)

    @cached_property
    def sizes(self) -> Integers:
        return np.diff(self.first)

    @cached_property
    def path_of_step(self) -> Integers:
        """For each entry of `arcs`."""
        return np.repeat(np.arange(len(self)), self.sizes)

    def take(self, chosen: Integers | Flags) -> "Paths":
        chosen = np.arange(len(self))[chosen]
        arcs = self.arcs[spans(self.first, chosen)]
        return Paths(self.trip[chosen], self.amount[chosen], starts(self.sizes[chosen]), arcs)

    def renumbered(self, trips: Integers | None = None, arcs: Integers | None = None) -> "Paths":
        """Each list gives the new number for each old one."""
        trip = self.trip if trips is None else trips[self.trip]
        return replace(self, trip=trip, arcs=self.arcs if arcs is None else arcs[self.arcs])

    def followed_by(self, other: "Paths") -> "Paths":
        """Each path goes on along the arcs of the other's path with the same number."""
        order = np.argsort(np.append(self.path_of_step, other.path_of_step), kind="stable")
        arcs = np.append(self.arcs, other.arcs)[order]
        return Paths(self.trip, self.amount, self.first + other.first, arcs)

    def arc_flows(self, arc_count: int) -> Floats:
        return sums(self.arcs, self.amount[self.path_of_step], arc_count)

    def totals(self, by_arc: Floats | Flags) -> Floats:
        """By path: the sum of these values over its arcs."""
        return sums(self.path_of_step, by_arc[self.arcs], len(self))

    def shortages(self, trip_count: int) -> Floats:
        return sums(self.trip, self.amount * (self.sizes == 0), trip_count)


# The paths without a failure, and then those under each of the form's failures.
Routing = tuple[Paths, ...]

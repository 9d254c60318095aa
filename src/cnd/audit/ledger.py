"""Boxes that cover all designs, and the bounds that the audit has found for them."""

import threading
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from cnd.errors import AuditError

Box = NDArray[np.int8]
# The solver's bounds allow for more rounding than the audit's, so they are hardly ever higher.
_SLACK = 1e-11


class Ledger:
    """It begins with all designs, or with what an audited proof has left open."""

    def __init__(self, boxes: Iterable[tuple[Box, float]], closed: float) -> None:
        self._lock = threading.Lock()
        self._open = {box.tobytes(): bound for box, bound in boxes}
        self._closed = closed  # The least bound of the boxes that are no longer listed.

    def bound_of(self, box: Box) -> float:
        with self._lock:
            if box.tobytes() not in self._open:
                raise AuditError(
                    "the solver searches designs that are not an open part of its tree"
                )
            return self._open[box.tobytes()]

    def replace(
        self, box: Box, pieces: Iterable[tuple[Box, float]], closed: float, kept: Iterable[Box]
    ) -> None:
        """`closed` bounds the box's other designs. Pieces that are not `kept` are closed too."""
        wanted = {one.tobytes() for one in kept}
        with self._lock:
            del self._open[box.tobytes()]
            self._closed = min(self._closed, closed)
            for piece, bound in pieces:
                if piece.tobytes() in wanted:
                    self._open[piece.tobytes()] = bound
                else:
                    self._closed = min(self._closed, bound)

    def contents(self) -> tuple[list[tuple[Box, float]], float]:
        """What a later ledger may begin with."""
        with self._lock:
            boxes = [(np.frombuffer(box, np.int8), bound) for box, bound in self._open.items()]
            return boxes, self._closed

    def confirm(self, claim: float) -> None:
        """That no design costs less."""
        with self._lock:
            bound = min([self._closed, *self._open.values()])
        if not bound >= claim - _SLACK * abs(claim):
            raise AuditError(f"the solver claims a bound of {claim:.12g}, but proves {bound:.12g}")

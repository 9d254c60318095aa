"""How far a proof has come, in the form in which a result holds it."""

import base64
import zlib

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, model_validator


class Part(BaseModel):
    """Of a proof that is split among several runs."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    label: str  # Of the split, and of this part in it.
    elsewhere: float  # The least bound of the other parts' designs.


class OpenNodes(BaseModel):
    """All that a run needs to go on with the proof. Its numbers are those that the method sees."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    floor: float  # The least bound of the designs that are done with.
    part: Part | None = None
    bounds: list[float]
    relaxed: list[float]
    arcs: int
    packed_states: str
    # For the general model: a digest of the capacity levels that the states' bytes are boxes of.
    levels: str | None = None

    @classmethod
    def of(cls, states: NDArray[np.int8], **numbers: object) -> "OpenNodes":
        """`states` has a row for each node."""
        packed = base64.b64encode(zlib.compress(states.astype(np.int8).tobytes())).decode()
        return cls.model_validate({"arcs": states.shape[1], "packed_states": packed, **numbers})

    @property
    def states(self) -> NDArray[np.int8]:
        unpacked = zlib.decompress(base64.b64decode(self.packed_states))
        return np.frombuffer(unpacked, np.int8).reshape(-1, self.arcs).copy()

    @model_validator(mode="after")
    def _require_whole(self) -> "OpenNodes":
        try:
            states = self.states
        except (zlib.error, ValueError):
            raise ValueError("the open nodes are damaged") from None
        if not len(states) == len(self.bounds) == len(self.relaxed):
            raise ValueError("the open nodes and their bounds differ in number")
        return self


class TreeReport(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    nodes: int
    share_done: float  # This and the time are estimates.
    seconds_left: float | None
    seconds_range: tuple[float, float] | None = None  # The time left is likely to lie within it.
    is_audited: bool
    cost_unit: float = 1.0  # What the costs of `open` are counted in.
    open: OpenNodes | None = None  # Left out of most reports while the run goes on.

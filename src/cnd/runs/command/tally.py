"""What a program's lines came to, besides its best design."""

import math
import sys
from dataclasses import dataclass

from cnd.problem.verifier import TOLERANCE
from cnd.runs.messages import Judged

_MOST_LOGGED = 10  # Of each kind of fault.


@dataclass
class _Faults:
    one: str
    many: str
    count: int = 0
    first: tuple[float, str] = (math.inf, "")

    def note(self, line: int, detail: str = "") -> None:
        self.count += 1
        self.first = min(self.first, (line, detail))
        if self.count <= _MOST_LOGGED:
            print(f"cnd: the program's line {line} {self.one}{detail}", file=sys.stderr)

    def remark(self) -> str:
        line, detail = self.first
        if self.count > 1:
            return f"{self.count:,} of the program's lines {self.many}, first line {line}{detail}"
        return f"the program's line {line} {self.one}{detail}" if self.count else ""


class Tally:
    def __init__(self) -> None:
        self.judged = 0
        self.claimed_bound: float | None = None
        self._senseless = _Faults("makes no sense", "make no sense")
        self._infeasible = _Faults(
            "is a design that cannot carry the demand", "are designs that cannot carry the demand"
        )

    def note(self, judged: Judged) -> None:
        self.judged += 1
        if judged.fault:
            self._senseless.note(judged.line, f": {judged.fault}")
        elif judged.cost == math.inf:
            self._infeasible.note(judged.line)
        elif judged.bound is not None:
            earlier = self.claimed_bound
            self.claimed_bound = judged.bound if earlier is None else max(earlier, judged.bound)

    def remarks(self, spooled: int, objective: float | None) -> list[str]:
        """For the result's message."""
        remarks, claim = [self._senseless.remark(), self._infeasible.remark()], self.claimed_bound
        if spooled > self.judged:
            remarks.append(f"{spooled - self.judged:,} of the program's lines were left unrouted")
        if claim is not None and objective is not None and claim > objective * (1 + TOLERANCE):
            remarks.append(f"the program's bound {claim:.12g} is wrong: a design costs less")
        return remarks

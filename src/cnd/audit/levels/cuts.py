"""The audit's copy of one thread's cuts. Each is derived again before it is let in.

They are read from a tape, on which a cut is these numbers:

    kind, slot, rhs, the count n of its terms, n indices, n values, detail,
    the base's rhs, style, divisor, need, share, the shift of each choice, and then its table.
"""

from typing import NamedTuple

import numpy as np

from cnd.audit.levels.budgets import Budget
from cnd.audit.levels.choices import Choices
from cnd.audit.levels.design_bases import DesignBases
from cnd.audit.levels.flow_bases import FlowBases
from cnd.audit.levels.rounding import Rounding, add_slacks, add_up, cap, implies, round_base
from cnd.audit.reductions.forms import Form
from cnd.errors import AuditError
from cnd.problem.arrays import Floats, Integers

KINDS: tuple[str, ...] = ("metric", "potentials", "sum", "connection", "gate", "purchase")
KINDS += ("priced metric", "priced potentials")
_METRIC, _, _SUM, _CONNECTION, _GATE, _PURCHASE, _PRICED_METRIC, _PRICED_POTENTIALS = range(8)
# The styles up to the first of these clip their terms. In the second, the base is the cut.
_LAST_CLIPPED, _EXACT = 1, 4
_LARGEST = 1e150  # No product of two numbers on the tape overflows.
_UNREADABLE = "the record of the solver's cuts cannot be read"


class Entry(NamedTuple):
    """One cut on the tape. Its arrays of floats are views."""

    kind: int
    slot: int
    rhs: float
    indices: Integers
    values: Floats
    detail: int
    base_rhs: float
    style: int
    rounding: Rounding
    shift: Floats
    table: Floats


class Cuts:
    def __init__(self, form: Form, choices: Choices, budgets: list[Budget], slots: int) -> None:
        self._choices, levels = choices, len(choices.cost)
        self.table, self.rhs = np.zeros((slots, levels)), np.zeros(slots)
        self._flows, self._designs = FlowBases(form, choices, budgets), DesignBases(form, choices)
        self._proved, self._slacks = np.zeros((2, levels))

    def read(self, tape: Floats) -> None:
        if len(tape) and not -_LARGEST < tape.min() <= tape.max() < _LARGEST:
            raise AuditError(_UNREADABLE)
        while len(tape):
            entry, tape = self._next_entry(tape)
            self.admit(entry)

    def _next_entry(self, tape: Floats) -> tuple[Entry, Floats]:
        terms = int(tape[3]) if len(tape) > 3 else -1
        steps = 4 + 2 * terms
        table = steps + 6 + len(self._choices.asset)
        end = table + len(self._proved)
        if terms < 0 or end > len(tape):
            raise AuditError(_UNREADABLE)
        kind, slot, rhs = tape[:3].tolist()
        detail, base_rhs, style, divisor, need, share = tape[steps : steps + 6].tolist()
        if kind not in range(len(KINDS)) or not 0 <= slot < len(self.rhs):
            raise AuditError(_UNREADABLE)
        entry = Entry(
            int(kind),
            int(slot),
            rhs,
            tape[4 : 4 + terms].astype(np.int64),
            tape[4 + terms : steps],
            int(detail),
            base_rhs,
            int(style),
            Rounding(style <= _LAST_CLIPPED, divisor, need, share),
            tape[steps + 6 : table],
            tape[table:end],
        )
        return entry, tape[end:]

    def admit(self, entry: Entry) -> None:
        """The claimed cut is kept, and not the audit's, so that no margin is taken twice."""
        may_need_limits = entry.kind in (_METRIC, _PRICED_METRIC) and self._flows.has_limits
        if not (self._follows(entry, False) or (may_need_limits and self._follows(entry, True))):
            raise AuditError(f"a {KINDS[entry.kind]} cut does not follow from its derivation")
        self.table[entry.slot], self.rhs[entry.slot] = entry.table, entry.rhs

    def _follows(self, entry: Entry, heeds_limits: bool) -> bool:
        choices, table, rhs = self._choices, self._proved, self._base(entry, heeds_limits)
        terms = len(entry.indices) if entry.kind == _SUM else 0
        has_slacks = terms > 0 and entry.values.min() < 0
        if entry.style != _EXACT:
            rhs, weight = round_base(choices, table, rhs, entry.shift, entry.rounding, terms)
            if has_slacks:
                is_negative = entry.values < 0
                slots, weights = entry.indices[is_negative], -weight * entry.values[is_negative]
                slack_rhs = add_up(self.table, self.rhs, slots, weights, self._slacks)
                rhs = add_slacks(table, rhs, self._slacks, slack_rhs)
        elif has_slacks:
            return False
        return implies(choices, table, rhs, entry.table, entry.rhs)

    def _base(self, entry: Entry, heeds_limits: bool) -> float:
        """Fill the proved table with the base, and return its right-hand side."""
        kind, table, terms = entry.kind, self._proved, (entry.indices, entry.values)
        if kind == _SUM:
            return add_up(self.table, self.rhs, *terms, table)
        if kind == _CONNECTION:
            return self._designs.connection(*terms, table)
        if kind == _GATE:
            return self._designs.gate(entry.detail, table)
        if kind == _PURCHASE:
            return self._designs.purchase(entry.detail, table)
        is_priced = kind in (_PRICED_METRIC, _PRICED_POTENTIALS)
        if kind in (_METRIC, _PRICED_METRIC):
            rhs = self._flows.metric(entry.detail, *terms, heeds_limits, table, is_priced)
        else:
            rhs = self._flows.potentials(entry.detail, *terms, table, is_priced)
        cap(self._choices, table, max(entry.base_rhs, 0.0))
        # This order keeps a right-hand side that is not a number.
        return entry.base_rhs if entry.base_rhs < rhs else rhs

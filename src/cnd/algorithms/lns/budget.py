"""How one thread shares its search between annealing and the other episodes."""

# Annealing waits until it is owed this many deterministic seconds.
_ANNEALING_DEBT = 0.3
# At this gap the odds of annealing are even. They rise with this power of it.
_EVEN_GAP, _GAP_POWER = 0.14, 5
_LEAST_ANNEALING, _MOST_ANNEALING = 0.04, 0.92
# Each new best moves the odds by this factor towards the kind of episode that found it.
_REWARD, _LEAST_CREDIT, _MOST_CREDIT = 1.3, 0.2, 5.0


class Budget:
    def __init__(self) -> None:
        self.annealing_work = 0.0
        self._annealing_credit = 1.0

    def reward(self, was_annealing: bool) -> None:
        credit = self._annealing_credit * (_REWARD if was_annealing else 1 / _REWARD)
        self._annealing_credit = min(max(credit, _LEAST_CREDIT), _MOST_CREDIT)

    def owes_annealing(self, work: float, gap: float) -> bool:
        """The weaker the relaxation, the less it guides, and the more annealing is worth."""
        odds = self._annealing_credit * (gap / _EVEN_GAP) ** _GAP_POWER
        least = _LEAST_ANNEALING * self._annealing_credit**0.5
        share = min(max(odds / (1 + odds), least), _MOST_ANNEALING)
        return self.annealing_work + _ANNEALING_DEBT < share * work

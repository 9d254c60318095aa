"""Paired Wilcoxon signed-rank tests, with Holm's correction over a family of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy.stats import rankdata, wilcoxon

from cnd.problem.arrays import Floats

LEVEL = 0.05
# Differences are in percent. Rounding them lets equal costs tie despite the noise of summation.
_DIGITS = 5
# Up to this many differences, SciPy tries all their signs if some tie, and takes a second for it.
_MOST_ENUMERATED = 13

Key = TypeVar("Key")


@dataclass(frozen=True)
class Duel:
    wins: int
    losses: int
    ties: int
    p: float  # Two-sided, and corrected.
    is_ahead: bool  # The wins have the greater sum of ranks.

    @property
    def is_significant(self) -> bool:
        return self.p < LEVEL


def duels(differences: Mapping[Key, Floats]) -> dict[Key, Duel]:
    """A difference below zero is a win. Ties are left out of a test, as Wilcoxon did."""
    rounded = {key: values.round(_DIGITS) for key, values in differences.items()}
    raw = {key: _tails(values[values != 0]) for key, values in rounded.items()}
    corrected = holm([min(2 * min(tails), 1.0) for tails in raw.values()])
    found = {}
    for (key, values), p in zip(rounded.items(), corrected, strict=True):
        wins, losses, (less, greater) = int((values < 0).sum()), int((values > 0).sum()), raw[key]
        found[key] = Duel(wins, losses, len(values) - wins - losses, p, less < greater)
    return found


def _tails(differences: Floats) -> tuple[float, float]:
    if not len(differences):
        return 1.0, 1.0
    if len(differences) <= _MOST_ENUMERATED:
        ranks, sums = rankdata(np.abs(differences)), np.zeros(1)
        for rank in ranks:
            sums = np.append(sums, sums + rank)
        seen = ranks[differences > 0].sum()
        return float((sums <= seen).mean()), float((sums >= seen).mean())
    less, greater = (wilcoxon(differences, alternative=side).pvalue for side in ("less", "greater"))
    return float(less), float(greater)


def holm(p_values: list[float]) -> list[float]:
    order, corrected = np.argsort(p_values), np.empty(len(p_values))
    factors = np.arange(len(p_values), 0, -1)
    corrected[order] = np.maximum.accumulate(np.array(p_values)[order] * factors)
    return [min(float(p), 1.0) for p in corrected]


def format_p(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"

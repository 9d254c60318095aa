"""Each thread of `exact` takes turns at the search for plans and at the proof."""

import time
from collections.abc import Iterator
from typing import NamedTuple

from cnd.engines.core.context import SearchContext
from cnd.engines.proof.progress_report import ProgressReport

# The threads first search for so many seconds together, for each arc and commodity.
_SECONDS_A_PAIR = 8e-6
# The first search's share of the time: at most; and before a split, as the parts share no later
# solutions.
_MOST_FIRST_SHARE, _SHARE_BEFORE_SPLIT = 0.25, 0.05
_HOPELESS = 30  # A proof is hopeless if it needs so many times the time left.
_IDLE_SECONDS = 0.002  # The pause of a thread with nothing to prove and nothing left to search.


class SearchShare(NamedTuple):
    """Of the time that the proof is expected to take."""

    usual: float
    hopeless: float
    foresight: float  # It counts on a proof that takes at most so many times its time so far.


def first_seconds(pairs: int, will_split: bool, context: SearchContext) -> float:
    """For each thread's search before the proof. One that goes on from a checkpoint has none."""
    if context.brief.earlier:
        return 0.0
    least = _SHARE_BEFORE_SPLIT * context.remaining() if will_split else 0.0
    seconds = max(_SECONDS_A_PAIR * pairs / context.threads, least)
    return min(seconds, _MOST_FIRST_SHARE * context.remaining())


def take_turns(
    searching: Iterator[None],
    proving: Iterator[bool],
    progress: ProgressReport,
    context: SearchContext,
    first: float,
    share: SearchShare,
) -> Iterator[None]:
    """One thread's work. It also searches while the other threads hold all of the proof."""
    start, searched, is_busy, has_ended = context.elapsed(), 0.0, True, False
    while True:
        now = context.elapsed()
        is_owed = searched < max(first, _owed(progress, context, now - start, share))
        if not is_busy or (is_owed and not has_ended):
            if has_ended := next(searching, StopIteration) is StopIteration:
                time.sleep(_IDLE_SECONDS)
            searched, is_busy = searched + context.elapsed() - now, True
        elif (step := next(proving, None)) is None:
            return
        else:
            is_busy = step
            progress.update()
        yield


def _owed(
    progress: ProgressReport, context: SearchContext, spent: float, share: SearchShare
) -> float:
    """The seconds that a thread should have searched by now."""
    left, remaining = progress.seconds_left or 0.0, context.remaining()
    part = share.hopeless if left > _HOPELESS * remaining else share.usual
    return part * (spent + min(left, remaining, share.foresight * spent))

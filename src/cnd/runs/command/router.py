"""The worker that routes a program's designs. It goes on until the supervisor ends it."""

import contextlib
import hashlib
import math
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

from cnd.engines.core.context import SearchContext
from cnd.engines.presolve.preparation import Preparation
from cnd.engines.presolve.reduction import Reduction
from cnd.engines.routing.public_router import Router
from cnd.problem.arrays import Flags
from cnd.problem.formats.text import parse_number
from cnd.problem.instance import Instance
from cnd.problem.solution import Solution
from cnd.runs import worker
from cnd.runs.clock import RunClock
from cnd.runs.compiler_watch import watch_compiler
from cnd.runs.dispatch import dispatch
from cnd.runs.loading import load_method
from cnd.runs.messages import Ended, Fallback, Judged, Order, Proved

_POLL_SECONDS = 0.01
_BOUND_SHARE = 0.2  # Of the time limit, at most, for the bound that a gap is measured from.


def main() -> None:
    worker.main(_serve)


def _serve(order: Order, channel: worker.Channel) -> Ended:
    assert isinstance(order.instance, Instance)
    clock = RunClock(_BOUND_SHARE * order.seconds)
    context = SearchContext(
        clock, np.random.default_rng(0), on_bound=lambda bound: channel.send(Proved(bound))
    )
    with watch_compiler(clock, channel.say_compiling, channel.say_missed):
        if first := Preparation(order.instance).first:
            channel.send(Fallback(first))
        judge = _Judge(order.instance, first, context)
        if order.bound_source:
            task = dispatch(replace(order, is_bound=True), *load_method(order.bound_source, {}))
            clock.start()
            task(context, lambda _: None)
    _give_way()
    channel.say_started({})
    for line in _newest_first(Path(str(order.parameters["spool"]))):
        channel.send(judge.judge(line))
    return Ended("done")


class _Judge:
    def __init__(self, instance: Instance, first: Solution | None, context: SearchContext) -> None:
        # At this cost no arc is left out as too dear: the program may choose any.
        known_cost = max(first.objective, instance.fixed_cost.max(initial=0)) if first else 0
        self._reduction = Reduction(instance, known_cost or math.inf)
        self._arc_count, self._context, self._first = instance.arc_count, context, first
        self._costs: dict[bytes, float] = {}  # Of the designs so far, by their digests.
        reduced = self._reduction.instance
        self._router = Router(reduced, context) if reduced.commodity_count else None
        self._route(np.ones(instance.arc_count, np.bool_))  # This loads the kernels.

    def judge(self, spooled: bytes) -> Judged:
        seconds, number, keyword, *words = spooled.decode(errors="replace").split()
        line = Judged(int(number), float(seconds))
        try:
            if keyword == "bound":
                return replace(line, bound=_bound_of(words))
            is_open = _design_of(words, self._arc_count)
        except ValueError as error:
            return replace(line, fault=str(error))
        key, solution = hashlib.sha256(np.packbits(is_open).tobytes()).digest(), None
        if key not in self._costs:
            solution = self._route(is_open)
            self._costs[key] = solution.objective if solution else math.inf
        if solution and self._context.offer(solution):
            return replace(line, cost=solution.objective, solution=solution)
        # One that is cheaper than the best by a rounding error is not the best.
        return replace(line, cost=max(self._costs[key], self._context.upper_bound))

    def _route(self, is_open: Flags) -> Solution | None:
        if not self._router:  # Nothing has to move.
            return self._first
        solution = self._router.route(is_open[self._reduction.arcs])
        return self._reduction.restore(solution) if solution else None


def _design_of(words: list[str], arc_count: int) -> Flags:
    for word in words:
        if not (word.isascii() and word.isdigit() and float(word) < arc_count):
            raise ValueError(f"{word[:20]!r} is not an arc from 0 to {arc_count - 1}")
    is_open = np.zeros(arc_count, np.bool_)
    is_open[list(map(int, words))] = True
    return is_open


def _bound_of(words: list[str]) -> float:
    if len(words) != 1:
        raise ValueError("`bound` takes one number")
    return parse_number(words[0], "bound", signed=True)


def _newest_first(path: Path) -> Iterator[bytes]:
    """When routing falls behind, the latest design is the one most likely to matter."""
    waiting: list[int] = []  # Where lines begin.
    unread = 0
    with path.open("rb") as spool:
        while True:
            spool.seek(unread)
            while (line := spool.readline()).endswith(b"\n"):
                waiting.append(unread)
                unread += len(line)
            if waiting:
                spool.seek(waiting.pop())
                yield spool.readline()
            else:
                time.sleep(_POLL_SECONDS)


def _give_way() -> None:
    """Without a spare core, the routing then waits for the program's end."""
    with contextlib.suppress(psutil.Error, OSError):
        psutil.Process().nice(getattr(psutil, "IDLE_PRIORITY_CLASS", 19))  # Windows has classes.
        if sys.platform == "linux":  # It may share the cores among sessions first.
            Path("/proc/self/autogroup").write_text("19")

"""The error that stands for a user's mistake, as opposed to ours."""

import inspect
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


class InputError(ValueError):
    """A file, name or setting that cannot be used. The message is complete without a traceback."""

    @classmethod
    def at(cls, path: Path | str, line: int | None, cause: str) -> "InputError":
        place = f"{path}, line {line}" if line else str(path)
        return cls(f"{place}: {cause}")


class InputWarning(UserWarning):
    """Something in the input that was passed over or guessed at, and may change the answer."""


def warn(message: str) -> None:
    """Python shows it beside the user's own line that called us."""
    frames = traceback.walk_stack(inspect.currentframe())
    # Python drops a warning from code whose name is None, as a Snakefile's is.
    modules = (frame.f_globals.get("__name__") or __name__ for frame, _ in frames)
    depth = next((at for at, name in enumerate(modules) if not name.startswith("cnd.")), 0)
    warnings.warn(message, InputWarning, stacklevel=depth + 1)


@contextmanager
def plain_warnings() -> Iterator[None]:
    """For a terminal, where a warning about the input needs no line of source code."""
    with warnings.catch_warnings():
        show_other = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
            if issubclass(category, InputWarning):
                print(f"warning: {message}", file=sys.stderr)
            else:
                show_other(message, category, *place, **more)

        warnings.showwarning = show
        warnings.simplefilter("default", InputWarning)
        yield


class AuditError(Exception):
    """A solver has claimed more than its duals prove."""

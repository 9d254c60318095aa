"""The error that stands for a user's mistake, as opposed to ours."""

from pathlib import Path


class InputError(ValueError):
    """A file, name or setting that cannot be used. The message is complete without a traceback."""

    @classmethod
    def at(cls, path: Path | str, line: int | None, cause: str) -> "InputError":
        place = f"{path}, line {line}" if line else str(path)
        return cls(f"{place}: {cause}")

"""Where Numba keeps a kernel: in a folder named for all the code that the kernel can call.

Numba's own check sees the kernel's file alone, and so misses a change in a callee. It also counts
the file's place and its comments, which do not matter here: two copies of cnd share their kernels.
"""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self, TypeVar, cast

import numba

from cnd.cache import cache_folder, is_writable
from cnd.fingerprint import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])
Compile = Callable[..., Any]  # As `numba.njit` is: it takes a function, `cache` and options.


def cached_njit(**options: Any) -> Callable[[Function], Function]:
    """As `numba.njit(cache=True)`, but in our cache."""
    return lambda function: cached(numba.njit, function, **options)


def cached(compiler: Compile, function: Function, **options: Any) -> Function:
    """A kernel that cannot be kept in its own folder is not kept at all, and so is never stale."""
    folder = _folder_of(function)
    if folder and is_writable(folder) and hasattr(numba.config, "CACHE_LOCATOR_CLASSES"):
        users_setting = numba.config.CACHE_LOCATOR_CLASSES
        numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{Locator.__name__}"
        try:
            return cast(Function, compiler(function, cache=True, **options))
        finally:
            numba.config.CACHE_LOCATOR_CLASSES = users_setting
    return cast(Function, compiler(function, cache=False, **options))


def _folder_of(function: Callable[..., Any]) -> Path | None:
    source = Path(inspect.getfile(function))
    if not source.is_file():  # It was typed at a prompt.
        return None
    return cache_folder() / f"{function.__module__}-{fingerprint(source)}"


class Locator:
    """What Numba asks of a class in its setting `CACHE_LOCATOR_CLASSES`."""

    def __init__(self, folder: Path, source: str) -> None:
        self._folder = folder
        self._py_file = source  # Numba names it in a warning.

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> Self | None:
        folder = _folder_of(function)
        return cls(folder, source) if folder else None

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return self._folder.name

    def get_disambiguator(self) -> str:
        """Two releases of Numba would otherwise overwrite each other's files."""
        return str(numba.__version__)

"""A quicker way to compile kernels, by private parts of Numba. Without those, the import fails.

Left to itself, Numba wraps every kernel for Python, optimises it with all its callees and makes
machine code of them, so a kernel five calls deep is compiled five times. Here a kernel is an
*entry* where Python calls it, and a *part* where another kernel does. A part is only translated;
the entry optimises all its parts together, once. That takes under half the time.
"""

import gc
import inspect
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from llvmlite import binding as llvm
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.cpu import CPUTargetOptions
from numba.core.registry import CPUDispatcher

from cnd.kernel_cache import Function

_NEEDED = {
    CPUDispatcher: ("_numba_type_", "compile", "enable_caching", "get_call_template"),
    CPUTargetOptions: ("_nrt", "no_cfunc_wrapper", "no_cpython_wrapper"),
    JITCodeLibrary: ("_finalized", "_get_module_for_linking", "_optimize_final_module"),
    JITCPUCodegen: ("_create_empty_module",),
}
if not all(hasattr(owner, name) for owner, names in _NEEDED.items() for name in names):
    raise ImportError("Numba has lost a private part")
if list(inspect.signature(Compiler).parameters)[:3] != ["typingctx", "targetctx", "library"]:
    raise ImportError("Numba's compiler takes other arguments")


def compile_in_parts(function: Function, allocates: bool, **options: Any) -> Any:
    is_cached = options.pop("cache")
    options |= {"nopython": True, "no_cfunc_wrapper": True, "_nrt": allocates}
    entry = _Entry(function, options)
    if is_cached:
        entry.enable_caching()
    return entry


class _Entry(CPUDispatcher):
    def __init__(self, function: Function, options: dict[str, Any]) -> None:
        part_options = options | {"no_cpython_wrapper": True}
        self._part = _Part(function, targetoptions=part_options, pipeline_class=_PartCompiler)
        super().__init__(function, targetoptions=options)

    @property
    def _numba_type_(self) -> Any:
        """What a calling kernel sees."""
        return numba.types.Dispatcher(self._part)

    def compile(self, signature: Any) -> Any:
        # In this order, the wait for a turn is off a run's clock.
        with global_compiler_lock, self._turn(), _without_collector():
            try:
                return super().compile(signature)
            except OSError:  # The disk is full, or the cache holds another user's files.
                self._cache = NullCache()
                return super().compile(signature)

    def _turn(self) -> ExitStack:
        """Processes take turns at a kernel, so that one which had to wait finds it in the cache."""
        turn = ExitStack()
        if folder := self.stats.cache_path:
            with suppress(OSError, NotImplementedError):  # Some network disks have no locks.
                turn.enter_context(FileLock(Path(folder, f"{self.py_func.__name__}.lock")))
        return turn


@contextmanager
def _without_collector() -> Iterator[None]:
    """It would spend a tenth of the time on the compiler's many objects."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


class _Part(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba would compile the part again for each constant that it is called with."""
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)


class _PartCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, _library: Any, *others: Any) -> None:
        super().__init__(typing, target, _PartLibrary(target.codegen(), "part"), *others)


class _PartLibrary(JITCodeLibrary):
    _final_module: Any

    def _optimize_final_module(self) -> None:
        """Set the code aside for callers, and leave only Numba's own variables to be assembled."""
        self._finalized = True
        self._get_module_for_linking()
        self._finalized = False
        variables = [one for one in self._final_module.global_variables if "NumbaEnv" in one.name]
        header = str(self._codegen._create_empty_module(self.name))
        self._final_module = llvm.parse_assembly("\n".join([header, *map(str, variables)]))

"""The decorators that make a function a kernel: compiled by Numba, and kept in our cache."""

import sys
from typing import Any

import numba

from cnd.kernel_cache import Function, cached

_OPTIONS = {"nogil": True, "fastmath": False, "error_model": "numpy"}
# Everything in fastmath but the promise that there are no infinities.
_REORDER = {"reassoc", "contract", "nsz", "arcp"}


def _compile_plainly(function: Function, allocates: bool, **options: Any) -> Any:
    """One kernel at a time, as Numba does, which takes over twice as long."""
    # Counting references slows the kernels a good deal, and only a private option turns it off.
    if hasattr(getattr(sys.modules.get("numba.core.cpu"), "CPUTargetOptions", None), "_nrt"):
        options["_nrt"] = allocates
    return numba.njit(function, **options)


try:
    from cnd.engines.core.jit_parts import compile_in_parts as _compiler
except ImportError:  # This release of Numba lacks a private part that the quick way needs.
    _compiler = _compile_plainly


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, and so needs no reference counting."""
    return _compile(function)


def inline_kernel(function: Function) -> Function:
    """A kernel too short to be worth the passing of its arguments."""
    return _compile(function, forceinline=True)


def vector_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered, which lets them vectorise."""
    return _compile(function, fastmath=_REORDER)


def inline_vector_kernel(function: Function) -> Function:
    return _compile(function, fastmath=_REORDER, forceinline=True)


def allocating_kernel(function: Function) -> Function:
    return _compile(function, allocates=True)


def _compile(function: Function, allocates: bool = False, **options: Any) -> Function:
    return cached(_compiler, function, allocates=allocates, **(_OPTIONS | options))

"""Kernels are kept by what their code says, and are never stale, whatever the disk allows."""

import errno
import importlib
import os
import sys
import tempfile
from pathlib import Path

import numba
import pytest
from numba.core.caching import IndexDataCacheFile
from numba.core.codegen import CPUCodeLibrary

from cnd.audit.arithmetic import follow
from cnd.cache import cache_folder
from cnd.engines.core import jit

CALLEE = """
from cnd.engines.core.jit import inline_kernel

@inline_kernel
def factor():
    return {factor}
"""
CALLER = """{comment}
from cnd.engines.core.jit import kernel
from trial_callee import factor

@kernel
def scaled(number):
    return number * factor()
"""


@pytest.fixture
def kernel_in(tmp_path, monkeypatch):
    """Imports a kernel afresh from a folder, as a new process would, with a cache of its own."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def load(name, factor, comment=""):
        cache_folder.cache_clear()
        (folder := tmp_path / name).mkdir(exist_ok=True)
        (folder / "trial_callee.py").write_text(CALLEE.format(factor=factor))
        os.utime(folder / "trial_callee.py", (factor, factor))  # The disk's clock may be coarse.
        (folder / "trial_caller.py").write_text(CALLER.format(comment=comment))
        monkeypatch.syspath_prepend(folder)
        for module in ("trial_callee", "trial_caller"):
            sys.modules.pop(module, None)
        return importlib.import_module("trial_caller").scaled

    yield load
    cache_folder.cache_clear()


def was_compiled(kernel):
    return not kernel.stats.cache_hits


def test_a_copy_elsewhere_compiles_nothing_but_a_changed_callee_does(kernel_in):
    assert kernel_in("one", 2)(10) == 20
    copy = kernel_in("other", 2, comment="# This moves every line.\n")
    assert copy(10) == 20 and not was_compiled(copy)
    changed = kernel_in("other", 3)
    assert changed(10) == 30 and was_compiled(changed)


@pytest.mark.parametrize("has_temporary_folder", [True, False])
def test_a_cache_that_cannot_be_written_gives_no_stale_kernel(
    kernel_in, tmp_path, monkeypatch, has_temporary_folder
):
    (tmp_path / "cache").write_text("Not even root can make a folder of this.")
    monkeypatch.setattr(
        tempfile, "tempdir", str(tmp_path / ("" if has_temporary_folder else "cache"))
    )
    assert kernel_in("one", 2)(10) == 20
    again = kernel_in("one", 2)
    assert again(10) == 20 and was_compiled(again) != has_temporary_folder
    assert kernel_in("one", 3)(10) == 30
    assert not list((tmp_path / "one").rglob("*.nbi"))


@pytest.mark.skipif(sys.platform == "win32", reason="each user has a temporary folder there")
def test_a_temporary_folder_that_others_can_write_to_is_not_used(kernel_in, tmp_path, monkeypatch):
    (tmp_path / "cache").touch()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (shared := tmp_path / f"cnd-cache-{os.getuid()}").mkdir()
    shared.chmod(0o777)
    assert kernel_in("one", 2)(10) == 20
    assert not list(shared.iterdir())


def test_a_full_disk_does_not_fail_a_kernel(kernel_in, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "save", refuse)
    assert kernel_in("one", 2)(10) == 20


def test_without_a_private_part_of_numba_kernels_compile_the_public_way(kernel_in, monkeypatch):
    assert type(kernel_in("one", 2)).__module__.startswith("cnd."), "the quick way no longer works"
    monkeypatch.setattr(jit, "_compiler", jit._compiler)  # It is put back after the test.
    with monkeypatch.context() as without:
        without.delattr(CPUCodeLibrary, "_get_module_for_linking")
        without.delitem(sys.modules, "cnd.engines.core.jit_parts")
        importlib.reload(jit)
    first = kernel_in("one", 2)
    assert type(first).__module__.startswith("numba.") and first(10) == 20
    again = kernel_in("other", 2)
    assert again(10) == 20 and not was_compiled(again)
    assert kernel_in("other", 3)(10) == 30


def test_without_numbas_setting_for_the_folder_nothing_is_kept(kernel_in, monkeypatch):
    monkeypatch.delattr(numba.config, "CACHE_LOCATOR_CLASSES")
    kernel = kernel_in("one", 2)
    assert kernel(10) == 20 and kernel.stats.cache_path is None


def test_the_audits_kernels_are_in_the_same_cache():
    assert Path(follow.stats.cache_path).parent == cache_folder()

"""The folder for compiled kernels, and for whatever else can be made again from the code."""

import os
import stat
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path


@cache
def cache_folder() -> Path:
    """The user's own, or a temporary one where that cannot be written, as on many clusters.

    If neither can, it is the first, and those who write to it must do without.
    """
    usual = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("cnd") / "kernels")
    if is_writable(usual):
        return usual
    with suppress(OSError):
        if is_writable(spare := _private_temporary_folder()):
            return spare
    return usual


def is_writable(folder: Path) -> bool:
    """This makes the folder, and tries it: permissions say nothing of a read-only disk."""
    # On Windows, `tempfile` would go on trying other names in a folder that refuses them all.
    trial = folder / f"trial-{os.urandom(8).hex()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        trial.write_bytes(b"\0")
        return True
    except OSError:
        return False
    finally:
        with suppress(OSError):
            trial.unlink()


def _private_temporary_folder() -> Path:
    """Kernels are code, so none is taken from a folder that another user could have filled."""
    if sys.platform == "win32":  # Each user has a temporary folder of their own.
        return Path(tempfile.gettempdir(), "cnd-cache")
    folder = Path(tempfile.gettempdir(), f"cnd-cache-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != os.getuid() or not stat.S_ISDIR(status.st_mode) or status.st_mode & 0o022:
        raise PermissionError(f"{folder} is not private")
    return folder

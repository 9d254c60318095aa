"""Where the workflow's own files are: in the checkout, or in the installed package."""

import shutil
from pathlib import Path

from platformdirs import user_cache_path

from cnd.errors import InputError
from cnd.fingerprint import PACKAGE_ROOT

_PACKAGED = PACKAGE_ROOT / "cnd" / "data"
SOURCE = _PACKAGED if _PACKAGED.is_dir() else PACKAGE_ROOT.parent
_STUDY_FILES = ("Snakefile", "workflow", "profiles", "config", "report")
# The rules name this file. The checkout's own installs from the checkout, which a study lacks.
_ENVIRONMENT = """\
# Create it, then install cnd into it with pip, from a wheel or a git address.
name: cnd
channels: [conda-forge]
dependencies: [python=3.11, pip]
"""


def data_home() -> Path:
    """The folder whose `instances/` holds the benchmark files for commands outside the workflow."""
    if (Path.cwd() / "workflow" / "fetch.smk").is_file():
        return Path.cwd()
    return user_cache_path("cnd") if SOURCE == _PACKAGED else SOURCE


def lay_out_study(folder: Path) -> None:
    if taken := [name for name in (*_STUDY_FILES, "environment.yml") if (folder / name).exists()]:
        raise InputError.at(folder / taken[0], None, "it exists already, and is left as it is")
    try:
        (folder / "instances" / "archives").mkdir(parents=True, exist_ok=True)
        (folder / "environment.yml").write_text(_ENVIRONMENT)
        for name in _STUDY_FILES:
            copy = shutil.copytree if (SOURCE / name).is_dir() else shutil.copy
            copy(SOURCE / name, folder / name)
    except OSError as error:
        raise InputError.at(folder, None, f"cannot write there: {error.strerror}") from None

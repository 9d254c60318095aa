"""Where the workflow's own files are, in the checkout or the package, and laying out a study."""

import shutil
from pathlib import Path

from platformdirs import user_cache_path

from cnd.errors import InputError
from cnd.fingerprint import PACKAGE_ROOT

_PACKAGED = PACKAGE_ROOT / "cnd" / "data"
SOURCE = _PACKAGED if _PACKAGED.is_dir() else PACKAGE_ROOT.parent
WORKFLOW = str(SOURCE / "Snakefile")  # Every study's Snakefile imports this name.

_SNAKEFILE = '''\
"""snakemake --cores 4. The rules are those of the installed cnd; your own may follow them."""

from cnd.study.home import WORKFLOW


include: WORKFLOW


rule study:
    default_target: True
    input:
        rules.all.input,
'''
# Snakemake reads the profiles before it knows of any workflow, so a study needs its own.
_SETTINGS = ("config/config.yaml", "profiles/default/config.yaml", "profiles/slurm/config.yaml")


def data_home() -> Path:
    """The folder whose `instances/` holds the benchmark files for commands outside the workflow."""
    snakefile = Path.cwd() / "Snakefile"
    if snakefile.is_file() and b"cnd.study." in snakefile.read_bytes():
        return Path.cwd()
    return user_cache_path("cnd") if SOURCE == _PACKAGED else SOURCE


def lay_out_study(folder: Path) -> None:
    """Only what is the user's to change. An example whose name is taken is left out."""
    if taken := [name for name in ("Snakefile", *_SETTINGS) if (folder / name).exists()]:
        raise InputError.at(folder / taken[0], None, "it exists already, and is left as it is")
    examples = [f"examples/{path.name}" for path in SOURCE.glob("examples/[!_.]*")]
    try:
        (folder / "instances" / "archives").mkdir(parents=True, exist_ok=True)
        for name in (*_SETTINGS, *examples):
            if not (folder / name).exists():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                copy = _copy_folder if (SOURCE / name).is_dir() else shutil.copyfile
                copy(SOURCE / name, folder / name)
        (folder / "Snakefile").write_text(_SNAKEFILE)
    except OSError as error:
        raise InputError.at(folder, None, f"cannot write there: {error.strerror}") from None


def _copy_folder(source: Path, target: Path) -> None:
    """Only the files' contents, so that the examples of a read-only installation can be edited."""
    shutil.copytree(source, target, copy_function=shutil.copyfile)

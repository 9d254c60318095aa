"""Where an experiment's recorded table is, and which runs it holds."""

import csv
import io
from pathlib import Path

from cnd.problem.formats.text import read_text
from cnd.study.home import SOURCE

SHIPPED_EXPERIMENT = "full"
RECORD_DESIGNS = SOURCE / "instances" / "records.csv"  # Those that pass every published cost.


def report_folder(experiment: str) -> Path:
    return Path("results", "recorded", "" if experiment == SHIPPED_EXPERIMENT else experiment)


def recorded_experiments() -> list[str]:
    """Those with a table, in the study or in the package."""
    folders = (own_table("").parent, SOURCE / own_table("").parent)
    names = {table.name.partition(".")[0] for one in folders for table in one.glob("*.csv.gz")}
    return sorted(names, key=lambda name: (name != SHIPPED_EXPERIMENT, name))


def shipped_tables() -> list[Path]:
    """The package's own record, whatever a study has recorded since."""
    return sorted((SOURCE / own_table("").parent).glob("*.csv.gz"))


def shipped_figures() -> list[Path]:
    """The files from which a report takes recorded and published figures."""
    return [*shipped_tables(), RECORD_DESIGNS, *sorted(SOURCE.glob("instances/published/*.csv"))]


def optima_path(experiment: str) -> Path:
    """The designs that the recorded runs of `exact` have proved optimal."""
    return Path("instances", "recorded", f"{experiment}-optima.csv")


def cheaper_path(experiment: str) -> Path:
    """The designs of the recorded runs that cost less than a table of published costs says."""
    return Path("instances", "recorded", f"{experiment}-cheaper.csv")


def own_table(experiment: str) -> Path:
    return Path("instances", "recorded", f"{experiment}.csv.gz")


def current_table(experiment: str) -> Path:
    """The study's own if it has one, else the package's."""
    own = own_table(experiment)
    return own if own.exists() else SOURCE / own


def recorded_keys(experiment: str) -> set[str]:
    """Of the runs that did not fail."""
    if not (table := current_table(experiment)).exists():
        return set()
    rows = csv.DictReader(io.StringIO(read_text(table)))
    return {row["key"] for row in rows if row["status"] != "error"}

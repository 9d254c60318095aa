"""Writing a plan to the disk."""

from pathlib import Path

from cnd.errors import InputError
from cnd.plans.network_plan import NetworkPlan
from cnd.plans.tables import plan_tables
from cnd.problem.formats.text import write_atomically

PAGES = (".html", ".htm")
WORKBOOKS = (".xlsx",)


def write_plan(plan: NetworkPlan, path: Path, title: str = "the network") -> None:
    """In the form that the name's ending asks for."""
    if path.suffix.lower() in PAGES:
        write_page(plan, path, title)
    elif path.suffix.lower() in WORKBOOKS:
        write_workbook(plan, path, title)
    elif not path.suffix or path.is_dir():
        write_tables(plan, path)
    else:
        raise InputError.at(path, None, "end the name in .html or .xlsx, or give a folder")


def write_tables(plan: NetworkPlan, folder: Path) -> None:
    for name, table in plan_tables(plan).items():
        write_atomically(folder / f"{name}.csv", table.csv())


def write_workbook(plan: NetworkPlan, path: Path, title: str) -> None:
    from cnd.plans.workbook import format_workbook

    write_atomically(path, format_workbook(plan, title))


def write_page(plan: NetworkPlan, path: Path, title: str) -> None:
    from cnd.plans.page import format_page

    write_atomically(path, format_page(plan, title))

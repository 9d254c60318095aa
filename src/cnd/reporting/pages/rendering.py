"""From facts, tables and figures to the report's files: HTML, LaTeX, BibTeX and PDF."""

import base64
import html
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, TemplateSyntaxError
from matplotlib.figure import Figure

from cnd.errors import InputError
from cnd.problem.formats.text import write_atomically
from cnd.reporting.figures.style import rendered
from cnd.reporting.measures.papers import papers
from cnd.reporting.pages import formulas, latex
from cnd.reporting.pages.bibtex import bibtex
from cnd.reporting.tables.table import Table


def write_pages(
    folder: Path,
    templates: Path,
    facts: Mapping[str, object],
    tables: Iterable[Table],
    figures: Mapping[str, Figure],
) -> None:
    for part in ("figures", "tables"):  # Or an earlier report's would pass for this one's.
        shutil.rmtree(folder / part, ignore_errors=True)
    images = {}
    for name, figure in figures.items():
        write_atomically(folder / "figures" / f"{name}.pdf", rendered(figure, "pdf"))
        images[name] = base64.b64encode(rendered(figure, "svg")).decode()
    # Nothing is escaped by default: each format's macros escape all the text that they get.
    escapes = {"html": lambda text: html.escape(str(text)), "tex": latex.escape}
    try:
        for kind, escape in escapes.items():
            environment = Environment(
                loader=FileSystemLoader(templates),
                undefined=StrictUndefined,
                trim_blocks=True,
                lstrip_blocks=True,
            )
            environment.filters |= {
                "text": escape,
                "drawn": formulas.drawn,
                "mathml": formulas.mathml,
            }
            environment.globals |= {**facts, "images": images, "kind": kind}
            page = environment.get_template(f"page.{kind}.j2").render()
            write_atomically(folder / f"report.{kind}", page)
            for table in (one for one in tables if f"{{tables/{one.name}.tex}}" in page):
                text = environment.get_template("table.tex.j2").render(table=table)
                write_atomically(folder / "tables" / f"{table.name}.tex", text)
    except TemplateSyntaxError as error:
        raise InputError.at(error.filename or templates, error.lineno, str(error.message)) from None
    write_atomically(folder / "report.bib", bibtex(papers().values()))
    write_atomically(folder / "report.pdf", latex.compile_pdf(folder / "report.tex"))

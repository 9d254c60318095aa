"""A plan's tables as an Excel workbook."""

import io
import math
import textwrap
from collections.abc import Sequence
from typing import Any

import xlsxwriter

from cnd.plans import stress_words, words
from cnd.plans.network_plan import NetworkPlan
from cnd.plans.tables import tables_to_show
from cnd.plans.tables.table import SHARES, Cell, PlanTable

_MOST_ROWS = 2**20 - 1  # Excel's, below the headings.
_WIDEST = 60  # A column, in letters.
_LINE_POINTS = 15


def format_workbook(plan: NetworkPlan, title: str) -> bytes:
    """A summary, then a sheet for each table, whose headings are its first row."""
    output, tables = io.BytesIO(), tables_to_show(plan)
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        styles = {
            "title": {"bold": True, "font_size": 14},
            "heading": {"bold": True, "bg_color": "#E8EEF4", "bottom": 1},
            "label": {"bold": True, "valign": "top"},
            "prose": {"text_wrap": True, "valign": "top"},
            "text": {"num_format": "@"},  # So that editing a name does not make it a formula.
            "whole": {"num_format": "#,##0"},
            "decimal": {"num_format": "#,##0.00##"},
            "small": {"num_format": "General"},
            "share": {"num_format": "0.0%"},
            "fact": {"align": "left", "num_format": "[>=1000]#,##0.00;General"},
            "rule": {"text_wrap": True, "valign": "top", "bg_color": "#FDF1E3"},
        }
        formats = {name: book.add_format(style) for name, style in styles.items()}
        _write_summary(book.add_worksheet("Summary"), plan, title, tables, formats)
        for table in tables.values():
            for part, first in enumerate(range(0, max(len(table), 1), _MOST_ROWS), start=1):
                sheet = book.add_worksheet(table.title if part == 1 else f"{table.title} {part}")
                _write_table(sheet, table, first, formats)
        for sheet in book.worksheets():  # On paper, a row stays on one page.
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
    return output.getvalue()


def _write_summary(
    sheet: Any, plan: NetworkPlan, title: str, tables: dict[str, PlanTable], formats: dict[str, Any]
) -> None:
    facts: list[tuple[str, Cell]] = [("Total cost", plan.objective)]
    facts += [(f"    {part}", cost) for part, cost in words.cost_parts(plan).items()]
    notes = [(words.NOTE_TITLES[kind], text) for kind, text in plan.notes]
    rules = sum(note.kind == "rule" for note in plan.notes)
    facts += [("Lower bound", plan.result.lower_bound), *notes[:rules]]
    headline = words.gap_headline(plan) + words.proviso(plan.notes)
    facts += [("How good it is", f"{headline}. {words.gap_sentence(plan)}")]
    facts += notes[rules:]
    facts += [("The plan", f"It {words.built_phrase(plan)}. {words.load_sentence(plan)}")]
    if plan.stress:
        facts += [("If a link fails", stress_words.loss_sentence(plan, plan.stress))]
        facts += [("Room to grow", stress_words.growth_sentence(plan, plan.stress))]
    elif plan.problem.survive != "nothing":
        facts += [("If a link fails", words.survival_sentence(plan))]
    explained = [table for name, table in tables.items() if len(table) or name == "changes"]
    facts += [(table.title, table.note) for table in explained if table.note]
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, 20)
    sheet.set_column(1, 1, 1.5 * _WIDEST)
    sheet.write_string(0, 0, f"Plan for {title}", formats["title"])
    for row, (label, fact) in enumerate(facts, start=2):
        sheet.write_string(row, 0, label, formats["label"])
        style = "rule" if label == words.NOTE_TITLES["rule"] else "prose"
        _write_cell(sheet, row, 1, fact, formats[style if isinstance(fact, str) else "fact"])
        if isinstance(fact, str):
            sheet.set_row(row, _LINE_POINTS * len(textwrap.wrap(fact, int(1.5 * _WIDEST))))


def _write_table(sheet: Any, table: PlanTable, first: int, formats: dict[str, Any]) -> None:
    for column, (name, is_text) in enumerate(zip(table.columns, table.is_text, strict=True)):
        cells = table.cells[name][first : first + _MOST_ROWS]
        style = formats["text" if is_text else _number_style(name, cells)]
        longest = max((len(str(cell)) for cell in set(cells)), default=0)
        sheet.set_column(column, column, min(max(longest + 3, len(name) + 4), _WIDEST))
        sheet.write_string(0, column, name, formats["heading"])
        for row, cell in enumerate(cells, start=1):
            _write_cell(sheet, row, column, cell, style)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, min(len(table) - first, _MOST_ROWS), len(table.columns) - 1)


def _number_style(column: str, cells: Sequence[Cell]) -> str:
    numbers = [cell for cell in cells if isinstance(cell, float) and 0 < cell < math.inf]
    if column in SHARES:
        return "share"
    if all(number.is_integer() for number in numbers):
        return "whole"
    return "decimal" if min(numbers) >= 0.01 else "small"


def _write_cell(sheet: Any, row: int, column: int, cell: Cell, style: Any) -> None:
    """Always by type: `write` would make formulas and links of some names."""
    if cell == math.inf:
        sheet.write_string(row, column, "unlimited", style)
    elif isinstance(cell, str):
        if cell.startswith("<r>") and cell.endswith("</r>"):
            # XlsxWriter would store this name as markup, unless it comes in pieces.
            sheet.write_rich_string(row, column, cell[:1], cell[1:2], cell[2:], style)
        elif cell:
            sheet.write_string(row, column, cell, style)
    elif cell is not None:
        sheet.write_number(row, column, cell, style)

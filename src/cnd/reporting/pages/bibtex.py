"""The papers as a BibTeX file, for one who takes the report's tables into a paper."""

import re
import unicodedata
from collections.abc import Iterable

from cnd.reporting.measures.papers import Paper

_ACUTE = re.compile("(\\w)\u0301")
_SIGNS = str.maketrans({"&": r"\&", "“": "``", "”": "''"})
# Styles put a title into lower case, but for what is in braces.
_PROPER = re.compile(r"\b([A-Z]{2,}|Lagrang[ei]an)\b")


def bibtex(papers: Iterable[Paper]) -> str:
    return "\n".join(map(_entry, papers))


def _entry(paper: Paper) -> str:
    fields = {
        "author": " and ".join(f"{surname}, {initials}" for surname, initials in paper.names),
        "title": _PROPER.sub(r"{\1}", paper.title),
        "origtitle": paper.original,  # No standard style prints it, so pdflatex never meets it.
        "journal": paper.journal,
        "booktitle": paper.booktitle,
        "institution": paper.institution,
        "number": paper.report,
        "volume": paper.volume,
        "pages": paper.pages.replace("-", "--"),
        "year": paper.year,
        "note": paper.note,
    }
    lines = (f"  {name} = {{{_escaped(str(value))}}},\n" for name, value in fields.items() if value)
    return f"@{paper.kind}{{{paper.key},\n{''.join(lines)}}}\n"


def _escaped(text: str) -> str:
    accented = _ACUTE.sub(r"{\\'\1}", unicodedata.normalize("NFD", text.translate(_SIGNS)))
    return unicodedata.normalize("NFC", accented)

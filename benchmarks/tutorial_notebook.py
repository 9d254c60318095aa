"""Write the planner's tutorial as a notebook: `python benchmarks/tutorial_notebook.py`."""

import json
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
TUTORIAL, NOTEBOOK = ROOT / "docs/tutorial.md", ROOT / "examples/tutorial.ipynb"


def notebook_of(page: str) -> dict:
    """Each block of Python is a cell, and so is the text between two of them."""
    page = re.sub(r"\]\((\w+\.md)", r"](../docs/\1", page)
    cells = []
    for at, part in enumerate(re.split(r"```python\n(.*?)```\n", page, flags=re.DOTALL)):
        kind = {"cell_type": "code", "execution_count": None, "outputs": []}
        cell = {"id": f"cell-{at}", "metadata": {}, "source": part.strip().splitlines(True)}
        cells.append((kind if at % 2 else {"cell_type": "markdown"}) | cell)
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}


if __name__ == "__main__":
    notebook = notebook_of(TUTORIAL.read_text("utf-8"))
    NOTEBOOK.write_text(json.dumps(notebook, indent=1, ensure_ascii=False) + "\n", "utf-8")

"""Write examples/tutorial.ipynb from the tutorial's page: python docs/make_notebook.py"""

import json
import re
from pathlib import Path

DOCS = Path(__file__).parent
NOTEBOOK = DOCS.parent / "examples/tutorial.ipynb"


def notebook():
    page = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    parts, cells = re.split(r"^```python\n(.*?)^```\n", page, flags=re.DOTALL | re.MULTILINE), []
    for number, part in enumerate(parts):
        is_code = number % 2
        text = part if is_code else re.sub(r"\]\((?!http)", "](../docs/", part)
        cell = {"cell_type": "code", "execution_count": None, "outputs": []} if is_code else {"cell_type": "markdown"}
        if text.strip():
            cells.append(cell | {"id": f"cell-{number}", "metadata": {}, "source": text.strip().splitlines(True)})
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    document = {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(document, indent=1, sort_keys=True) + "\n"


if __name__ == "__main__":
    NOTEBOOK.write_text(notebook(), encoding="utf-8")

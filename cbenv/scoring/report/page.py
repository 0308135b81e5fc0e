"""The self-contained HTML report."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

from ...core.version import __version__
from ...files.privacy import without_folders
from ..engine.outputs import REPORT, is_temporary
from ..engine.results import Results
from ..engine.suite import Section
from ..engine.table import show_value

_FOLDER = Path(__file__).parent


def render_report(results: Results, sections: Sequence[Section]) -> str:
    """Return the whole page of a benchmark."""
    rules = {}
    for number, group in enumerate(results.groups, 1):
        if group.rules:
            rules[f"Rules {number}"] = group.rules
    return render(
        _FOLDER / "page.html",
        results=results,
        sections=sections,
        rules=rules,
        eyes={name: results.eyes(name) for name in results.conditions},
        show=show_value,
    )


def summary_of(results: Results, sections: Sequence[Section]) -> str:
    """Return the table and the main figure, as HTML for a notebook."""
    warnings = results.trained_on_test.values()  # A sentence for each agent that trained on these stimuli.
    return for_notebook(
        title=results.suite,
        about=" ".join([f"{results.parameters['stimuli']}.", *warnings]),
        titles=[metric.title for metric in results.metrics.values()],
        blocks=[*results.blocks(), *results.level_blocks()],
        pictures=sections[0].rows[:1] if sections else [],
        notes=[*results.notes, where_to_find("report", results.folder / REPORT)],
    )


def where_to_find(what: str, page: Path) -> str:
    """Tell a notebook's user where the whole page is, or how to keep it."""
    if is_temporary(page):
        return f"Give the argument out to keep the whole {what}."
    return f"The whole {what} is {without_folders(page)}."


def for_notebook(**values: Any) -> str:
    """Fill notebook.html."""
    return render(_FOLDER / "notebook.html", **values)


def render(template: Path, **values: Any) -> str:
    """Fill a Jinja template, which may extend base.html and import parts.html."""
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader([template.parent, _FOLDER]),
        autoescape=True,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    return pages.get_template(template.name).render(version=__version__, **values)

"""The self-contained HTML report."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

from ...core.version import __version__
from ...files.privacy import without_folders
from ..engine.outputs import REPORT, is_temporary
from ..engine.results import Results, not_held_out
from ..engine.suite import Section
from ..engine.table import show_value


def render_report(results: Results, sections: Sequence[Section]) -> str:
    rules = {f"Rules {number}": group.rules for number, group in enumerate(results.groups, start=1) if group.rules}
    eyes = {name: results.eyes(name) for name in results.conditions}
    template = Path(__file__).with_name("page.html")
    return render(template, results=results, sections=sections, rules=rules, eyes=eyes, show=show_value)


def summary_of(results: Results, sections: Sequence[Section]) -> str:
    """The table and the main figure, for a notebook."""
    return for_notebook(
        title=results.suite,
        about=" ".join([f"{results.parameters['stimuli']}.", *not_held_out(results.notes)]),
        titles=[metric.title for metric in results.metrics.values()],
        blocks=[*results.blocks(), *results.level_blocks()],
        pictures=sections[0].rows[:1] if sections else [],
        notes=[*results.notes, where_to_find("report", results.folder / REPORT)],
    )


def where_to_find(what: str, page: Path) -> str:
    if is_temporary(page):
        return f"Give `out` to keep the whole {what}."
    return f"The whole {what} is {without_folders(page)}."


def for_notebook(own: Any = None, marks: Any = None, **values: Any) -> str:
    return render(Path(__file__).with_name("notebook.html"), own=own, marks=marks, **values)


def render(template: Path, **values: Any) -> str:
    """It may extend base.html, and import parts.html."""
    loader = jinja2.FileSystemLoader([template.parent, Path(__file__).parent])
    pages = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    return pages.get_template(template.name).render(version=__version__, **values)
